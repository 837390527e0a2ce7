"""One run, as a worker does it: plain data in, and plain data out."""

import io
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tcaart.jobs import clusters
from tcaart.recipe import inputs
from tcaart.runtime import progress, threads
from tcaart.runtime.errors import InputError, PatternError, TcaartError, collected_warnings
from tcaart.simulation import sources

if TYPE_CHECKING:
    from tcaart.simulation.volume import Volume

RunTask = dict[str, Any]
"""`index`, `recipe` as tables, its `inputs` by name, the `folder` they lie in, and `draw`."""

Entry = dict[str, Any]
"""A run's line in the journal: `status`, `note`, `steps`, `stopped`, `measures` and `picture`."""

STATUSES = ("ok", "died", "filled", "flat", "diverged", "invalid", "failed")
PIXELS = 128

_THUMBNAIL = {"form.refine": 1, "picture.size": PIXELS, "picture.aspect": 1, "picture.slices": None}
_THUMBNAIL |= {"picture.quality": None, "picture.samples": None}


def entry(status: str, note: str = "") -> Entry:
    return {"status": status, "note": note, "steps": None, "stopped": None, "measures": {}}


def label(run: Entry) -> str:
    """The structure, or else what went wrong."""
    return (run["status"] == "ok" and run["measures"].get("structure")) or run["status"]


def grow_locally(task: RunTask) -> Entry:
    with threads.using(1), progress.quietly():
        try:
            run = _run(task)
        except InputError as error:
            run = entry("invalid", str(error))
        except PatternError as error:
            run = entry("diverged", str(error))
    return run | {"note": run["note"].replace(task["folder"] + os.sep, "")}


def grow_remotely(task: RunTask, sent: dict[str, bytes], version: str) -> Entry:
    """For a worker that shares no disk with the sweep."""
    with clusters.received(sent, version) as folder:
        return grow_locally(task | {"folder": str(folder)})


def scalars(volume: "Volume") -> dict[str, Any]:
    from tcaart.measures import measure

    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in measure(volume).items()
        if value is None or isinstance(value, str | int | float)
    }


def _run(task: RunTask) -> Entry:
    from tcaart.simulation.growth import grow

    recipe = sources.load(inputs.resolve_paths(task["recipe"], Path(task["folder"])))
    volume = grow(recipe)
    run = entry("ok") | {"steps": volume.steps, "stopped": volume.stopped}
    run["measures"] = scalars(volume)
    if failure := volume.failure(recipe.form.level):
        fate = volume.fate(recipe.form.level)
        return run | {"status": "flat" if fate == "faded" else fate, "note": str(failure)}
    return run | {"picture": _thumbnail(volume)} if task["draw"] else run


def _thumbnail(volume: "Volume") -> bytes | None:
    from tcaart import pictures

    try:
        with collected_warnings():  # Its warnings would be about printing.
            picture = pictures.render(volume, _THUMBNAIL)
    except TcaartError:
        return None
    file = io.BytesIO()
    picture.save(file, "WEBP", quality=85, method=2)
    return file.getvalue()
