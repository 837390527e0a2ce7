"""What the server and the live worker say to each other.

Each recipe that is shown has a new `revision`. Those that grow the same pattern share a `growth`.
"""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import Overrides
from tcaart.studio.protocol import Paint, Play


@dataclass(frozen=True)
class Show:
    revision: int
    growth: int
    recipe: Recipe
    """Its picture has the size that fits the viewport."""

    saved: Path | None
    """A volume that may be this recipe's, which then need not be grown."""


@dataclass(frozen=True)
class Steer:
    growth: int
    number: int
    how: Play | Paint | Overrides | None
    """None pauses a run that would play for ever, and lets any other reach its end."""

    gesture: str
    """Changes that follow each other in one gesture are one action."""


@dataclass(frozen=True)
class Post:
    """A packet for the pages."""

    revision: int
    slot: str
    packet: bytes
    is_final: bool = True


@dataclass(frozen=True)
class Started:
    """The worker has begun on this revision, so older work no longer holds it up."""

    revision: int


@dataclass(frozen=True)
class Recorded:
    """The recipe that gives the run as it has been played and steered."""

    growth: int
    recording: int
    """Each action has its own number, which the growth that follows it keeps."""

    steered: int
    """The recipe holds all the steering up to this number."""

    recipe: Recipe


@dataclass(frozen=True)
class Rested:
    """The run is at rest and recorded, after all the steering up to this number."""

    number: int


@dataclass(frozen=True)
class Failed:
    revision: int
    message: str
    is_refusal: bool = False
    """A change was refused, and the piece is as it was."""


class Superseded(BaseException):
    """Raised in a job, where it next reports its progress, once a newer one has come."""


def all_waiting(queue: SimpleQueue[Any], seconds: float | None) -> list[Any]:
    """Wait so long for a first message, and take all that have come."""
    messages = []
    with suppress(Empty):
        messages.append(queue.get(timeout=seconds))
        while True:
            messages.append(queue.get_nowait())
    return messages
