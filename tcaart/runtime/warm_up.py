"""Compiling on other cores, by rehearsing work on something trivial.

Numba compiles one function at a time, so each rehearsal is a process. It leaves its kernels in the
disk cache. If it fails, they are simply compiled when they are needed.
"""

import gc
import os
import pickle
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from tcaart.runtime import progress
from tcaart.runtime.child_process import Child, Parent

Act = Callable[[], object]

_ALONE = {"TCAART_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

_running: list[Child] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_running.clear)


def begin(acts: Sequence[Act]) -> None:
    """Carry them out in turn, in one new process."""
    progress.report(progress.COMPILING)
    with suppress(OSError):
        child = Child(_rehearse, lambda *_: None, _ALONE)
        _running.append(child)
        child.send(pickle.dumps(acts))


def are_running() -> bool:
    return any(child.process.poll() is None for child in _running)


def wait(stage: str) -> None:
    for child in _running:
        while child.process.poll() is None:
            progress.report(stage)  # It is here that work is cancelled.
            time.sleep(0.02)
        child.dismiss()


def _rehearse(parent: Parent) -> None:
    """It is silent, and spends no time on garbage or on tidying up."""
    try:
        gc.disable()
        os.dup2(nowhere := os.open(os.devnull, os.O_WRONLY), 1)
        os.dup2(nowhere, 2)
        for act in pickle.loads(parent.orders.get()):
            act()
    finally:
        os._exit(0)
