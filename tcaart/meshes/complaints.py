"""The verdict's warnings. A remedy is offered only if it would apply, and is not yet in use."""

from collections.abc import Iterator
from typing import Any

from tcaart.recipe.form import Form

MOST_NECK, MOST_REACH, MOST_HANGING = 5, 2.5, 10

_MOST_THIN, _MOST_OVERHANG = 0.05, 0.2
_LEAST_CONTACT = 0.01  # of the footprint
_LEAST_SECTION = 0.8  # mm²: a wire 1 mm across


def about(facts: dict[str, Any], form: Form) -> Iterator[str]:
    yield from _always(facts, form)
    yield from _of_process(facts, form)
    if form.max_triangles and facts["triangles"] > form.max_triangles:
        yield (
            f"No faithful, valid mesh was found with {form.max_triangles:,} triangles, so it has "
            f"{facts['triangles']:,}. Raise form.max_triangles, or use a coarser pattern."
        )


def _always(facts: dict[str, Any], form: Form) -> Iterator[str]:
    one_material, larger = not form.two_materials, _larger(form)
    join = {"form.pieces = join": one_material and form.pieces != "join"}
    if not facts["valid"]:
        yield "The mesh is not a valid solid." + _try(
            {"form.smooth = field": form.smooth != "field", "another form.refine": True}
        )
    if facts["bodies"] > (2 if form.part == "both" else 1) and not form.tileable:
        yield f"It is in {facts['bodies']} loose pieces." + _try(
            join | {"form.pieces = largest": form.pieces != "largest" and form.finish != "inlay"}
        )
    if facts["thin"] > _MOST_THIN:
        yield f"{facts['thin']:.0%} of it is thinner than {facts['thin_limit']:g} mm." + _try(
            {"form.min_wall = 1.2": one_material and not form.min_wall, larger: True}
        )
    if facts["neck"] >= MOST_NECK and (facts["neck_area"] or facts["bodies"] == 1):
        stand = {
            "a larger form.foot": not form.add,
            "form.base = 2": not form.base,
            "supports": True,
        }
        is_foot = facts["neck_at"] < 0.05 * facts["size"][2]
        yield (
            f"All above {facts['neck_at']:g} mm stands on {facts['neck_area']:.3g} mm²: "
            f"a neck of {facts['neck']:.0f}."
        ) + _try(stand if is_foot else join)
    if facts["hanging"] >= MOST_HANGING:
        yield (
            f"{facts['hanging_volume'] / 1e3:.3g} cm³ of it hangs on about "
            f"{facts['hanging_area']:.2g} mm², at {_place(facts['hanging_at'])}."
        ) + _try(join | {"a higher fill": True})


def _of_process(facts: dict[str, Any], form: Form) -> Iterator[str]:
    faults = form.making.faults
    mend = {"form.overhang = 45": not (form.overhang or form.two_materials), "supports": True}
    if "islands" in faults and facts["islands"]:
        count = "An island starts" if facts["islands"] == 1 else f"{facts['islands']} islands start"
        yield f"{count} in mid-air, from {_place(facts['islands_at'][0])}." + _try(mend)
    if "reach" in faults and facts["reach"] > MOST_REACH:
        yield (
            f"A layer sticks out by up to {facts['reach']:g} mm, at {_place(facts['reach_at'])}."
        ) + _try(mend)
    if "cavities" in faults and facts["cavities"]:
        what = "cannot be cast" if form.process else "would trap resin or supports"
        yield f"Sealed cavities {what}." + _try({"form.cavities = fill": form.cavities != "fill"})
    if "trapped" in faults and facts["trapped"]:
        yield (
            f"{facts['trapped']:,.1f} mm³ of {form.process} has no way out that is "
            f"{form.making.escape:g} mm wide, as at {_place(facts['trapped_at'])}."
        ) + _try(
            {
                "form.cavities = fill": facts["cavities"] and form.cavities != "fill",
                "a drain in form.subtract": True,
            }
        )
    if "section" in faults and (facts["least_section"] or _LEAST_SECTION) < _LEAST_SECTION:
        yield f"Metal must flow through a section of {facts['least_section']:.2g} mm²." + _try(
            {"form.min_wall = 1.2": (form.min_wall or 0) < 1.2, _larger(form): True}
        )
    if "overhang" in faults and facts["overhang"] > _MOST_OVERHANG:
        yield f"{facts['overhang']:.0%} of it overhangs. Print it with supports."
    footprint = facts["size"][0] * facts["size"][1]
    if "bed" in faults and facts["bed_contact"] < _LEAST_CONTACT * footprint:
        yield f"Only {facts['bed_contact']:g} mm² touch the bed." + _try(
            {"form.base = 2": not form.base, "form.foot = 2": not form.foot, "a raft": True}
        )


def _larger(form: Form) -> str:
    return "a larger skin.size" if form.finish else "a larger form.size"


def _place(at: list[float]) -> str:
    return "x = {:g}, y = {:g}, z = {:g}".format(*at)


def _try(remedies: dict[str, Any]) -> str:
    offered = [remedy for remedy, applies in remedies.items() if applies]
    return f" Try {', or '.join(offered or ['another seed'])}."
