"""The one loop: start, step, stop."""

import dataclasses
from importlib import import_module
from pathlib import Path

import numpy as np

from tcaart import progress
from tcaart.checkpoints import UNFINISHED, Checkpoint
from tcaart.engines.process import Process
from tcaart.errors import InputError
from tcaart.machine import files, signals
from tcaart.machine import threads as thread_pool
from tcaart.progress import Callback, watching
from tcaart.recipe.schema import Recipe
from tcaart.volume import HISTORY, Volume, growth_changes

_FOR_GOOD = ("died", "filled")
_MOST_HISTORY = 512  # rows


def grow(
    recipe: Recipe,
    *,
    resume: Volume | None = None,
    checkpoint: files.PathLike | None = None,
    threads: int | None = None,
    progress: Callback | None = None,
) -> Volume:
    """Grow a recipe's pattern. One that dies or fills the box is returned like any other.

    With `resume`, continue that volume to the recipe's total. With `checkpoint`, save to that
    .npz every few seconds, and continue from it if it is there. Either way the result is that
    of an unbroken run.
    """
    if not isinstance(recipe, Recipe):
        raise InputError("grow takes a Recipe. Make one with tcaart.load.")
    if resume:
        resume.check_continues_to(recipe)
        if resume.stopped != UNFINISHED and not growth_changes(resume.recipe, recipe):
            return dataclasses.replace(resume, recipe=recipe)
    saver = Checkpoint(Path(checkpoint), recipe) if checkpoint else None
    resume = (saver and saver.find()) or resume
    with thread_pool.using(threads), watching(progress):
        run = Run(recipe, resume)
        if resume and _has_ended(resume, recipe, run.process):
            return dataclasses.replace(resume, recipe=recipe)
        run.advance_to(run.process.total, saver)
        run.process.release()
        return run.snapshot()


class Run:
    """A process, and for a ring the rows of its picture of space against time."""

    def __init__(self, recipe: Recipe, saved: Volume | None = None) -> None:
        module = import_module(f"tcaart.engines.{recipe.model.family}.process")
        self.recipe = recipe
        self.process: Process = module.begin(recipe, saved)
        self.stride = _stride(self.process.total) if len(recipe.grid.shape) == 1 else 0
        self.history = []
        if self.stride and saved:
            # Strides are powers of two, so a longer run's rows are among a shorter one's.
            thinning = max(self.stride // int(saved.derived.get("history_stride", 1) or 1), 1)
            self.history = list(saved.array(HISTORY)[::thinning])
        elif self.stride:
            self.history = [self.process.field()]

    def advance_to(self, step: int, saver: Checkpoint | None = None) -> None:
        process, first = self.process, self.process.done
        while process.done < step and not process.stopped:
            progress.report("growing", process.done, process.total)
            pause = (process.done // self.stride + 1) * self.stride if self.stride else step
            # The first steps may compile, and Ctrl-C should not wait for that.
            with signals.deferred(bool(saver) and process.done > first) as stop:
                process.advance(min(step, pause))
                if self.stride and process.done == pause:
                    self.history.append(process.field())
                if saver and process.done < step and not process.stopped:
                    saver.offer(self.snapshot, interrupted=bool(stop))
        progress.report(
            "growing", process.total if process.stopped else process.done, process.total
        )

    def snapshot(self, stopped: str | None = None) -> Volume:
        """The volume now. The next step may change the arrays that only the solver needs."""
        process = self.process
        field, arrays, derived = process.field(), process.arrays(), process.derived()
        if self.stride:
            arrays[HISTORY], derived["history_stride"] = np.array(self.history), self.stride
        stopped = stopped or process.stopped or "steps"
        return Volume(field, arrays, self.recipe, process.done, stopped, derived)


def _stride(total: int) -> int:
    return 1 << (total // _MOST_HISTORY).bit_length()


def _has_ended(saved: Volume, recipe: Recipe, process: Process) -> bool:
    if process.total < saved.steps:
        raise InputError(
            f"The volume has already taken {saved.steps} steps, and cannot go back to "
            f"{process.total}. Ask for a longer run, or start from its recipe."
        )
    settled = saved.stopped not in ("steps", UNFINISHED) and recipe.run.until == "stable"
    return settled or saved.stopped in _FOR_GOOD or process.total == saved.steps
