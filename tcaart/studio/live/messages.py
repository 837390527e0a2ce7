"""What the server and the stage's process say to each other.

Each recipe that is shown has a new `revision`. Those that grow the same pattern share a `growth`.
"""

from dataclasses import dataclass
from pathlib import Path

from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import Overrides
from tcaart.studio.requests import Paint, Play


@dataclass(frozen=True)
class Show:
    revision: int
    growth: int
    recipe: Recipe
    """With the picture's size that fits the stage."""

    saved: Path | None
    """A volume that may be this recipe's, which then need not be grown."""


@dataclass(frozen=True)
class Steer:
    growth: int
    number: int
    how: Play | Paint | Overrides | None
    """None brings a run that plays on to rest, and lets any other finish."""


@dataclass(frozen=True)
class Post:
    revision: int
    slot: str
    packet: bytes
    is_final: bool = True


@dataclass(frozen=True)
class Reached:
    """The work on older revisions is out of this one's way."""

    revision: int


@dataclass(frozen=True)
class Recorded:
    """The recipe that gives the run as it has been played and steered."""

    growth: int
    take: int
    """The same from when the run begins to move until it rests."""

    recipe: Recipe


@dataclass(frozen=True)
class Rested:
    """The run is at rest and recorded, after all the steering up to this number."""

    number: int


@dataclass(frozen=True)
class Trouble:
    revision: int
    message: str
    is_refusal: bool = False
    """A change was refused, and the piece is as it was."""
