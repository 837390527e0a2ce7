"""No model at all: an array from elsewhere, taken as the finished pattern."""

from typing import Any, ClassVar, Literal

from tcaart.recipe.grid import GridSection
from tcaart.recipe.keys import key
from tcaart.recipe.models.base import Model
from tcaart.recipe.skin import Skin
from tcaart.recipe.starts import Start


class Array(Model):
    name: Literal["array"] = key("array", "the array in start.file is the pattern")

    family = "array"
    grows_on_skins = False
    starts = ("file",)
    defaults: ClassVar[dict[str, Any]] = {"run.steps": 0}

    def advice(self, space: GridSection | Skin, start: Start, filled: bool) -> str:
        return "Set form.level between the array's least and greatest values."
