"""An animation as a numbered series of meshes."""

from collections.abc import Callable
from pathlib import Path

from tcaart.formats import MESH_WRITERS
from tcaart.jobs.animations import drawing, sequences
from tcaart.machine import progress
from tcaart.machine.errors import InputError, PatternError, warn
from tcaart.recipe.schema import Recipe
from tcaart.simulation.volume import Volume
from tcaart.solids.solid import Solid


def check(recipe: Recipe, path: Path, kind: str) -> None:
    if path.suffix.lower() not in MESH_WRITERS:
        raise InputError(
            f"A series is of meshes, and {path.name} is none. Write an .obj or a .ply."
        )
    if kind in sequences.OF_THE_VIEW:
        raise InputError(f"A {kind} leaves the mesh as it is. Animate its growth, or a morph.")
    sequences.check(recipe, kind)


def write(
    final: Volume, path: Path, kind: str, write_one: Callable[[Volume, Solid, Path], object]
) -> list[Path]:
    """Steps in which nothing has formed yet are passed over. A number goes one way only."""
    count, written = final.recipe.picture.frames or drawing.FRAMES, list[Path]()
    sequence = sequences.of(final, kind, count, stills=kind != "growth")
    for done, (volume, _) in enumerate(sequence.volumes):
        progress.report("meshes", done, sequence.count)
        with progress.quietly():
            try:
                solid = drawing.solid_in(volume, final, kind)
            except (PatternError, InputError):
                if kind != "growth" or done + 1 == sequence.count:
                    raise
                continue
            written.append(numbered(path, len(written) + 1))
            write_one(volume, solid, written[-1])
    if (stale := numbered(path, len(written) + 1)).exists():
        warn(f"{stale} and those after it are left from a longer series. Delete them.")
    return written


def numbered(path: Path, number: int) -> Path:
    """a.obj becomes a-0001.obj."""
    ending = len(".prusa.3mf" if path.name.lower().endswith(".prusa.3mf") else path.suffix)
    return path.with_name(f"{path.name[:-ending]}-{number:04}{path.name[-ending:]}")
