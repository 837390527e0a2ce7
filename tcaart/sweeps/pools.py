"""Where runs are done: on this machine's cores, or on a Dask cluster."""

from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from tcaart.errors import warn
from tcaart.machine import threads, workers
from tcaart.sweeps import runs
from tcaart.sweeps.runs import Entry, Job

Results = Generator[tuple[Job, Entry], None, None]

_TRIES = 3
_MOST_WARNINGS = 5


@dataclass(frozen=True)
class Pool:
    workers: int
    each: Callable[[Iterator[Job]], Results]
    """Gives every job's entry as it finishes, and takes jobs only as it has room."""


@contextmanager
def opened(scheduler: str | None) -> Iterator[Pool]:
    if scheduler is None:
        yield Pool(threads.count(), _here)
        return
    from tcaart.sweeps import cluster

    with cluster.connected(scheduler) as pool:
        yield pool


def _here(jobs: Iterator[Job]) -> Results:
    """A job whose worker is lost is given to another."""
    again, tries = deque[Job](), Counter[int]()
    said: set[str] = set()

    def waiting() -> Iterator[Job]:
        while job := again.popleft() if again else next(jobs, None):
            yield job

    while True:
        with closing(workers.each(runs.carry_out, waiting())) as outcomes:  # type: ignore[type-var]
            for outcome in outcomes:
                job, index = outcome.task, outcome.task["index"]
                for message in outcome.warnings:
                    if message not in said and len(said) < _MOST_WARNINGS:
                        said.add(message)
                        warn(f"Run {index + 1}: {message}")
                tries[index] += 1
                if outcome.value is None and tries[index] < _TRIES:
                    again.append(job)
                    continue
                del tries[index]
                yield job, outcome.value or runs.entry("failed", str(outcome.error))
        if not again:
            return
