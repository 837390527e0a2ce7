"""Parameters that vary in space: their values on a grid, or at any places."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tcaart.numerics.arrays import Array, Shape
from tcaart.numerics.expressions import tree
from tcaart.numerics.expressions.parsing import parse
from tcaart.recipe.maps import FEATURES, PLACE, Map
from tcaart.runtime.errors import InputError, warn

if TYPE_CHECKING:
    from PIL.Image import Image

Place = Callable[[str], Array]
"""Gives x, y, z, r or a feature of a skin, by name."""

_EVEN = 0.12  # of a feature's size: a smaller range is only the noise of sampling
_SHARES = (0.05, 0.95)  # A feature's ends are these quantiles, so that a spike does not set them.
_PAINT_SHARES = (0.002, 0.998)  # A small mark on a plain model is meant.
_EVEN_PAINT = 0.02  # of the way from black to white


def values_of(path: str, spec: Map, shape: Shape, steps: int | None = None) -> Array:
    """A model's parameter in each cell, shaped to broadcast over the grid."""
    if spec.gradient and spec.gradient in "xyz"[len(shape) :]:
        raise InputError(f"The grid has no {spec.gradient} axis. Give {path} another gradient.")
    if spec.axis == "uv":
        raise InputError(
            f"{path} can follow a skin's UVs only in the mesh of a form.finish, and not in a "
            f"panel or a height map. Remove {path}.axis."
        )

    def seen(image: "Image") -> Array:
        from tcaart.geometry import images

        return images.on_grid(image, spec.axis, shape).round(6)

    return values_at(path, spec, on_grid(shape), seen, 4 * max(shape), steps)


def typical(path: str, spec: Map, on_skin: bool, default: float) -> float:
    """Of an expression, before there is anything to take it on. Features are not known yet."""
    if on_skin:
        if set(tree.names(parse(str(spec.expression), (*PLACE, *FEATURES), path))) & set(FEATURES):
            return default
        return float(expressed(path, str(spec.expression), on_grid((4, 4, 4)), PLACE).mean())
    return float(values_of(path, spec, (4, 4, 4)).mean())


def values_at(
    path: str,
    spec: Map,
    place: Place,
    seen: Callable[["Image"], Array],
    pixels: int,
    steps: int | None = None,
    names: tuple[str, ...] = PLACE,
) -> Array:
    """`seen` gives an image's values at the places, and needs at most so many `pixels` a side."""
    if spec.expression:
        values = expressed(path, spec.expression, place, names)
    else:
        assert spec.range is not None
        if spec.image:
            from tcaart.geometry import images

            share = seen(images.brightness(Path(spec.image), finest=pixels))
        elif spec.scene:
            from tcaart.geometry import sample_photograph

            share = seen(sample_photograph.drawn(pixels // 4).copy())
        elif spec.gradient in FEATURES and spec.gradient != "age":
            share = _stretched(path, spec.gradient, place(spec.gradient))
        else:
            share = np.minimum(place("r" if spec.gradient == "radius" else str(spec.gradient)), 1)
        if spec.gamma:
            share = share.clip(0) ** spec.gamma
        values = (1 - share.astype(float)) * spec.range[0] + share * np.float64(spec.range[1])
    values = values.round(14)
    low, span = values.min(), np.ptp(values)
    if (steps := spec.steps or steps) and span:
        values = low + span * np.minimum(((values - low) / span * steps) // 1, steps - 1) / (
            steps - 1
        )
    return values


def _stretched(path: str, name: str, feature: Array) -> Array:
    """From 0 where a feature is lowest, to 1 where it is highest."""
    low, high = np.quantile(feature, _PAINT_SHARES if name == "paint" else _SHARES)
    if high - low < (_EVEN_PAINT if name == "paint" else _EVEN * abs(high)):
        what = "paint's brightness" if name == "paint" else name
        warn(f"The {what} is about the same all over, so {path} does not vary.")
        return np.full_like(feature, 0.5)
    return np.clip((feature - low) / (high - low or 1), 0, 1)


def expressed(path: str, text: str, place: Place, names: tuple[str, ...]) -> Array:
    parsed = parse(text, names, path)
    values = tree.evaluate(parsed, {name: place(name) for name in tree.names(parsed)})
    if not np.isfinite(values).all():
        raise InputError(
            f"{path} is NaN or infinite somewhere, as x, y and z run from 0 to 1. "
            "Look for a division by 0, or a log or sqrt of a value that is too small."
        )
    return values + 0.0 * place("x")[:1]


def on_grid(shape: Shape) -> Place:
    axes = np.ix_(*(np.linspace(0, 1, side) if side > 1 else np.array([0.5]) for side in shape))
    known = dict(zip("xyz", axes, strict=False))

    def place(name: str) -> Array:
        if name == "r":
            return 2 * np.sqrt(sum((axis - 0.5) ** 2 for axis in axes))
        return known.get(name, np.full((1,) * len(shape), 0.5))

    return place
