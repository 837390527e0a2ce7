"""Sends packets to the open pages. A slot holds only its newest packet, so nothing piles up."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Lock, RLock
from typing import Any

from tcaart.studio.protocol import FRAME, packed


class Outbox:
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


class Broadcaster:
    def __init__(self) -> None:
        self._kept: dict[str, bytes] = {}
        self._outboxes: set[Outbox] = set()
        self._lock = RLock()

    def post(self, kind: str, **contents: Any) -> None:
        self.post_packet(kind, packed(kind, **contents))

    def post_packet(self, slot: str, packet: bytes) -> None:
        """Send it to every page, and keep it for those that open later."""
        with self._lock:
            self._kept.pop(slot, None)
            self._kept[slot] = packet
            self.put(slot, packet)

    def put(self, slot: str, packet: bytes) -> None:
        """Send it only to the pages that are open now."""
        with self._lock:
            for outbox in self._outboxes:
                outbox.put(slot, packet)

    @contextmanager
    def outbox(self, wake: Callable[[], object]) -> Iterator[Outbox]:
        with self._lock:
            self._outboxes.add(outbox := Outbox(dict(self._kept), wake))
        try:
            yield outbox
        finally:
            with self._lock:
                self._outboxes.remove(outbox)


Recipient = Outbox | Broadcaster
"""Who is told what came of a request: the page that made it, or every page."""


def notify(page: Recipient, message: str, is_error: bool = True) -> None:
    page.put("notice", packed("notice", message=message, isError=is_error))
