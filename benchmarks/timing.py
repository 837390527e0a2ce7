"""Timing two things fairly on a noisy machine, and printing the result."""

import os
import subprocess
import sys
import time

# A child's peak memory starts from its parent's, so a small process stands in between.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def best(*jobs, rounds=5):
    """The least seconds that each job took. They take turns, so that noise hits all alike."""
    times = [[] for _ in jobs]
    for _ in range(rounds):
        for job, taken in zip(jobs, times, strict=True):
            start = time.perf_counter()
            job()
            taken.append(time.perf_counter() - start)
    return [min(taken) for taken in times]


def process(*arguments, rounds=1, **environment):
    """The least seconds, and the peak bytes, of a whole Python process."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    runs = []
    for _ in range(rounds):
        done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr)
        seconds, peak = done.stdout.split()
        runs.append((float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024)))
    return min(runs)


def command(line, **options):
    return process("-m", "tcaart", *line.split(), **options)


def seconds(value):
    return f"{value:.3g} s" if value >= 0.9995 else f"{value * 1e3:.3g} ms"


def row(work, ours, peer, ratio, target, most=False):
    """`most` says that the target is an upper limit."""
    met = ratio <= target if most else ratio >= target
    goal = f"{'≤' if most else '≥'} {target:g}"
    cells = [work, ours, peer, f"{ratio:.3g}", goal, "met" if met else "**missed**"]
    print(f"| {' | '.join(cells)} |", flush=True)


def alone(work, taken, peak):
    """For work that has no peer."""
    print(f"| {work} | {seconds(taken)}, {peak / 1e6:.0f} MB | | | | |", flush=True)


def faster(work, ours, peer, name, target, aside=""):
    row(work, seconds(ours), f"{name} {seconds(peer)}{aside}", peer / ours, target)


def costs(work, ours, peer, name, target):
    row(work, seconds(ours), f"{name} {seconds(peer)}", ours / peer, target, most=True)
