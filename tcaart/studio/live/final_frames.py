"""The slow work on a piece at rest, in order: its full-size body, its picture and its verdict."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from dataclasses import dataclass, field
from threading import Condition, Thread
from typing import Any

from tcaart import pictures
from tcaart.bodies.body import Body
from tcaart.jobs.gallery.texture import camera_of
from tcaart.meshes.bodies import body_of
from tcaart.recipe.styles import style_of
from tcaart.runtime import process_pool, progress
from tcaart.runtime.errors import collected_warnings
from tcaart.simulation.volume import Volume
from tcaart.studio.live import frames
from tcaart.studio.live.frames import FrameSender, ViewportFrame
from tcaart.studio.live.messages import Failed, Started, Superseded
from tcaart.studio.live.verdict import verdict_on


@dataclass(eq=False)
class _Shaped:
    """The results that a change of `[picture]` leaves as they are."""

    volume: Volume
    body: Body | None
    notes: list[str]
    verdict: dict[str, Any] | None = None
    frame_by_look: dict[object, ViewportFrame] = field(default_factory=dict)


class FinalRenderer:
    def __init__(self, sender: FrameSender) -> None:
        self._sender = sender
        self._shaped: _Shaped | None = None
        self._drawing = _NewestJobThread(sender.on_progress)
        self._judging = _NewestJobThread(sender.on_progress)

    def has_shaped(self, volume: Volume) -> bool:
        old = self._shaped and self._shaped.volume
        return bool(old and old.field is volume.field and old.recipe.form == volume.recipe.form)

    def cancel(self) -> None:
        self._drawing.submit(None)
        self._judging.submit(None)

    def submit(self, revision: int, job: Callable[[], None], delay: float) -> None:
        """Run any slow job on the drawing thread, in place of what it is doing."""

        def guarded() -> None:
            self._sender.send(Started(revision))
            with self._reporting_failure(revision):
                job()

        self._drawing.submit(guarded, delay)

    def render(self, revision: int, volume: Volume, notes: list[str], delay: float) -> None:
        self.submit(revision, lambda: self._render(revision, volume, notes), delay)

    def _render(self, revision: int, volume: Volume, notes: list[str]) -> None:
        recipe, check = volume.recipe, self._drawing.check
        if not (shaped := self._shaped) or not self.has_shaped(volume):
            self._shaped = shaped = None  # The new body needs its memory.
            volume.require_pattern()
            with collected_warnings() as heard:
                body = body_of(volume) if recipe.is_object else None
            self._shaped = shaped = _Shaped(volume, body, heard)
        if shaped.body and recipe.is_turnable:
            frame = self._body_frame(shaped, volume)
            self._sender.frame(revision, frame, check)
            image = frames.encoded(pictures.draw(volume, shaped.body))
            camera = camera_of(recipe.picture)
            check()
            self._sender.post(revision, "picture", frame=frame.number, camera=camera, image=image)
        else:
            frame = frames.of_image(volume, pictures.draw(volume, shaped.body), is_final=True)
            self._sender.frame(revision, frame, check)
        self._judging.submit(lambda: self._judge(revision, shaped, notes))

    def _body_frame(self, shaped: _Shaped, volume: Volume) -> ViewportFrame:
        """A new camera needs no new frame, unless it moves the side that is cut away."""
        assert shaped.body
        picture = volume.recipe.picture
        side = picture.cutaway != "none" and (picture.azimuth // 45, picture.elevation < 0)
        look = (style_of(volume.recipe), picture.style, picture.cutaway, side)
        if look not in shaped.frame_by_look:
            shaped.frame_by_look = {look: frames.of_body(volume, shaped.body, is_final=True)}
        return shaped.frame_by_look[look]

    def _judge(self, revision: int, shaped: _Shaped, notes: list[str]) -> None:
        with self._reporting_failure(revision):
            if shaped.body and not shaped.verdict:
                with collected_warnings() as heard:
                    shaped.verdict = verdict_on(shaped.body, shaped.volume.recipe)
                shaped.notes += heard
            self._judging.check()
            notes = notes + shaped.notes
            self._sender.post(revision, "verdict", verdict=shaped.verdict, notes=notes)
            self._sender.status(revision, stage=None)

    @contextmanager
    def _reporting_failure(self, revision: int) -> Iterator[None]:
        try:
            with collected_warnings():  # A picture may repeat the body's warnings.
                yield
        except Exception as failure:
            self._sender.send(Failed(revision, process_pool.failure_message(failure)))
            self._sender.status(revision, stage=None)


class _NewestJobThread:
    """A thread on which each new job cancels the one before."""

    def __init__(self, on_progress: progress.Callback) -> None:
        self._on_progress, self._changed = on_progress, Condition()
        self._job: Callable[[], None] | None = None
        self._delay, self._newest, self._running = 0.0, 0, 0
        Thread(target=copy_context().run, args=(self._serve,), daemon=True).start()

    def submit(self, job: Callable[[], None] | None, delay: float = 0) -> None:
        """The job begins once no other has come for `delay` seconds. None only cancels."""
        with self._changed:
            self._job, self._delay, self._newest = job, delay, self._newest + 1
            self._changed.notify()

    def check(self) -> None:
        """The running job calls this, to be stopped if a newer one has come."""
        if self._running != self._newest:
            raise Superseded

    def _serve(self) -> None:
        def watch(stage: str, done: int, total: int) -> None:
            if stage != progress.COMPILING:  # The compiler must not be cut short.
                self.check()
            self._on_progress(stage, done, total)

        while True:
            with suppress(Superseded), progress.watching(watch):
                self._next_job()()

    def _next_job(self) -> Callable[[], None]:
        with self._changed:
            while not self._job or self._changed.wait(self._delay):
                self._changed.wait_for(lambda: self._job)
            job, self._job, self._running = self._job, None, self._newest
        return job
