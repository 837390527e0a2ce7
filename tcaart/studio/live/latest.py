"""A thread for which only the newest job counts."""

from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context
from threading import Condition, Thread

from tcaart.runtime import progress


class Overtaken(BaseException):
    """Raised in a job, where it next reports its progress, once a newer one has come."""


class Latest:
    def __init__(self, watch: progress.Callback) -> None:
        self._watch, self._changed = watch, Condition()
        self._job: Callable[[], None] | None = None
        self._delay, self._turn, self._running = 0.0, 0, 0
        Thread(target=copy_context().run, args=(self._serve,), daemon=True).start()

    def give(self, job: Callable[[], None] | None, delay: float = 0) -> None:
        """It begins once no other has come for `delay` seconds. None only cancels."""
        with self._changed:
            self._job, self._delay, self._turn = job, delay, self._turn + 1
            self._changed.notify()

    def check(self) -> None:
        """For the job to call."""
        if self._running != self._turn:
            raise Overtaken

    def _serve(self) -> None:
        def watch(stage: str, done: int, total: int) -> None:
            if stage != progress.COMPILING:  # The compiler must not be cut short.
                self.check()
            self._watch(stage, done, total)

        while True:
            with suppress(Overtaken), progress.watching(watch):
                self._next()()

    def _next(self) -> Callable[[], None]:
        with self._changed:
            while not self._job or self._changed.wait(self._delay):
                self._changed.wait_for(lambda: self._job)
            job, self._job, self._running = self._job, None, self._turn
        return job
