"""The verdict's warnings. A remedy is offered only if it would apply, and is not yet in use."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

from tcaart.bodies.strength import FIRM_GRIP
from tcaart.meshes.bulb_clearance import LEAST_GAP
from tcaart.recipe.form import Form

MOST_NECK, MOST_REACH, MOST_HANGING = 5, 2.5, 10
MOST_CHANGED = 0.15  # of the volume, by repairs
MOST_THIN = 0.05  # of the surface
LEAST_BRIDGE = 0.3  # mm, of a laser's panel
LEAST_CONTACT = 0.01  # of the footprint

_MOST_OVERHANG = 0.2
_LEAST_SECTION = 0.8  # mm²: a wire 1 mm across
FOOT = 0.05  # of the height: a neck below that is what it stands on

Facts = dict[str, Any]


class Answer(IntEnum):
    """Whether it prints. Of several faults' answers, the highest holds."""

    AS_IT_IS = 0
    WITH_SUPPORTS = 1
    NO = 2


class Fault(NamedTuple):
    kind: str
    answer: Answer
    cause: str
    """A few words for the verdict's line: a clause, or where the supports go."""

    words: str
    remedies: tuple[str, ...] = ()
    places: Sequence[Sequence[float]] = ()
    """x, y and z on the mesh, in millimetres; or, for a whole layer, its height alone."""

    def __str__(self) -> str:
        return f"{self.words} Try {', or '.join(self.remedies)}." if self.remedies else self.words


def faults_in(facts: Facts, form: Form, with_slicer: bool = False) -> Iterator[Fault]:
    """`with_slicer` adds those that `form.supports = false` leaves to the slicer."""
    if form.is_cut:
        yield from _of_panel(facts, form)
        return
    yield from _of_mesh(facts, form)
    yield from _of_strength(facts, form)
    for fault in _of_layers(facts, form):
        if with_slicer or form.supports is not False or fault.answer is Answer.NO:
            yield fault
    yield from _of_process(facts, form)
    yield from _of_design(facts, form)


def _of_panel(facts: Facts, form: Form) -> Iterator[Fault]:
    if not facts["valid"]:
        words = "The mesh is not a valid solid, though its cuts are sound."
        yield Fault("invalid", Answer.AS_IT_IS, "its mesh is not valid", words, _offered({}))
    if facts["bodies"] > facts["model_bodies"]:
        cause = f"it falls into {facts['bodies']} pieces"
        yield Fault("pieces", Answer.AS_IT_IS, cause, f"I{cause[1:]}.", ("form.pieces = join",))
    if facts["bridge"] < facts["thin_limit"] - 0.01:
        yield Fault(
            "thin",
            Answer.NO,
            "a bridge would burn through",
            f"A bridge is only {facts['bridge']:g} mm wide, at {_place(facts['bridge_at'])}, "
            f"and should be {facts['thin_limit']:g} mm.",
            (_larger(form),),
            [facts["bridge_at"]],
        )
    yield from _of_design(facts, form)


def _of_mesh(facts: Facts, form: Form) -> Iterator[Fault]:
    if not facts["valid"]:
        yield Fault(
            "invalid",
            Answer.NO,
            "its mesh is not a valid solid",
            "The mesh is not a valid solid, so a slicer may misread it.",
            _offered({"form.smooth = field": form.smooth != "field", "another form.refine": True}),
        )
    expected = facts.get("model_bodies", 2 if form.part == "both" else 1)
    if facts["bodies"] > expected and not form.tileable:
        largest = form.pieces != "largest" and not (form.finish and form.two_materials)
        yield Fault(
            "pieces",
            Answer.AS_IT_IS,
            f"it is in {facts['bodies']} loose pieces",
            f"It is in {facts['bodies']} loose pieces.",
            _offered(_joining(form) | {"form.pieces = largest": largest}),
        )
    if facts["thin"] > MOST_THIN:
        thicken = not (form.two_materials or form.min_wall)
        yield Fault(
            "thin",
            Answer.NO if facts["thin_limit"] <= form.making.thinnest else Answer.AS_IT_IS,
            "its walls are too thin",
            f"{facts['thin']:.0%} of it is thinner than {facts['thin_limit']:g} mm.",
            _offered({"form.min_wall = 1.2": thicken, _larger(form): True}),
        )
    if form.max_triangles and facts["triangles"] > form.max_triangles:
        yield Fault(
            "triangles",
            Answer.AS_IT_IS,
            "it has more triangles than were asked",
            f"It would lose its shape with only {form.max_triangles:,} triangles, so it has "
            f"{facts['triangles']:,}. Raise form.max_triangles, or use a coarser pattern.",
        )


def _of_strength(facts: Facts, form: Form) -> Iterator[Fault]:
    if facts["neck"] >= MOST_NECK and (facts["neck_area"] or facts["bodies"] == 1):
        load = f"everything above a height of {facts['neck_at']:g} mm stands on only "
        load += f"{facts['neck_area']:.3g} mm²."
        if facts["neck_at"] < FOOT * facts["size"][2]:
            is_held = "bed" in form.making.faults
            stand = {"a larger form.foot": not form.add, "form.base = 2": not form.base}
            yield Fault(
                "stance",
                Answer.WITH_SUPPORTS if is_held else Answer.AS_IT_IS,
                "round its foot" if is_held else "it may topple",
                f"It may topple: {load}",
                _offered(stand | {"the slicer's supports": True}),
                [[facts["neck_at"]]],
            )
        else:
            yield Fault(
                "neck",
                Answer.AS_IT_IS,
                f"it may snap {facts['neck_at']:g} mm up",
                f"While it prints, it may snap at a narrow neck: {load}",
                _offered(_joining(form)),
                [[facts["neck_at"]]],
            )
    if count := facts["fragile"]:
        others = f" It is the weakest of {count} such places." * (count > 1)
        thicken = not (form.two_materials or form.min_wall)
        check = {f"form.process = {form.process or 'filament'}": form.min_wall and not form.process}
        stouter = ({} if form.finish else _joining(form)) | {_larger(form): True}
        yield Fault(
            "fragile",
            Answer.AS_IT_IS,
            "it is fragile",
            f"It is fragile: a grip of about {facts['grip']:g} N, where a firm one is "
            f"{FIRM_GRIP:g}, would break it at {_place(facts['fragile_at'][0])}.{others}",
            _offered({"form.min_wall = 1.2": thicken} | check | stouter),
            facts["fragile_at"],
        )
    elif facts["hanging"] >= MOST_HANGING:
        yield Fault(
            "hanging",
            Answer.AS_IT_IS,
            "it is fragile",
            f"A part may break off: {facts['hanging_volume'] / 1e3:.3g} cm³ hangs on a strut of "
            f"about {facts['hanging_area']:.2g} mm², at {_place(facts['hanging_at'])}.",
            _offered(_joining(form) | {"a higher fill": True}),
            [facts["hanging_at"]],
        )


def _of_layers(facts: Facts, form: Form) -> Iterator[Fault]:
    """Supports can be put under what is outside, and could not be taken out of the pattern."""
    matter = form.making.faults

    def fault(kind: str, is_enclosed: bool, cause: str, words: str, places: Any) -> Fault:
        remedies = {
            "form.overhang = 45": not (form.overhang or form.two_materials),
            "form.supports = true": not (is_enclosed or form.supports),
            "the slicer's supports": not is_enclosed,
            "resin or powder" if kind == "reach" else "powder": is_enclosed,
        }
        if is_enclosed:
            return Fault(kind, Answer.NO, cause, words, _offered(remedies), places)
        where = _under(facts["supports_at"] if "reach" in matter else places)
        return Fault(kind, Answer.WITH_SUPPORTS, where, words, _offered(remedies), places)

    if "islands" in matter and (count := facts["islands"]):
        places, enclosed = facts["islands_at"], facts["enclosed_islands"]
        start = "An island starts" if count == 1 else f"{count} islands start"
        where = f"{'at' if count == 1 else 'the first at'} {_place(places[0])}"
        some = "a place inside it starts" if enclosed == 1 else f"{enclosed} places inside it start"
        words = f"{start} in mid-air, with nothing to print on, {where}."
        cause = f"{some} in mid-air, out of reach of supports"
        yield fault("islands", enclosed > 0, cause, words, places)
    if "reach" in matter and facts["reach"] > MOST_REACH:
        words = (
            f"A layer may sag: it sticks out up to {facts['reach']:g} mm past the one below, "
            f"at {_place(facts['reach_at'])}."
        )
        cause = "a ceiling inside it would sag"
        cause += ", out of reach of supports" * (not facts["enclosed_islands"])
        yield fault("reach", facts["enclosed_ledges"] > 0, cause, words, [facts["reach_at"]])
    if "overhang" in matter and facts["overhang"] > _MOST_OVERHANG and not form.supports:
        words = f"{facts['overhang']:.0%} of it overhangs. Print it with supports."
        yield Fault("overhang", Answer.WITH_SUPPORTS, "under its overhangs", words)


def _of_process(facts: Facts, form: Form) -> Iterator[Fault]:
    matter = form.making.faults
    if "cavities" in matter and facts["cavities"]:
        what = "cannot be cast" if form.process else "would trap resin or supports"
        fill = _offered({"form.cavities = fill": form.cavities != "fill"})
        yield Fault("cavities", Answer.NO, "it has sealed hollows", f"Sealed hollows {what}.", fill)
    if "trapped" in matter and facts["trapped"]:
        is_fillable = facts["cavities"] and form.cavities != "fill"
        yield Fault(
            "trapped",
            Answer.NO,
            "some would be trapped inside",
            f"{facts['trapped']:,.1f} mm³ of {form.process} would be trapped, with no way out "
            f"as wide as {form.making.escape:g} mm. Some is at {_place(facts['trapped_at'])}.",
            _offered({"form.cavities = fill": is_fillable, "a drain in form.subtract": True}),
            [facts["trapped_at"]],
        )
    if "section" in matter and (facts["least_section"] or _LEAST_SECTION) < _LEAST_SECTION:
        yield Fault(
            "section",
            Answer.NO,
            "the mould may not fill",
            "The mould may not fill: metal must flow through a cross-section of only "
            f"{facts['least_section']:.2g} mm².",
            _offered({"form.min_wall = 1.2": (form.min_wall or 0) < 1.2, _larger(form): True}),
        )
    footprint = facts["size"][0] * facts["size"][1]
    if "bed" in matter and facts["bed_contact"] < LEAST_CONTACT * footprint:
        stand = {"form.base = 2": not form.base, "form.foot = 2": not form.foot, "a raft": True}
        flat = f"only {facts['bed_contact']:g} mm²" if facts["bed_contact"] else "none"
        words = f"It may not stick to the bed: {flat} of it lies flat."
        yield Fault("bed", Answer.WITH_SUPPORTS, "round its foot", words, _offered(stand), [[0]])


def _of_design(facts: Facts, form: Form) -> Iterator[Fault]:
    """It may print well, and not be what was designed."""
    gentler = {
        "a larger form.overhang": form.overhang and form.overhang < 80,
        "form.base = 2": form.overhang and not (form.base or form.foot),
        "a lower form.min_wall": form.min_wall,
        "a smaller hole in form.subtract": form.subtract and form.overhang,
        "a higher fill": True,
    }
    if facts.get("changed", 0) > MOST_CHANGED:
        yield Fault(
            "changed",
            Answer.AS_IT_IS,
            "repairs have changed its design",
            f"Repairs changed {facts['changed']:.0%} of it, so it is no longer what was designed.",
            _offered(gentler),
        )
    if facts.get("spikes"):
        yield Fault(
            "spikes",
            Answer.AS_IT_IS,
            "repairs have left spikes",
            f"Trimming its overhangs left {facts['spikes']} spikes, where struts once went on.",
            _offered(gentler | {"a lower form.min_wall": False}),
        )
    if lost := facts.get("lost_at"):
        more = f" So are {len(lost) - 1} more." if len(lost) > 2 else " So is another."
        yield Fault(
            "lost",
            Answer.AS_IT_IS,
            "a part of your model is missing",
            f"A part of your model is missing, since the pattern is too coarse to hold it: about "
            f"{facts['lost_length']:g} mm of it, at {_place(lost[0])}.{more * (len(lost) > 1)}",
            _offered({"a shorter wavelength": True} | _joining(form)),
            lost,
        )
    if facts.get("bulb_gap", LEAST_GAP) < LEAST_GAP:
        near = f"comes within {facts['bulb_gap']:g} mm of" if facts["bulb_gap"] else "touches"
        yield Fault(
            "bulb",
            Answer.AS_IT_IS,
            "it is too near its bulb",
            f"The shade {near} its {facts['bulb']} bulb, at {_place(facts['bulb_gap_at'])}, and "
            f"may soften. It should keep {LEAST_GAP} mm away.",
            (_larger(form), "a smaller form.bulb"),
            [facts["bulb_gap_at"]],
        )


def _joining(form: Form) -> dict[str, Any]:
    return {"form.pieces = join": not form.two_materials and form.pieces != "join"}


def _larger(form: Form) -> str:
    return "a larger skin.size" if form.finish else "a larger form.size"


def _under(places: list[list[float]]) -> str:
    if len(places) < 2:
        return f"under {_place(places[0])}" if places else "under its overhangs"
    low, high = (round(end(z for *_, z in places)) for end in (min, max))
    return f"under its overhangs at z = {low if low == high else f'{low} to {high}'} mm"


def _place(at: list[float]) -> str:
    return "x = {:g}, y = {:g}, z = {:g} mm".format(*at)


def _offered(remedies: dict[str, Any]) -> tuple[str, ...]:
    return tuple(remedy for remedy, applies in remedies.items() if applies) or ("another seed",)
