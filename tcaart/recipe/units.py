"""Quantities as people write them: "3 in" for a length, and 80x60x40 for a value on each axis."""

import math
import re
from collections.abc import Sequence
from typing import Any

MILLIMETRES = {
    **dict.fromkeys(("µm", "μm", "um"), 0.001),
    **dict.fromkeys(("mm", "millimetre", "millimetres", "millimeter", "millimeters"), 1),
    **dict.fromkeys(("cm", "centimetre", "centimetres", "centimeter", "centimeters"), 10),
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1000),
    **dict.fromkeys(("in", "inch", "inches", '"', "″", "”"), 25.4),
}
_QUANTITY = re.compile(
    r"(-?(?:[0-9][0-9_]*(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?)\s*"
    rf"({'|'.join(MILLIMETRES)}|px|pixels)?",
    re.IGNORECASE,
)
_BY = re.compile(r"(?<![pi])x|×", re.IGNORECASE)  # but not the x of px or pixels


def is_quantity(text: str) -> bool:
    """Whether it is a number with perhaps a unit, or one of those for each axis."""
    return all(_QUANTITY.fullmatch(side.strip()) for side in _BY.split(text))


def per_axis(value: Any) -> Any:
    """80x60x40 as a list, and any other value as it is."""
    if not (isinstance(value, str) and _BY.search(value) and is_quantity(value)):
        return value
    return sharing_unit([side.strip() for side in _BY.split(value)])


def sharing_unit(sides: Sequence[str]) -> list[str]:
    """A unit that only the last one has holds for all, as in 8 x 6 x 4 cm."""
    *others, last = (_split(side)[1] for side in sides)
    shared = "" if any(others) else last
    return [*(side + shared for side in sides[:-1]), sides[-1]]


def millimetres(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    number, unit = _split(value)
    try:
        # To 15 digits, so that 3 in is the very number that 76.2 is.
        return float(f"{float(number) * MILLIMETRES[unit]:.15g}") if unit else float(value)
    except (KeyError, ValueError):
        raise ValueError('it must be a length, such as 80, "80mm", "2.5 cm" or "3 in"') from None


def pixels(value: Any) -> Any:
    number, unit = _split(value) if isinstance(value, str) else ("", "")
    return number if unit in ("px", "pixels") else value


def rounded_down(value: float) -> float:
    """To two figures, so that a limit is never shown as higher than it is."""
    digits = 1 - math.floor(math.log10(abs(value) or 1))
    return round(math.floor(value * 10.0**digits) / 10.0**digits, digits)


def _split(text: str) -> tuple[str, str]:
    found = _QUANTITY.fullmatch(text.strip())
    return (found[1], (found[2] or "").lower()) if found else (text, "")
