"""`tcaart make` as a whole process: the first one, which compiles, and later ones."""

from pathlib import Path

from benchmarks import timing

IMPORTS = "import numpy, scipy.ndimage, numba, trimesh"


def run():
    cold, warm = [], []
    for attempt in range(3):
        cache = str(Path(f"cache-{attempt}").absolute())
        for times in (cold, warm):
            times.append(timing.command("make labyrinth", NUMBA_CACHE_DIR=cache)[0])
    timing.costs("First `make labyrinth`", min(cold), min(warm), "a warm one", 2.5)
    made, imported = timing.best(
        lambda: timing.command("make labyrinth"), lambda: timing.process("-c", IMPORTS)
    )
    timing.costs("`make labyrinth`", made, imported, f"`{IMPORTS}`", 1.2)
    leopard, lace = timing.best(
        lambda: timing.command("make leopard"), lambda: timing.command("make lace"), rounds=3
    )
    timing.costs("`make leopard`", leopard, lace, "`make lace`", 1.5)
    for side in (100, 256):
        line = f"make labyrinth --grid {side} -o made"
        timing.alone(f"`make labyrinth`, {side}³", *timing.command(line, rounds=3))
