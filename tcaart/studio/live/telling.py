"""How the threads of the stage's process speak to the server."""

from collections.abc import Callable
from threading import RLock
from typing import Any

from tcaart.runtime import progress
from tcaart.runtime.child_process import Parent
from tcaart.studio.hub import FRAME
from tcaart.studio.live.frames import Frame
from tcaart.studio.live.messages import Post
from tcaart.studio.packets import packed


class Teller:
    def __init__(self, parent: Parent) -> None:
        self.tell, self._lock = parent.tell, RLock()
        self._revision, self._status = 0, dict[str, Any]()
        self.shown: Frame | None = None
        """What the user sees, and points at."""

    def post(self, revision: int, slot: str, packet: bytes, is_final: bool = True) -> None:
        self.tell(Post(revision, slot, packet, is_final))

    def frame(
        self, revision: int, frame: Frame, check: Callable[[], None] | None, is_final: bool
    ) -> None:
        """`check` raises if the frame is stale, so that it cannot land on a newer one."""
        with self._lock:
            if check:
                check()
            if frame is not self.shown:
                self.post(revision, FRAME, frame.packet, is_final)
            self.shown = frame

    def status(self, revision: int, **news: Any) -> None:
        with self._lock:
            is_new = revision > self._revision or self._status | news != self._status
            if revision >= self._revision and is_new:
                self._revision, self._status = revision, self._status | news
                packet = packed("status", revision=revision, **self._status)
                self.post(revision, "status", packet, is_final=False)

    def watch(self, stage: str, done: int, total: int) -> None:
        if stage == progress.COMPILING or self._status.get("stage"):
            self.status(self._revision, stage=stage)
