"""Tasks on a Dask cluster, which need share no disk with this machine."""

import itertools
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from tcaart.runtime.errors import InputError, warn
from tcaart.runtime.process_pool import Outcome
from tcaart.version import __version__

Task = TypeVar("Task")
Result = TypeVar("Result")
Bind = Callable[[Task], Callable[[], Result]]
"""Gives a task's work with all that it needs. Dask would search arguments for keys of its own."""

SECONDS_TO_CONNECT = 5

_SECONDS_BETWEEN_COUNTS = 2
_TASKS_A_THREAD = 3
_DIED = "Its workers died, perhaps for lack of memory. Give them more."


@dataclass(frozen=True)
class Cluster:
    client: Any
    threads: int

    def each(
        self, tasks: Iterable[Task], bind: Bind[Task, Result]
    ) -> Iterator[Outcome[Task, Result]]:
        """Dask blames every task that a dying worker held, so each of those gets a turn alone."""
        blamed = []
        for outcome in _run_concurrently(self.client, iter(tasks), bind):
            if outcome.error == _DIED:
                blamed.append(outcome.task)
            else:
                yield outcome
        for task in blamed:
            yield from _run_concurrently(self.client, iter([task]), bind)


@contextmanager
def received(sent: dict[str, bytes], version: str) -> Iterator[Path]:
    """On a worker: a temporary folder with the files that came from a tcaart of this version."""
    if version != __version__:
        raise ImportError(f"it has tcaart {__version__}, and not {version}")
    with tempfile.TemporaryDirectory(prefix="tcaart-") as folder:
        for name, data in sent.items():
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_bytes(data)
        yield Path(folder)


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Run pip install '.[cluster]' in tcaart's folder."
        ) from None
    if not address.strip():  # Dask would start a cluster of its own.
        raise InputError("--scheduler is empty. Give an address, such as tcp://HOST:8786.")
    try:
        client = Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except Exception:  # Its kind depends on the address's scheme, and on what answers.
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}. "
            "Check the address (tcp://HOST:8786), or start one with: dask scheduler"
        ) from None
    try:
        if not (count := _thread_count(client)):
            warn(f"The scheduler has no workers yet. Start some with: dask worker {address}")
        yield Cluster(client, max(count, 1))
    finally:
        with suppress(Exception):
            client.close(timeout=SECONDS_TO_CONNECT)


def _run_concurrently(
    client: Any, tasks: Iterator[Task], bind: Bind[Task, Result]
) -> Iterator[Outcome[Task, Result]]:
    """Nothing is kept on a worker, so the scheduler can give a lost one's tasks to another."""
    finished: SimpleQueue[Any] = SimpleQueue()
    busy: dict[Any, Task] = {}
    turns = itertools.count()
    room, counted = 0, float("-inf")
    while True:
        if time.monotonic() - counted > _SECONDS_BETWEEN_COUNTS:  # Workers come and go.
            room, counted = _TASKS_A_THREAD * max(_thread_count(client), 1), time.monotonic()
        for task in itertools.islice(tasks, max(room - len(busy), 0)):
            future = _submit(client, bind(task), next(turns))
            busy[future] = task
            future.add_done_callback(finished.put)
        if not busy:
            return
        try:
            future = finished.get(timeout=_SECONDS_BETWEEN_COUNTS)
        except Empty:
            continue
        yield Outcome(busy.pop(future), *_result(future), ())
        future.release()


def _submit(client: Any, work: Callable[[], object], turn: int) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            return client.submit(work, pure=False, priority=-turn)
        except Exception:
            raise _scheduler_lost() from None


def _result(future: Any) -> tuple[Any, str | None]:
    """Its value, or why it has none."""
    from distributed import KilledWorker

    try:
        return future.result(), None
    except KilledWorker:
        return None, _DIED
    except CancelledError:
        raise _scheduler_lost() from None
    except Exception as error:
        if future.status != "error":
            raise _scheduler_lost() from None
        if isinstance(error, ImportError) or "deserializ" in str(error):
            raise InputError(
                f"The cluster cannot do this work: {str(error).splitlines()[0].rstrip('.')}. "
                f"Install tcaart {__version__} for its scheduler and its workers."
            ) from None
        return None, f"{type(error).__name__}: {error}"


def _thread_count(client: Any) -> int:
    try:
        return sum(client.nthreads().values())
    except Exception:
        raise _scheduler_lost() from None


def _scheduler_lost() -> InputError:
    return InputError("The Dask scheduler was lost. Start it, and run this again to continue.")
