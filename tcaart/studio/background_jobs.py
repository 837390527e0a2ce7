"""Slow work beside the live piece, such as a map or a download, in a process of its own."""

import itertools
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from tcaart.runtime import process_pool, progress
from tcaart.runtime.child_process import Child, Parent
from tcaart.runtime.errors import collected_warnings
from tcaart.studio.live.messages import Superseded

Work = Callable[[], Iterator[Any]]
"""A generator that pickles. Its items come back one at a time."""

_DIED = "The work stopped, perhaps for lack of memory. Use a smaller grid or picture."


@dataclass(frozen=True)
class BackgroundJob:
    work: Work
    on_item: Callable[[Any], object]
    on_end: Callable[[str | None], object]
    """Called with why it failed, if it did."""

    on_progress: Callable[[str], object] = str
    """Called with how far it has come, in words."""


class JobRunner:
    """Runs jobs in turn. `call_soon` must make its call on the thread that calls the rest."""

    def __init__(
        self, call_soon: Callable[..., None], newest_only: bool = False, is_urgent: bool = False
    ) -> None:
        self._hear, self._newest_only = partial(call_soon, self._on_answer), newest_only
        self._serve = partial(_serve, newest_only, is_urgent)
        self._child: Child | None = None
        self._unfinished: dict[int, BackgroundJob] = {}
        self._numbers = itertools.count()

    def start(self, job: BackgroundJob) -> None:
        if self._newest_only:
            self._end_all(None)
        self._child = self._child or Child(self._serve, self._hear)
        self._unfinished[number := next(self._numbers)] = job
        self._child.send((number, job.work))

    def stop(self, reason: str | None = None) -> None:
        child, self._child = self._child, None
        if child:
            child.stop()
        self._end_all(reason)

    def _on_answer(self, child: Child, answer: Any) -> None:
        if child is self._child and answer is None:
            self.stop(_DIED)
        elif child is self._child and (job := self._unfinished.get(answer[0])):
            number, callback, value = answer
            if callback == "on_end":
                del self._unfinished[number]
            getattr(job, callback)(value)

    def _end_all(self, reason: str | None) -> None:
        ended, self._unfinished = self._unfinished, {}
        for job in ended.values():
            job.on_end(reason)


def _serve(newest_only: bool, is_urgent: bool, parent: Parent) -> None:
    if hasattr(os, "nice") and not is_urgent:  # The live piece comes first.
        os.nice(10)
    while True:
        with suppress(Superseded):
            _run(parent, newest_only, *parent.messages.get())


def _run(parent: Parent, newest_only: bool, number: int, work: Work) -> None:
    said, reason = "", None

    def watch(stage: str, done: int, total: int) -> None:
        nonlocal said
        if newest_only and stage != progress.COMPILING and not parent.messages.empty():
            raise Superseded
        if said != (words := f"{stage}, {done / total:.0%}" if total else stage):
            parent.send((number, "on_progress", said := words))

    try:
        # The live worker has given the warnings.
        with progress.watching(watch), collected_warnings():
            for item in work():
                parent.send((number, "on_item", item))
    except Exception as failure:
        reason = process_pool.failure_message(failure)
    parent.send((number, "on_end", reason))
