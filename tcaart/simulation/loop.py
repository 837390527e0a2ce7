"""The one loop: a run that can be stepped, changed, looked at and stopped."""

import dataclasses
import operator
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from threading import Lock

from tcaart.numerics.arrays import Array
from tcaart.recipe import applicability, building, inputs, writing
from tcaart.recipe.overrides import apply, warn_of_removals
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import MOST_STEPS, USUAL_RADIUS, Stroke
from tcaart.recipe.tables import GROWTH, Overrides, qualified
from tcaart.runtime import progress, signals
from tcaart.runtime import threads as thread_pool
from tcaart.runtime.errors import InputError, warn
from tcaart.runtime.progress import Callback, watching
from tcaart.simulation import recording, sources
from tcaart.simulation.checkpoints import Checkpoint
from tcaart.simulation.recording import SpaceTime
from tcaart.simulation.steppers.stepper import Stepper, stepper_of
from tcaart.simulation.volume import UNFINISHED, Volume


class Simulation:
    """A run under way, from any source. A saved volume goes on from where it ended.

    Every method may be called from any thread. `set`, `paint` and `snapshot` wait for the short
    burst of steps in hand, and not for the whole of a `step`.
    """

    def __init__(
        self,
        source: sources.Source,
        overrides: Overrides | None = None,
        *,
        threads: int | None = None,
        progress: Callback | None = None,
    ) -> None:
        saved, recipe = sources.saved_volume(source), getattr(source, "recipe", source)
        if overrides or not isinstance(recipe, Recipe):
            recipe = sources.load(source, overrides)
        if saved:
            saved.check_continues_to(recipe)
        self._threads, self._progress = threads, progress
        self._lock, self._turnstile, self._cancels = Lock(), Lock(), 0
        self._recipe: Recipe = recipe
        self._saved = saved  # It is the present volume, until a step is taken.
        self._next: Stepper | None = None  # for the change that is due, if `set` has made it
        self._stroke_bytes = sum(
            recording.bytes_of(change.paint or ()) for change in recipe.run.changes or ()
        )

        with self._working():
            current = building.recipe_at(recipe, saved.steps if saved else 0)
            self._stepper: Stepper = stepper_of(recipe)(current, saved)
            if not self._stroke_bytes:  # Strokes may seed what the start does not.
                self._stepper.remark_on_start()
            self._check_changes_from(current)
            self._history = None
            if recipe.axes == 1:
                self._history = SpaceTime.of(saved) if saved else SpaceTime([self._stepper.field()])
        self._total = self._stepper.total
        if saved:
            self._take_ending_from(saved)

    @property
    def steps(self) -> int:
        """Steps taken."""
        return self._stepper.done

    @property
    def total(self) -> int:
        """Steps that the recipe asks for. `step` may go past them."""
        return self._total

    @property
    def stopped(self) -> str | None:
        """Why it takes no more steps, such as "died", until a step follows `set` or `paint`."""
        return self._stepper.stopped

    def step(self, count: int = 1) -> int:
        """Take so many steps. Returns how many it took: fewer, if it stops or is cancelled."""
        first = self.steps
        try:
            wanted = operator.index(count)
        except TypeError:
            wanted = -1
        if not 0 <= wanted <= MOST_STEPS - first:
            raise InputError(
                f"Cannot take {count!r} steps. Give a whole number, from 0 to 10^12 in all."
            )
        self._advance(first + wanted, shared=True)
        return self.steps - first

    def set(self, overrides: Overrides) -> None:
        """Change keys from the next step on, as `{"model.inhibition": 0.9}`. None unsets a key.

        Changes to the growth are recorded in `run.changes`. If one is refused, none is made.
        """
        given = inputs.resolve_paths(qualified(overrides), Path())
        growth = {path: value for path, value in given.items() if path.split(".")[0] in GROWTH}
        rest = {path: value for path, value in given.items() if path not in growth}
        with self._working(), self._turn():
            recipe, upcoming = self._recipe, self._next
            if rest:
                before = writing.tables(recipe.with_run(changes=None))
                tables = apply(before, rest)
                recipe = building.build(tables).with_run(changes=recipe.run.changes)
            if growth:
                recipe = recording.with_values(recipe, self.steps, growth, self._total)
                upcoming = self._stepper_after_change(recipe)
            if rest:
                warn_of_removals(before, tables, rest, is_preset=False)
                applicability.warn_of(recipe, known=self._recipe)
            self._recipe, self._next = recipe, upcoming

    def paint(
        self,
        through: Sequence[Sequence[float]] | Array,
        radius: float = USUAL_RADIUS,
        state: str = "live",
    ) -> None:
        """Paint "live" or "dead" along a line. The next step lays the stroke, and then is taken.

        Points are shares of the box's sides, and the radius a share of the longest. The stroke is
        recorded in `run.changes`.
        """
        given = {"through": through, "radius": radius, "state": state}
        stroke = building.validate(Stroke, given, "paint.")
        with self._turn():
            written = self._stroke_bytes + recording.bytes_of([stroke])
            self._recipe = recording.with_stroke(self._recipe, self.steps, stroke, written)
            self._stroke_bytes = written

    def snapshot(self) -> Volume:
        """The volume now, which never changes. `grow` of its recipe gives the same bytes."""
        with self._working(), self._turn():
            now, steps = self._volume(), self.steps
            recipe = self._pinned(self._recipe).with_run(steps=steps, time=None)
            arrays = {name: array.copy() for name, array in now.model_arrays.items()}
            return dataclasses.replace(
                now, field=now.field.copy(), model_arrays=arrays, recipe=recipe
            )

    def cancel(self) -> None:
        """Make the `step` that is under way return soon. The next one goes on from there."""
        self._cancels += 1

    def _run_out(self, saver: Checkpoint | None) -> Volume:
        """For `grow`: run to the total, and give up the arrays uncopied. No step can follow."""
        self._advance(self._total, shared=False, saver=saver)
        if self._history:
            self._history.thin_for(self._total)
        with self._working():
            for remark in self._stepper.remarks():
                warn(remark)
            self._stepper.release()
            return self._volume()

    def _advance(self, target: int, shared: bool, saver: Checkpoint | None = None) -> None:
        """If `shared`, the caller keeps this run, and Ctrl-C must leave it a whole state."""
        cancels, first = self._cancels, self.steps
        with self._working():
            while self._goes_on_to(target):
                progress.report("growing", self.steps, target)
                if cancels != self._cancels:
                    return
                # The first steps may compile, and Ctrl-C should not wait for that if it need not.
                waits = shared or (bool(saver) and self.steps > first)
                with self._turn() if shared else nullcontext(), signals.deferred(waits) as stop:
                    if self._goes_on_to(target):
                        self._burst(target)
                    if saver and self._goes_on_to(target):
                        saver.offer(self._volume, interrupted=bool(stop))
            progress.report("growing", target, target)

    def _goes_on_to(self, target: int) -> bool:
        """A run that has stopped goes on to a change, which may wake it."""
        changes = self._recipe.run.changes
        awake = not self._stepper.stopped or (changes and changes[-1].step >= self.steps)
        return self.steps < target and bool(awake)

    def _burst(self, limit: int) -> None:
        done, history = self.steps, self._history
        if change := recording.change_at(self._recipe, done):
            if change.values:
                self._stepper = self._next or self._stepper_after_change(self._recipe)
            if change.paint:
                self._stepper.paint(change.paint)
        self._next = self._saved = self._stepper.stopped = None
        row_due = history.next_step(done) if history else limit
        self._stepper.advance(recording.next_change(self._recipe, done + 1, min(limit, row_due)))
        if history:
            if self.steps == row_due:
                history.rows.append(self._stepper.field())
            history.thin_for(self.steps)

    def _stepper_after_change(self, recipe: Recipe) -> Stepper:
        current = building.recipe_at(self._pinned(recipe), self.steps + 1)
        return self._stepper.changed(current, self._volume(UNFINISHED))

    def _pinned(self, recipe: Recipe) -> Recipe:
        """With what depends on the total written out, so that the total may be another."""
        if recipe.run.annealed and recipe.run.cooling is None:
            recipe = recipe.with_run(cooling=self._total)
        return recipe.with_run(**self._stepper.pinned())

    def _volume(self, stopped: str | None = None) -> Volume:
        """The present volume, whose arrays the next step may overwrite."""
        stepper, saved = self._stepper, self._saved
        if saved:
            stopped = "steps" if saved.stopped == UNFINISHED else saved.stopped
            return dataclasses.replace(saved, recipe=self._recipe, stopped=stopped)
        field, arrays = stepper.field(), stepper.arrays()
        derived = {**stepper.space.derived(), **stepper.derived()}
        if stopped != UNFINISHED and (diagnosis := stepper.diagnosis(field, arrays)):
            derived |= diagnosis._asdict()
        if self._history:
            arrays, derived = arrays | self._history.arrays(), derived | self._history.derived()
        stopped = stopped or stepper.stopped or "steps"
        return Volume(stepper.space, field, arrays, self._recipe, stepper.done, stopped, derived)

    def _check_changes_from(self, current: Recipe) -> None:
        for change in self._recipe.run.changes or ():
            if change.step >= self.steps and change.values:
                with building.at_step(change.step):
                    current = building.changed(current, change.step, change.values)[0]
                    self._stepper.check_change(current)

    def _take_ending_from(self, saved: Volume) -> None:
        if self._total < saved.steps:
            raise InputError(
                f"The volume has already taken {saved.steps} steps, and cannot go back to "
                f"{self._total}. Ask for a longer run, or start from its recipe."
            )
        settled = saved.stopped not in ("steps", UNFINISHED) and self._recipe.run.until == "stable"
        if settled or saved.stopped in ("died", "filled", "finished", "jammed"):
            self._stepper.stopped = saved.stopped

    @contextmanager
    def _working(self) -> Iterator[None]:
        with thread_pool.using(self._threads), watching(self._progress):
            yield

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Whoever waits holds the turnstile, so that a long `step` cannot hog the lock.

        Progress is told afterwards, since its callback may want a turn too.
        """
        told: dict[tuple[str, int, int], None] = {}
        with self._turnstile:
            self._lock.acquire()
        try:
            with watching(lambda *report: told.setdefault(report)):
                yield
        finally:
            self._lock.release()
        for report in told:
            progress.report(*report)
