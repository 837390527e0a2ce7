"""Work shared among processes, for tasks that are long and may fail alone.

A worker is a fresh interpreter on a pair of pipes. Unlike `multiprocessing`, it never imports
the caller's script, which therefore needs no `__main__` guard, and it ends when its pipe closes,
however the parent died.
"""

import itertools
import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from threading import Thread
from typing import Any, Generic, TypeVar

from tcaart.machine import files, scratch, threads
from tcaart.machine.errors import TcaartError, TcaartWarning

Task = TypeVar("Task")
Result = TypeVar("Result")
_Answer = tuple[Any, str | None, tuple[str, ...]]

_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]\n"
    "from tcaart.machine.workers import _serve; _serve()"
)
_ONE_THREAD = dict.fromkeys(("TCAART_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
_DIED = "Its process died, perhaps for lack of memory. Try fewer --threads, or a smaller grid."
_SECONDS_TO_LEAVE = 2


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
    answers: SimpleQueue[tuple[_Worker, _Answer | None]] = SimpleQueue()
    started: list[_Worker] = []
    busy: dict[_Worker, Task] = {}

    def give(task: Task, worker: _Worker | None = None) -> None:
        if worker is None:
            started.append(worker := _Worker(answers))
        busy[worker] = task
        worker.send((work, task))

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
                worker.dismiss()
            yield Outcome(finished, *(answer or (None, _DIED, ())))
    finally:
        for worker in started:
            worker.dismiss()


class _Worker:
    def __init__(self, answers: "SimpleQueue[tuple[_Worker, _Answer | None]]") -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
        )
        Thread(target=self._listen, args=(answers,), daemon=True).start()

    def _listen(self, answers: "SimpleQueue[tuple[_Worker, _Answer | None]]") -> None:
        assert self.process.stdout
        with self.process.stdout as pipe, suppress(Exception):
            while True:
                answers.put((self, pickle.load(pipe)))
        answers.put((self, None))

    def send(self, order: object) -> None:
        assert self.process.stdin
        with suppress(OSError):  # The listener reports a death.
            # Wrapped, so that an order that cannot be unpickled fails alone.
            pickle.dump(pickle.dumps(order), self.process.stdin)
            self.process.stdin.flush()

    def dismiss(self) -> None:
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.close()
        try:
            self.process.wait(_SECONDS_TO_LEAVE)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def _attempt(work: Callable[[Task], Result], task: Task) -> _Answer:
    value = error = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TcaartWarning)
        try:
            value = work(task)
        except TcaartError as failure:
            error = str(failure)
        except MemoryError:
            error = "The machine ran out of memory. Use a smaller grid, or fewer --threads."
        except Exception as failure:
            error = f"{type(failure).__name__}: {failure}. This is a fault in tcaart; report it."
    said = (str(note.message) for note in caught if issubclass(note.category, TcaartWarning))
    return value, error, tuple(dict.fromkeys(said))


def _unpickle_and_call(order: bytes) -> Any:
    work, task = pickle.loads(order)
    return work(task)


def _serve() -> None:
    """A worker's life."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Stray prints must not get among the answers.
    orders: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        with open(0, "rb", closefd=False) as pipe, suppress(Exception):
            while True:
                orders.put(pickle.load(pipe))
        files.discard_unfinished()
        scratch.discard()
        os._exit(0)

    Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            answers.write(pickle.dumps(_attempt(_unpickle_and_call, orders.get())))
            answers.flush()
    os._exit(0)
