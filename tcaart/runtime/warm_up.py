"""Warm-up: compiling kernels on other cores, by running them on trivial input.

Numba compiles one function at a time, so each warm-up is a process. It leaves its kernels in the
disk cache. If it fails, they are compiled when they are needed.
"""

import gc
import os
import pickle
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from tcaart.runtime import progress
from tcaart.runtime.child_process import Child, Parent

_ONE_THREAD = {"TCAART_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

_running: list[Child] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_running.clear)


def start(tasks: Sequence[Callable[[], object]]) -> None:
    """Run the tasks in turn, in one new process."""
    progress.report(progress.COMPILING)
    with suppress(OSError):
        child = Child(_run, lambda *_: None, _ONE_THREAD)
        _running.append(child)
        child.send(pickle.dumps(tasks))


def is_running() -> bool:
    return any(child.process.poll() is None for child in _running)


def wait(stage: str) -> None:
    for child in _running:
        while child.process.poll() is None:
            progress.report(stage)  # The callback may cancel the work by raising.
            time.sleep(0.02)
        child.stop()


def _run(parent: Parent) -> None:
    """Run the tasks silently, and spend no time on garbage collection or on a clean exit."""
    try:
        gc.disable()
        os.dup2(nowhere := os.open(os.devnull, os.O_WRONLY), 1)
        os.dup2(nowhere, 2)
        for task in pickle.loads(parent.messages.get()):
            task()
    finally:
        os._exit(0)
