"""Work shared among processes, for tasks that are long and may fail alone."""

import itertools
import pickle
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

from tcaart.runtime import threads
from tcaart.runtime.child_process import Child, Parent
from tcaart.runtime.errors import TcaartError, TcaartWarning

Task = TypeVar("Task")
Result = TypeVar("Result")
_Answer = tuple[Any, str | None, tuple[str, ...]]

_ONE_THREAD = dict.fromkeys(("TCAART_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
_DIED = "Its process died, perhaps for lack of memory. Try fewer --threads, or a smaller grid."


@dataclass(frozen=True)
class Outcome(Generic[Task, Result]):
    task: Task
    value: Result | None
    error: str | None
    """Why there is no value, in one line."""

    warnings: tuple[str, ...]


def each(
    work: Callable[[Task], Result], tasks: Iterable[Task], count: int | None = None
) -> Iterator[Outcome[Task, Result]]:
    """The outcome of `work(task)` for every task, as they finish.

    `work` must be importable by name, and tasks and values must pickle. Each of `count` workers,
    by default one for each thread, holds one task at a time, so `tasks` may be endless. With one
    worker or one task, the work is done in this process.
    """
    waiting = iter(tasks)
    first = list(itertools.islice(waiting, count or threads.count()))
    if len(first) < 2:
        for task in itertools.chain(first, waiting):
            yield Outcome(task, *_attempt(work, task))
        return
    answers: SimpleQueue[tuple[Child, _Answer | None]] = SimpleQueue()
    started: list[Child] = []
    busy: dict[Child, Task] = {}

    def give(task: Task, worker: Child | None = None) -> None:
        if worker is None:
            started.append(
                worker := Child(_serve, lambda *received: answers.put(received), _ONE_THREAD)
            )
        busy[worker] = task
        # Wrapped, so that a task that cannot be unpickled fails alone.
        worker.send(pickle.dumps((work, task)))

    try:
        for task in first:
            give(task)
        while busy:
            worker, answer = answers.get()
            if worker not in busy:
                continue
            finished = busy.pop(worker)
            for task in itertools.islice(waiting, 1):
                give(task, worker if answer else None)
            if worker not in busy:
                worker.stop()
            yield Outcome(finished, *(answer or (None, _DIED, ())))
    finally:
        for worker in started:
            worker.stop()


def failure_message(failure: Exception) -> str:
    """A failure in one line, for work whose process must go on after it."""
    if isinstance(failure, TcaartError):
        return str(failure)
    if isinstance(failure, MemoryError):
        return "The machine ran out of memory. Use a smaller grid, or fewer --threads."
    return f"{type(failure).__name__}: {failure}. This is a fault in tcaart; report it."


def _attempt(work: Callable[[Task], Result], task: Task) -> _Answer:
    value = error = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TcaartWarning)
        try:
            value = work(task)
        except Exception as failure:
            error = failure_message(failure)
    messages = (str(note.message) for note in caught if issubclass(note.category, TcaartWarning))
    return value, error, tuple(dict.fromkeys(messages))


def _unpickle_and_call(pickled: bytes) -> Any:
    work, task = pickle.loads(pickled)
    return work(task)


def _serve(parent: Parent) -> None:
    while True:
        parent.send(_attempt(_unpickle_and_call, parent.messages.get()))
