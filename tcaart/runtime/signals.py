"""Deferring Ctrl-C and SIGTERM during work that must not be interrupted."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

STOPS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def deferred(wanted: bool = True) -> Iterator[list[int]]:
    """Deliver a request to stop only after the block, which may watch the list for one."""
    caught: list[int] = []
    handlers = {}
    if wanted and threading.current_thread() is threading.main_thread():
        for stop in STOPS:
            if signal.getsignal(stop) not in (None, signal.SIG_IGN):
                handlers[stop] = signal.signal(stop, lambda number, _: caught.append(number))
    try:
        yield caught
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
        if caught:
            signal.raise_signal(caught[0])
