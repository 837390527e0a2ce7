"""What the models share that tell up from down, and can grow so as to support themselves."""

from tcaart.recipe.grid import GridSection
from tcaart.recipe.keys import Idle
from tcaart.recipe.skin import Skin
from tcaart.runtime.errors import InputError

UNLESS_LIVE_IS_PRINTED = Idle(
    "on what is printed, unless that is the live part", lambda _, c: c.part in ("dead", "sheet")
)


def vertical_flips(space: GridSection | Skin) -> list[str]:
    """Its symmetries that swap up and down."""
    return [name for name in space.symmetry or () if name == "cube" or "z" in name]


def check_overhang(overhang: float | None, grid: GridSection) -> None:
    if overhang and (flips := vertical_flips(grid)):
        raise InputError(
            f"model.overhang tells up from down. Remove it, or the symmetry {flips[0]}."
        )
