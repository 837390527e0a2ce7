"""The live worker's main thread: it obeys the newest order, grows the piece, and sends previews."""

import dataclasses
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import GROWTH
from tcaart.runtime import process_pool, progress
from tcaart.runtime.child_process import Parent
from tcaart.runtime.errors import InputError, TcaartError, collected_warnings
from tcaart.simulation.volume import Volume
from tcaart.spaces import inner_pieces
from tcaart.studio import opened_source
from tcaart.studio.live import frames, stroke_placement
from tcaart.studio.live.final_frames import FinalRenderer
from tcaart.studio.live.frames import FrameSender
from tcaart.studio.live.messages import (
    Failed,
    Recorded,
    Rested,
    Show,
    Started,
    Steer,
    Superseded,
    all_waiting,
)
from tcaart.studio.live.playback import Playback
from tcaart.studio.protocol import Paint, Play

_FIRST_FRAME, _NEXT_FRAME = 0.015, 0.3  # seconds of growth before a frame
_SLOW_START = 1  # seconds, after which a change cancels a run's start. Before, a drag gets a frame.
_QUIET = 0.12  # seconds without a change, after which slow work is worth beginning


@dataclasses.dataclass(frozen=True)
class _RunReady:
    """Another thread has set up a run that is slow to start."""

    growth: int
    run: Playback | None
    notes: list[str]


def _has_its_shapes(recipe: Recipe) -> bool:
    return all(map(inner_pieces.is_made, recipe.main_pieces.values()))


class LiveWorker:
    def __init__(self, parent: Parent) -> None:
        self._orders, self._sender = parent.messages, FrameSender(parent.send)
        self._renderer = FinalRenderer(self._sender)
        self._show: Show = parent.messages.get()
        self._run: Playback | None = None
        self._volume: Volume | None = None  # at rest
        self._recipe, self._notes = self._show.recipe, list[str]()
        self._taken: list[Show | Steer | _RunReady] = []  # from the queue, during a slow start
        self._waiting: list[Steer] = []
        self._is_starting, self._steered, self._gesture = False, 0, ""
        self._recording = self._last_recorded = 0
        self._seconds, self._previewed_step = _FIRST_FRAME, -1

    def serve(self) -> None:
        with progress.watching(self._sender.on_progress):
            with self._reporting_failure():
                self._start_run()
            while True:
                taken, self._taken = self._taken, []
                self._obey(
                    taken + all_waiting(self._orders, 0 if taken else self._seconds_until_due())
                )
                if self._run and self._seconds_until_due() == 0:
                    with self._reporting_failure():
                        self._advance(self._run)

    def _seconds_until_due(self) -> float | None:
        run = self._run
        return max(run.due - time.monotonic(), 0) if run and run.is_moving else None

    def _obey(self, orders: list[Show | Steer | _RunReady]) -> None:
        if shows := [order for order in orders if isinstance(order, Show)]:
            before, self._show = self._show, shows[-1]
            goes_on = self._run and before.growth == self._show.growth
            with self._reporting_failure():
                self._restyle() if goes_on else self._start_run()
        for order in orders:
            if isinstance(order, _RunReady) and order.growth == self._show.growth and not self._run:
                self._run, self._notes, self._seconds = order.run, order.notes, _NEXT_FRAME
                self._is_starting = False
            elif isinstance(order, Steer):
                self._waiting.append(order)
        while self._waiting and not self._is_starting:
            order = self._waiting.pop(0)
            if self._run and order.growth == self._show.growth and self._is_new_action(order):
                self._begin_recording(self._run)
            self._steered, self._gesture = order.number, order.gesture
            if self._run and order.growth == self._show.growth:
                with self._reporting_failure(is_refusal=True):
                    self._steer(self._run, order)
            if not (self._run and self._run.is_moving):
                self._sender.send(Rested(self._steered))

    def _start_run(self) -> None:
        show, began = self._show, time.monotonic()
        self._renderer.cancel()
        self._run = self._volume = None
        self._is_starting = False
        self._recipe, self._previewed_step = show.recipe, -1
        self._sender.status(show.revision, stage="growing", isPlaying=False, stopped=None)

        def started() -> tuple[Playback, list[str]]:
            with collected_warnings() as notes:
                return Playback(opened_source.saved_or_recipe(show.recipe, show.saved)), notes

        def start_on_other_thread() -> None:
            try:
                self._orders.put(_RunReady(show.growth, *started()))
            except Exception:
                self._orders.put(_RunReady(show.growth, None, []))
                raise

        def watch(stage: str, done: int, total: int) -> None:
            self._sender.on_progress(stage, done, total)
            if stage != progress.COMPILING and time.monotonic() > began + _SLOW_START:
                self._taken += all_waiting(self._orders, 0)
                if any(isinstance(new, Show) and new.growth != show.growth for new in self._taken):
                    raise Superseded

        if not _has_its_shapes(show.recipe):  # This thread must not wait for their growth.
            self._is_starting = True
            self._renderer.submit(show.revision, start_on_other_thread, _QUIET)
            return
        with suppress(Superseded):
            with progress.watching(watch):
                self._run, self._notes = started()
            # A run that was long in starting may grow for longer before its first frame.
            self._seconds = max(_FIRST_FRAME, (time.monotonic() - began) / 2)
            self._advance(self._run, is_first=True)

    def _restyle(self) -> None:
        self._sender.status(self._show.revision, stage="shaping")
        self._previewed_step = -1
        if self._volume:
            self._rest(self._volume)

    def _is_new_action(self, order: Steer) -> bool:
        """A pause ends the action before it, and a drag goes on with its own."""
        is_pause = order.how in (None, Play(action="pause"))
        goes_on = is_pause or (order.gesture and order.gesture == self._gesture)
        return not (goes_on and self._run and self._run.is_playing)

    def _begin_recording(self, run: Playback) -> None:
        """An action that has had no frame yet gets one first, so that it is undone by itself."""
        if run.is_playing and not run.is_recorded and self._last_recorded < self._recording:
            with self._reporting_failure():
                self._advance(run)
        self._recording += 1

    def _steer(self, run: Playback, order: Steer) -> None:
        match order.how:
            case None:
                run.pause_if_endless()
            case Play(action="replay"):
                self._run = run = Playback(self._recipe)
                run.is_paced = True
            case Play(action=action):
                getattr(run, action)()
            case Paint(places=places, radius=radius, state=state):
                if not self._sender.shown:
                    raise InputError("There is nothing to paint on. Wait for the piece.")
                for through in stroke_placement.strokes(self._sender.shown, places):
                    run.simulation.paint(through, radius, state)
                run.settle()
            case changes:
                run.simulation.set(changes)
                run.settle()
        if run.is_moving:
            self._renderer.cancel()
            self._volume, self._previewed_step = None, -1

    def _advance(self, run: Playback, is_first: bool = False) -> None:
        simulation = run.simulation
        with collected_warnings() as notes:
            run.advance(self._seconds, lambda: not (is_first or self._orders.empty()))
        self._notes = list(dict.fromkeys(self._notes + notes))
        status = {"isPlaying": run.is_playing, "stopped": simulation.stopped}
        self._sender.status(self._show.revision, stage="growing", step=simulation.steps, **status)
        if run.is_moving and simulation.steps == self._previewed_step:
            return
        volume, began = simulation.snapshot(), time.monotonic()
        if not run.is_recorded:
            self._recipe = volume.recipe.until(volume.steps + 1)
            self._sender.send(
                Recorded(self._show.growth, self._recording, self._steered, self._recipe)
            )
            self._last_recorded = self._recording
        if not run.is_moving:
            self._sender.send(Rested(self._steered))
            run.is_recorded = True
            self._rest(volume)
            return
        self._sender.send(Started(self._show.revision))
        with suppress(TcaartError):  # It may have no pattern yet.
            self._send_preview(volume, is_growing=True)
        self._previewed_step = simulation.steps
        self._seconds = max(_NEXT_FRAME, 4 * (time.monotonic() - began) * (not run.is_paced))

    def _rest(self, volume: Volume) -> None:
        self._volume, styled = volume, self._styled(volume)
        self._renderer.cancel()
        is_shaped = self._renderer.has_shaped(styled)
        if not is_shaped:
            with suppress(TcaartError):
                self._send_preview(volume)
        self._renderer.render(self._show.revision, styled, self._notes, _QUIET * (not is_shaped))

    def _send_preview(self, volume: Volume, is_growing: bool = False) -> None:
        if _has_its_shapes(self._show.recipe):
            frame = frames.preview(self._styled(volume), is_growing)
            self._sender.frame(self._show.revision, frame, None)

    def _styled(self, volume: Volume) -> Volume:
        """The volume with the newest recipe's form and picture."""
        rest = {name: value for name, value in self._show.recipe if name not in (*GROWTH, "space")}
        return volume.with_recipe(volume.recipe.model_copy(update=rest))

    @contextmanager
    def _reporting_failure(self, is_refusal: bool = False) -> Iterator[None]:
        try:
            with collected_warnings():
                yield
        except Exception as failure:
            message = process_pool.failure_message(failure)
            self._sender.send(Failed(self._show.revision, message, is_refusal))
            if not is_refusal:
                self._run = None
                self._sender.send(Rested(self._steered))
                self._sender.status(self._show.revision, stage=None, isPlaying=False)
