"""The bulbs that a lamp may name, by cap and shape. A shape's number is its width in mm."""

from typing import NamedTuple


class BulbSize(NamedTuple):
    """In millimetres. Makers differ by a few, so these are at the long end of what is sold."""

    width: float
    length: float
    """From the tip of its cap."""

    cap: float
    """How much of that is inside the holder."""

    glass: float
    """The length of its wide part, which is taken to have round ends."""


BULBS = {
    "E27 A60": BulbSize(60, 110, 27, 60),
    "E27 G45": BulbSize(45, 80, 27, 45),
    "E27 ST64": BulbSize(64, 145, 27, 80),
    "E27 G95": BulbSize(95, 140, 27, 95),
    "E27 G125": BulbSize(125, 178, 27, 125),
    "E26 A19": BulbSize(60, 112, 25, 60),  # In America, the number counts eighths of an inch.
    "B22 A60": BulbSize(60, 108, 25, 60),
    "E14 G45": BulbSize(45, 82, 25, 45),
    "E14 C35": BulbSize(35, 100, 25, 65),
}
