"""The main thread of the stage's process: it obeys the newest order, grows, and sketches."""

import dataclasses
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Empty

from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import GROWTH
from tcaart.runtime import preview_quality, process_pool, progress
from tcaart.runtime.child_process import Parent
from tcaart.runtime.errors import InputError, TcaartError, listening
from tcaart.simulation.loop import Simulation
from tcaart.simulation.steppers.stepper import stepper_of
from tcaart.simulation.volume import Volume
from tcaart.studio import resuming
from tcaart.studio.live import aiming, frames
from tcaart.studio.live.finishing import Finisher
from tcaart.studio.live.messages import Reached, Recorded, Rested, Show, Steer, Trouble
from tcaart.studio.live.playing import Playback
from tcaart.studio.live.telling import Teller
from tcaart.studio.requests import Paint, Play

_FIRST_LOOK, _NEXT_LOOK = 0.015, 0.3  # seconds of growth before a frame
_QUIET = 0.12  # seconds without a change, after which slow work is worth beginning


@dataclasses.dataclass(frozen=True)
class _Begun:
    """A run that was slow to begin, from another thread."""

    growth: int
    run: Playback | None
    notes: list[str]


class Stage:
    def __init__(self, parent: Parent) -> None:
        self._orders, self._teller = parent.orders, Teller(parent)
        self._finisher = Finisher(self._teller)
        self._show: Show = parent.orders.get()
        self._run: Playback | None = None
        self._volume: Volume | None = None  # at rest
        self._recipe, self._notes = self._show.recipe, list[str]()
        self._waiting: list[Steer] = []
        self._is_beginning, self._steered = False, 0
        self._take, self._seconds, self._sketched = 0, _FIRST_LOOK, -1

    def serve(self) -> None:
        with progress.watching(self._teller.watch):
            with self._reporting():
                self._begin()
            while True:
                self._obey(self._next_orders())
                if self._run and self._run.is_moving and time.monotonic() >= self._run.due:
                    with self._reporting():
                        self._move(self._run)

    def _next_orders(self) -> list[Show | Steer | _Begun]:
        run, orders = self._run, []
        patience = max(run.due - time.monotonic(), 0) if run and run.is_moving else None
        with suppress(Empty):
            orders.append(self._orders.get(timeout=patience))
            while True:
                orders.append(self._orders.get_nowait())
        return orders

    def _obey(self, orders: list[Show | Steer | _Begun]) -> None:
        if shows := [order for order in orders if isinstance(order, Show)]:
            before, self._show = self._show, shows[-1]
            goes_on = self._run and before.growth == self._show.growth
            with self._reporting():
                self._restyle() if goes_on else self._begin()
        for order in orders:
            if isinstance(order, _Begun) and order.growth == self._show.growth and not self._run:
                self._run, self._notes, self._seconds = order.run, order.notes, _NEXT_LOOK
                self._is_beginning = False
            elif isinstance(order, Steer):
                self._waiting.append(order)
        while self._waiting and not self._is_beginning:
            self._steered = (order := self._waiting.pop(0)).number
            if self._run and order.growth == self._show.growth:
                with self._reporting(is_refusal=True):
                    self._steer(self._run, order)
            if not (self._run and self._run.is_moving):
                self._teller.tell(Rested(self._steered))

    def _begin(self) -> None:
        show = self._show
        self._finisher.cancel()
        self._run = self._volume = None
        self._is_beginning = False
        self._recipe, self._seconds, self._sketched = show.recipe, _FIRST_LOOK, -1
        self._teller.status(show.revision, stage="growing", isPlaying=False, stopped=None)

        def begun() -> tuple[Playback, list[str]]:
            with listening() as notes:
                return Playback(resuming.source(show.recipe, show.saved)), notes

        def begin_elsewhere() -> None:
            try:
                self._orders.put(_Begun(show.growth, *begun()))
            except Exception:
                self._orders.put(_Begun(show.growth, None, []))
                raise

        if not stepper_of(show.recipe).has_sketch:
            self._run, self._notes = begun()
            self._move(self._run)
            return
        with (
            suppress(TcaartError),
            preview_quality.previewing(),
        ):  # The real run will say what is wrong.
            (rough := Playback(show.recipe.until(0))).advance(2 * _FIRST_LOOK, lambda: False)
            self._sketch(rough.simulation.snapshot())
        self._is_beginning = True
        self._finisher.later(show.revision, begin_elsewhere, _QUIET)

    def _restyle(self) -> None:
        self._teller.status(self._show.revision, stage="shaping")
        self._sketched = -1
        if self._volume:
            self._rest(self._volume)

    def _steer(self, run: Playback, order: Steer) -> None:
        self._take += not run.is_playing
        match order.how:
            case None:
                run.finish()
            case Play(action="replay"):
                self._run = run = Playback(self._recipe)
                run.is_paced = True
            case Play(action=action):
                getattr(run, action)()
            case Paint(places=places, radius=radius, state=state):
                if not self._teller.shown:
                    raise InputError("There is nothing to paint on. Wait for the piece.")
                for through in aiming.strokes(self._teller.shown, places):
                    run.simulation.paint(through, radius, state)
                run.answer()
            case changes:
                run.simulation.set(changes)
                run.answer()
        if run.is_moving:
            self._finisher.cancel()
            self._volume, self._sketched = None, -1

    def _move(self, run: Playback) -> None:
        simulation, is_first = run.simulation, self._seconds == _FIRST_LOOK
        with listening() as notes:
            run.advance(self._seconds, lambda: not (is_first or self._orders.empty()))
        self._notes = list(dict.fromkeys(self._notes + notes))
        self._tell_of(simulation, run)
        if run.is_moving and simulation.steps == self._sketched:
            return
        volume, began = simulation.snapshot(), time.monotonic()
        if not run.is_recorded:
            self._recipe = volume.recipe.until(volume.steps + 1)
            self._teller.tell(Recorded(self._show.growth, self._take, self._recipe))
        if not run.is_moving:
            self._teller.tell(Rested(self._steered))
            run.is_recorded = True
            self._rest(volume)
            return
        self._teller.tell(Reached(self._show.revision))
        with suppress(TcaartError):  # It may have no pattern yet.
            self._sketch(volume)
        self._sketched = simulation.steps
        self._seconds = max(_NEXT_LOOK, 4 * (time.monotonic() - began) * (not run.is_paced))

    def _tell_of(self, simulation: Simulation, run: Playback) -> None:
        self._teller.status(
            self._show.revision,
            stage="growing",
            step=simulation.steps,
            isPlaying=run.is_playing,
            stopped=simulation.stopped,
        )

    def _rest(self, volume: Volume) -> None:
        self._volume, styled = volume, self._styled(volume)
        self._finisher.cancel()
        is_formed = self._finisher.has_formed(styled)
        if not is_formed:
            with suppress(TcaartError):
                self._sketch(volume)
        self._finisher.finish(self._show.revision, styled, self._notes, _QUIET * (not is_formed))

    def _sketch(self, volume: Volume) -> None:
        frame = frames.sketch(self._styled(volume))
        self._teller.frame(self._show.revision, frame, None, is_final=False)

    def _styled(self, volume: Volume) -> Volume:
        """Under the newest form and look."""
        rest = {name: value for name, value in self._show.recipe if name not in GROWTH}
        recipe: Recipe = volume.recipe.model_copy(update=rest)
        return dataclasses.replace(volume, recipe=recipe)

    @contextmanager
    def _reporting(self, is_refusal: bool = False) -> Iterator[None]:
        try:
            with listening():
                yield
        except Exception as failure:
            self._teller.tell(Trouble(self._show.revision, process_pool.why(failure), is_refusal))
            if not is_refusal:
                self._run = None
                self._teller.tell(Rested(self._steered))
                self._teller.status(self._show.revision, stage=None, isPlaying=False)
