"""Saving a long run as it goes, so that the same command can carry on after a stop or a kill."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from tcaart.recipe import inputs
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import scratch
from tcaart.runtime.errors import InputError, warn
from tcaart.simulation.volume import UNFINISHED, Volume, growth_differences, read_meta

SECONDS = 5.0
_WORTH_SAVING = 1.0  # seconds of work, when the run is interrupted
_SHARE_OF_TIME = 0.03  # the most that saving may take


def beside(output: Path) -> Path:
    return output.with_name(f"{output.stem}.checkpoint.npz")


class Checkpoint:
    def __init__(self, path: Path, recipe: Recipe) -> None:
        self.path, self.recipe = path, recipe
        self.last, self.interval = time.monotonic(), SECONDS

    def find(self) -> Volume | None:
        """What an unfinished run of the same growth left, unless an input has changed since."""
        with suppress(InputError, OSError):
            saved_at = self.path.stat().st_mtime
            read = [path for path in inputs.files_of(self.recipe) if not scratch.find(path)]
            volume = Volume.open(self.path)
            fresh = all(path.stat().st_mtime < saved_at for path in read if path.exists())
            can_go_on = fresh and volume.stopped == UNFINISHED
            if can_go_on and not growth_differences(volume.recipe, self.recipe):
                warn(f"Continuing from step {volume.steps}, as saved in {self.path}.")
                return volume
        return None

    def offer(self, snapshot: Callable[[str], Volume], interrupted: bool) -> None:
        """Save, if it is time to."""
        start = time.monotonic()
        if start - self.last >= (_WORTH_SAVING if interrupted else self.interval):
            snapshot(UNFINISHED).save(self.path)
            self.last = time.monotonic()
            self.interval = max(SECONDS, (self.last - start) / _SHARE_OF_TIME)


def discard(path: Path) -> None:
    """Remove a checkpoint, once the result is safe. Any other file of that name stays."""
    with suppress(InputError, OSError):
        if read_meta(path)["stopped"] == UNFINISHED:
            path.unlink()
