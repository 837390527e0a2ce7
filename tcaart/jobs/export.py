"""Writing a volume, or its solid, in the format that a file's suffix names."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tcaart.bodies.body import Body
from tcaart.bodies.shaping import check_layout
from tcaart.formats import COLOURED, MESH_WRITERS, VOLUME_WRITERS, svg_dxf, write_mesh
from tcaart.jobs import textures
from tcaart.jobs.printable import searching
from tcaart.meshes.assembling import assemble, mesh_report
from tcaart.meshes.assembly import Assembly
from tcaart.meshes.bodies import body_of
from tcaart.recipe import inputs, png, writing
from tcaart.recipe.grid import GridSection
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import Overrides
from tcaart.runtime import files
from tcaart.runtime.errors import InputError, warn
from tcaart.simulation.volume import Grown, Volume, as_volume

SUFFIXES = (*MESH_WRITERS, *VOLUME_WRITERS, ".npz")

_HEIGHT_MAP = ".png"  # It is not among SUFFIXES, since a .png is as a rule a picture.
_CLOSED = (".stl", ".3mf")


def check(recipe: Recipe, path: Path, animate: str | None = None, printable: bool = False) -> None:
    """Refuse, before anything is grown, an export that cannot be made."""
    known = (*SUFFIXES, _HEIGHT_MAP, *svg_dxf.WRITERS)
    suffix = files.suffix_of(path, known, "format that tcaart exports")
    if suffix in svg_dxf.WRITERS:
        _check_cuts(recipe, suffix, animate)
    if suffix == _HEIGHT_MAP:
        from tcaart.pictures import flat

        flat.check_height_map(recipe)
    if textures.is_baked(recipe, path):
        textures.check_model(recipe, "--animate" if animate else "--printable" * printable)
    if suffix in MESH_WRITERS:
        check_layout(recipe)
    if suffix in _CLOSED and recipe.form.part == "surface":
        raise InputError(
            f"A {suffix} file must be closed, and form.part = surface is open. "
            "Export it as .obj, or use form.part = sheet."
        )
    if suffix in (".vti", ".tif", ".tiff") and not isinstance(recipe.space, GridSection):
        raise InputError(f"A {suffix} file holds a grid, and a skin has points. Write an .npz.")
    if printable and (animate or suffix not in MESH_WRITERS):
        raise InputError(
            "--printable is for a single mesh. Leave it out, or write one .stl or .3mf."
        )
    if printable:
        searching.check(recipe)
    files.check_writable(path, inputs.files_of(recipe))
    if animate:
        from tcaart.jobs.animations import series

        series.check(recipe, path, animate)


def _check_cuts(recipe: Recipe, suffix: str, animate: str | None) -> None:
    if not recipe.form.is_cut:
        other = ", or use render for plain outlines" * (suffix == ".svg")
        raise InputError(
            f"An exported {suffix} holds a laser's cuts. Set form.process = laser on a flat "
            f"pattern{other}."
        )
    if animate:
        raise InputError(f"A {suffix} cannot be animated. Leave out --animate.")
    check_layout(recipe)


def export(
    volume: Grown,
    path: files.PathLike,
    overrides: Overrides | None = None,
    animate: str | None = None,
    printable: bool = False,
) -> dict[str, Any]:
    """Write a mesh (.stl, .obj, .3mf, .ply, .glb) or a volume (.npz, .npy, .vti, .tif).

    A .png is the 16-bit height map of a plane or a flat skin, and a .svg or .dxf a laser's cuts.
    For a mesh, returns the verdict under "mesh". With `animate`, such as "growth", it writes a
    numbered series of meshes, and returns their "files" too. `printable` is as in `make`.
    With `picture.texture`, a skin's .glb or .obj is its bare model with the pattern in images,
    and "texture" takes the place of "mesh".
    """
    volume, path = as_volume(volume, overrides), files.as_path(path)
    check(volume.recipe, path, animate, printable)
    suffix = path.suffix.lower()
    if suffix == ".npz":
        volume.save(path)
        return {}
    if not (is_baked := textures.is_baked(volume.recipe, path)):
        textures.warn_if_unused(volume.recipe, suffix)
    with files.Batch() as batch:
        if suffix == _HEIGHT_MAP:
            from tcaart.pictures import flat

            text = writing.text(volume.recipe, inputs.seen_from(path.parent, volume.recipe, batch))
            with batch.open(path) as file:
                png.write(flat.height_map(volume), text, file)
            return {}
        if suffix in VOLUME_WRITERS:
            with batch.open(path) as file:
                VOLUME_WRITERS[suffix](volume, file)
            return {}
        rename = inputs.seen_from(path.parent, volume.recipe, batch)
        if is_baked:
            return textures.write_model(volume, path, batch, rename)
        if printable:
            kept = (outcome := searching.search(volume)).kept
            _write(kept.assembled(rename), kept.body, kept.volume, path, batch)
            return {"mesh": kept.facts, "printable": outcome.report}
        return _meshes(volume, path, animate, rename, batch)


def _meshes(
    final: Volume, path: Path, animate: str | None, rename: writing.Rename, batch: files.Batch
) -> dict[str, Any]:
    written = []
    pieces: Iterable[tuple[Volume, Body, Path]]
    if animate:
        from tcaart.jobs.animations import series

        pieces = series.of(final, path, animate)
    else:
        pieces = [(final, body_of(final), path)]
    for volume, body, place in pieces:
        assembly = assemble(body, volume.recipe, rename)
        _write(assembly, body, volume, place, batch)
        written.append(str(place))
    if animate:
        series.note_written(batch)
    return {"mesh": mesh_report(assembly, body, volume.recipe)} | (
        {"files": written} if animate else {}
    )


def _write(assembly: Assembly, body: Body, volume: Volume, path: Path, batch: files.Batch) -> None:
    if path.suffix.lower() in svg_dxf.WRITERS:
        svg_dxf.write_cuts(body, volume.recipe.title, path, batch)
        return
    if path.suffix.lower() in COLOURED:
        from tcaart.pictures.vertex_colours import with_vertex_colours

        assembly = with_vertex_colours(assembly, body, volume)
    if path.suffix.lower() == ".stl" and assembly.supports and body.solid.two_tone:
        warn("With supports, an STL is one solid without the two materials. Export a .3mf too.")
    write_mesh(assembly, path, batch)
