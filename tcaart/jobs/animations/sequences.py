"""The volumes of an animation in which the piece itself changes, one after another."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from tcaart.bodies.body import Body
from tcaart.bodies.layout import Layout
from tcaart.bodies.shaping import as_drawn, layout_for, solid_of
from tcaart.jobs.animations import blending, grown_forms, numbers
from tcaart.meshes.bodies import body_of
from tcaart.pictures import species_colours
from tcaart.recipe import applicability
from tcaart.recipe.picture import ANIMATIONS
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import GROWTH
from tcaart.runtime import progress
from tcaart.runtime.errors import InputError, collected_warnings, suggest
from tcaart.simulation import sources
from tcaart.simulation.growth import grow
from tcaart.simulation.loop import Simulation
from tcaart.simulation.volume import COLOUR_RANGES, Volume
from tcaart.spaces.lattices import lattice_of

OF_THE_VIEW = ("turntable", "slices")

Volumes = Iterator[tuple[Volume, str]]
"""Each with its caption."""

_SEEDS = 3  # patterns that a morph passes through
_SPARE_SEEDS = 4


@dataclass(frozen=True)
class VolumeSequence:
    count: int
    volumes: Volumes
    comes_back: bool = False
    """The volumes are the way out alone. The way back repeats them, and completes the count."""


def check(recipe: Recipe, kind: str) -> None:
    if not isinstance(kind, str) or (kind not in ANIMATIONS and "=" not in kind):
        fix = suggest(str(kind), [*ANIMATIONS, "KEY=FROM:TO"])
        raise InputError(f"There is no animation {kind!r}. {fix}")
    if kind in OF_THE_VIEW and not recipe.is_object:
        raise InputError(f"A flat pattern has no {kind}. Animate its growth, or set form.panel.")
    if kind != "growth" and recipe.axes == 1:
        raise InputError("A ring's picture shows its whole run already. Animate its growth.")
    spans = {} if kind in ANIMATIONS else numbers.spans_of(kind, recipe)
    is_mixed = kind == "morph" or any(path.partition(".")[0] in GROWTH for path in spans)
    if is_mixed and recipe.model.grows_form:
        raise InputError(
            f"Two forms of the model {recipe.model.name} cannot be mixed, as {kind} would need. "
            "Animate its growth, a turntable, or a number of [form] or [picture]."
        )


def of(volume: Volume, kind: str, count: int, stills: bool = False) -> VolumeSequence:
    """`stills` are seen side by side, and need not come back."""
    if kind == "growth" and volume.recipe.model.grows_form:
        made = _growth(volume, steps := grown_forms.steps_shown(volume, count, stills))
        made = ((grown_forms.like_final(each, volume), caption) for each, caption in made)
        return VolumeSequence(len(steps), made)
    if kind == "growth":
        steps = _steps_shown(volume.steps, count, stills)
        return VolumeSequence(
            len(steps), _with_fixed_ranges(_growth(volume, steps), lambda: [volume])
        )
    if kind == "morph":
        return _morph(volume, count, stills)
    return _there_and_back(volume, numbers.spans_of(kind, volume.recipe), count, stills)


def _steps_shown(total: int, count: int, stills: bool) -> list[int]:
    """A short run's stills are its first steps and its last: 1, 2, 3, 10, as in the paper."""
    if stills and total <= 5 * count:
        return sorted({*range(1, min(count, total)), total})
    return sorted(
        {max(round(total * ((i + 1) / count) ** 1.6), min(total, 1)) for i in range(count)}
    )


def _growth(final: Volume, steps: list[int]) -> Volumes:
    # A run that was continued may have kept a step or a cell that its recipe would not choose now.
    keys = ("dt", "solver", "accuracy", "coarsening")
    kept = {key: final.derived[key] for key in keys if key in final.derived}
    if final.recipe.skin and not final.recipe.model.grows_sheet:
        kept.setdefault("coarsening", 1.0)
    kept |= {"accuracy": "auto"} if final.derived.get("auto_accuracy") else {}
    recipe = final.recipe
    as_run = recipe.with_run(**kept)
    if "length" in final.derived and lattice_of(recipe, final.derived) != lattice_of(recipe):
        as_run = sources.load(as_run, {"grid.length": final.derived["length"]})
    simulation = Simulation(as_run)
    for step in steps:
        simulation.step(step - simulation.steps)
        time = (volume := simulation.snapshot()).derived.get("time")
        yield volume, f"step {step}" if time is None else f"t = {time:g}"


def _there_and_back(
    volume: Volume, spans: numbers.Spans, count: int, stills: bool
) -> VolumeSequence:
    """It slows down at both ends."""
    count += not stills and count % 2  # The way back has as many frames as the way out.
    shares = [(1 - math.cos(2 * math.pi * i / count)) / 2 for i in range(count // 2 + 1)]
    if stills:
        shares = [i / max(count - 1, 1) for i in range(count)]
    piece = numbers.between(volume, spans)
    made = ((piece(share), numbers.caption_at(volume.recipe, spans, share)) for share in shares)
    return VolumeSequence(
        count, _with_fixed_ranges(made, lambda: [piece(1), piece(0)]), comes_back=not stills
    )


def _with_fixed_ranges(made: Volumes, ends: Callable[[], list[Volume]]) -> Volumes:
    """Species keep the ranges that they have at the `ends`, or their colours would flicker."""
    ranges = None
    for volume, caption in made:
        if species_colours.expressions_of(volume):
            ranges = ranges or species_colours.spanning(ends())
            volume = replace(volume, derived={**volume.derived, COLOUR_RANGES: ranges})
        yield volume, caption


def _morph(volume: Volume, count: int, stills: bool) -> VolumeSequence:
    """Through other seeds' patterns. If they are the same, through its growth, or round its box."""

    def loop(piece: Callable[[float], Volume]) -> VolumeSequence:
        made = ((piece(i / count), f"{i / count:.0%}") for i in range(count))
        return VolumeSequence(count, _with_fixed_ranges(made, lambda: [volume]))

    recipe, half = volume.recipe, volume.steps // 2
    with collected_warnings(), progress.quietly():
        if len(seeds := _of_other_seeds(volume)) == _SEEDS:
            return loop(lambda turn: blending.blend(seeds, _weights(turn)))
        if half:
            (early := Simulation(recipe)).step(half)
            if not ((then := early.snapshot()).fate() or blending.are_alike(volume, then)):
                return _there_and_back(volume, {"run.steps": (volume.steps, half)}, count, stills)
    if not volume.space.periodic or volume.space.constraints:
        raise InputError(
            "This pattern is the same for every seed, so it has nothing to morph into. "
            "Start it from noise, or animate a number, as in --animate form.fill=0.3:0.6."
        )
    return loop(lambda turn: blending.shifted(volume, turn))


def _of_other_seeds(volume: Volume) -> list[Volume]:
    """Itself first."""
    recipe, found = volume.recipe, [volume]
    for offset in range(1, _SEEDS + _SPARE_SEEDS):
        if len(found) == _SEEDS or "run.seed" in applicability.inapplicable_keys(recipe):
            break
        other = grow(recipe.with_run(seed=(recipe.run.seed + offset) % 2**63))
        if not other.fate(recipe.form.level):
            if blending.are_alike(volume, other):
                break
            found.append(other)
    return found


def _weights(turn: float) -> list[float]:
    """A circle through three patterns. The squares add up to 1 too, so contrast never fades."""
    return [(1 + 2 * math.cos(2 * math.pi * (turn - k / _SEEDS))) / _SEEDS for k in range(_SEEDS)]


@dataclass
class FrameBodies:
    final: Volume
    kind: str

    def of(self, volume: Volume, is_drawn: bool = False) -> Body:
        """In a loop crumbs are kept, or they would come and go. Samples do for a drawing."""
        recipe, final = volume.recipe, self.final.recipe
        is_same = (recipe.form, recipe.space) == (final.form, final.space)
        if self.kind != "growth" and recipe.form.pieces == "auto":
            form = recipe.form.model_copy(update={"pieces": "all"})
            volume = replace(volume, recipe=recipe.model_copy(update={"form": form}))
        with collected_warnings():  # They were given for the final piece.
            return (solid_of if is_drawn else body_of)(volume, self._layout if is_same else None)

    @cached_property
    def _layout(self) -> Layout | None:
        return None if self.final.recipe.finish else layout_for(as_drawn(self.final, framed=False))
