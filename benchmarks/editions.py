"""An edition of 12 against one piece, both on two cores."""

import json
from pathlib import Path

from benchmarks import timing

COUNT = 12
SOURCES = ("lace-vase", "ruffle-vase")

EDITION = """
import json, pathlib, sys
from tcaart.jobs.editions import edition
report = edition(sys.argv[1], int(sys.argv[2]), sys.argv[1])
pathlib.Path("edition.json").write_text(json.dumps(report))
"""


def run():
    for source in SOURCES:
        one = timing.command(f"make {source} --threads 2 -o one", rounds=2)[0]
        taken = timing.process("-c", EDITION, source, COUNT, TCAART_THREADS="2")[0]
        tries = json.loads(Path("edition.json").read_text())["tries"]
        # The target is for an edition in which none is drawn again.
        work = f"An edition of {COUNT} of `{source}`, for {COUNT} of its {tries} tries"
        timing.costs(work, taken * COUNT / tries, one, "one piece", 8)
