"""Work shared among threads.

Kernels release the GIL and are called on chunks of a grid. Against Numba's `prange` this
compiles several times faster, survives forks and concurrent callers, and lets Ctrl-C in
between chunks. No result may depend on which thread takes a chunk.
"""

import ctypes
import math
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any, TypeVar

from tcaart.runtime import cgroups
from tcaart.runtime.errors import InputError

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

MOST = 1024

_chosen: ContextVar[int | None] = ContextVar("threads", default=None)
_idle: list["_Worker"] = []
_current_core: Callable[[], int] = (
    ctypes.PyDLL(None).sched_getcpu if sys.platform == "linux" else lambda: -1
)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def count() -> int:
    """Threads in use: as set by `using` or the environment, or else one for each core."""
    if chosen := _chosen.get():
        return chosen
    for name in ("TCAART_THREADS", "NUMBA_NUM_THREADS"):
        if text := os.environ.get(name):
            return _checked(int(text) if text.isdecimal() else 0, name)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cgroups.cores()))


@contextmanager
def using(threads: int | None) -> Iterator[None]:
    """Run the block on this many threads."""
    token = _chosen.set(_chosen.get() if threads is None else _checked(threads, "threads"))
    try:
        yield
    finally:
        _chosen.reset(token)


def spans(total: int, longest: int) -> list[tuple[int, int]]:
    """Cut range(total) into near-equal (start, stop) pairs of at most `longest`."""
    chunks = -(-total // max(longest, 1))
    return [(total * i // chunks, total * (i + 1) // chunks) for i in range(chunks)]


def shares(total: int, longest: int) -> list[tuple[int, int]]:
    """Like `spans`, but cut so that every thread gets as many."""
    threads = count()
    chunks = threads * -(-total // (max(longest, 1) * threads))
    return spans(total, -(-total // max(chunks, 1)))


def each(work: Callable[[Chunk], Result], chunks: Sequence[Chunk]) -> list[Result]:
    """`[work(chunk) for chunk in chunks]`, on the calling thread and worker threads."""
    workers = min(count(), len(chunks)) - 1
    if workers < 1:
        return [work(chunk) for chunk in chunks]
    results: list[Any] = [None] * len(chunks)
    waiting = iter(range(len(chunks)))
    failures: list[BaseException] = []

    def drain() -> None:
        _chosen.set(1)  # A chunk starts no further threads.
        try:
            for index in waiting:
                if failures:
                    return
                results[index] = work(chunks[index])
        except BaseException as failure:
            failures.append(failure)

    running = [_start(drain) for _ in range(workers)]
    copy_context().run(drain)
    for finished in running:
        finished.acquire()
    if failures:
        raise failures[0]
    return results


def over(kernel: Callable[..., None], chunks: Sequence[tuple[Any, ...]], *shared: Any) -> None:
    """Call `kernel(*chunk, *shared)` for each chunk, which is usually a start and a stop."""
    if len(chunks) == 1:
        kernel(*chunks[0], *shared)
    else:
        each(lambda chunk: kernel(*chunk, *shared), chunks)


def _start(task: Callable[[], None]) -> Lock:
    """Hand the task to an idle thread. The lock is released when it is done.

    A round trip costs a third of `ThreadPoolExecutor`'s, which shows in steps of 100 µs.
    """
    try:
        worker = _idle.pop()
    except IndexError:
        worker = _Worker()
    worker.avoid_core(_current_core())
    finished, context = Lock(), copy_context()
    finished.acquire()

    def run() -> None:
        context.run(task)
        _idle.append(worker)
        finished.release()

    worker.inbox.put(run)
    return finished


class _Worker(Thread):
    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.inbox: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self.avoided_core = -1
        self.start()

    def run(self) -> None:
        while True:
            self.inbox.get()()

    def avoid_core(self, core: int) -> None:
        """Otherwise Linux wakes it on its caller's core, where short tasks run one by one."""
        if core != self.avoided_core and (others := os.sched_getaffinity(0) - {core}):
            with suppress(OSError):
                os.sched_setaffinity(self.native_id or 0, others)
        self.avoided_core = core


def _checked(threads: int, name: str) -> int:
    if not 1 <= threads <= MOST:
        raise InputError(f"{name} must be a whole number from 1 to {MOST}.")
    return threads
