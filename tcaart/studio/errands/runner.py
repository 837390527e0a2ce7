"""A process that runs errands in turn. An errand is a generator, whose items come back singly."""

import itertools
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from tcaart.runtime import process_pool, progress
from tcaart.runtime.child_process import Child, Parent
from tcaart.runtime.errors import listening
from tcaart.studio.live.latest import Overtaken

_DIED = "The work stopped, perhaps for lack of memory. Use a smaller grid or picture."


@dataclass(frozen=True)
class Errand:
    work: Callable[[], Iterator[Any]]
    """It must pickle."""

    take: Callable[[Any], object]
    end: Callable[[str | None], object]
    """Called with why it failed, if it did."""

    watch: Callable[[str], object] = str
    """Called with how far it has come, in words."""


class Runner:
    """`hear` must hand each answer back to `heard`, on the thread that calls the rest."""

    def __init__(self, hear: Callable[[Child, object], None], newest_only: bool) -> None:
        self._hear, self._newest_only = hear, newest_only
        self._child: Child | None = None
        self._open: dict[int, Errand] = {}
        self._numbers = itertools.count()

    def begin(self, errand: Errand) -> None:
        if self._newest_only:
            self._end_all(None)
        self._child = self._child or Child(partial(_serve, self._newest_only), self._hear)
        self._open[number := next(self._numbers)] = errand
        self._child.send((number, errand.work))

    def heard(self, child: Child, answer: Any) -> None:
        if child is self._child and answer is None:
            self.stop(_DIED)
        elif child is self._child and (errand := self._open.get(answer[0])):
            number, method, value = answer
            if method == "end":
                del self._open[number]
            getattr(errand, method)(value)

    def stop(self, reason: str | None = None) -> None:
        child, self._child = self._child, None
        if child:
            child.dismiss()
        self._end_all(reason)

    def _end_all(self, reason: str | None) -> None:
        ended, self._open = self._open, {}
        for errand in ended.values():
            errand.end(reason)


def _serve(newest_only: bool, parent: Parent) -> None:
    if hasattr(os, "nice"):  # The stage comes first.
        os.nice(10)
    while True:
        with suppress(Overtaken):
            _run(parent, newest_only, *parent.orders.get())


def _run(parent: Parent, newest_only: bool, number: int, work: Callable[[], Iterator[Any]]) -> None:
    said, reason = "", None

    def watch(stage: str, done: int, total: int) -> None:
        nonlocal said
        if newest_only and stage != progress.COMPILING and not parent.orders.empty():
            raise Overtaken
        if said != (words := f"{stage}, {done / total:.0%}" if total else stage):
            parent.tell((number, "watch", said := words))

    try:
        with progress.watching(watch), listening():  # The stage has given the warnings.
            for item in work():
                parent.tell((number, "take", item))
    except Exception as failure:
        reason = process_pool.why(failure)
    parent.tell((number, "end", reason))
