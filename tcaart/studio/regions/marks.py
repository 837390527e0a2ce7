"""Background jobs on a skin's regions: showing them on its model, and changing them by a mark."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tcaart.geometry.triangle_mesh import transformed
from tcaart.jobs.gallery import texture
from tcaart.numerics.arrays import Array, Mask
from tcaart.recipe.selections import SkinRegion, left_alone_in_words
from tcaart.recipe.skin import Skin
from tcaart.runtime.errors import InputError
from tcaart.spaces.skin_geometry import SkinGeometry, geometry_of
from tcaart.studio.protocol import Mark
from tcaart.studio.regions.fine_model import FineModel, fine_model_of

Regions = dict[str, list[SkinRegion]]
"""New values for `only` and `keep`."""

_PRECISION = 0.1  # mm: points are rounded to no coarser a step
_MOST_DIGITS = 4  # more, to keep a point on a narrow face
_STRAY = 0.3  # mm that a thinned stroke may leave its points by: less than half of a wall
_JUMP = 0.08  # of the longest side
_CRUMB = 3  # vertices: no more is left of a mark that has been erased


def shown(
    skin: Skin, known: int | None, is_coarse: bool = False
) -> Iterator[tuple[str, dict[str, Any]]]:
    """The page's `model`, unless that is the one with the `known` number, and its `regions`."""
    model = fine_model_of(geometry_of(skin), is_coarse)
    if (number := hash(model.vertices.tobytes()) % 2**48) != known:
        mesh = {"vertices": model.vertices.tobytes(), "faces": model.triangles.tobytes()}
        hull = texture.hull_of(model.geometry.faces.mesh.vertices, model.box)
        yield "model", {"number": number, "size": model.box.tolist(), "hull": hull, "mesh": mesh}
    only = [each for each in skin.only or () if not each.is_everything]
    chosen, kept = model.chosen_by(*only), model.under(*skin.keep or ())
    takes_all = len(only) < len(skin.only or ())
    spared, counts = np.zeros_like(kept), {}
    if not takes_all and (functional := model.geometry.functional):
        spared = model.where(functional.holds)
        counts = functional.counts(np.ones(len(model.geometry.faces.probes.faces), bool))
    flags = np.packbits([chosen, kept, spared], axis=0, bitorder="little").tobytes()
    about = {"hasOnly": bool(only) and not takes_all, "takesAll": takes_all}
    about["hasMarks"] = bool(only or skin.keep)
    words = left_alone_in_words(counts) if counts else None
    yield "regions", {"model": number, "flags": flags, "spared": words, **about}


def marked(skin: Skin, mark: Mark, is_coarse: bool = False) -> Iterator[Regions]:
    """What is kept lies on top: the eraser takes that first, and a mark of pattern erases it."""
    model = fine_model_of(geometry_of(skin), is_coarse)
    places = np.array(mark.places) * model.box
    new = _strokes(model.geometry, places, mark.within) if mark.within else []
    new = new or [_face(model.geometry, places[0])]
    old = {"only": list(skin.only or ()), "keep": list(skin.keep or ())}
    only, keep = old.values()
    if mark.meaning == "keep":
        keep = _with(model.under, keep, new)
    elif mark.meaning == "pattern":
        only = _with(model.chosen_by, [each for each in only if not each.is_everything], new)
        keep = _without(model, keep, new)
    elif (keep := _without(model, keep, new)) == old["keep"]:
        only = _without(model, only, new)
        if only == old["only"]:
            raise InputError("There is no mark to erase there.")
    yield {name: now for name, now in (("only", only), ("keep", keep)) if now != old[name]}


def _with(
    under: Callable[..., Mask], old: list[SkinRegion], new: list[SkinRegion]
) -> list[SkinRegion]:
    """A new mark that lies within the old ones is left out."""
    covered = under(*old)
    added = [n for n in new if not ((own := under(n)).any() and covered[own].all())]
    return old + added


def _without(model: FineModel, old: list[SkinRegion], erased: list[SkinRegion]) -> list[SkinRegion]:
    """A mark that is erased in part says where, and one that is erased whole is dropped."""
    left = []
    for each in old:
        under = model.under(each)
        touching = [gone for gone in erased if (model.under(gone) & under).any()]
        if not touching or each.is_everything:
            left.append(each)
        elif np.count_nonzero(under & ~model.under(*touching)) > _CRUMB:
            without = (*(each.without or ()), *(gone.whole for gone in touching))
            left.append(each.model_copy(update={"without": without}))
    return left


def _face(geometry: SkinGeometry, place: Array) -> SkinRegion:
    """With as few digits as still name that face."""
    faces, matrix = geometry.faces, geometry.file[1]
    tried = np.array([_in_file(geometry, place[None], more)[0] for more in range(_MOST_DIGITS)])
    placed = np.vstack([place, transformed(tried, matrix)])
    wanted, *found = faces.patches[faces.closest(placed).faces]
    return SkinRegion(face=tuple(tried[np.argmax(np.equal(found, wanted))].tolist()))


def _strokes(geometry: SkinGeometry, places: Array, within: float) -> list[SkinRegion]:
    """It breaks where it slips off an edge onto what lies behind."""
    gaps, middles = np.linalg.norm(np.diff(places, axis=0), axis=1), (places[1:] + places[:-1]) / 2
    aloft = np.linalg.norm(geometry.faces.closest(middles).places - middles, axis=1)
    slips = (gaps > 2 * within + _JUMP * geometry.faces.longest) | (aloft > _STRAY + gaps / 8)
    found = []
    for line in np.split(places, np.flatnonzero(slips) + 1):
        points = _in_file(geometry, _thinned(line, min(within / 4, _STRAY))).tolist()
        where = {"along": points} if len(points) > 1 else {"near": points[0]}
        found.append(SkinRegion.model_validate(where | {"within": within}))
    return found


def _in_file(geometry: SkinGeometry, places: Array, more_digits: int = 0) -> Array:
    matrix = geometry.file[1]
    unit = np.linalg.norm(matrix[:3, :3], axis=0).max()  # mm
    digits = math.ceil(math.log10(unit / _PRECISION) - 1e-3) + more_digits
    return np.linalg.solve(matrix[:3, :3], (places - matrix[:3, 3]).T).T.round(digits) + 0.0


def _thinned(line: Array, stray: float) -> Array:
    """Douglas and Peucker's fewest points. A line that stays in one place becomes one point."""
    if np.ptp(line, axis=0).max() <= stray:
        return line[:1]
    kept, waiting = {0, len(line) - 1}, [(0, len(line) - 1)]
    while waiting:
        first, last = waiting.pop()
        offsets, chord = line[first:last] - line[first], line[last] - line[first]
        shares = (offsets @ chord / (chord @ chord or 1)).clip(0, 1)
        distances = np.linalg.norm(offsets - shares[:, None] * chord, axis=1)
        if distances.max() > stray:
            kept.add(middle := first + int(distances.argmax()))
            waiting += [(first, middle), (middle, last)]
    return line[sorted(kept)]
