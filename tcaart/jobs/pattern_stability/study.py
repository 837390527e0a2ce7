"""From sources to their steady states, the report, and its files."""

import io
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from tcaart.jobs import reports
from tcaart.jobs.output_folder import OutputFolder, names_folder
from tcaart.jobs.pattern_stability import following, plots
from tcaart.jobs.pattern_stability.following import rounded
from tcaart.jobs.sweeps import table, varying
from tcaart.measures import measure
from tcaart.pictures import charts
from tcaart.recipe import building
from tcaart.recipe.tables import Overrides
from tcaart.runtime import files, progress
from tcaart.runtime.errors import InputError, PatternError, collected_warnings, warn
from tcaart.simulation import sources
from tcaart.simulation.growth import grow
from tcaart.simulation.steady import states
from tcaart.simulation.steady.branches import Span
from tcaart.simulation.steady.states import SteadyState
from tcaart.simulation.volume import Volume

_MOST_SOURCES = 12
_MODES, _BRANCHES, _TABLE, _REPORT = "modes.png", "branches.png", "branches.csv", "report.json"
_COLUMNS = ("amplitude", "growth", "frequency", "residual", "stability", "structure")
_CUT_SHORT = {
    "lost": "Newton's method lost it there. Try more values",
    "limit": "it has four times the points that were asked for. Try more values",
}

_Found = tuple[str, SteadyState, Volume]


def pattern_stability(
    source: "sources.Source | Sequence[sources.Source]",
    output: files.PathLike | None = None,
    overrides: Overrides | None = None,
    *,
    vary: varying.Vary | None = None,
) -> reports.Report:
    """Find the steady state near each source's pattern, and its leading eigenvalues.

    With `vary`, such as "beta=0.02:0.07:20", also follow it along that parameter or grid.length.
    `output` is a folder for the plots, the table and the states; or one plot or .csv.
    A source that fails is listed under "failed", unless all do.
    """
    given: Any = list(source) if isinstance(source, list | tuple) else [source]
    if not 1 <= len(given) <= _MOST_SOURCES:
        raise InputError(f"--pattern takes 1 to {_MOST_SOURCES} sources, and has {len(given)}.")
    recipes, names = [sources.load(each, overrides) for each in given], _names_of(given)
    spans = []
    for name, recipe in zip(names, recipes, strict=True):
        with _naming(name):
            states.check(last := building.recipe_at(recipe, sys.maxsize).with_run(changes=None))
            spans.append(following.span_of(vary, last) if vary else None)
    read = {
        p for pair in zip(recipes, given, strict=True) for p in sources.files_read(*pair, overrides)
    }
    path = None if output is None else files.as_path(output)
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1, "blas"))  # Its sums change with its threads.
        folder = None
        if path and output and _is_file(output):
            _check_file(path, read, bool(vary))
        elif path:
            folder = stack.enter_context(OutputFolder(path, "stability"))
            folder.inputs = read
            folder.claim(
                [_MODES, *[_BRANCHES, _TABLE] * bool(vary), *map(_state_file, names), _REPORT]
            )
        found, entries, errors = [], [], {}
        for name, each, recipe, span in zip(names, given, recipes, spans, strict=True):
            try:
                with _naming(name):
                    grown = grow(recipe, resume=sources.saved_volume(each))
                    state = states.steady_state_near(grown)
                    entries.append(_entry(name, state, grown, span))
                found.append((name, state, grown))
            except (InputError, PatternError) as error:
                errors[name] = error
        if not found:
            raise type(errors[names[0]])(" ".join(map(str, errors.values())))
        failed = [{"name": n, "error": str(e).removeprefix(f"{n}: ")} for n, e in errors.items()]
        report: reports.Report = {"states": entries, "failed": failed}
        report |= {"vary": spans[0].key} if spans[0] else {}
        if path:
            progress.report("drawing")
            report |= _written(path, folder, found, report)
    return report


@contextmanager
def _naming(name: str) -> Iterator[None]:
    """The block's messages say which source they are about."""
    try:
        with collected_warnings() as heard:
            yield
    except (InputError, PatternError) as error:
        raise type(error)(f"{name}: {error}") from None
    for message in heard:
        warn(f"{name}: {message}")


def _names_of(given: list[sources.Source]) -> list[str]:
    names = [sources.name_of(each) for each in given]
    is_repeated = len({files.slug(name) for name in names}) < len(names)
    return [f"{number} {name}" if is_repeated else name for number, name in enumerate(names, 1)]


def _state_file(name: str) -> str:
    return f"{files.slug(name)}-steady.npz"


def _is_file(output: files.PathLike) -> bool:
    return Path(output).suffix[1:].isalpha() and not names_folder(output)


def _check_file(path: Path, read: Iterable[Path], has_branches: bool) -> None:
    if path.suffix.lower() != ".csv":
        charts.check(path, read)
    elif has_branches:
        files.check_writable(path, read)
    else:
        raise InputError("A .csv holds the points of a branch. Add --vary, or write a plot.")


def _entry(name: str, state: SteadyState, grown: Volume, span: Span | None) -> dict[str, Any]:
    for remark in state.remarks:
        warn(remark)
    entry = _described(name, state, grown)
    if span:
        entry |= following.branch_of(state, span, grown)
        _warn_if_cut_short(entry)
    return entry


def _described(name: str, state: SteadyState, grown: Volume) -> dict[str, Any]:
    measures = measure(states.as_volume(state.system, state.species, grown))
    return {
        "name": name,
        "structure": measures["structure"],
        "amplitude": rounded(state.amplitude),
        "residual": rounded(state.residual),
        "stability": state.stability,
        "eigenvalues": [[rounded(m.value.real), rounded(m.value.imag)] for m in state.modes],
        "set_aside": len(state.system.neutral),
        "sliding": rounded(state.sliding),
    }


def _warn_if_cut_short(entry: dict[str, Any]) -> None:
    for ending, row in zip(entry["ends"], (entry["points"][0], entry["points"][-1]), strict=True):
        if ending in _CUT_SHORT:
            warn(f"The branch stops at {row['value']:.5g}, as {_CUT_SHORT[ending]}.")


def _written(
    path: Path, folder: OutputFolder | None, found: list[_Found], report: reports.Report
) -> dict[str, Any]:
    def chart(of_branches: bool, suffix: str) -> bytes:
        figure = (
            plots.of_branches(report["vary"], report["states"])
            if of_branches
            else plots.of_modes(found)
        )
        charts.write(figure, suffix, file := io.BytesIO())
        return file.getvalue()

    if folder is None:
        data = (
            _table(report)
            if path.suffix.lower() == ".csv"
            else chart("vary" in report, path.suffix)
        )
        with files.writing(path) as file:
            file.write(data)
        return {"files": [str(path)]}
    contents = {_MODES: chart(False, ".png")}
    if "vary" in report:
        contents |= {_BRANCHES: chart(True, ".png"), _TABLE: _table(report)}
    contents |= {_state_file(name): _arrays(state) for name, state, _ in found}
    contents[_REPORT] = reports.as_json(report).encode()
    with folder.ledger.batch() as batch:
        folder.claim(contents)
        for name, data in contents.items():
            with batch.open(path / name) as file:
                file.write(data)
    return {"folder": str(path), "files": list(contents)}


def _table(report: reports.Report) -> bytes:
    rows = [["source", report["vary"], *_COLUMNS]]
    for entry in report["states"]:
        rows += [[entry["name"], *map(row.get, ("value", *_COLUMNS))] for row in entry["points"]]
    return b"".join(map(table.line, rows))


def _arrays(state: SteadyState) -> bytes:
    """Each species, and its part of the leading mode. A run can start from them."""
    pushed = state.pushed(1)
    arrays: dict[str, Any] = {
        f"mode_{name}": pushed[name] - own for name, own in state.species.items()
    }
    arrays |= state.species
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()
