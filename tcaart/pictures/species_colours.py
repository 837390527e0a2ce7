"""Colours from species. They are carried to where they are seen, and only there evaluated."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.numerics.expressions.tree import Tree, evaluate, names
from tcaart.pictures import colours
from tcaart.recipe import colouring
from tcaart.recipe.colouring import DIVERGING, PALETTES
from tcaart.recipe.styles import style_of
from tcaart.runtime.errors import InputError
from tcaart.simulation.volume import COLOUR_RANGES, Volume

Range = tuple[float, float]

_STEPS = 4096
_MOST_SAMPLES = 1 << 20
_OUTLIERS = 0.001  # of the cells, at each end
_ROUNDING = 1e-6  # of the largest value


@dataclass(frozen=True, eq=False)
class SpeciesColourMap:
    """How species become colours."""

    trees: list[Tree]
    parameters: Mapping[str, float]
    ranges: list[Range]
    """For each tree, the values at the ends of the palette."""

    limits: Mapping[str, Range]
    """Each species' own extremes. A spline overshoots them, and a root would then have no value."""

    palette: tuple[str, ...]

    @cached_property
    def ramp(self) -> Array:
        return colours.ramp(self.palette, _STEPS).astype(np.float32)

    @cached_property
    def inks(self) -> Array:
        """A colour for each tree, evenly spaced along the palette."""
        count = len(self.trees)
        return colours.ramp(self.palette, count + _is_cyclic(self.palette))[:count]

    @property
    def pens(self) -> tuple[str, ...]:
        return self.palette if len(self.trees) == 1 else tuple(map(colours.written, self.inks))


@dataclass(frozen=True, eq=False)
class SpeciesColours:
    """Species at some places, with their colour map."""

    colour_map: SpeciesColourMap
    species: Mapping[str, Array]

    def carried(self, carry: Callable[[Array], Array]) -> "SpeciesColours":
        species = {name: carry(values) for name, values in self.species.items()}
        return SpeciesColours(self.colour_map, species)

    def shares(self) -> list[Array]:
        """For each tree, from 0 to 1. What has no value counts as the lowest."""
        colour_map = self.colour_map
        species = {
            name: values.clip(*colour_map.limits[name]) for name, values in self.species.items()
        }
        with np.errstate(all="ignore"):
            shares = [
                (_values(tree, {**colour_map.parameters, **species}) - low) / (high - low)
                for tree, (low, high) in zip(colour_map.trees, colour_map.ranges, strict=True)
            ]
        return [np.nan_to_num(share.clip(0, 1)).astype(np.float32) for share in shares]

    def light(self) -> Array:
        """Linear light, along a further axis."""
        shares = self.shares()
        if len(shares) > 1 and len(self.colour_map.palette) > 1:
            return colours.mixed(shares, self.colour_map.inks)
        return self.colour_map.ramp[np.rint(shares[0] * (_STEPS - 1)).astype(np.intp)]

    def nearest_pens(self) -> Array:
        """Which of the colour map's `pens` draws each place."""
        shares = self.shares()
        if len(shares) > 1:
            return np.argmax(shares, axis=0)
        return np.rint(shares[0] * (len(self.colour_map.palette) - 1)).astype(np.uint16)


def species_colours_of(volume: Volume) -> SpeciesColours | None:
    """On the volume's own cells or points, if its picture is coloured by species."""
    if not (texts := expressions_of(volume)):
        return None
    model, style = volume.last_recipe().model, style_of(volume.recipe)
    interior = volume.interior
    trees = colouring.trees_of(texts, model)
    used = set().union(*map(names, trees))
    species = {
        n: volume.array(n).astype(np.float32, copy=False) for n in model.species if n in used
    }
    if interior:
        species = {name: interior.extended(values) for name, values in species.items()}
    limits = {name: (float(values.min()), float(values.max())) for name, values in species.items()}
    parameters = model.parameters()
    if held := volume.derived.get(COLOUR_RANGES):
        ranges = held
    elif colouring.is_angle(texts, model):
        ranges = [(-math.pi, math.pi)]
    else:
        inside = {n: v[interior.cells] if interior else v.ravel() for n, v in species.items()}
        found = zip(trees, texts, strict=True)
        ranges = [_range(tree, text, inside, parameters, style.surface) for tree, text in found]
        # A species that has died out, or is uniform, has only rounding to show.
        least = _ROUNDING * (float(np.abs(ranges).max()) or 1)
        ranges = [(low, max(high, low + least)) for low, high in ranges]
    colour_map = SpeciesColourMap(trees, parameters, ranges, limits, style.surface)
    return SpeciesColours(colour_map, species)


def expressions_of(volume: Volume) -> tuple[str, ...]:
    """Those that colour its picture."""
    picture = volume.recipe.picture
    return () if picture.style == "check" else colouring.expressions_in(picture.colour_by)


def spanning(volumes: Iterable[Volume]) -> list[Range]:
    """Ranges that hold those of all these volumes."""
    ends = np.array([each.colour_map.ranges for each in map(species_colours_of, volumes) if each])
    return list(zip(ends[..., 0].min(0).tolist(), ends[..., 1].max(0).tolist(), strict=True))


def _values(tree: Tree, known: Mapping[str, Array | float]) -> Array:
    return np.asarray(evaluate(tree, known), np.float64)


def _range(
    tree: Tree,
    text: str,
    species: Mapping[str, Array],
    parameters: Mapping[str, float],
    palette: tuple[str, ...],
) -> Range:
    if isinstance(tree, str):
        low, high = species[tree].min(), species[tree].max()
    else:
        some = {name: each[:: each.size // _MOST_SAMPLES | 1] for name, each in species.items()}
        values = _values(tree, {**parameters, **some})
        if not (values := values[np.isfinite(values)]).size:
            raise InputError(
                f"In picture.colour_by, {text} is NaN or infinite everywhere. Check its roots, "
                "logarithms and divisions."
            )
        low, high = np.quantile(values, [_OUTLIERS, 1 - _OUTLIERS])
        if low == high or _is_cyclic(palette):
            low, high = values.min(), values.max()
    if low < 0 < high and palette in (PALETTES[name] for name in DIVERGING):
        low, high = min(low, -high), max(high, -low)
    return float(low), float(high)


def _is_cyclic(palette: tuple[str, ...]) -> bool:
    return len(palette) > 3 and palette[0] == palette[-1]
