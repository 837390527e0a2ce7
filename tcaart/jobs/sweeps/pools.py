"""Where runs are done: on this machine's cores, or on a Dask cluster."""

from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from tcaart.jobs import clusters
from tcaart.jobs.sweeps import runs
from tcaart.jobs.sweeps.runs import Entry, RunTask
from tcaart.runtime import process_pool, threads
from tcaart.runtime.errors import warn
from tcaart.version import __version__

_Finished = Generator[tuple[RunTask, Entry], None, None]

_TRIES = 3
_MOST_WARNINGS = 5


@dataclass(frozen=True)
class Pool:
    workers: int
    each: Callable[[Iterator[RunTask]], _Finished]
    """Gives every task's entry as it finishes, and takes tasks only as it has room."""


@contextmanager
def opened(scheduler: str | None) -> Iterator[Pool]:
    if scheduler is None:
        yield Pool(threads.count(), _locally)
    else:
        with clusters.connected(scheduler) as cluster:
            yield Pool(cluster.threads, partial(_on_cluster, cluster))


def _on_cluster(cluster: clusters.Cluster, tasks: Iterator[RunTask]) -> _Finished:
    def with_inputs(task: RunTask) -> Callable[[], Entry]:
        inputs = {name: (Path(task["folder"]) / name).read_bytes() for name in task["inputs"]}
        return partial(runs.grow_remotely, task, inputs, __version__)

    for outcome in cluster.each(tasks, with_inputs):
        yield outcome.task, outcome.value or runs.entry("failed", str(outcome.error))


def _locally(tasks: Iterator[RunTask]) -> _Finished:
    """A task whose worker is lost is given to another."""
    again, tries = deque[RunTask](), Counter[int]()
    said: set[str] = set()

    def waiting() -> Iterator[RunTask]:
        while task := again.popleft() if again else next(tasks, None):
            yield task

    while True:
        with closing(process_pool.each(runs.grow_locally, waiting())) as outcomes:  # type: ignore[type-var]
            for outcome in outcomes:
                task, index = outcome.task, outcome.task["index"]
                for message in outcome.warnings:
                    if message not in said and len(said) < _MOST_WARNINGS:
                        said.add(message)
                        warn(f"Run {index + 1}: {message}")
                tries[index] += 1
                if outcome.value is None and tries[index] < _TRIES:
                    again.append(task)
                    continue
                del tries[index]
                yield task, outcome.value or runs.entry("failed", str(outcome.error))
        if not again:
            return
