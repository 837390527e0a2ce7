"""The verdict's warnings. A remedy is offered only if it would apply, and is not yet in use."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from tcaart.recipe.form import Form

MOST_NECK, MOST_REACH, MOST_HANGING = 5, 2.5, 10

_MOST_THIN, _MOST_OVERHANG = 0.05, 0.2
_LEAST_CONTACT = 0.01  # of the footprint
_LEAST_SECTION = 0.8  # mm²: a wire 1 mm across


class Fault(NamedTuple):
    words: str
    remedies: tuple[str, ...] = ()
    places: Sequence[Sequence[float]] = ()
    """x, y and z on the mesh, in millimetres; or, for a whole layer, its height alone."""

    def __str__(self) -> str:
        return f"{self.words} Try {', or '.join(self.remedies)}." if self.remedies else self.words


def faults_in(facts: dict[str, Any], form: Form) -> Iterator[Fault]:
    yield from _always(facts, form)
    yield from _of_process(facts, form)
    if form.max_triangles and facts["triangles"] > form.max_triangles:
        yield Fault(
            f"It would lose its shape with only {form.max_triangles:,} triangles, so it has "
            f"{facts['triangles']:,}. Raise form.max_triangles, or use a coarser pattern."
        )


def _always(facts: dict[str, Any], form: Form) -> Iterator[Fault]:
    one_material, larger = not form.two_materials, _larger(form)
    join = {"form.pieces = join": one_material and form.pieces != "join"}
    if not facts["valid"]:
        yield Fault(
            "The mesh is not a valid solid, so a slicer may misread it.",
            _offered({"form.smooth = field": form.smooth != "field", "another form.refine": True}),
        )
    if (
        facts["bodies"] > facts.get("model_bodies", 2 if form.part == "both" else 1)
        and not form.tileable
    ):
        largest = {
            "form.pieces = largest": form.pieces != "largest"
            and not (form.finish and form.two_materials)
        }
        yield Fault(f"It is in {facts['bodies']} loose pieces.", _offered(join | largest))
    if facts["thin"] > _MOST_THIN:
        yield Fault(
            f"{facts['thin']:.0%} of it is thinner than {facts['thin_limit']:g} mm.",
            _offered({"form.min_wall = 1.2": one_material and not form.min_wall, larger: True}),
        )
    if facts["neck"] >= MOST_NECK and (facts["neck_area"] or facts["bodies"] == 1):
        stand = {"a larger form.foot": not form.add, "form.base = 2": not form.base}
        is_foot = facts["neck_at"] < 0.05 * facts["size"][2]
        yield Fault(
            f"It may {'topple' if is_foot else 'snap at a narrow neck'}: everything above a height "
            f"of {facts['neck_at']:g} mm stands on only {facts['neck_area']:.3g} mm².",
            _offered(stand | {"supports": True} if is_foot else join),
            [[facts["neck_at"]]],
        )
    if facts["hanging"] >= MOST_HANGING:
        yield Fault(
            f"A part may break off: {facts['hanging_volume'] / 1e3:.3g} cm³ hangs on a strut of "
            f"about {facts['hanging_area']:.2g} mm², at {_place(facts['hanging_at'])}.",
            _offered(join | {"a higher fill": True}),
            [facts["hanging_at"]],
        )


def _of_process(facts: dict[str, Any], form: Form) -> Iterator[Fault]:
    matter = form.making.faults
    mend = {"form.overhang = 45": not (form.overhang or form.two_materials), "supports": True}
    if "islands" in matter and facts["islands"]:
        count = "An island starts" if facts["islands"] == 1 else f"{facts['islands']} islands start"
        places = facts["islands_at"]
        where = f"{'at' if facts['islands'] == 1 else 'the first at'} {_place(places[0])}"
        yield Fault(
            f"{count} in mid-air, with nothing to print on, {where}.", _offered(mend), places
        )
    if "reach" in matter and facts["reach"] > MOST_REACH:
        yield Fault(
            f"A layer may sag: it sticks out up to {facts['reach']:g} mm past the one below, "
            f"at {_place(facts['reach_at'])}.",
            _offered(mend),
            [facts["reach_at"]],
        )
    if "cavities" in matter and facts["cavities"]:
        what = "cannot be cast" if form.process else "would trap resin or supports"
        fill = {"form.cavities = fill": form.cavities != "fill"}
        yield Fault(f"Sealed hollows {what}.", _offered(fill))
    if "trapped" in matter and facts["trapped"]:
        fill = {"form.cavities = fill": facts["cavities"] and form.cavities != "fill"}
        yield Fault(
            f"{facts['trapped']:,.1f} mm³ of {form.process} would be trapped, with no way out "
            f"as wide as {form.making.escape:g} mm. Some is at {_place(facts['trapped_at'])}.",
            _offered(fill | {"a drain in form.subtract": True}),
            [facts["trapped_at"]],
        )
    if "section" in matter and (facts["least_section"] or _LEAST_SECTION) < _LEAST_SECTION:
        yield Fault(
            "The mould may not fill: metal must flow through a cross-section of only "
            f"{facts['least_section']:.2g} mm².",
            _offered({"form.min_wall = 1.2": (form.min_wall or 0) < 1.2, _larger(form): True}),
        )
    if "overhang" in matter and facts["overhang"] > _MOST_OVERHANG:
        yield Fault(f"{facts['overhang']:.0%} of it overhangs. Print it with supports.")
    footprint = facts["size"][0] * facts["size"][1]
    if "bed" in matter and facts["bed_contact"] < _LEAST_CONTACT * footprint:
        stand = {"form.base = 2": not form.base, "form.foot = 2": not form.foot, "a raft": True}
        flat = f"only {facts['bed_contact']:g} mm²" if facts["bed_contact"] else "none"
        yield Fault(f"It may not stick to the bed: {flat} of it lies flat.", _offered(stand), [[0]])


def _larger(form: Form) -> str:
    return "a larger skin.size" if form.finish else "a larger form.size"


def _place(at: list[float]) -> str:
    return "x = {:g}, y = {:g}, z = {:g} mm".format(*at)


def _offered(remedies: dict[str, Any]) -> tuple[str, ...]:
    return tuple(remedy for remedy, applies in remedies.items() if applies) or ("another seed",)
