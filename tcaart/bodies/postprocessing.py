"""What is done to a solid once it has its shape, in order: its foot, parts, repairs and support."""

import dataclasses

import numpy as np

from tcaart.bodies import boxes, crumbs_and_cavities, strength, walls
from tcaart.bodies.body import Solid
from tcaart.bodies.spikes import count_spikes
from tcaart.numerics import topology
from tcaart.numerics.arrays import Array, Mask, along
from tcaart.recipe.form import Form
from tcaart.runtime import preview_quality, progress

_STRUT = 1.6  # mm wide, unless the walls are thicker
_THINNEST_STRUT = 1.3  # samples of radius
_ROUNDS = 3
_FEWEST_SPIKES, _SPIKIER = 3, 1.5  # A few more free ends among many are not seen.


def postprocess(solid: Solid, form: Form, bounds: Array, wraps: list[bool]) -> Solid:
    """`bounds` are the corners of the object's box, in the solid's millimetres."""
    if form.foot:
        height, solid = solid.size[2], boxes.with_foot(solid, form.foot)
        bounds = bounds.copy()
        bounds[:, 2] = 0, bounds[1, 2] - (height - solid.size[2])
    if form.add or form.subtract:
        from tcaart.bodies import exact_parts

        solid = exact_parts.with_parts(solid, form, bounds)
        exact_parts.check_faces(solid, wraps)
    if preview_quality.is_preview():
        return solid
    progress.report("repairing")
    designed = solid.signed_distance() > 0
    solid = _repaired(solid, form, wraps)
    if form.overhang and not solid.two_tone:
        solid = walls.plain_as_before(_standing(solid, form, form.overhang), solid)
    if form.min_wall and form.process:
        solid = walls.plain_as_before(strength.strengthened(solid, form), solid)
    solid = crumbs_and_cavities.noted(solid, "changed", _changed(designed, solid))
    if form.cavities == "fill":
        solid = crumbs_and_cavities.without_cavities(solid, wraps)
    elif form.min_wall or form.overhang:  # Added material can close a crack over a tiny pocket.
        pocket = ((form.min_wall or _STRUT) / solid.pitch) ** 3
        solid = crumbs_and_cavities.without_cavities(solid, wraps, pocket)
    if form.subtract:
        solid = exact_parts.cleared(solid)
    if any(wraps):  # The faces already agree, but for rounding.
        matched = solid.pattern.copy()
        for axis in (axis for axis, wrap in enumerate(wraps) if wrap):
            matched[along(axis, -1)] = matched[along(axis, 0)]
        solid = dataclasses.replace(solid, pattern=matched)
    return dataclasses.replace(solid, shape=None, kept=None)


def _repaired(solid: Solid, form: Form, wraps: list[bool]) -> Solid:
    wall = 0 if solid.two_tone else form.min_wall
    if form.pieces != "all":
        solid = _without_crumbs(solid, form, wraps)
    if wall and any(wraps):  # It is thickened among its neighbours, and then on its own.
        solid = walls.thickened(solid, wall, wraps)
    tile = solid
    if _joins(solid, form):
        solid = _joined(solid, form, wraps)
    if wall:
        solid = walls.plain_as_before(walls.thickened(solid, wall, [False] * 3), solid)
    for faces in (along(axis, np.array([0, -1])) for axis, wrap in enumerate(wraps) if wrap):
        solid.pattern[faces] = tile.pattern[faces]
    if any(wraps) and form.pieces == "join":
        solid = crumbs_and_cavities.without_slivers(solid, wraps)
    if form.pieces != "all" and (wall or solid.repairs.get("struts")):
        solid = crumbs_and_cavities.without_crumbs(solid, wraps, only_largest=False)
    return solid


def _joins(solid: Solid, form: Form) -> bool:
    """A skin's finish is joined unasked. A relief leaves a mesh's parts as they were."""
    is_unasked = bool(solid.stock) and (form.finish in (None, "lace") or not _by_parts(solid, form))
    return (form.pieces == "join" or (form.pieces == "auto" and is_unasked)) and not solid.two_tone


def _by_parts(solid: Solid, form: Form) -> bool:
    return form.pieces == "auto" and bool(solid.stock and solid.stock.keeps_parts)


def _without_crumbs(solid: Solid, form: Form, wraps: list[bool]) -> Solid:
    """Where joining is asked for, a crumb is only what is smaller than the end of a strut."""
    if form.pieces != "join" or solid.two_tone:
        return crumbs_and_cavities.without_crumbs(solid, wraps, form.pieces == "largest")
    width = _STRUT / solid.pitch
    least = width**2 * (solid.pattern.shape[2] if solid.pierced else width)
    return crumbs_and_cavities.without_crumbs(solid, wraps, only_largest=False, least=least)


def _joined(solid: Solid, form: Form, wraps: list[bool]) -> Solid:
    from tcaart.bodies import joining

    radius = max(_STRUT, 1.2 * (form.min_wall or 0)) / 2 / solid.pitch
    solid = joining.joined(solid, wraps, max(radius, _THINNEST_STRUT), _by_parts(solid, form))
    if form.subtract and form.min_wall:  # What a hole leaves of a strut must be thickened too.
        from tcaart.bodies import exact_parts

        solid = exact_parts.cleared(solid)
    return solid


def _standing(solid: Solid, form: Form, angle: float) -> Solid:
    """Trimming may part or thin a piece, and mending that may overhang again. It ends on a trim."""
    from tcaart.bodies import overhang, vaults

    before, wraps = solid.signed_distance() > 0, [False] * 3
    if form.supports is None and not form.process:  # Else the verdict says if it matters.
        overhang.remark_on_shape(solid, angle)
    solid = overhang.supported(solid, angle, form.min_wall or 0)
    if form.min_wall:
        solid = overhang.trimmed(walls.thickened(solid, form.min_wall, wraps), angle)
    for attempt in range(_ROUNDS + 1):
        if form.pieces == "all" or _pieces(solid) == 1:
            break
        solid = crumbs_and_cavities.without_crumbs(solid, wraps, only_largest=False)
        if attempt == _ROUNDS or _pieces(solid) == 1:
            break
        if not _joins(solid, form) and np.count_nonzero(topology.components(before, wraps)[1]) > 1:
            break
        solid = overhang.supported(_joined(solid, form, wraps), angle, form.min_wall or 0)
    if (vaulted := vaults.vaulted(solid, angle)) is not solid and form.pieces != "all":
        vaulted = crumbs_and_cavities.without_crumbs(vaulted, wraps, only_largest=False)
    solid = vaulted
    old, new = (count_spikes(each, solid.spacing) for each in (before, solid.signed_distance() > 0))
    spikes = new - old if new >= max(old + _FEWEST_SPIKES, _SPIKIER * old) else 0
    solid = crumbs_and_cavities.noted(solid, "spikes", spikes)
    return crumbs_and_cavities.noted(solid, "overhang_changed", _changed(before, solid))


def _changed(before: Mask, solid: Solid) -> float:
    """What was added and what was taken, as a share of what was there."""
    count = np.count_nonzero((solid.signed_distance() > 0) != before)
    return round(int(count) / max(int(before.sum()), 1), 4)


def _pieces(solid: Solid) -> int:
    return int(np.count_nonzero(topology.components(solid.signed_distance() > 0, [False] * 3)[1]))
