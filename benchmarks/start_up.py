"""The first `make` after installing, which compiles, against a later one."""

from pathlib import Path

from benchmarks import timing


def run():
    cold, warm = [], []
    for attempt in range(3):
        cache = str(Path(f"cache-{attempt}").absolute())
        for times in (cold, warm):
            times.append(timing.command("make labyrinth", NUMBA_CACHE_DIR=cache)[0])
    timing.costs("First `make labyrinth`", min(cold), min(warm), "a warm one", 4)
