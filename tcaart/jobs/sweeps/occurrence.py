"""How often each structure formed, over the first one or two varied keys, and map.csv."""

from collections import Counter
from dataclasses import dataclass
from itertools import groupby

from tcaart.jobs.sweeps import runs, table, varying
from tcaart.jobs.sweeps.folder import Results
from tcaart.jobs.sweeps.plan import SEED


@dataclass(frozen=True)
class Occurrence:
    axes: list[varying.Axis]
    """One or two. The seed is one only where nothing else varies."""

    counts: Counter[tuple[int, int, str]]
    """Runs, by how far along each axis they lie and by their structure or failure."""

    names: list[str]
    """Those that occurred: crystals, the looser kinds, and then the failures."""


def count(results: Results) -> Occurrence:
    from tcaart.measures.structure_names import NAMES

    plan = results.plan
    numbers = [number for number, axis in enumerate(plan.axes) if axis.key != SEED][:2] or [0]
    counts = Counter[tuple[int, int, str]]()
    for index, run in enumerate(results):
        place = plan.place(index)
        x, y, *_ = [place[number] for number in numbers] + [0]
        counts[x, y, runs.label(run)] += 1
    found = {name for _, _, name in counts}
    order = dict.fromkeys([*NAMES, *sorted(found - set(runs.STATUSES)), *runs.STATUSES])
    names = [name for name in order if name in found]
    return Occurrence([plan.axes[number] for number in numbers], counts, names)


def write_table(results: Results, occurrence: Occurrence) -> None:
    """A row for each value or pair of values that has runs, and a column for each structure."""
    axes, counts, names = occurrence.axes, occurrence.counts, occurrence.names
    with results.folder.writing("map.csv") as file:
        file.write(table.line([*(axis.key for axis in axes), "runs", *names]))
        for (x, y), _ in groupby(sorted(counts), lambda cell: cell[:2]):
            values = [
                varying.without_folders(axis.key, axis.values[along])
                for axis, along in zip(axes, (x, y), strict=False)
            ]
            row = [counts[x, y, name] for name in names]
            file.write(table.line([*values, sum(row), *row]))
