"""All of `tcaart.grow`, against the bare steps by FFT in float32 with the kernel cached."""

import numpy as np
import pyfftw
from scipy import fft

import tcaart
from benchmarks import timing
from tcaart.runtime import threads

# side, ri, ro, steps, the peer, and the target
CASES = [
    (100, 4, 5, 10, "pyFFTW", 3),
    (256, 4, 5, 10, "pyFFTW", 4),
    (100, 8, 10, 10, "pyFFTW", 3),
    (256, 8, 10, 10, "pyFFTW", 3),
    (100, 15, 19, 10, "pyFFTW", 3),
    (256, 15, 19, 10, "pyFFTW", 3),
    (256, 40, 50.4, 10, "pyFFTW", 1),
    (101, 8, 10, 10, "scipy.fft", 3),
    (100, 4, 5, 300, "scipy.fft", 25),
    (100, 8, 10, 300, "scipy.fft", 12),
]


def kernel_spectrum(side, ri, ro):
    x, y, z = np.ix_(*[np.minimum(np.arange(side), side - np.arange(side)) ** 2] * 3)
    weights = 2.0 * (x + y + z <= ri**2) - (x + y + z <= ro**2)
    return fft.rfftn(weights).real.astype(np.float32)


def by_scipy(cells, kernel, steps):
    with fft.set_workers(threads.count()):
        for _ in range(steps):
            spectrum = fft.rfftn(cells.astype(np.float32))
            spectrum *= kernel
            cells = fft.irfftn(spectrum, cells.shape, overwrite_x=True) > 0.5
    return cells


def compare(side, ri, ro, steps, peer, target):
    recipe = tcaart.load("labyrinth", {"grid.shape": side, "ri": ri, "ro": ro, "run.steps": steps})
    start = tcaart.load_volume(recipe, {"run.steps": 0}).arrays["state"]
    kernel = kernel_spectrum(side, ri, ro)
    values = pyfftw.empty_aligned(start.shape, np.float32)
    spectrum = pyfftw.empty_aligned(kernel.shape, np.complex64)
    plan = {"axes": (0, 1, 2), "threads": threads.count()}
    forward = pyfftw.FFTW(values, spectrum, **plan)
    backward = pyfftw.FFTW(spectrum, values, direction="FFTW_BACKWARD", **plan)

    def by_fftw():
        values[:] = start
        for _ in range(steps):
            forward.execute()
            np.multiply(spectrum, kernel, out=spectrum)
            backward.execute()
            np.greater(values, 0.5 * start.size, out=values, casting="unsafe")

    assert np.array_equal(tcaart.grow(recipe).arrays["state"], by_scipy(start, kernel, steps))
    ours, scipy, fftw = timing.best(
        lambda: tcaart.grow(recipe),
        lambda: by_scipy(start, kernel, steps),
        by_fftw,
        rounds=7 if side**3 * steps < 1e8 else 3,
    )
    times = {"scipy.fft": scipy, "pyFFTW": fftw}
    theirs, (other, aside) = times.pop(peer), times.popitem()
    work = f"{steps} steps, {side}³, {ri}/{ro}"
    timing.faster(work, ours, theirs, peer, target, f" ({other} {timing.seconds(aside)})")


def run():
    for case in CASES:
        compare(*case)
    for ri, ro in ((8, 10), (40, 50.4), (80, 100.8)):
        line = f"grow labyrinth --grid 512 --steps 3 --set ri={ri} --set ro={ro} -o large.npz"
        _, peak = timing.command(line)
        work = f"`grow` at 512³, {ri}/{ro}: bytes a cell"
        timing.row(work, f"{peak / 1e6:.0f} MB", "", peak / 512**3, 16, most=True)
