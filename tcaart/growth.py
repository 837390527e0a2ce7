"""The one loop: start, step, stop."""

import dataclasses
from importlib import import_module

from tcaart import progress
from tcaart.engines.process import Process
from tcaart.errors import InputError
from tcaart.machine import threads as thread_pool
from tcaart.progress import Callback, watching
from tcaart.recipe.schema import Recipe
from tcaart.volume import Volume, growth_changes

_FOR_GOOD = ("died", "filled")


def grow(
    recipe: Recipe,
    *,
    resume: Volume | None = None,
    threads: int | None = None,
    progress: Callback | None = None,
) -> Volume:
    """Grow a recipe's pattern.

    With `resume`, continue that volume to the recipe's total of steps: the result is that of
    an unbroken run. A pattern that dies or fills the box is returned like any other.
    """
    if not isinstance(recipe, Recipe):
        raise InputError("grow takes a Recipe. Make one with tcaart.load.")
    if resume:
        resume.check_continues_to(recipe)
        if not growth_changes(resume.recipe, recipe):
            return dataclasses.replace(resume, recipe=recipe)
    with thread_pool.using(threads), watching(progress):
        process = begin(recipe, resume)
        if resume and _has_ended(resume, recipe, process):
            return dataclasses.replace(resume, recipe=recipe)
        run_to(process, process.total)
        process.release()
        return snapshot(process, recipe)


def begin(recipe: Recipe, saved: Volume | None = None) -> Process:
    return import_module(f"tcaart.engines.{recipe.model.family}.process").begin(recipe, saved)


def run_to(process: Process, step: int) -> None:
    while process.done < step and not process.stopped:
        progress.report("growing", process.done, process.total)
        process.advance(step)
    progress.report("growing", process.total if process.stopped else process.done, process.total)


def snapshot(process: Process, recipe: Recipe) -> Volume:
    stopped = process.stopped or "steps"
    return Volume(
        process.field(), process.arrays(), recipe, process.done, stopped, process.derived()
    )


def _has_ended(saved: Volume, recipe: Recipe, process: Process) -> bool:
    if process.total < saved.steps:
        raise InputError(
            f"The volume has already taken {saved.steps} steps, and cannot go back to "
            f"{process.total}. Ask for more, or start from its recipe."
        )
    settled = saved.stopped != "steps" and recipe.run.until == "stable"
    return settled or saved.stopped in _FOR_GOOD or process.total == saved.steps
