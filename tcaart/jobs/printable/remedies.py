"""For each fault, the changes to `[form]` that may mend it, the gentlest first."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from tcaart.jobs.printable.attempts import Attempt
from tcaart.measures import measure
from tcaart.meshes import faults
from tcaart.recipe.form import USUAL_THICKNESS

_OVERHANG, _OVERHANG_STEP = 55, 10  # degrees: a printer manages it, and it changes less than 45
_STEEPEST, _FLATTEST = 35, 75
_BASE = 2.0  # mm
_CAST_WALL = 1.2  # mm
_MARGIN = 1.3  # The samples give a layer's area only roughly.
_NEARLY = 1.15
_HIGHEST_FOOT, _LARGEST_FOOT = 0.15, 0.05  # of the height, and of the volume
_HIGHEST_SECOND_FOOT = 0.2
_LEAST_GROWTH = 0.03  # of the volume


class Change(NamedTuple):
    key: str
    value: Any
    reason: str
    """It follows the key and its value in a sentence."""


def changes_for(fault: faults.Fault, last: Attempt) -> list[Iterator[Change]]:
    """Of each of these, the first that the recipe takes is to be made."""
    return [remedy(last) for remedy in _REMEDIES.get(fault.kind, ())]


def _standing(last: Attempt) -> Iterator[Change]:
    form = last.volume.recipe.form
    if not (form.add or form.base) and (foot := _foot(last)):
        yield Change("foot", foot, "cuts it flat, to stand on the bed")
    if not form.base:
        yield Change("base", _BASE, "gives it a plate to stand on")


def _foot(last: Attempt) -> float | None:
    """The lowest cut that leaves enough on the bed, and no layer near it overloaded.

    If there is none, it is the one that comes nearest, since supports may carry the rest.
    """
    solid, (width, depth, height) = last.body.solid, last.facts["size"]
    across, along, up = solid.spacing
    areas = np.trim_zeros((solid.signed_distance() > 0).sum(axis=(0, 1))) * across * along
    above = np.cumsum(areas[::-1])[::-1] * up
    needed = np.maximum(above / height / faults.MOST_NECK, faults.LEAST_CONTACT * width * depth)
    shortfalls, done = _MARGIN * needed / np.maximum(areas, 1e-9), last.volume.recipe.form.foot or 0
    cuts = np.arange(1, min((_HIGHEST_FOOT * height - done) / up, len(areas)), dtype=int)
    if not len(cuts := cuts[above[cuts] > (1 - _LARGEST_FOOT) * above[0]]):
        return None
    near = math.ceil(faults.FOOT * height / up)
    worst = np.array([shortfalls[cut : cut + near].max() for cut in cuts])
    cut = cuts[(worst <= max(1, _NEARLY * worst.min())).argmax()]
    return math.ceil(2 * (done + (cut + 0.5) * up)) / 2


def _self_supporting(last: Attempt) -> Iterator[Change]:
    angle, facts = last.volume.recipe.form.overhang, last.facts
    reason = "lets the pattern hold itself up"
    if not angle:
        yield Change("overhang", _OVERHANG, reason)
    elif facts["enclosed_islands"] or facts["enclosed_ledges"] or facts.get("supports"):
        yield from _above_low_faults(last)
        for lower in range(math.ceil(angle) - _OVERHANG_STEP, _STEEPEST - 1, -_OVERHANG_STEP):
            yield Change("overhang", lower, reason)


def _above_low_faults(last: Attempt) -> Iterator[Change]:
    """A foot may itself leave a ceiling just above the bed."""
    form, places = last.volume.recipe.form, last.facts["enclosed_at"]
    if form.foot and places:
        bed = float(last.assembly.joined().vertices[:, 2].min())
        foot = math.ceil(2 * (form.foot + max(z for *_, z in places) - bed)) / 2
        if foot <= _HIGHEST_SECOND_FOOT * (last.facts["size"][2] + form.foot):
            yield Change("foot", foot, "cuts it flat, to stand on the bed")
        if 0 < foot - form.foot <= _BASE and not form.base:
            yield Change("base", _BASE, "gives it a plate to stand on")


def _supported(last: Attempt) -> Iterator[Change]:
    if last.volume.recipe.form.supports is None and last.facts["supports_at"]:
        yield Change("supports", True, "holds up the shape's own overhangs")


def _gentler(last: Attempt) -> Iterator[Change]:
    form = last.volume.recipe.form
    if form.overhang:
        for higher in range(int(form.overhang) + _OVERHANG_STEP, _FLATTEST + 1, _OVERHANG_STEP):
            yield Change("overhang", higher, "lets the pattern hold itself up, with less change")
        if not (form.base or form.foot or last.volume.recipe.finish):
            yield Change("base", _BASE, "gives more of the pattern something to stand on")


def _joined(last: Attempt) -> Iterator[Change]:
    yield Change("pieces", "join", "ties its parts together")


def _in_one_piece(last: Attempt) -> Iterator[Change]:
    if last.volume.recipe.form.pieces != "largest":
        yield from _joined(last)
    yield Change("pieces", "largest", "leaves out its loose pieces")


def _thickened(last: Attempt) -> Iterator[Change]:
    form = last.volume.recipe.form
    wall = _CAST_WALL if form.process == "cast" else form.making.thinnest
    if (form.min_wall or 0) < wall:
        yield Change("min_wall", wall, "thickens its thin and fragile places")


def _stouter(last: Attempt) -> Iterator[Change]:
    """By what repairs have left of the share that may change."""
    recipe, growth = last.volume.recipe, faults.MOST_CHANGED - last.facts.get("changed", 0)
    form = recipe.form
    if growth < _LEAST_GROWTH:
        return
    thickness = form.thickness or (USUAL_THICKNESS if recipe.finish else None)
    if thickness and "thickness" not in form.maps:
        yield Change("thickness", _down(thickness * (1 + growth)), "makes its wall stouter")
    if recipe.finish in (None, "lace") and form.part in ("live", "dead") and not form.level:
        live = measure(last.volume)["fill"]
        fill = form.fill or (live if form.part == "live" else 1 - live)
        yield Change("fill", min(_down(fill * (1 + growth)), 0.95), "makes its struts stouter")


def _stronger(last: Attempt) -> Iterator[Change]:
    yield from _thickened(last)
    yield from _sturdier(last)


def _sturdier(last: Attempt) -> Iterator[Change]:
    if last.volume.recipe.form.pieces != "largest" and not last.volume.recipe.finish:
        yield from _joined(last)
    yield from _stouter(last)


def _thicker(last: Attempt) -> Iterator[Change]:
    yield from _thickened(last)
    yield from _stouter(last)


def _filled(last: Attempt) -> Iterator[Change]:
    if last.facts["cavities"]:
        yield Change("cavities", "fill", "fills its sealed hollows")


def _down(value: float) -> float:
    return math.floor(100 * value) / 100


_REMEDIES: dict[str, tuple[Callable[[Attempt], Iterator[Change]], ...]] = {
    "stance": (_standing,),
    "bed": (_standing,),
    "islands": (_self_supporting, _supported),
    "reach": (_self_supporting, _supported),
    "changed": (_gentler,),
    "spikes": (_gentler,),
    "pieces": (_in_one_piece,),
    "lost": (_joined,),
    "thin": (_thicker,),
    "section": (_thicker,),
    "neck": (_sturdier,),
    "hanging": (_stronger,),
    "fragile": (_stronger,),
    "cavities": (_filled,),
    "trapped": (_filled,),
}
