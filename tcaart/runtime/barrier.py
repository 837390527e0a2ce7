"""A spin barrier: threads share rounds of tasks in one kernel, and each round ends before the next.

Going back to Python between rounds costs a tenth of a millisecond, so a thread spins instead. If
the wait is long it returns, and the thread that ends the round does the remaining work. Threads
thus need not run at once, and cannot deadlock.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from tcaart.runtime import jit, simd
from tcaart.runtime.llvm_functions import WHOLE

Counts = NDArray[np.int64]

_TAKEN, _DONE = 0, 8  # on cache lines of their own


def counters() -> Counts:
    return np.zeros(2 * _DONE, np.int64)


@jit.inline
def take(counts: Counts, tasks: int, rounds: int, spins: int) -> int:
    """The number of the next task, counted over all rounds; or −1, if the thread should return.

    It tries `spins` times, for about a nanosecond each, which should outlast a task.
    """
    for _ in range(spins):
        task = _read(counts, _TAKEN)
        if task >= tasks * rounds:
            break
        if task < _read(counts, _DONE) // tasks * tasks + tasks and _claim(counts, _TAKEN, task):
            return task
    return -1


@jit.inline
def finish(counts: Counts) -> None:
    while not _claim(counts, _DONE, _read(counts, _DONE)):
        pass


@intrinsic
def _read(_: Any, counts: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        place = simd.address_of(context, builder, counts, args[0], args[1], WHOLE)
        return builder.load_atomic(place, "acquire", 8)

    return types.int64(counts, types.intp), emit


@intrinsic
def _claim(_: Any, counts: Any, index: Any, seen: Any) -> Any:
    """Add 1 to a count, unless another thread has changed it since it was seen."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        place = simd.address_of(context, builder, counts, args[0], args[1], WHOLE)
        following = builder.add(args[2], WHOLE(1))
        return builder.extract_value(builder.cmpxchg(place, args[2], following, "seq_cst"), 1)

    return types.boolean(counts, types.intp, types.int64), emit
