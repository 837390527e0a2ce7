"""A gallery as a static site: the index, a page for each piece, and what they share."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tcaart.jobs.file_names import LOOP, PICTURE, THREEMF
from tcaart.jobs.gallery import downloads, shell
from tcaart.jobs.gallery.folder import ASSET_NAMES, MARKER, ORDER, GalleryFolder
from tcaart.jobs.gallery.pieces import Piece, PieceTask, Record
from tcaart.recipe import writing
from tcaart.simulation import sources
from tcaart.version import __version__

if TYPE_CHECKING:
    import jinja2

_HERE = Path(__file__).parent
ASSETS = _HERE / "assets"
Row = tuple[str, str]


def environment() -> "jinja2.Environment":
    """The templates, which escape whatever they are given."""
    import jinja2
    from markupsafe import Markup, escape

    def keep_returns(value: object) -> object:
        """A browser reads a bare carriage return as a line feed."""
        has_one = isinstance(value, str) and "\r" in value
        return escape(value).replace("\r", Markup("&#13;")) if has_one else value

    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        finalize=keep_returns,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.globals.update(marker=MARKER, version=__version__)
    return templates


def asset(name: str) -> str:
    return f"/* {MARKER} */\n" + (ASSETS / name).read_text("utf-8")


def names(tasks: Sequence[PieceTask]) -> list[str]:
    """The files that `write` writes."""
    pages = [f"{task.home}/index.html" for task in tasks]
    return ["index.html", *(f"assets/{name}" for name in ASSET_NAMES), ORDER, *pages]


def write(
    folder: GalleryFolder, tasks: Sequence[PieceTask], records: Mapping[str, Record], title: str
) -> None:
    templates, pieces = environment(), [task.piece for task in tasks]
    for name in ASSET_NAMES:
        folder.write(f"assets/{name}", asset(name))
    folder.write(ORDER, _order(pieces))
    large = {name: task.root / task.home / file for task in tasks for _, name, file in _large(task)}
    downloads.write_links(folder, large)
    for index, task in enumerate(tasks):
        piece, record = task.piece, records[task.piece.name]
        recipe = _recipe_text(piece)
        page = templates.get_template("piece.html").render(
            root="../../",
            title=title,
            piece=piece,
            record=record,
            paragraphs=[text for text in re.split(r"\n\s*\n", piece.recipe.about) if text.strip()],
            facts=_facts(record["report"]),
            verdict=_verdict(record["report"]),
            recipe=recipe,
            downloads=list(_downloads(task, recipe)),
            probe=f"{folder.downloads}/{downloads.LINKS_PROBE}",
            commands=_commands(task),
            needs_recipe=not _is_preset(piece),
            viewer=bool(task.meshes),
            before=pieces[index - 1] if index else None,
            after=pieces[index + 1] if index + 1 < len(pieces) else None,
        )
        folder.write(f"{task.home}/index.html", page)
    tags = Counter(tag for piece in pieces for tag in set(piece.recipe.tags) if tag)
    page = templates.get_template("index.html").render(
        root="",
        title=title,
        pieces=pieces,
        records=records,
        models=sorted({piece.recipe.model.name for piece in pieces}),
        tags=sorted(tags, key=lambda tag: (-tags[tag], tag)),
    )
    folder.write("index.html", page)


def _is_preset(piece: Piece) -> bool:
    """A visitor has the presets and the downloads, but none of the artist's files."""
    is_named = sources.is_preset(piece.source)
    return is_named and not piece.copies and None not in piece.changes.values()


def _commands(task: PieceTask) -> list[str]:
    """They write the mesh that the page offers. `make` does not always write a 3MF."""
    piece, folder = task.piece, f"out/{task.piece.name}"
    is_preset = _is_preset(piece)
    make = ["make", str(piece.source) if is_preset else f"{piece.name}.toml"]
    changes = piece.changes if is_preset else {}
    if task.meshes != [THREEMF]:
        return [shell.command(make, changes)]
    return [
        shell.command([*make, "-o", folder], changes),
        shell.command(["export", folder, "-o", f"{folder}/{THREEMF}"], {}),
    ]


def _order(pieces: Sequence[Piece]) -> str:
    """What a piece's page needs to find its neighbours under a filter."""
    listed = [
        {"name": p.name, "title": p.title, "model": p.recipe.model.name, "tags": p.recipe.tags}
        for p in pieces
    ]
    return f"// {MARKER}\nwindow.tcaartPieces = {json.dumps(listed)};\n"


def _recipe_text(piece: Piece) -> str:
    copies = piece.copies
    return writing.text(piece.recipe, lambda path: downloads.beside(copies[path]))


def _large(task: PieceTask) -> Iterator[tuple[str, str, str]]:
    """The label, the name as a download, and the name in the piece's folder."""
    labels = ("Cuts", "Cuts") if task.piece.recipe.form.is_cut else ("Mesh", "Mesh for PrusaSlicer")
    meshes = zip(labels, task.meshes, strict=False)
    loops = [("Loop", LOOP)] if task.piece.recipe.picture.loop else []
    kind = "Textured model" if task.piece.recipe.skin else "Seamless textures"
    textures = [(kind, task.textures)] if task.textures else []
    for label, file in [("Picture", PICTURE), *meshes, *textures, *loops]:
        yield label, task.piece.name + downloads.suffixes_of(file), file


def _downloads(task: PieceTask, recipe: str) -> Iterator[downloads.DownloadLink]:
    home = task.root / task.home
    for label, name, file in _large(task):
        size = (home / file).stat().st_size
        yield downloads.DownloadLink(label, name, file, size, has_hard_link=True)
    yield downloads.of_recipe(task.piece.name, recipe)
    for copy in dict.fromkeys(task.copies.values()):
        yield downloads.of_input(home / copy, copy)


def _facts(report: Mapping[str, Any]) -> dict[str, list[Row]]:
    """Rows under each heading. A planar pattern has no object."""
    pattern = {"The pattern, as grown": list(_pattern(report))}
    return {"The object": list(_object(report["mesh"]))} | pattern if "mesh" in report else pattern


def _verdict(report: Mapping[str, Any]) -> list[str]:
    """Whether it will print, in sentences. A plane and an open surface have none."""
    if "warnings" not in (mesh := report.get("mesh", {})):
        return []
    weight = f"It weighs {float(format(mesh['weight'], '.3g')):,g} g in {mesh['material']}."
    return [mesh["verdict"], *mesh["warnings"], weight]


def _object(mesh: Mapping[str, Any]) -> Iterator[Row]:
    yield "Size", " × ".join(f"{round(side, 1):g}" for side in mesh["size"]) + " mm"
    if "volume" in mesh:  # An open surface encloses nothing.
        yield "Volume", f"{mesh['volume'] / 1e3:,.1f} cm³"
        yield "Bodies", f"{mesh['bodies']:,}"
    yield "Triangles", f"{mesh['triangles']:,}"


def _pattern(report: Mapping[str, Any]) -> Iterator[Row]:
    mesh = report.get("mesh", {})
    yield "Model", report["model"]
    if "points" in report:
        places, unit = ("Points", f"{report['points']:,}"), "mm"
    else:
        places, unit = ("Grid", " × ".join(map(str, report["shape"]))), "cells"
    yield places
    yield "Seed", str(report["seed"])
    yield "Steps", f"{report['steps']:,}"
    if "fill" in report:
        yield "Fill", f"{report['fill']:.1%}"
        yield "Components", f"{report['components']:,}"
    if "tips" in report:
        yield "Tips", f"{report['tips']:,}"
    elif "points" in report:
        yield "Holes", f"{mesh.get('holes', report['holes']):,}"
    else:
        yield "Euler number", f"{report['euler']:,}".replace("-", "−")
    if report.get("wavelength"):
        yield "Wavelength", f"{report['wavelength'] * mesh.get('scaled', 1):.1f} {unit}"
