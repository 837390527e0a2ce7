"""No model at all: an array from elsewhere, taken as the finished pattern."""

from typing import TYPE_CHECKING, Any, ClassVar, Literal

from tcaart.recipe.models.base import Model
from tcaart.recipe.section import key

if TYPE_CHECKING:
    from tcaart.recipe.recipe import Recipe


class Array(Model):
    name: Literal["array"] = key("array", "the array in start.file is the pattern")

    family = "array"
    grows_on_skins = False
    starts = ("file",)
    defaults: ClassVar[dict[str, Any]] = {"run.steps": 0}

    def advice(self, recipe: "Recipe", filled: bool) -> str:
        return "Set form.level between the array's least and greatest values."
