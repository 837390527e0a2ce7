"""The server's end of the live worker: it sends orders, and passes on the answers that count."""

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
from tcaart.studio.broadcaster import Broadcaster
from tcaart.studio.live.messages import Failed, Post, Recorded, Rested, Show, Started, Steer
from tcaart.studio.protocol import FRAME, Paint, Play, Viewport

DIED = "The work stopped, perhaps for lack of memory. Use a smaller grid, or a coarser pattern."

_ONE_BLAS_THREAD = {"OPENBLAS_NUM_THREADS": "1"}  # Its idle threads would spin on our cores.
_MOST_SECONDS, _MOST_BYTES = 2, 1.5e9  # Outdated work that exceeds both is killed.


class LiveClient:
    """`hear` must hand each answer back to `on_answer`, on the thread that calls the rest."""

    def __init__(
        self, pages: Broadcaster, hear: Callable[[Child, object], None], saved: Path | None
    ) -> None:
        self._pages, self._hear, self._saved = pages, hear, saved
        self._child: Child | None = Child(_serve, hear, _ONE_BLAS_THREAD)
        self._last: Show | None = None
        self._last_good: dict[str, bytes] = {}
        self._waiting_since: float | None = None
        self._settled = self._steered = self._painted = self.revision = self.growth = 0
        self._is_discarded = False
        self.is_playing = False
        """True from any steering until the run rests again."""

        self.is_pausing = self.has_unrecorded_paint = False

    def show(self, recipe: Recipe, viewport: Viewport) -> None:
        self.revision += 1
        last = self._last
        if not last or self._is_discarded or growth_differences(last.recipe, recipe):
            self.growth += 1
            self.is_playing = self.has_unrecorded_paint = self._is_discarded = False
        self._send(Show(self.revision, self.growth, _fitted(recipe, viewport), self._saved))

    def steer(self, how: Play | Paint | Overrides | None, gesture: str = "") -> None:
        if not self._last:
            return
        if not self._child:
            self._send(self._last)
        assert self._child
        self._steered += 1
        self.is_playing = True
        self.is_pausing = how is None or how == Play(action="pause")
        if isinstance(how, Paint):
            self.has_unrecorded_paint, self._painted = True, self._steered
        self._child.send(Steer(self.growth, self._steered, how, gesture))

    def on_answer(self, child: Child, answer: object) -> Recorded | Failed | None:
        """Returns the answer if it concerns the recipe."""
        if child is not self._child:
            return None
        match answer:
            case None:
                return self._on_death()
            case Post(revision, slot, packet, is_final):
                self._pages.post_packet(slot, packet)
                if is_final:
                    self._last_good = ({} if slot == FRAME else self._last_good) | {slot: packet}
                if slot == "verdict":
                    self._settled = revision
            case Started(self.revision):
                self._waiting_since = None
            case Rested(self._steered):
                self.is_playing = self.has_unrecorded_paint = False
            case Recorded(self.growth, _, steered):
                self.has_unrecorded_paint &= steered < self._painted
                return answer
            case Failed(self.revision, _, is_refusal):
                if not is_refusal:
                    self._show_last_good()
                return answer
        return None

    def recorded(self, recipe: Recipe, viewport: Viewport) -> None:
        """The recipe has been rewritten, to say what the worker already shows."""
        assert self._last
        self._last = dataclasses.replace(self._last, recipe=_fitted(recipe, viewport))

    def not_recorded(self) -> None:
        """The run has gone beyond the recipe, so the next recipe must be grown from its start."""
        self.discard_growth()
        if not self.is_pausing:
            self.steer(None)

    def discard_growth(self) -> None:
        """The next recipe is grown from its start, even if it reads the same as the last."""
        self._is_discarded = True

    def kill_if_stuck(self) -> None:
        """One step of a huge run is long, and only the end of its process cancels it."""
        since = self._waiting_since
        if self._child and since and monotonic() > since + _MOST_SECONDS and self._is_held_up():
            with suppress(psutil.Error):
                if psutil.Process(self._child.process.pid).memory_info().rss > _MOST_BYTES:
                    self._child.process.kill()

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            child.stop()

    def _send(self, show: Show) -> None:
        if not self._child:
            self._child = Child(_serve, self._hear, _ONE_BLAS_THREAD)
            self._settled = self.revision - 1
        self._last, self._waiting_since = show, monotonic()
        self._child.send(show)

    def _is_held_up(self) -> bool:
        return bool(self._waiting_since) and self._settled < self.revision - 1

    def _on_death(self) -> Failed | None:
        """If older work may have killed the worker, the newest recipe gets a try of its own."""
        self.close()
        if self._last and self._is_held_up():
            self._send(self._last)
            return None
        self._pages.post("status", revision=self.revision, stage=None)
        self._show_last_good()
        return Failed(self.revision, DIED)

    def _show_last_good(self) -> None:
        self.is_playing = self.has_unrecorded_paint = False
        self._waiting_since, self._settled = None, self.revision
        for slot, packet in self._last_good.items():
            self._pages.post_packet(slot, packet)


def _fitted(recipe: Recipe, viewport: Viewport) -> Recipe:
    """With a quick picture that fits the viewport. An object with no aspect of its own fills it."""
    picture, (width, height) = recipe.picture, viewport.pixels
    ratio = (sides := picture.pixels())[0] / sides[1]
    size = picture.within(max(round(min(width / min(ratio, 1), height * max(ratio, 1))), 8))
    if recipe.is_turnable and ratio == 1:
        size = viewport.pixels
    look: dict[str, object] = {"size": size, "quality": None}
    if viewport.checking and recipe.is_object:
        look["style"] = "check"
    return recipe.model_copy(update={"picture": picture.model_copy(update=look)})


def _serve(parent: Parent) -> None:
    from tcaart.studio.live.worker import LiveWorker

    LiveWorker(parent).serve()
