"""The build: find what has changed, make it in parallel, and write the pages."""

import itertools
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from tcaart.jobs import clusters
from tcaart.jobs.gallery import pieces, readme, remote, shell, site
from tcaart.jobs.gallery.folder import GalleryFolder
from tcaart.jobs.gallery.pieces import PieceTask, Record
from tcaart.jobs.gallery.variation_series import VariationSeries
from tcaart.jobs.seeds import format_seeds, parse_seeds
from tcaart.recipe import in_memory
from tcaart.recipe.tables import Overrides, qualified
from tcaart.runtime import files, process_pool, progress, scratch
from tcaart.runtime.errors import InputError, warn
from tcaart.simulation.sources import files_read

TITLE = "Gallery"

_MakeEach = Callable[[Sequence[PieceTask]], Iterator[process_pool.Outcome[PieceTask, Record]]]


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
    with_inputs: bool = False,
) -> dict[str, Any]:
    """Build a site, or a README, of presets, recipes, runs and folders; by default, all presets.

    With `variations`, each source gives so many variations of itself: near ones, or `far`. With
    a `scheduler`, the pieces are made on that Dask cluster. The photographs and models that they
    are made from are published only `with_inputs`, and then without their metadata.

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
    if with_inputs and markdown:
        raise InputError("--markdown writes only pictures, so leave out --with-inputs.")
    with GalleryFolder(folder, markdown) as output, _workers(scheduler) as each:
        varied = VariationSeries(output, variations, far) if variations else None
        return _build(output, given, changes, series, varied, title, each, with_inputs)


@contextmanager
def _workers(scheduler: str | None) -> Iterator[_MakeEach]:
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
    output: GalleryFolder,
    given: Sequence[files.PathLike],
    changes: Overrides,
    series: Sequence[int],
    varied: VariationSeries | None,
    title: str,
    each: _MakeEach,
    with_inputs: bool,
) -> dict[str, Any]:
    markdown = output.markdown
    members = varied or pieces.by_seed(series)
    wanted, failed = pieces.gather(given, changes, members, output.root, with_inputs)
    if markdown and any(scratch.find(path) for piece in wanted for path in piece.copies):
        raise InputError("A README gives commands, which cannot name an array. Save it to a file.")
    planned = [PieceTask.of(piece, output) for piece in wanted]
    front = "README.md" if markdown else "index.html"
    output.inputs = {path for p in wanted for path in files_read(p.recipe, p.source)}

    records = {
        task.piece.name: record
        for task in planned
        if (record := output.record(task.piece.name, task.piece.key, task.files))
    }
    unchanged = list(records)
    stale = [task for task in planned if task.piece.name not in records]
    output.claim([*_pages(planned, markdown), *(name for task in stale for name in task.files)])
    failed += _make(stale, records, each)
    shown = [task for task in planned if task.piece.name in records]

    removed = []
    if shown:  # A build that gave nothing leaves the last one standing.
        if markdown:
            words = ["gallery", *map(shell.word, given)]
            words += ["-o", shell.word(output.root), "--markdown"]
            words += ["--seeds", format_seeds(series)] if series else []
            if varied:
                words += ["--variations", str(varied.count), *["--far"] * varied.far]
            words += [f"--title={title}"] if title != TITLE else []
            rebuild = shell.command(words, changes)
            output.write(front, readme.text([task.piece for task in shown], title, rebuild))
        else:
            site.write(output, shown, records, title)
        removed = output.keep_only([*_pages(shown, markdown), *(n for t in shown for n in t.files)])
    if not failed:  # Once a slip in a recipe is mended, its volume will be wanted again.
        searches = varied.records if varied else ()
        output.trim_cache({*records, *searches}, {piece.growth for piece in wanted})
    return {
        "folder": str(output.root),
        "index": str(output.root / front) if shown else None,
        "made": [task.piece.name for task in shown if task.piece.name not in unchanged],
        "unchanged": unchanged,
        "failed": sorted(failed, key=lambda failure: failure["name"]),
        "removed": removed,
    }


def _pages(planned: Sequence[PieceTask], markdown: bool) -> list[str]:
    return ["README.md"] if markdown else site.names(planned)


def _make(
    stale: Sequence[PieceTask], records: dict[str, Record], each: _MakeEach
) -> list[dict[str, str]]:
    """Add the record of each piece that is made, and return the failures."""
    # Pieces that share a volume go last, by when the first of them has grown it.
    turns = defaultdict[str, Iterator[int]](itertools.count)
    ordered = sorted(stale, key=lambda task: next(turns[task.piece.growth]))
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
