"""A gallery as a static site: the index, a page for each piece, and what they share."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tcaart.jobs.gallery import shell
from tcaart.jobs.gallery.manifest import MARKER, GalleryFolder
from tcaart.jobs.gallery.pieces import Piece
from tcaart.jobs.gallery.tasks import PieceTask, Record
from tcaart.recipe import presets
from tcaart.version import __version__

if TYPE_CHECKING:
    import jinja2

_HERE = Path(__file__).parent
_ASSETS = ("style.css", "filter.js", "piece.js", "viewer.js")


def environment() -> "jinja2.Environment":
    """The templates, which escape whatever they are given."""
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.globals.update(marker=MARKER, version=__version__)
    return templates


def asset(name: str) -> str:
    return f"/* {MARKER} */\n" + (_HERE / "assets" / name).read_text("utf-8")


def names(tasks: Sequence[PieceTask]) -> list[str]:
    """The files that `write` writes."""
    pages = [f"{task.home}/index.html" for task in tasks]
    return ["index.html", *(f"assets/{name}" for name in _ASSETS), *pages]


def write(
    folder: GalleryFolder, tasks: Sequence[PieceTask], records: Mapping[str, Record], title: str
) -> None:
    templates, pieces = environment(), [task.piece for task in tasks]
    for name in _ASSETS:
        folder.write(f"assets/{name}", asset(name))
    for index, task in enumerate(tasks):
        piece, record = task.piece, records[task.piece.name]
        page = templates.get_template("piece.html").render(
            root="../../",
            title=title,
            piece=piece,
            record=record,
            paragraphs=[text for text in re.split(r"\n\s*\n", piece.recipe.about) if text.strip()],
            measures=list(_measures(record["report"])),
            downloads=list(_downloads(task)),
            command=_command(piece),
            viewer=task.mesh is not None,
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


def _command(piece: Piece) -> str:
    """A visitor has the presets and the downloads, but none of the artist's files."""
    is_preset = isinstance(piece.source, str) and piece.source in presets.names()
    if is_preset and not piece.copies and None not in piece.changes.values():
        return shell.command(["make", str(piece.source)], piece.changes)
    return shell.command(["make", "recipe.toml"], {})


def _downloads(task: PieceTask) -> Iterator[dict[str, str]]:
    labels = {"picture.png": "Picture", task.mesh: "Mesh", "recipe.toml": "Recipe"}
    for name, label in (labels | dict.fromkeys(task.copies.values(), "Input")).items():
        if name:
            path = task.root / task.home / name
            size = path.stat().st_size
            amount = f"{size / 1e6:.1f} MB" if size >= 1e6 else f"{max(round(size / 1e3), 1)} kB"
            yield {"file": name, "label": label, "kind": path.suffix[1:].upper(), "size": amount}


def _measures(report: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    yield "Model", report["model"]
    yield "Grid", " × ".join(map(str, report["shape"]))
    yield "Seed", str(report["seed"])
    yield "Steps", f"{report['steps']:,}"
    yield "Fill", f"{report['fill']:.1%}"
    yield "Components", f"{report['components']:,}"
    yield "Euler number", f"{report['euler']:,}".replace("-", "−")
    if report["wavelength"]:
        yield "Wavelength", f"{report['wavelength']:.1f} cells"
    if mesh := report.get("mesh"):
        yield "Size", " × ".join(f"{round(side, 1):g}" for side in mesh["size"]) + " mm"
        yield "Triangles", f"{mesh['triangles']:,}"
        if "volume" in mesh:
            yield "Volume", f"{mesh['volume'] / 1e3:,.1f} cm³"
