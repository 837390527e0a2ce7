"""Cutting, repairing and judging, against an export with none of the first two."""

import tcaart
from benchmarks import timing

FORM = {"shape": "ball", "pieces": "join", "min_wall": 1.2, "cavities": "fill"}


def run():
    plain = "export labyrinth -o a.stl"
    repaired = " ".join([plain, *(f"--set form.{key}={value}" for key, value in FORM.items())])
    ours, peer = (timing.command(line, rounds=4)[0] for line in (repaired, plain))
    timing.costs("Cut, repair and judge, 100³", ours, peer, "plain `export`", 3)
    small, large = (
        tcaart.load_volume("labyrinth", {"grid.shape": side, "form": FORM | {"size": 0.6 * side}})
        for side in (100, 215)
    )
    many, few = timing.best(
        lambda: tcaart.export(large, "a.stl"), lambda: tcaart.export(small, "a.stl"), rounds=2
    )
    timing.costs("The same on ten times the cells", many, few, "100³", 13)
