"""`tcaart export` against a plain script, each as a whole process."""

from pathlib import Path

from benchmarks import timing
from tcaart.runtime import threads

SCRIPT = Path(__file__).with_name("plain_export.py")


def run():
    timing.command("export labyrinth -o warm.stl")
    for side, target, rounds in ((100, 2, 3), (256, 3, 1)):
        ours, peak = timing.command(f"export labyrinth --grid {side} -o a.stl", rounds=rounds)
        plain, plain_peak = timing.process(SCRIPT, side, "b.stl", threads.count(), rounds=rounds)
        timing.faster(f"`export`, {side}³", ours, plain, "plain script", target)
    sizes = f"{peak / 1e6:.0f} MB", f"plain script {plain_peak / 1e6:.0f} MB"
    timing.row("`export`, 256³: memory", *sizes, plain_peak / peak, 3)
