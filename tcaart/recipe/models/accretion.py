"""Accretion: Young's two balls, where what is alive stays so.

    speed = min((crowding − share of the large ball that is alive) / (0.6 crowding), 1)

The surface advances at that speed, and is then rounded over the small ball. A tip has little round
it and runs on, a flank stops, and a tip that has grown wide stops in its middle, and so forks.
Kaandorp's accretive growth of corals works alike, with a nutrient in place of the large ball.
"""

from typing import Any, ClassVar, Literal

from tcaart.recipe.grid import GridSection
from tcaart.recipe.keys import ON_A_PLANE, key
from tcaart.recipe.models.base import Model
from tcaart.recipe.models.overhang import UNLESS_LIVE_IS_PRINTED, check_overhang
from tcaart.recipe.run import Run
from tcaart.recipe.skin import Skin
from tcaart.recipe.starts import DRAWN, Start
from tcaart.runtime.errors import InputError

LEAST_RATIO = 2.5
"""Of ro to ri. Below it, the small ball rounds off every bud."""


class Accretion(Model):
    name: Literal["accretion"] = key("accretion", "a form that grows at its surface, as coral does")
    ri: float = key(
        2.5, "radius of the ball that rounds the surface, in cells", varies=True, ge=1.5, le=6
    )
    ro: float = key(
        13.0, "radius of the ball that keeps branches apart, in cells", varies=True, ge=5, le=48
    )
    crowding: float = key(
        0.18,
        "it grows where less than this share of the large ball is alive",
        varies=True,
        ge=0.02,
        le=0.3,
    )
    lift: float = key(0.25, "how strongly it turns upwards, or downwards", varies=True, ge=-1, le=1)
    taper: float = key(
        0.35, "the share by which it is finer at the far end of its room", varies=True, ge=0, le=0.7
    )
    flatness: float = key(
        0.0,
        "from round branches at 0 to whorls of plates at 1",
        ON_A_PLANE,
        varies=True,
        ge=0,
        le=1,
    )
    cover: float | None = key(
        None,
        "the share of the start that buds, from the top down; unset, all, or 0.3 of a mesh or text",
        varies=True,
        ge=0,
        le=1,
    )
    overhang: float | None = key(
        None,
        "degrees from vertical: it grows so as to support itself",
        UNLESS_LIVE_IS_PRINTED,
        ON_A_PLANE,
        ge=20,
        le=80,
    )

    family = "accretion"
    grows_form = True
    grows_on_skins = False
    starts = ("mound", "cube", "file", *DRAWN)
    pair = ("model.crowding", "model.flatness", "model.ro")
    defaults: ClassVar[dict[str, Any]] = {
        "grid.shape": 128,
        "grid.boundary": "zero-flux",
        "run.steps": 600,
        "picture.colour_by": "age",
    }
    # A start must leave room to grow in.
    defaults_by_start: ClassVar[dict[str, dict[str, Any]]] = {
        "mound": {"grid.shape": (160, 160, 116)},
        "mesh": {
            "grid.shape": 216,
            "start.size": 0.58,
            "start.at": (0.5, 0.5, 0),
            "form.size": None,  # The model keeps its own.
        },
        "text": {"start.size": 0.7, "start.depth": 0.12},
        "image": {"start.size": 0.6, "start.depth": 0.12},
    }

    def check_with(self, space: GridSection | Skin, start: Start, run: Run) -> None:
        assert isinstance(space, GridSection)
        if space.axes < 2:
            raise InputError(
                "Accretion needs a plane or a box. Give grid.shape two or three sides."
            )
        if space.periodic:
            raise InputError("Accretion grows between walls. Set grid.boundary = zero-flux.")
        check_overhang(self.overhang, space)
        if self.ro < LEAST_RATIO * self.ri:
            raise InputError(
                f"model.ro ({self.ro:g}) must be at least {LEAST_RATIO:g} times model.ri "
                f"({self.ri:g}), or no bud can form. Try ro = {5 * self.ri:.3g}."
            )

    def advice(self, space: GridSection | Skin, start: Start, filled: bool) -> str:
        return "Start from a smaller part of the grid." if filled else "Use a larger start."
