"""Naming a 32³ structure, against growing it."""

import tcaart
from benchmarks import timing
from tcaart.measures import structure_names
from tcaart.measures.pattern import Pattern


def run():
    recipe = tcaart.load("fhn-double-gyroid")
    field = tcaart.grow(recipe).field
    ours, growth = timing.best(
        lambda: structure_names.name(Pattern(field)), lambda: tcaart.grow(recipe), rounds=3
    )
    timing.costs("Naming `fhn-double-gyroid`", ours, growth, "growing it", 0.05)
