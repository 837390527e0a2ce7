"""results.csv: a row for each run, in order."""

import csv
import io
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from tcaart.jobs.sweeps import runs, varying
from tcaart.jobs.sweeps.folder import Results
from tcaart.jobs.sweeps.plan import SEED
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import progress, text
from tcaart.runtime.errors import TcaartError
from tcaart.simulation import sources


def write(results: Results, example: Recipe) -> None:
    keys = [axis.key for axis in results.plan.axes if axis.key != SEED]
    measures = _measures(results, example)
    with results.folder.writing("results.csv") as file:
        file.write(line(["run", *keys, "seed", "status", *measures, "steps", "stopped", "note"]))
        for index, run in enumerate(results):
            values = results.plan.values(index)
            row = [index + 1, *(varying.without_folders(key, values[key]) for key in keys)]
            row += [values.get(SEED, example.run.seed)]
            row += [run["status"], *(run["measures"].get(name) for name in measures)]
            file.write(line([*row, run["steps"], run["stopped"], run["note"]]))


def line(values: Iterable[Any]) -> bytes:
    # Told to end its lines with \n, the writer would leave a cell with a lone \r unquoted.
    csv.writer(text := io.StringIO()).writerow(map(cell, values))
    return text.getvalue().removesuffix("\r\n").encode() + b"\n"


def cell(value: Any) -> str:
    """Numbers as they are, and text so that no spreadsheet takes it for a formula."""
    if value is None:
        return ""
    if isinstance(value, int | float):
        return str(value).lower()
    cell = text.storable(label := varying.label(value), " ")
    visible = "".join(filter(str.isprintable, label)).lstrip()
    return f"'{cell}" if visible.startswith(tuple("=+-@＝＋－＠")) else cell


def _measures(entries: Iterable[runs.Entry], example: Recipe) -> list[str]:
    """The structure, and then the others by name, whichever runs gave them."""
    names, any_lived = {"structure"}, False
    for run in entries:
        names.update(run["measures"])
        any_lived |= run["status"] == "ok"
    if not any_lived:
        from tcaart.simulation.growth import grow

        with suppress(TcaartError), progress.quietly():
            stepped = {"run.steps": 0} if example.run.steps or example.run.time else {}
            names.update(runs.scalars(grow(sources.load(example, stepped))))
    return sorted(names - {"steps", "stopped"}, key=lambda name: (name != "structure", name))
