"""A panel: its blank less the pattern's holes, with every bridge wide enough. Lengths are in mm."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from tcaart.geometry.rings import polygons_in
from tcaart.meshes import faults
from tcaart.meshes.laser import blanks, bridges
from tcaart.meshes.laser import holes as hole_shapes
from tcaart.meshes.laser.patterns import FlatPattern
from tcaart.numerics.arrays import Array
from tcaart.recipe.form import LASER_DEVIATION, Form
from tcaart.recipe.units import rounded_down
from tcaart.runtime import progress
from tcaart.runtime.errors import InputError, PatternError
from tcaart.simulation.volume import Volume

_USUAL_RIM = 2  # bridges
_CRUMB = 4  # square bridges: a smaller island is not worth its ties
_MOST_CLOSED, _WELL_WITHIN = 0.5, 0.25  # of the holes' area, by widening the bridges
_SLOT = 12  # kerfs round it, at least
_MOST_DEVIATION = 0.1  # of a bridge


@dataclass(frozen=True, eq=False)
class Panel:
    blank: Any
    holes: Array
    """The pattern's, as polygons. They lie within the blank, and may hold islands."""
    deviation: float
    repairs: dict[str, float]

    @cached_property
    def filled(self) -> Any:
        """All within its outer edge."""
        edges = shapely.get_exterior_ring(polygons_in(self.blank))
        return shapely.union_all(shapely.polygons(edges))

    @cached_property
    def smallest_hole(self) -> tuple[float, Array]:
        """Its diameter and its place. The blank's own holes count too."""
        own = polygons_in(self.filled.difference(self.blank))
        return hole_shapes.smallest(np.r_[self.holes, own])


def panel_of(volume: Volume) -> Panel:
    progress.report("shaping")
    form = volume.recipe.form
    least = form.thin_limit
    deviation = min(form.deviation or LASER_DEVIATION, _MOST_DEVIATION * least)
    width, repairs = least + 2 * deviation, dict[str, float]()
    pattern = FlatPattern(volume)
    blank = blanks.with_parts(pattern.blank(), form)
    if form.pieces == "join":
        blank, repairs["struts"] = bridges.joined(blank, width)
    elif form.pieces == "largest":
        blank = max(polygons_in(blank), key=shapely.area)
    _check_blank(blank, form)
    usual = 0 if volume.recipe.skin else _USUAL_RIM * least  # A skin has its margin.
    room = blank.buffer(-max(form.rim or usual, 1.04 * width))
    designed = hole_shapes.within(pattern.holes(room, least), room)
    if not len(designed):
        raise PatternError(
            "No hole of the pattern fits within the panel's rim. Make the panel larger, or the "
            "wavelength, form.rim or form.min_wall smaller."
        )
    progress.report("repairing")
    holes, repairs["crumbs_dropped"] = _without_crumbs(designed, form, width)
    if form.pieces in ("auto", "join"):
        holes, ties = bridges.tied(holes, blank, width)
        repairs["struts"] = repairs.get("struts", 0) + ties
    area = float(shapely.area(holes).sum())
    kept = bridges.widened(holes[~hole_shapes.narrower_than(holes, width / 2)], width)
    if shapely.area(kept).sum() < (1 - _MOST_CLOSED) * area:
        raise _too_wide(holes, least, deviation)
    material = blank.area - shapely.area(designed).sum()
    changed = abs(blank.area - shapely.area(kept).sum() - material) / material
    panel = Panel(blank, kept, deviation, repairs | {"changed": round(float(changed), 4)})
    _check_kerf(panel, form)
    return panel


def _without_crumbs(holes: Array, form: Form, width: float) -> tuple[Array, int]:
    """A crumb is an island in a hole. What lay within it goes with it."""
    if form.pieces == "all":
        return holes, 0
    most, holes, crumbs = (
        math.inf if form.pieces == "largest" else _CRUMB * width**2,
        holes.copy(),
        [],
    )
    for number in np.flatnonzero(shapely.get_num_interior_rings(holes)):
        islands = shapely.polygons(list(holes[number].interiors))
        is_crumb = shapely.area(islands) < most
        holes[number] = shapely.Polygon(
            holes[number].exterior, shapely.boundary(islands[~is_crumb])
        )
        crumbs += list(islands[is_crumb])
    lost = shapely.STRtree(holes).query(np.array(crumbs, object), "contains_properly")[1]
    return np.delete(holes, lost), len(crumbs)


def _check_blank(blank: Any, form: Form) -> None:
    if form.min_wall and (found := bridges.narrowest(polygons_in(blank), blank, form.min_wall)):
        width, (x, y) = found
        if width < form.min_wall - blanks.EXACT:
            fix = f"Set form.min_wall to {rounded_down(width):g} or less."
            if width < faults.LEAST_BRIDGE:
                fix = "No laser leaves so little. Use a bolder outline, or a larger skin.size."
            raise InputError(
                f"The outline itself has a bridge of only {width:.2f} mm, {_place(x, y)}. {fix}"
            )


def _place(x: float, y: float) -> str:
    return f"{x:.0f} mm right of and {y:.0f} mm above its lower left corner"


def _too_wide(holes: Array, least: float, deviation: float) -> InputError:
    area, across = shapely.area(holes).sum(), float(np.median(hole_shapes.widths_of(holes)))
    width = min(bridges.widest_for(holes, _WELL_WITHIN * area, least), across) - 2 * deviation
    return InputError(
        f"Bridges of {least:g} mm would close most of the holes. Set form.min_wall to "
        f"{max(rounded_down(width), 0.01):g} or less, or use a longer wavelength."
    )


def _check_kerf(panel: Panel, form: Form) -> None:
    if form.kerf and (slot := _slot_within(panel.blank, form.kerf)):
        narrower = (rounded_down(form.kerf * 0.8**times) for times in range(1, 30))
        most = next((kerf for kerf in narrower if not _slot_within(panel.blank, kerf)), 0)
        raise InputError(
            f"form.kerf is {form.kerf:g} mm, and the outline has a narrower slot, "
            f"{_place(slot.x, slot.y)}. Set it to {most:g} or less, or widen the slot."
        )
    if form.kerf and form.kerf > (most := rounded_down(0.95 * panel.smallest_hole[0])):
        raise InputError(
            f"form.kerf is {form.kerf:g} mm, and the smallest hole is only "
            f"{panel.smallest_hole[0]:.2f} mm across. Set it to {most:g} or less, or use a longer "
            "wavelength."
        )


def _slot_within(blank: Any, kerf: float) -> Any:
    """A point in one that is narrower than the kerf. The tip of a notch is no slot."""
    grown = blank.buffer(kerf / 2, join_style="mitre")
    lost = polygons_in(grown.buffer(-kerf / 2 - 1e-3, join_style="mitre").difference(blank))
    slots = lost[shapely.length(lost) > _SLOT * kerf]
    return slots[0].point_on_surface() if len(slots) else None
