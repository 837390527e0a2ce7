"""The build: find what has changed, make it in parallel, and write the pages."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from tcaart import progress
from tcaart.errors import InputError, warn
from tcaart.gallery import jobs, pieces, readme, shell, site
from tcaart.gallery.folder import Folder
from tcaart.gallery.jobs import Job, Record
from tcaart.gallery.seeds import format_seeds, parse_seeds
from tcaart.machine import files, workers
from tcaart.recipe.overrides import Overrides, qualified

TITLE = "Gallery"


def build_gallery(
    sources: Iterable[files.PathLike] | files.PathLike = (),
    folder: files.PathLike = "site",
    overrides: Overrides | None = None,
    *,
    seeds: Iterable[int] | str | None = None,
    title: str = TITLE,
    markdown: bool = False,
) -> dict[str, Any]:
    """Build a site, or a README, of presets, recipes, runs and folders; by default, all presets.

    Returns the report. A piece that fails is listed there under `failed`, and the rest are built.
    """
    given = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    series = parse_seeds(seeds) if isinstance(seeds, str) else list(dict.fromkeys(seeds or ()))
    changes = qualified(overrides)
    if series and "run.seed" in changes:
        raise InputError("--seeds and --seed both choose the seed. Give only one of them.")
    place = Folder(Path(folder), markdown)
    wanted, failed = pieces.gather(given, changes, series, place.root)
    planned = [Job.of(piece, place) for piece in wanted]
    front = "README.md" if markdown else "index.html"
    place.claim(_files(planned, markdown))

    records = {
        job.piece.name: record
        for job in planned
        if (record := place.record(job.piece.name, job.piece.key, job.files))
    }
    unchanged = list(records)
    failed += _make([job for job in planned if job.piece.name not in records], records)
    shown = [job for job in planned if job.piece.name in records]

    removed = []
    if shown:  # A build that gave nothing leaves the last one standing.
        if markdown:
            words = ["gallery", *map(shell.word, given), "-o", shell.word(place.root), "--markdown"]
            words += ["--seeds", format_seeds(series)] if series else []
            words += [f"--title={title}"] if title != TITLE else []
            rebuild = shell.command(words, changes)
            place.write(front, readme.text([job.piece for job in shown], title, rebuild))
        else:
            site.write(place, shown, records, title)
        removed = place.keep_only(_files(shown, markdown))
    if not failed:  # Once a slip in a recipe is mended, its volume will be wanted again.
        place.trim_cache(records, {piece.growth for piece in wanted})
    return {
        "folder": str(place.root),
        "index": str(place.root / front) if shown else None,
        "made": [job.piece.name for job in shown if job.piece.name not in unchanged],
        "unchanged": unchanged,
        "failed": sorted(failed, key=lambda failure: failure["name"]),
        "removed": removed,
    }


def _files(planned: Sequence[Job], markdown: bool) -> list[str]:
    pages = ["README.md"] if markdown else site.names(planned)
    return pages + [name for job in planned for name in job.files]


def _make(stale: Sequence[Job], records: dict[str, Record]) -> list[dict[str, str]]:
    """Add the record of each piece that is made, and return the failures."""
    # Pieces that share a volume go last, by when the first of them has grown it.
    turns, seen = {}, Counter[str]()
    for job in stale:
        turns[job.piece.name] = seen[job.piece.growth]
        seen[job.piece.growth] += 1
    ordered = sorted(stale, key=lambda job: turns[job.piece.name])
    failed = []
    if stale:
        progress.report("pieces", 0, len(stale))
    for done, outcome in enumerate(workers.each(jobs.carry_out, ordered), 1):
        name = outcome.task.piece.name
        for message in outcome.warnings:
            warn(f"{name}: {message}")
        if outcome.value is None:
            failed.append({"name": name, "error": str(outcome.error)})
        else:
            records[name] = outcome.value
        progress.report("pieces", done, len(stale))
    return failed
