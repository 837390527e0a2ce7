"""All of `tcaart.render`, against the paper's ten steps by scipy.fft in float32.

Then the styles and lights that cost most, against the default.
"""

from functools import partial

import tcaart
from benchmarks import automaton, timing


def run():
    volume = tcaart.load_volume("labyrinth")
    start = tcaart.load_volume("labyrinth", {"run.steps": 0}).arrays["state"]
    kernel = automaton.kernel_spectrum(100, 8, 10)
    ours, steps = timing.best(
        lambda: tcaart.render(volume), lambda: automaton.by_scipy(start, kernel, 10), rounds=7
    )
    timing.costs("A 1024-pixel picture, 100³", ours, steps, "10 steps by scipy.fft", 8)

    looks = [("style", name) for name in ("bronze", "gold", "silver", "glass", "wax")]
    looks += [("light", name) for name in ("window", "inside")]
    jobs = [partial(tcaart.render, volume, {f"picture.{key}": name}) for key, name in looks]
    default, *others = timing.best(partial(tcaart.render, volume), *jobs)
    for (key, name), ours in zip(looks, others, strict=True):
        timing.costs(f"The same, with the {key} `{name}`", ours, default, "the default", 1.3)
