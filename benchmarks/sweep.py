"""A sweep on two cores against a loop on one, and its memory against its number of runs."""

from benchmarks import timing

RUNS = 200
SOURCE, GRID, STEPS = "barrio-labyrinth", 32, 5000

LOOP = f"""
import tcaart
for seed in range(1, {RUNS} + 1):
    changes = {{"grid.shape": {GRID}, "run.steps": {STEPS}, "run.seed": seed}}
    tcaart.measure(tcaart.grow(tcaart.load("{SOURCE}", changes)))
"""


def run():
    line = f"sweep {SOURCE} --grid {GRID} --steps {STEPS} --no-pictures --threads 2"
    timing.command(f"{line} --seeds 1 -o warm")
    ours = timing.command(f"{line} --seeds 1..{RUNS} -o series")[0]
    loop = timing.process("-c", LOOP, TCAART_THREADS="1")[0]
    timing.faster(f"A sweep of {RUNS} runs of {GRID}³, on two cores", ours, loop, "a loop", 1.7)

    # On one thread the runs share the sweep's process, so a leak in either would show.
    line = "sweep barrio-stripes --grid 32x32 --steps 100 --no-pictures --threads 1"
    few, many = (timing.command(f"{line} --seeds 1..{n} -o n{n}")[1] for n in (200, 2000))
    sizes = f"{many / 1e6:.0f} MB", f"200 runs {few / 1e6:.0f} MB"
    timing.row("Peak memory of a sweep of 2,000 runs", *sizes, many / few, 1.1, most=True)
