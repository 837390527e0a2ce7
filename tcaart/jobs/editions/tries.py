"""One try at a piece of an edition. It is made in a working folder, perhaps by another process."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from tcaart.jobs.editions import likeness, stamps
from tcaart.jobs.editions.likeness import Appearance
from tcaart.jobs.make import make
from tcaart.jobs.printable import search
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import progress
from tcaart.runtime.errors import InputError, PatternError, collected_warnings
from tcaart.simulation import sources
from tcaart.simulation.growth import grow


@dataclass(frozen=True)
class Try:
    serial: int
    """Among all the tries of its edition."""

    number: int
    label: str
    """Such as 3/12."""

    recipe: Recipe
    changes: dict[str, Any]
    folder: Path
    stamp: bool
    printable: bool


class Result(NamedTuple):
    appearance: Appearance | None = None
    """Only one that passes has one."""

    reason: str = ""
    warnings: tuple[str, ...] = ()


def made(task: Try) -> Result:
    title = f"{task.recipe.title.strip()} {task.label}".strip()
    try:
        with progress.quietly(), collected_warnings() as heard:
            volume = grow(sources.load(task.recipe, task.changes | {"title": title}))
            volume.require_pattern()
            if task.stamp:  # The search may give it a base or a foot, so that comes first.
                volume = search(volume).kept.volume if task.printable else volume
                volume = stamps.stamped(volume, task.label)
            report = make(volume, task.folder, printable=task.printable and not task.stamp)
    except (InputError, PatternError) as error:
        return Result(reason=str(error))
    if faults := report["mesh"]["warnings"]:
        return Result(reason=faults[0])
    return Result(likeness.appearance_of(task.folder, task.recipe.model.grows_form), "", (*heard,))
