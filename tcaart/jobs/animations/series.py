"""An animation as a numbered series of meshes."""

import os
from collections.abc import Iterator
from pathlib import Path

from tcaart.bodies.body import Body
from tcaart.formats import MESH_WRITERS
from tcaart.jobs import ledger
from tcaart.jobs.animations import drawing, grown_forms, numbers, sequences
from tcaart.jobs.animations.sequences import FrameBodies
from tcaart.recipe import inputs
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import files, private_notes, progress
from tcaart.runtime.errors import InputError, PatternError, warn
from tcaart.simulation.volume import Volume


def check(recipe: Recipe, path: Path, kind: str) -> None:
    if path.suffix.lower() not in MESH_WRITERS:
        raise InputError(
            f"A series is of meshes, and {path.name} is none. Write an .obj or a .ply."
        )
    if kind in sequences.OF_THE_VIEW:
        raise InputError(f"A {kind} leaves the mesh as it is. Animate its growth, or a morph.")
    sequences.check(recipe, kind)
    if "=" in kind and any(path.startswith("picture.") for path in numbers.spans_of(kind, recipe)):
        raise InputError("A key of [picture] leaves the mesh as it is. Animate another number.")
    places = [numbered(path, n + 1) for n in range(recipe.picture.frames or drawing.FRAMES)]
    read = inputs.files_of(recipe)
    for place in filter(os.path.lexists, places):
        files.check_writable(place, read)
    noted = {place.name: private_notes.read(_subject(place)) for place in places}
    ledger.claim(path.parent, noted, {name: [digest] for name, digest in noted.items() if digest})


def note_written(batch: files.Batch) -> None:
    """A series has no folder of its own, so its digests are kept with the user's notes."""
    for place, digest in batch.digests().items():
        private_notes.write(_subject(place), digest)


def _subject(place: Path) -> str:
    return f"digest of {place.resolve()}"


def of(final: Volume, path: Path, kind: str) -> Iterator[tuple[Volume, Body, Path]]:
    """Steps in which nothing has formed yet are passed over. A number goes one way only."""
    count, number = final.recipe.picture.frames or drawing.FRAMES, 1
    sequence = sequences.of(final, kind, count, stills=kind != "growth")
    bodies = FrameBodies(final, kind)
    for done, (volume, _) in enumerate(sequence.volumes):
        progress.report("meshes", done, sequence.count)
        try:
            with progress.quietly():
                body = bodies.of(volume)
        except (PatternError, InputError):
            if kind != "growth" or done + 1 == sequence.count:
                raise
            continue
        body = grown_forms.in_place(body, volume, final) if kind == "growth" else body
        yield volume, body, numbered(path, number)
        number += 1
    if (stale := numbered(path, number)).exists():
        warn(f"{stale} and those after it are left from a longer series. Delete them.")


def numbered(path: Path, number: int) -> Path:
    """a.obj becomes a-0001.obj."""
    ending = len(".prusa.3mf" if path.name.lower().endswith(".prusa.3mf") else path.suffix)
    return path.with_name(f"{path.name[:-ending]}-{number:04}{path.name[-ending:]}")
