"""The server's hold on the stage's process: it sends orders, and passes on what is still news."""

import dataclasses
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import monotonic

import psutil

from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import Overrides
from tcaart.runtime.child_process import Child, Parent
from tcaart.simulation.volume import growth_differences
from tcaart.studio.hub import FRAME, Hub
from tcaart.studio.live.messages import Post, Reached, Recorded, Rested, Show, Steer, Trouble
from tcaart.studio.packets import packed
from tcaart.studio.requests import Paint, Play, View

DIED = "The work stopped, perhaps for lack of memory. Use a smaller grid, or a coarser pattern."

_PLAIN_BLAS = {"OPENBLAS_NUM_THREADS": "1"}  # Its idle threads would spin on our cores.
_PATIENCE, _HEAVY = 2, 1.5e9  # seconds and bytes: old work that is worse than both is ended


class Preview:
    """`hear` must hand each answer back to `heard`, on the thread that calls the rest."""

    def __init__(self, hub: Hub, hear: Callable[[Child, object], None], saved: Path | None) -> None:
        self._hub, self._hear, self._saved = hub, hear, saved
        self._child: Child | None = Child(_serve, hear, _PLAIN_BLAS)
        self._last: Show | None = None
        self._good: dict[str, bytes] = {}
        self._waiting_since: float | None = None
        self._settled = self._steered = self.revision = 0
        self._is_astray = False
        self.is_playing = False
        """From any steering until the run rests again."""

        self.is_pausing = self.has_wet_paint = False

    def show(self, recipe: Recipe, view: View) -> None:
        self.revision += 1
        growth = self.counts()["growth"]
        if not self._last or self._is_astray or growth_differences(self._last.recipe, recipe):
            growth += 1
            self.is_playing = self.has_wet_paint = self._is_astray = False
        self._send(Show(self.revision, growth, _fitted(recipe, view), self._saved))

    def steer(self, how: Play | Paint | Overrides | None) -> None:
        if not self._last:
            return
        if not self._child:
            self._send(self._last)
        assert self._child
        self._steered += 1
        self.is_playing = True
        self.is_pausing = how is None or how == Play(action="pause")
        self.has_wet_paint |= isinstance(how, Paint)
        self._child.send(Steer(self._last.growth, self._steered, how))

    def heard(self, child: Child, answer: object) -> Recorded | Trouble | None:
        """Returns what concerns the recipe."""
        if child is not self._child:
            return None
        match answer:
            case None:
                return self._mourn()
            case Post(revision, slot, packet, is_final):
                self._hub.post(slot, packet)
                if is_final:
                    self._good = ({} if slot == FRAME else self._good) | {slot: packet}
                if slot == "verdict":
                    self._settled = revision
            case Reached(self.revision):
                self._waiting_since = None
            case Rested(self._steered):
                self.is_playing = self.has_wet_paint = False
            case Recorded(growth) if self._last and growth == self._last.growth:
                self.has_wet_paint = False
                return answer
            case Trouble(self.revision, _, is_refusal):
                if not is_refusal:
                    self._fall_back()
                return answer
        return None

    def recorded(self, recipe: Recipe, view: View) -> None:
        """The recipe has been rewritten, to say what the stage already shows."""
        assert self._last
        self._last = dataclasses.replace(self._last, recipe=_fitted(recipe, view))

    def not_recorded(self) -> None:
        """The stage has gone beyond the recipe, and must begin again with the next one."""
        self._is_astray = True
        if not self.is_pausing:
            self.steer(None)

    def counts(self) -> dict[str, int]:
        return {"revision": self.revision, "growth": self._last.growth if self._last else 0}

    def look_in(self) -> None:
        """A step of a huge run is long, and cannot be cancelled but by ending its process."""
        since = self._waiting_since
        if self._child and since and monotonic() > since + _PATIENCE and self._is_held_up():
            with suppress(psutil.Error):
                if psutil.Process(self._child.process.pid).memory_info().rss > _HEAVY:
                    self._child.process.kill()

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            child.dismiss()

    def _send(self, show: Show) -> None:
        if not self._child:
            self._child, self._settled = Child(_serve, self._hear, _PLAIN_BLAS), self.revision - 1
        self._last, self._waiting_since = show, monotonic()
        self._child.send(show)

    def _is_held_up(self) -> bool:
        return bool(self._waiting_since) and self._settled < self.revision - 1

    def _mourn(self) -> Trouble | None:
        """If older work may have been the death of it, the newest gets a try of its own."""
        self.close()
        if self._last and self._is_held_up():
            self._send(self._last)
            return None
        self._hub.post("status", packed("status", revision=self.revision, stage=None))
        self._fall_back()
        return Trouble(self.revision, DIED)

    def _fall_back(self) -> None:
        """To the last good piece."""
        self.is_playing = self.has_wet_paint = False
        self._waiting_since, self._settled = None, self.revision
        for slot, packet in self._good.items():
            self._hub.post(slot, packet)


def _fitted(recipe: Recipe, view: View) -> Recipe:
    """An object with no proportions of its own fills the stage."""
    picture, (width, height) = recipe.picture, view.pixels
    ratio = (sides := picture.pixels())[0] / sides[1]
    size = picture.within(max(round(min(width / min(ratio, 1), height * max(ratio, 1))), 8))
    if recipe.is_turnable and ratio == 1:
        size = view.pixels
    look = {"size": size, "quality": None} | (
        {"style": "check"} if view.checking and recipe.is_object else {}
    )
    return recipe.model_copy(update={"picture": picture.model_copy(update=look)})


def _serve(parent: Parent) -> None:
    from tcaart.studio.live.stage import Stage

    Stage(parent).serve()
