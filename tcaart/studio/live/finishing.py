"""A piece at rest, in the order that it is wanted: its sharp solid, its picture, its verdict."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from tcaart import pictures
from tcaart.bodies.body import Solid
from tcaart.bodies.shaping import body_of
from tcaart.recipe.styles import style_of
from tcaart.runtime import process_pool
from tcaart.runtime.errors import listening
from tcaart.simulation.volume import Volume
from tcaart.studio.live import frames, judging
from tcaart.studio.live.frames import Frame
from tcaart.studio.live.latest import Latest
from tcaart.studio.live.messages import Reached, Trouble
from tcaart.studio.live.telling import Teller
from tcaart.studio.packets import packed
from tcaart.studio.state import camera_of


@dataclass(eq=False)
class _Formed:
    """What a change of look leaves as it is."""

    volume: Volume
    solid: Solid | None
    notes: list[str]
    verdict: dict[str, Any] | None = None
    looks: dict[object, Frame] = field(default_factory=dict)


class Finisher:
    def __init__(self, teller: Teller) -> None:
        self._teller = teller
        self._formed: _Formed | None = None
        self._drawing, self._judging = Latest(teller.watch), Latest(teller.watch)

    def has_formed(self, volume: Volume) -> bool:
        old = self._formed and self._formed.volume
        return bool(old and old.field is volume.field and old.recipe.form == volume.recipe.form)

    def cancel(self) -> None:
        self._drawing.give(None)
        self._judging.give(None)

    def later(self, revision: int, job: Callable[[], None], delay: float) -> None:
        """Do other slow work, in place of a piece."""

        def guarded() -> None:
            self._teller.tell(Reached(revision))
            with self._reporting(revision):
                job()

        self._drawing.give(guarded, delay)

    def finish(self, revision: int, volume: Volume, notes: list[str], delay: float) -> None:
        self.later(revision, lambda: self._finish(revision, volume, notes), delay)

    def _finish(self, revision: int, volume: Volume, notes: list[str]) -> None:
        recipe = volume.recipe
        if not (formed := self._formed) or not self.has_formed(volume):
            self._formed = formed = None  # Its memory is wanted.
            volume.require_pattern()
            with listening() as heard:
                solid = body_of(volume) if recipe.is_object else None
            self._formed = formed = _Formed(volume, solid, heard)
        if formed.solid and recipe.is_turnable:
            frame = self._frame(formed, volume)
            self._teller.frame(revision, frame, self._drawing.check, is_final=True)
            image = frames.encoded(pictures.draw(volume, formed.solid))
            camera = camera_of(recipe.picture)
            self._drawing.check()
            picture = packed("picture", frame=frame.number, camera=camera, image=image)
            self._teller.post(revision, "picture", picture)
        else:
            frame = frames.of_image(volume, pictures.draw(volume, formed.solid), None, True)
            self._teller.frame(revision, frame, self._drawing.check, is_final=True)
        self._judging.give(lambda: self._judge(revision, formed, notes))

    def _frame(self, formed: _Formed, volume: Volume) -> Frame:
        """The viewer turns the same one, unless the side that is cut away follows the camera."""
        assert formed.solid
        picture = volume.recipe.picture
        side = picture.cutaway != "none" and (picture.azimuth // 45, picture.elevation < 0)
        look = (style_of(volume.recipe), picture.style, picture.cutaway, side)
        if look not in formed.looks:
            formed.looks = {look: frames.of_solid(volume, formed.solid, is_final=True)}
        return formed.looks[look]

    def _judge(self, revision: int, formed: _Formed, notes: list[str]) -> None:
        with self._reporting(revision):
            if formed.solid and not formed.verdict:
                with listening() as heard:
                    formed.verdict = judging.verdict_on(formed.solid, formed.volume.recipe)
                formed.notes += heard
            self._judging.check()
            told = packed("verdict", verdict=formed.verdict, notes=notes + formed.notes)
            self._teller.post(revision, "verdict", told)
            self._teller.status(revision, stage=None)

    @contextmanager
    def _reporting(self, revision: int) -> Iterator[None]:
        try:
            with listening():  # A picture may repeat the solid's warnings.
                yield
        except Exception as failure:
            self._teller.tell(Trouble(revision, process_pool.why(failure)))
            self._teller.status(revision, stage=None)
