"""The models, one to a file. Each is imported only when a recipe names it."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

from tcaart.runtime.errors import InputError, suggest

if TYPE_CHECKING:
    from tcaart.recipe.models.base import Model

CLASSES = {
    "young": "young.Young",
    "multiscale": "multiscale.Multiscale",
    "custom": "custom.Custom",
    "fitzhugh-nagumo": "fitzhugh_nagumo.FitzHughNagumo",
    "brusselator": "brusselator.Brusselator",
    "gray-scott": "gray_scott.GrayScott",
    "barrio": "barrio.Barrio",
    "lengyel-epstein": "lengyel_epstein.LengyelEpstein",
    "fhn-reduced": "reduced_fhn.FhnReduced",
    "block-copolymer": "reduced_copolymer.BlockCopolymer",
    "brusselator-reduced": "reduced_brusselator.BrusselatorReduced",
    "array": "array.Array",
}

OPTIONAL_KEYS = {
    *("grid.length", "start.density", "start.amplitude", "run.engine", "run.time", "run.solver"),
    *("run.dt", "run.laplacian", "run.noise", "run.noise_kind", "run.tolerance"),
    *("run.temperature", "run.cooling", "run.changes", "run.accuracy", "grid.walls"),
}
"""Keys outside `[model]` that only the models which list them in `defaults` accept."""

BY_SPECIES = ("equations", "steady", "seed_state", "bounds")
"""The keys of `[model]` whose tables have an entry for each species."""

_ALIASES = {
    "gray-scott": {"feed": "F", "f": "F", "kill": "K", "k": "K", "Da": "Du", "Db": "Dv"},
}


def aliases_of(name: object) -> dict[str, str]:
    """The other names under which a model's parameters are published, each with ours."""
    return _ALIASES.get(name, {}) if isinstance(name, str) else {}


def for_table(table: Mapping[str, Any]) -> "type[Model]":
    """`custom` has two forms. Beside f and g, `equations` may be a parameter like any other."""
    is_classic = isinstance(table.get("f"), str) and isinstance(table.get("g"), str)
    if table["name"] != "custom" or "equations" not in table or is_classic:
        return find(table["name"])
    return import_module("tcaart.recipe.models.equations").Equations


def find(name: object) -> "type[Model]":
    if not isinstance(name, str) or name not in CLASSES:
        raise InputError(f"Unknown model {str(name)[:60]!r}. {suggest(str(name), CLASSES)}")
    module, _, model = CLASSES[name].partition(".")
    return getattr(import_module(f"tcaart.recipe.models.{module}"), model)
