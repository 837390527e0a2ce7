"""Filling an edition. Each round tries every number that is still open, on all the cores.

Tries are judged in the order in which they were drawn, so the cores make no difference to it.
"""

import itertools
import json
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from tcaart import pictures
from tcaart.geometry import side_files
from tcaart.jobs import reports, variations
from tcaart.jobs.editions import likeness, overview, tries
from tcaart.jobs.editions.folder import SHEET, TABLE, EditionFolder
from tcaart.jobs.editions.likeness import Appearance
from tcaart.jobs.editions.tries import Result, Try
from tcaart.jobs.file_names import REPORT
from tcaart.jobs.printable import searching
from tcaart.jobs.run_folder import default_folder
from tcaart.recipe import inputs, writing
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.tables import Overrides
from tcaart.runtime import files, process_pool, progress
from tcaart.runtime.errors import InputError, TcaartError, collected_warnings, warn
from tcaart.runtime.text import digest_of
from tcaart.simulation import sources
from tcaart.version import __version__

MOST = 200

_REACH = 0.5  # of a dial's range, for near pieces
_AMONG = 12  # draws, of which the least like the others is tried
_MOST_AT_FIRST, _MOST_IN_A_ROW = 8, 24  # tries turned down, before any piece and after one
_ALIKE = "It looked like an earlier piece. Try --far, or a smaller edition."
_FACTS = ("size", "volume", "weight", "material", "verdict", "prints")


class _Piece(NamedTuple):
    task: Try
    appearance: Appearance
    files: list[str]


@dataclass
class _Tally:
    pieces: dict[int, _Piece] = field(default_factory=dict)
    rejected: list[dict[str, Any]] = field(default_factory=list)
    in_a_row: int = 0
    said: set[str] = field(default_factory=set)

    @property
    def tries(self) -> int:
        return len(self.pieces) + len(self.rejected)

    @property
    def is_stuck(self) -> bool:
        return self.in_a_row >= (_MOST_IN_A_ROW if self.pieces else _MOST_AT_FIRST)


def edition(
    source: sources.Source,
    count: int,
    folder: files.PathLike | None = None,
    overrides: Overrides | None = None,
    *,
    stamp: bool = False,
    far: bool = False,
    printable: bool = False,
) -> reports.Report:
    """Make numbered variations that all pass the verdict, and that differ at a glance.

    Each is a run in the folder, by default out/NAME-edition-COUNT, beside a contact sheet and a
    table. With `stamp` it has its number underneath, and with `printable` its `[form]` is first
    changed until it passes. If the tries run out, the report's `made` is less than its `count`.
    """
    if isinstance(count, bool) or not isinstance(count, int) or not 1 <= count <= MOST:
        raise InputError(f"Cannot make an edition of {count!r}. Ask for 1 to {MOST}.")
    recipe = sources.load(source, overrides)
    _check(recipe, printable)
    if stamp and recipe.form.is_cut:
        raise InputError(
            "--stamp engraves a number, and a laser's panel is only cut. Leave it out."
        )
    draws = variations.Draws(recipe, far, "edition", _REACH)
    asked = [__version__, writing.tables(recipe, side_files.digest), count, stamp, far, printable]
    key = digest_of(json.dumps(asked))
    if folder is None:
        name = default_folder(source, overrides, recipe, f"{'-far' * far}-edition-{count}").name
        roots = (Path("out", f"{name}-{n}" if n > 1 else name) for n in itertools.count(1))
        folder = next(root for root in roots if not EditionFolder(root, count, key).is_another)
    with EditionFolder(folder, count, key) as place:
        place.inputs = set(sources.files_read(recipe, source, overrides))
        place.claim_all()
        tally, most = _Tally(), variations.most_tries(count)
        while len(tally.pieces) < count and tally.tries < most and not tally.is_stuck:
            numbers = [n for n in range(1, count + 1) if n not in tally.pieces]
            tasks = []
            for serial, number in enumerate(numbers[: most - tally.tries], tally.tries):
                label, working = f"{number}/{count}", place.working_folder(serial)
                changes = draws.next(_AMONG)
                tasks.append(Try(serial, number, label, recipe, changes, working, stamp, printable))
            _judge(tasks, place, tally, count)
        pieces = [_described(tally.pieces[n], tally, place) for n in sorted(tally.pieces)]
        if pieces:  # One that gave nothing leaves the last one standing.
            overview.write(place, pieces)
            place.keep_only([SHEET, TABLE, *(n for p in tally.pieces.values() for n in p.files)])
    return {
        "title": recipe.title,
        "count": count,
        "made": len(pieces),
        "tries": tally.tries,
        "pieces": pieces,
        "rejected": tally.rejected,
        "files": [SHEET, TABLE] * bool(pieces),
        "folder": str(place.root),
    }


def _check(recipe: Recipe, printable: bool) -> None:
    if not recipe.is_object:
        fix = "form.finish" if recipe.skin else "form.panel"
        raise InputError(
            "An edition is of objects, and this is a flat picture. Choose an object"
            + (f", or set {fix}." if recipe.axes == 2 else ".")
        )
    if not variations.has_verdict(recipe):
        raise InputError("An open surface cannot be printed as an edition. Use form.part = sheet.")
    if printable:
        searching.check(recipe)
    pictures.check(recipe)
    for path in inputs.files_of(recipe):
        with files.reading(path):
            pass


def _judge(tasks: Sequence[Try], place: EditionFolder, tally: _Tally, count: int) -> None:
    """Keep each try or turn it down, as an earlier run did if there was one."""
    kept = {task.serial: place.files_of(task.serial) for task in tasks}
    new = [task for task in tasks if not (kept[task.serial] or place.reason_against(task.serial))]
    with closing(_in_order(new)) as results:
        for task in tasks:
            progress.report("pieces", len(tally.pieces), count)
            if names := kept[task.serial]:
                run = place.root / place.name_of(task.number)
                result = Result(likeness.appearance_of(run, task.recipe.model.grows_form))
            elif reason := place.reason_against(task.serial):
                result = Result(reason=reason)
            else:
                result = _unless_alike(next(results), tally)
            if result.appearance:
                names = names or place.keep(task.serial, task.number)
                tally.pieces[task.number] = _Piece(task, result.appearance, names)
                tally.in_a_row = 0
            else:
                if (task.folder / REPORT).exists():  # An error may not come again.
                    place.turn_down(task.serial, result.reason)
                entry = {"number": task.number, "is_alike": result.reason == _ALIKE}
                tally.rejected.append(entry | {"reason": result.reason, "changes": task.changes})
                tally.in_a_row += 1
            place.clear(task.folder)
            for message in result.warnings:
                if message not in tally.said:
                    tally.said.add(message)
                    warn(f"{task.label}: {message}")
            if tally.is_stuck:
                return


def _in_order(tasks: Sequence[Try]) -> Generator[Result, None, None]:
    early = {}
    with closing(process_pool.each(tries.made, tasks)) as outcomes:  # type: ignore[type-var]
        for task in tasks:
            while task.serial not in early:
                outcome = next(outcomes)
                early[outcome.task.serial] = outcome
            if (outcome := early.pop(task.serial)).value is None:
                raise TcaartError(f"Piece {task.label} could not be made. {outcome.error}")
            yield outcome.value


def _unless_alike(result: Result, tally: _Tally) -> Result:
    own, others = result.appearance, (piece.appearance for piece in tally.pieces.values())
    is_alike = own and any(likeness.are_alike(own, other) for other in others)
    return Result(reason=_ALIKE) if is_alike else result


def _described(piece: _Piece, tally: _Tally, place: EditionFolder) -> dict[str, Any]:
    """Its `difference` and `in_silhouette` are from the piece that is most like it in each."""
    task, name = piece.task, place.name_of(piece.task.number)
    report = place.read_json(f"{name}/{REPORT}")
    others = [other.appearance for other in tally.pieces.values() if other is not piece]
    entry = {"number": task.number, "label": task.label, "folder": name, "title": report["title"]}
    entry |= {n: report["mesh"][n] for n in _FACTS}
    for measure in (likeness.difference, likeness.in_silhouette):
        found = (measure(piece.appearance, other) for other in others)
        entry[measure.__name__] = min((round(d, 3) for d in found if d is not None), default=None)
    if not task.printable:
        return entry | {"changes": task.changes}
    with collected_warnings():
        drawn, made = sources.load(task.recipe, task.changes), sources.load(place.root / name)
    mended = searching.chosen(drawn, made)
    return entry | {"changes": task.changes | mended, "printable": mended}
