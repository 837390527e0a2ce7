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
    timing.command("make lace --on ruffle")
    plain = timing.command("make labyrinth", rounds=3)[0]
    caches = (str(Path(f"pieces-{attempt}").absolute()) for attempt in range(2))
    grown = min(timing.command("make lace --on ruffle", XDG_CACHE_HOME=c)[0] for c in caches)
    timing.costs("`make lace --on ruffle`, and its ruffle", grown, plain, "`make labyrinth`", 8)
    for side in (100, 256):
        line = f"make labyrinth --grid {side} -o made"
        timing.alone(f"`make labyrinth`, {side}³", *timing.command(line, rounds=3))
