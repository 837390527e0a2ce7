"""Saving a long run as it goes, so that the same command can carry on after a stop or a kill."""

import os
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from tcaart.recipe import inputs
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import files
from tcaart.runtime.errors import InputError, warn
from tcaart.simulation.volume import UNFINISHED, Volume, growth_differences, read_meta

SECONDS = 5.0
_WORTH_SAVING = 1.0  # seconds of work, when the run is interrupted
_SHARE_OF_TIME = 0.03  # the most that saving may take


def claim_beside(output: Path, read: Iterable[Path] = ()) -> Path:
    """Where an output's checkpoint goes. It is refused if any other file lies there."""
    files.check_writable(path := output.with_name(f"{output.stem}.checkpoint.npz"), read)
    if os.path.lexists(path) and not _is_checkpoint(path):
        raise InputError(
            f"This would overwrite {path}, which is no checkpoint. "
            "Move it, or choose another place with -o."
        )
    return path


class Checkpoint:
    def __init__(self, path: Path, recipe: Recipe) -> None:
        files.check_writable(path, inputs.files_of(recipe))
        self.path, self.recipe = path, recipe
        self.last, self.interval = time.monotonic(), SECONDS
        self.digests = inputs.digests_for_growth(recipe)

    def find(self) -> Volume | None:
        """What an unfinished run of the same growth left, from inputs with the same contents."""
        with suppress(InputError, OSError):
            meta, volume = read_meta(self.path), Volume.open(self.path)
            differs = growth_differences(volume.recipe, self.recipe, lambda _: "the same")
            if differs and _differs_in_name_only(volume, self.recipe, differs):
                volume, differs = volume.with_recipe(self.recipe), []
            if volume.stopped == UNFINISHED and not differs and self._has_same_inputs(meta, volume):
                warn(f"Continuing from step {volume.steps}, as saved in {self.path}.")
                return volume
        return None

    def _has_same_inputs(self, meta: dict[str, Any], volume: Volume) -> bool:
        """A checkpoint of 0.2.0 has no digests, but its points show which mesh they lay on."""
        if "inputs" in meta or len(self.digests) != 1:
            return meta.get("inputs", []) == self.digests
        return volume.with_recipe(self.recipe).space.lies_on_its_mesh()

    def offer(self, snapshot: Callable[[str], Volume], interrupted: bool) -> None:
        """Save, if it is time to."""
        start = time.monotonic()
        if start - self.last >= (_WORTH_SAVING if interrupted else self.interval):
            with files.Batch() as batch, batch.open(self.path) as file:
                rename = inputs.seen_from(self.path.parent, self.recipe, batch, with_folders=True)
                snapshot(UNFINISHED).write(file, rename, inputs=self.digests)
            self.last = time.monotonic()
            self.interval = max(SECONDS, (self.last - start) / _SHARE_OF_TIME)


def _differs_in_name_only(volume: Volume, recipe: Recipe, differs: list[str]) -> bool:
    """Whether both patterns cover the whole skin, as a migrated recipe says and another may not."""
    if not recipe.skin or not {*differs} <= {"skin.only", "skin.margin"}:
        return False
    from tcaart.spaces import borders
    from tcaart.spaces.chosen_area import ChosenArea

    saved = volume.surface
    areas = ChosenArea(saved.skin), ChosenArea(recipe.skin)
    return all(borders.border_of(area, saved.cloud, saved.wavelengths) is None for area in areas)


def discard(path: Path) -> None:
    """Remove a checkpoint, once the result is safe. Any other file of that name stays."""
    if _is_checkpoint(path):
        with suppress(OSError):
            path.unlink()


def _is_checkpoint(path: Path) -> bool:
    with suppress(InputError):
        return bool(read_meta(path)["stopped"] == UNFINISHED)
    return False
