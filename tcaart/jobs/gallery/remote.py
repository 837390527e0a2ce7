"""Making pieces on a cluster. All that a piece needs is sent, and all that it gives comes back."""

import dataclasses
import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from tcaart.jobs import clusters
from tcaart.jobs.gallery.pieces import PieceTask, Record
from tcaart.jobs.ledger import Ledger
from tcaart.recipe import inputs, writing
from tcaart.runtime import process_pool, progress, threads
from tcaart.runtime.errors import collected_warnings
from tcaart.runtime.process_pool import Outcome
from tcaart.simulation import sources
from tcaart.version import __version__

_RECIPE, _CACHED, _RECORD = "recipe.toml", "cached.npz", "record.json"

Files = dict[str, bytes]


class _Made(NamedTuple):
    record: Record | None
    error: str | None
    warnings: list[str]
    files: Files


def each(
    cluster: clusters.Cluster, tasks: Sequence[PieceTask]
) -> Iterator[Outcome[PieceTask, Record]]:
    for outcome in cluster.each(tasks, _with_inputs):
        task, made = outcome.task, outcome.value or _Made(None, outcome.error, [], {})
        if made.record:
            with task.ledger.batch() as batch:
                for name in [*task.files, *{_CACHED} & made.files.keys()]:
                    with batch.open(task.volume if name == _CACHED else task.root / name) as file:
                        file.write(made.files[name])
                batch.write_text(task.record, json.dumps(made.record))
                task.record.unlink(missing_ok=True)
        yield Outcome(task, made.record, made.error, tuple(made.warnings))


def _with_inputs(task: PieceTask) -> Callable[[], _Made]:
    from tcaart.jobs.gallery import piece_files

    piece = task.piece
    copies = inputs.names_of_copies(inputs.files_of(piece.recipe))
    held = inputs.with_side_files(copies)
    sent = {name: path.read_bytes() for path, name in held if path.is_file()}
    sent[_RECIPE] = writing.text(piece.recipe, copies.__getitem__).encode(errors="replace")
    if not task.volume.is_file() and sources.saved_volume(piece.source):
        piece_files.volume_for(task).save(task.volume)  # It may not be possible to grow it again.
    if task.volume.is_file():
        sent[_CACHED] = task.volume.read_bytes()
    bare = dataclasses.replace(task, piece=dataclasses.replace(piece, source="", changes={}))
    return partial(_make, bare, sent, __version__)


def _make(task: PieceTask, sent: Files, version: str) -> _Made:
    from tcaart.jobs.gallery import piece_files

    with clusters.received(sent, version) as folder:
        with collected_warnings():  # The sender has had these warnings.
            recipe = sources.load(folder / _RECIPE)
        piece = dataclasses.replace(task.piece, source=folder / _RECIPE, recipe=recipe)
        paths = folder / _CACHED, folder / _RECORD
        task = PieceTask(piece, folder / "made", task.markdown, *paths, Ledger(folder, "site"))
        try:
            with threads.using(1), progress.quietly(), collected_warnings() as heard:
                record = piece_files.write(task)
        except Exception as failure:
            return _Made(None, process_pool.failure_message(failure), heard, {})
        made = {name: (task.root / name).read_bytes() for name in task.files}
        grown = {} if _CACHED in sent else {_CACHED: task.volume.read_bytes()}
        return _Made(record, None, heard, made | grown)
