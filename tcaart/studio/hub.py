"""What the open pages are to show. Each slot holds its newest packet alone, so nothing queues."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Protocol

FRAME = "frame"


class Page(Protocol):
    """Who is told what came of a request."""

    def put(self, slot: str, packet: bytes) -> None: ...


class Mailbox:
    """One page's packets that are still to be sent. `wake` is called when there may be some."""

    def __init__(self, waiting: dict[str, bytes], wake: Callable[[], object]) -> None:
        self._waiting, self._wake, self._lock = waiting, wake, Lock()
        self._is_drawing = False

    def put(self, slot: str, packet: bytes) -> None:
        with self._lock:
            self._waiting.pop(slot, None)
            self._waiting[slot] = packet
        self._wake()

    def take(self) -> bytes | None:
        """A frame is large, and waits until the page has drawn the one before."""
        with self._lock:
            slot = next((s for s in self._waiting if s != FRAME or not self._is_drawing), None)
            self._is_drawing |= slot == FRAME
            return self._waiting.pop(slot) if slot else None

    def drawn(self) -> None:
        self._is_drawing = False
        self._wake()


class Hub:
    def __init__(self) -> None:
        self._kept: dict[str, bytes] = {}
        self._boxes: set[Mailbox] = set()
        self._lock = Lock()

    def post(self, slot: str, packet: bytes) -> None:
        """To every page, and to those that open later."""
        with self._lock:
            self._kept.pop(slot, None)
            self._kept[slot] = packet
            for box in self._boxes:
                box.put(slot, packet)

    def put(self, slot: str, packet: bytes) -> None:
        """To the pages that are open now."""
        with self._lock:
            for box in self._boxes:
                box.put(slot, packet)

    @contextmanager
    def mailbox(self, wake: Callable[[], object]) -> Iterator[Mailbox]:
        with self._lock:
            self._boxes.add(box := Mailbox(dict(self._kept), wake))
        try:
            yield box
        finally:
            with self._lock:
                self._boxes.remove(box)
