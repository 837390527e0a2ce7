"""A sweep's runs, in order. Each is worked out from its number, so none is kept."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tcaart.jobs.seeds import parse_seeds
from tcaart.jobs.sweeps import varying
from tcaart.jobs.sweeps.varying import Axis, Vary
from tcaart.recipe import inputs
from tcaart.recipe.building import with_sections
from tcaart.recipe.overrides import apply, warn_of_removals
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import SECTIONS, Overrides, Tables, canonical, qualified
from tcaart.runtime.errors import InputError
from tcaart.simulation import sources

SEED = "run.seed"


@dataclass(frozen=True)
class Plan:
    tables: Tables
    """The source as it was when the sweep began."""

    changes: dict[str, Any]
    axes: tuple[Axis, ...]
    """The last changes fastest."""

    @classmethod
    def of(
        cls,
        source: sources.Source,
        vary: Vary,
        seeds: Iterable[int] | str | None,
        overrides: Overrides | None,
    ) -> "Plan":
        varied = varying.parse(vary)
        if seeds is not None:
            varied += varying.parse({SEED: parse_seeds(seeds) if isinstance(seeds, str) else seeds})
        if not varied:
            raise InputError("There is nothing to sweep. Add --vary KEY=A:B:N or --seeds 1..5.")
        changes = _resolved(overrides)
        tables = inputs.resolve_paths(*sources.tables_of(source))
        keys = [*changes, *(axis.key for axis in varied)]
        for key in keys:
            if keys.count(key) > 1:
                raise InputError(f"{key} is given twice. Set it once, or vary it once.")
        if "model.name" not in keys[len(changes) :]:  # Else each run has names of its own.
            model = changes.get("model.name") or with_sections(tables)["model"].get("name")
            names = canonical(keys, model)
            changes = {names[path]: value for path, value in changes.items()}
            varied = [Axis(names[axis.key], axis.values) for axis in varied]
        first = changes | _resolved({axis.key: axis.values[0] for axis in varied})
        changed = apply(tables, first, sources.is_own(source))
        warn_of_removals(tables, changed, first, sources.is_preset(source))
        return cls(tables, _kept_keys(changed, apply(tables, first)) | changes, tuple(varied))

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes))

    def place(self, index: int) -> list[int]:
        """How far along each axis a run lies."""
        place = []
        for axis in reversed(self.axes):
            index, along = divmod(index, len(axis))
            place.append(along)
        return place[::-1]

    def index(self, place: Sequence[int]) -> int:
        index = 0
        for axis, along in zip(self.axes, place, strict=True):
            index = index * len(axis) + along
        return index

    def values(self, index: int) -> dict[str, Any]:
        pairs = zip(self.axes, self.place(index), strict=True)
        return {axis.key: axis.values[along] for axis, along in pairs}

    def settings(self, index: int) -> list[str]:
        """A run's values for a caption, under names as short as keep them apart."""
        values = self.values(index)
        names = [key.rpartition(".")[2] for key in values]
        return [
            f"{name if names.count(name) == 1 else key} = {varying.caption(key, value)}"
            for name, (key, value) in zip(names, values.items(), strict=True)
        ]

    def recipe(self, index: int) -> Recipe:
        return sources.load(apply(self.tables, self.changes | _resolved(self.values(index))))


def _resolved(overrides: Overrides | None) -> dict[str, Any]:
    return dict(inputs.resolve_paths(qualified(overrides), Path()))


def _kept_keys(own: Tables, other: Tables) -> dict[str, Any]:
    """Those that only the user's own recipe keeps under a change. The plan must state them."""
    return {
        f"{section}.{name}": value
        for section in SECTIONS
        for name, value in own[section].items()
        if name not in other[section]
    }
