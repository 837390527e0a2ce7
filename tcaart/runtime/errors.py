"""What the library raises and warns of. Each message names a cause and a fix."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


class TcaartError(Exception):
    """A failure that the command line reports in one line, exiting with `status`."""

    status = 1


class InputError(TcaartError, ValueError):
    """A recipe, file or option that cannot be used."""

    status = 2


class PatternError(TcaartError):
    """The run gave nothing usable: the pattern died, filled the box or blew up."""


class TcaartWarning(UserWarning):
    """The work goes on, but the result may not be what was meant."""


def warn(message: str) -> None:
    if (messages := _collected.get()) is None:
        warnings.warn(message, TcaartWarning, stacklevel=3)
    elif message not in messages:
        messages.append(message)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Collect the block's warnings, and show none. Unlike `catch_warnings`, it is thread-safe."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word most like `word`, whatever its case, if any is close."""
    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower()[:100], by_lower, n=1, cutoff=cutoff)
    return by_lower[close[0]] if close else None


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else all of them."""
    known = list(known)
    close = nearest(word, known)
    return f"Did you mean {close}?" if close else f"Choose from {', '.join(known)}."
