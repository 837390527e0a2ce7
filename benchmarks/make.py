"""`tcaart make` as a whole process: the first one, which compiles, and later ones."""

from pathlib import Path

from benchmarks import timing


def run():
    cold, warm = [], []
    for attempt in range(3):
        cache = str(Path(f"cache-{attempt}").absolute())
        for times in (cold, warm):
            times.append(timing.command("make labyrinth", NUMBA_CACHE_DIR=cache)[0])
    timing.costs("First `make labyrinth`", min(cold), min(warm), "a warm one", 4)
    for side in (100, 256):
        line = f"make labyrinth --grid {side} -o made"
        timing.alone(f"`make labyrinth`, {side}³", *timing.command(line, rounds=3))
