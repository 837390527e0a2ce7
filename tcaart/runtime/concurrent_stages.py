"""Running two stages at once, with their progress, warnings and errors reported in order."""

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
    memory.release_unused()
    background = _BackgroundStage(second)
    try:
        return first(), background.result()
    finally:
        background.cancel()


class _Cancelled(BaseException):
    pass


class _BackgroundStage(Generic[Second]):
    """The second stage, in a thread of its own."""

    def __init__(self, work: Callable[[], Second]) -> None:
        self._caller, self._lock = copy_context(), Lock()
        self._held: dict[str, tuple[int, int]] | None = {}
        self._warnings: list[str] = []
        self._failure: BaseException | None = None
        self._is_cancelled = False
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

    def cancel(self) -> None:
        """Stop the stage at its next report of progress, if it is still running."""
        self._is_cancelled = True
        self._wait()

    def _wait(self) -> None:
        """Ctrl-C corrupts a thread's `join`, and on Windows cannot end an untimed wait."""
        while not self._done.wait(0.1):
            pass

    def _run(self, work: Callable[[], Second]) -> None:
        try:
            with (
                progress.watching(self._on_progress),
                errors.collected_warnings() as self._warnings,
            ):
                self._result = work()
        except BaseException as failure:
            self._failure = failure
        memory.release_unused()
        self._done.set()

    def _on_progress(self, stage: str, done: int, total: int) -> None:
        is_compiling = stage == progress.COMPILING  # An exception can get lost in the compiler.
        if self._is_cancelled and not is_compiling:
            raise _Cancelled
        with self._lock:
            if self._held is None or is_compiling:
                self._caller.run(progress.report, stage, done, total)
            else:
                self._held[stage] = done, total
