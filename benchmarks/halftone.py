"""The peak memory of a whole `tcaart make halftone`, at 6,000 pixels."""

import tempfile

from benchmarks import timing


def run():
    for grid in (960, 2400):
        with tempfile.TemporaryDirectory() as folder:
            taken, peak = timing.command(
                f"make halftone -o {folder}/made --grid {grid} --set picture.size=6000"
            )
        work = f"A halftone of 6,000 pixels and {grid:,}² cells, in GB"
        timing.row(work, f"{peak / 1e9:.2f} GB, {timing.seconds(taken)}", "", peak / 1e9, 2, True)
