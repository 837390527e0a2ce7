"""Two stages at once, which look from outside as if one had followed the other."""

from collections.abc import Callable
from contextvars import copy_context
from threading import Event, Lock, Thread
from typing import Generic, TypeVar

from tcaart.runtime import errors, memory, progress, threads

First = TypeVar("First")
Second = TypeVar("Second")


def both(
    first: Callable[[], First], second: Callable[[], Second], at_once: bool = True
) -> tuple[First, Second]:
    """`first(), second()`. Neither may change what the other reads.

    Each may spread over all the threads, so that it fills the gaps that the other leaves.
    The second's progress, warnings and failure are held back until the first is done.
    """
    if not at_once or threads.count() == 1:
        return first(), second()
    memory.give_back()
    ahead = _Ahead(second)
    try:
        return first(), ahead.result()
    finally:
        ahead.abandon()


class _Abandoned(BaseException):
    pass


class _Ahead(Generic[Second]):
    """Work that has begun before its turn."""

    def __init__(self, work: Callable[[], Second]) -> None:
        self._outside, self._lock = copy_context(), Lock()
        self._held: dict[str, tuple[int, int]] | None = {}
        self._warnings: list[str] = []
        self._failure: BaseException | None = None
        self._is_abandoned = False
        self._done = Event()
        Thread(target=copy_context().run, args=(self._run, work), daemon=True).start()

    def result(self) -> Second:
        with self._lock:
            held, self._held = self._held or {}, None
            for stage, (done, total) in held.items():
                progress.report(stage, done, total)
        self._wait()
        for message in self._warnings:
            errors.warn(message)
        if self._failure:
            raise self._failure
        return self._result

    def abandon(self) -> None:
        """If it is still at work, it ends where it next reports its progress."""
        self._is_abandoned = True
        self._wait()

    def _wait(self) -> None:
        """Ctrl-C spoils a thread's `join`, and on Windows cannot end an untimed wait."""
        while not self._done.wait(0.1):
            pass

    def _run(self, work: Callable[[], Second]) -> None:
        try:
            with progress.watching(self._hear), errors.listening() as self._warnings:
                self._result = work()
        except BaseException as failure:
            self._failure = failure
        memory.give_back()
        self._done.set()

    def _hear(self, stage: str, done: int, total: int) -> None:
        is_compiling = stage == progress.COMPILING  # An exception can get lost in the compiler.
        if self._is_abandoned and not is_compiling:
            raise _Abandoned
        with self._lock:
            if self._held is None or is_compiling:
                self._outside.run(progress.report, stage, done, total)
            else:
                self._held[stage] = done, total
