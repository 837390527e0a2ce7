"""Numbers of a recipe that go from one value to another, as in `model.fill=0.3:0.7`."""

import dataclasses
import math
from collections.abc import Callable
from functools import lru_cache

from tcaart import dials
from tcaart.jobs.animations import blending
from tcaart.recipe import applicability, units
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import GROWTH, qualified, unaliased
from tcaart.runtime import progress
from tcaart.runtime.errors import InputError, PatternError, collected_warnings
from tcaart.simulation import sources
from tcaart.simulation.growth import grow
from tcaart.simulation.volume import Volume

Spans = dict[str, tuple[float, float]]

_INTERVALS, _INTERVALS_IF_UNRELATED = 8, 3  # between the patterns that are grown
_FIXED_PICTURE_KEYS = ("size", "aspect", "frames", "seconds", "slices", "dpi", "pen", "samples")
_FIXED = [f"picture.{key}" for key in _FIXED_PICTURE_KEYS]
_OF_FLAT_FORMS = ("form.fill", "form.level", "form.tiles", "form.rim")
_WHOLE = ("run.seed", "run.steps", "grid.shape", "form.tiles", "form.passes", "form.refine")


def spans_of(text: str, recipe: Recipe) -> Spans:
    """Refuses what either end of the animation could not be."""
    spans = {}
    for part in text.split(","):
        name, _, ends = part.partition("=")
        try:
            low, high = (
                float(units.millimetres(end)) for end in units.sharing_unit(ends.split(":"))
            )
        except ValueError:
            low = high = math.nan
        if not (name.strip() and math.isfinite(high - low) and low != high):
            raise InputError(
                f"Cannot animate {part!r}. Give two different numbers, as model.fill=0.3:0.7."
            )
        (path,) = qualified({name.strip(): 0})
        if (path := unaliased(path, recipe.model.name)) in _FIXED:
            raise InputError(f"{path} is the same for all frames. Animate another number.")
        if path.startswith("form.") and path not in _OF_FLAT_FORMS and not recipe.is_object:
            raise InputError(f"{path} does not show in a flat picture. Animate another number.")
        spans[path] = low, high
    with collected_warnings():
        for idle in [applicability.inapplicable_keys(at(recipe, spans, share)) for share in (0, 1)]:
            if unseen := idle.keys() & spans.keys():
                raise InputError(
                    f"{min(unseen)} has no effect {idle[min(unseen)]}. Animate another."
                )
    return spans


def values_at(recipe: Recipe, spans: Spans, share: float) -> dict[str, float]:
    values = {path: float(f"{a + share * (b - a):.6g}") for path, (a, b) in spans.items()}
    whole = [p for p in spans if p in _WHOLE or isinstance(dials.value_of(recipe, p), int)]
    return values | {path: round(values[path]) for path in whole}


def at(recipe: Recipe, spans: Spans, share: float) -> Recipe:
    """A number takes with it those that a dial would, unless they are animated too."""
    values = values_at(recipe, spans, share)
    turned = [dials.turned(recipe, path, value) for path, value in values.items()]
    changes = {path: value for each in turned for path, value in each.items()}
    own = {path: each[path] for path, each in zip(values, turned, strict=True) if path in each}
    if (longest := values.get("grid.shape")) and not recipe.skin:
        shape = recipe.grid.shape  # It keeps its axes and its proportions.
        own["grid.shape"] = [max(round(side * longest / max(shape)), 1) for side in shape]
    return sources.load(recipe, changes | own)


def between(volume: Volume, spans: Spans) -> Callable[[float], Volume]:
    """The piece at any share of the way.

    Two runs with nearly the same numbers may end far apart, and frames that were each grown would
    flicker. So a few are grown, and the rest blended from those.
    """
    growth = {path: ends for path, ends in spans.items() if path.partition(".")[0] in GROWTH}
    is_unrelated = any(path.startswith(("skin.", "grid.shape", "run.seed")) for path in growth)
    intervals = _INTERVALS_IF_UNRELATED if is_unrelated else _INTERVALS

    @lru_cache(maxsize=3)
    def grown(index: int) -> Volume:
        with progress.quietly():
            found = grow(at(volume.recipe, growth, index / intervals))
        if failure := found.failure(volume.recipe.form.level):
            raise PatternError(
                f"At {caption_at(volume.recipe, growth, index / intervals)}: {failure}"
            )
        return found

    def piece(share: float) -> Volume:
        with collected_warnings():  # They would be said for every frame.
            now = volume
            if growth:
                index = min(int(share * intervals), intervals - 1)
                pair = {
                    grown(index): index + 1 - share * intervals,
                    grown(index + 1): share * intervals - index,
                }
                finest = sorted(pair, key=lambda each: (-each.field.size, -pair[each]))
                now = blending.blend(finest, [pair[each] for each in finest])
            styled = at(volume.recipe, spans, share)
        rest = {"form": styled.form, "picture": styled.picture}
        return dataclasses.replace(now, recipe=now.recipe.model_copy(update=rest))

    return piece


def caption_at(recipe: Recipe, spans: Spans, share: float) -> str:
    return ", ".join(f"{path} = {n:.3g}" for path, n in values_at(recipe, spans, share).items())
