"""All of `tcaart.render`, against the paper's ten steps by scipy.fft in float32."""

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
