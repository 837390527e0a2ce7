"""A sweep's runs on a cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from tcaart.jobs import clusters
from tcaart.jobs.sweeps import runs
from tcaart.jobs.sweeps.pools import Pool, Results
from tcaart.jobs.sweeps.runs import Entry, RunTask
from tcaart.version import __version__


@contextmanager
def connected(address: str) -> Iterator[Pool]:
    def each(tasks: Iterator[RunTask]) -> Results:
        for outcome in cluster.each(tasks, _bound):
            yield outcome.task, outcome.value or runs.entry("failed", str(outcome.error))

    with clusters.connected(address) as cluster:
        yield Pool(cluster.threads, each)


def _bound(task: RunTask) -> Callable[[], Entry]:
    inputs = {name: (Path(task["folder"]) / name).read_bytes() for name in task["inputs"]}
    return partial(runs.grow_remotely, task, inputs, __version__)
