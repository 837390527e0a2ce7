"""The build: find what has changed, make it in parallel, and write the pages."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from tcaart.jobs import clusters
from tcaart.jobs.gallery import pieces, readme, remote, shell, site
from tcaart.jobs.gallery.manifest import GalleryFolder
from tcaart.jobs.gallery.tasks import PieceTask, Record
from tcaart.jobs.gallery.varied import Varied
from tcaart.jobs.seeds import format_seeds, parse_seeds
from tcaart.recipe import in_memory
from tcaart.recipe.tables import Overrides, qualified
from tcaart.runtime import files, process_pool, progress, scratch
from tcaart.runtime.errors import InputError, warn

TITLE = "Gallery"

Each = Callable[[Sequence[PieceTask]], Iterator[process_pool.Outcome[PieceTask, Record]]]


def build_gallery(
    sources: Iterable[files.PathLike] | files.PathLike = (),
    folder: files.PathLike = "site",
    overrides: Overrides | None = None,
    *,
    seeds: Iterable[int] | str | None = None,
    variations: int | None = None,
    far: bool = False,
    title: str = TITLE,
    markdown: bool = False,
    scheduler: str | None = None,
) -> dict[str, Any]:
    """Build a site, or a README, of presets, recipes, runs and folders; by default, all presets.

    With `variations`, each source gives so many variations of itself: near ones, or `far`. With
    a `scheduler`, the pieces are made on that Dask cluster.

    Returns the report. A piece that fails is listed there under `failed`, and the rest are built.
    """
    alone = isinstance(sources, str | os.PathLike) or in_memory.is_array(sources)
    listed: Any = [sources] if alone else sources
    given = [pieces.as_path(source) for source in listed]
    series = parse_seeds(seeds) if isinstance(seeds, str) else list(dict.fromkeys(seeds or ()))
    changes = qualified(overrides)
    if series and "run.seed" in changes:
        raise InputError("--seeds and --seed both choose the seed. Give only one of them.")
    _check_variations(variations, far, given, series)
    with GalleryFolder(folder, markdown) as place, _maker(scheduler) as each:
        varied = Varied(place, variations, far) if variations else None
        return _build(place, given, changes, series, varied, title, each)


@contextmanager
def _maker(scheduler: str | None) -> Iterator[Each]:
    if scheduler is None:
        yield partial(process_pool.each, make_piece)
        return
    with clusters.connected(scheduler) as cluster:
        yield partial(remote.each, cluster)


def _check_variations(
    count: int | None, far: bool, given: Sequence[files.PathLike], seeds: Sequence[int]
) -> None:
    if count is None:
        if far:
            raise InputError("--far needs --variations. Add --variations 12.")
        return
    from tcaart.jobs.variations import check_count

    check_count(count)
    if seeds:
        raise InputError("--variations and --seeds both make a series. Give only one of them.")
    if not given:
        raise InputError("--variations needs a piece to vary. Name a preset or a recipe.")


def _build(
    place: GalleryFolder,
    given: Sequence[files.PathLike],
    changes: Overrides,
    series: Sequence[int],
    varied: Varied | None,
    title: str,
    each: Each,
) -> dict[str, Any]:
    markdown = place.markdown
    wanted, failed = pieces.gather(given, changes, varied or pieces.by_seed(series), place.root)
    if markdown and any(scratch.find(path) for piece in wanted for path in piece.copies):
        raise InputError("A README gives commands, which cannot name an array. Save it to a file.")
    planned = [PieceTask.of(piece, place) for piece in wanted]
    front = "README.md" if markdown else "index.html"
    place.reserve(_files(planned, markdown))

    records = {
        task.piece.name: record
        for task in planned
        if (record := place.record(task.piece.name, task.piece.key, task.files))
    }
    unchanged = list(records)
    failed += _make([task for task in planned if task.piece.name not in records], records, each)
    shown = [task for task in planned if task.piece.name in records]

    removed = []
    if shown:  # A build that gave nothing leaves the last one standing.
        if markdown:
            words = ["gallery", *map(shell.word, given), "-o", shell.word(place.root), "--markdown"]
            words += ["--seeds", format_seeds(series)] if series else []
            if varied:
                words += ["--variations", str(varied.count), *["--far"] * varied.far]
            words += [f"--title={title}"] if title != TITLE else []
            rebuild = shell.command(words, changes)
            place.write(front, readme.text([task.piece for task in shown], title, rebuild))
        else:
            site.write(place, shown, records, title)
        removed = place.keep_only(_files(shown, markdown))
    if not failed:  # Once a slip in a recipe is mended, its volume will be wanted again.
        searches = varied.records if varied else ()
        place.trim_cache({*records, *searches}, {piece.growth for piece in wanted})
    return {
        "folder": str(place.root),
        "index": str(place.root / front) if shown else None,
        "made": [task.piece.name for task in shown if task.piece.name not in unchanged],
        "unchanged": unchanged,
        "failed": sorted(failed, key=lambda failure: failure["name"]),
        "removed": removed,
    }


def _files(planned: Sequence[PieceTask], markdown: bool) -> list[str]:
    pages = ["README.md"] if markdown else site.names(planned)
    return pages + [name for task in planned for name in task.files]


def _make(
    stale: Sequence[PieceTask], records: dict[str, Record], each: Each
) -> list[dict[str, str]]:
    """Add the record of each piece that is made, and return the failures."""
    # Pieces that share a volume go last, by when the first of them has grown it.
    turns, seen = {}, Counter[str]()
    for task in stale:
        turns[task.piece.name] = seen[task.piece.growth]
        seen[task.piece.growth] += 1
    ordered = sorted(stale, key=lambda task: turns[task.piece.name])
    failed = []
    if stale:
        progress.report("pieces", 0, len(stale))
    for done, outcome in enumerate(each(ordered), 1):
        name = outcome.task.piece.name
        for message in outcome.warnings:
            warn(f"{name}: {message}")
        if outcome.value is None:
            failed.append({"name": name, "error": str(outcome.error)})
        else:
            records[name] = outcome.value
        progress.report("pieces", done, len(stale))
    return failed


def make_piece(task: PieceTask) -> Record:
    """Nothing heavy is imported until there is a piece to make."""
    from tcaart.jobs.gallery import piece_files

    return piece_files.write(task)
