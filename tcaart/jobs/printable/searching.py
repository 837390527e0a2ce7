"""The search. Each attempt mends all the faults of the last, and no key takes a value twice."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from tcaart.jobs.printable import remedies
from tcaart.jobs.printable.attempts import Attempt, attempt, with_form
from tcaart.jobs.printable.remedies import Change
from tcaart.meshes.faults import MOST_CHANGED
from tcaart.recipe import applicability
from tcaart.recipe.recipe import Recipe
from tcaart.runtime.errors import InputError, PatternError, collected_warnings, warn
from tcaart.simulation.volume import Volume

_MOST_ATTEMPTS = 6
_STOUTNESS = {"thickness", "fill"}  # One step of one of them is all that the design allows.
_KEYS = (
    *("process", "foot", "base", "overhang", "supports", "min_wall", "thickness", "fill"),
    *("pieces", "cavities"),
)

Changes = dict[str, Change]


class Outcome(NamedTuple):
    kept: Attempt
    """The one that passed, or else the best."""

    changes: Changes
    attempts: int

    @property
    def report(self) -> dict[str, Any]:
        """The report's `printable`."""
        return {
            "passed": not self.kept.faults,
            "changes": {f"form.{key}": each.value for key, each in self.changes.items()},
            "reasons": {f"form.{key}": each.reason for key, each in self.changes.items()},
            "tries": self.attempts,
        }


def chosen(before: Recipe, after: Recipe) -> dict[str, Any]:
    """What a search changed, from the recipes alone."""
    pairs = ((key, getattr(before.form, key), getattr(after.form, key)) for key in _KEYS)
    return {f"form.{key}": new for key, old, new in pairs if new != old}


def check(recipe: Recipe) -> None:
    """Refuse, before anything is grown, what is no solid."""
    if not recipe.is_object:
        fix = " Set form.panel to make it one." if recipe.axes == 2 else " Leave it out."
        raise InputError(f"--printable is for an object, and this pattern is flat.{fix}")
    if recipe.form.is_cut:
        raise InputError(
            "--printable is for a printer, and form.process is laser, which mends its bridges "
            "unasked. Leave it out."
        )
    if recipe.form.part == "surface":
        raise InputError("--printable is for a solid, and this is open. Use form.part = sheet.")


def search(volume: Volume) -> Outcome:
    check(volume.recipe)
    changes: Changes = {}
    if not volume.recipe.form.process:
        changes["process"] = Change("process", "filament", "is assumed, since none was named")
    last = attempt(_changed(volume, changes))
    best, tried, count = (last, changes), set[tuple[str, Any]](), 1
    while last.faults and count < _MOST_ATTEMPTS:
        if not (step := _next_step(volume, changes, last, tried)):
            break
        count += 1
        with suppress(InputError, PatternError):  # The next step then takes other remedies.
            new = attempt(_changed(volume, changes | step))
            if "base" in step and new.facts["volume"] > (1 + MOST_CHANGED) * last.facts["volume"]:
                continue  # The verdict takes a base for design, and this one is a repair.
            last, changes = new, changes | step
            best = min(best, (last, changes), key=lambda each: each[0].badness)
    kept, changes = _without_idle_supports(volume, *best)
    for message in kept.warnings:
        warn(message)
    return Outcome(kept, changes, count)


def _next_step(
    volume: Volume, changes: Changes, last: Attempt, tried: set[tuple[str, Any]]
) -> Changes:
    step: Changes = {}
    form = last.volume.recipe.form
    tried |= {(key, getattr(form, key)) for key in ("overhang", "pieces", "cavities")}

    def first_taken(candidates: Iterator[Change]) -> None:
        for change in candidates:
            if change.key in step:
                return
            is_spent = change.key in _STOUTNESS and _STOUTNESS & {*changes, *step}
            if is_spent or (change.key, change.value) in tried:
                continue
            tried.add((change.key, change.value))
            if _is_taken(volume, changes | step | {change.key: change}, change.key):
                step[change.key] = change
                return

    # A neck may be mended by a foot, or by supports, which change the design less.
    for is_neck in (False, True):
        for fault in last.faults:
            if (fault.kind == "neck") == is_neck and not (is_neck and step):
                for candidates in remedies.changes_for(fault, last):
                    first_taken(candidates)
    return step


def _is_taken(volume: Volume, changes: Changes, key: str) -> bool:
    """Whether the recipe neither refuses that key nor ignores it."""
    try:
        recipe = _changed(volume, changes).recipe
    except InputError:
        return False
    keeps_tiles = recipe.form.tileable == volume.recipe.form.tileable
    return keeps_tiles and f"form.{key}" not in applicability.inapplicable_keys(recipe)


def _without_idle_supports(
    volume: Volume, kept: Attempt, changes: Changes
) -> tuple[Attempt, Changes]:
    """The other changes may have left nothing to support. The object is then the same."""
    if "supports" not in changes or kept.facts.get("supports") or kept.faults:
        return kept, changes
    changes = {key: change for key, change in changes.items() if key != "supports"}
    return replace(kept, volume=_changed(volume, changes)), changes


def _changed(volume: Volume, changes: Changes) -> Volume:
    with collected_warnings():
        return with_form(volume, {key: change.value for key, change in changes.items()})
