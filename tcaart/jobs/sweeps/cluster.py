"""Runs on a Dask cluster, which need share no disk with this machine."""

import itertools
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from tcaart.jobs.sweeps import runs
from tcaart.jobs.sweeps.pools import Pool, Results
from tcaart.jobs.sweeps.runs import Entry, RunTask
from tcaart.machine.errors import InputError, warn
from tcaart.version import __version__

SECONDS_TO_CONNECT = 5

_SECONDS_BETWEEN_COUNTS = 2
_TASKS_A_THREAD = 3
_DIED = "Its workers died, perhaps for lack of memory. Give them more."


@contextmanager
def connected(address: str) -> Iterator[Pool]:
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
        if not (count := _threads(client)):
            warn(f"The scheduler has no workers yet. Start some with: dask worker {address}")
        yield Pool(max(count, 1), partial(_each, client))
    finally:
        with suppress(Exception):
            client.close(timeout=SECONDS_TO_CONNECT)


def _each(client: Any, tasks: Iterator[RunTask]) -> Results:
    """Dask blames every task that a dying worker held, so each of those gets a turn alone."""
    blamed = []
    for task, run in _together(client, tasks):
        if run is None:
            blamed.append(task)
        else:
            yield task, run
    for task in sorted(blamed, key=lambda task: task["index"]):
        for _, run in _together(client, iter([task])):
            yield task, run or runs.entry("failed", _DIED)


def _together(client: Any, tasks: Iterator[RunTask]) -> Iterator[tuple[RunTask, Entry | None]]:
    """Nothing is kept on a worker, so the scheduler can give a lost one's tasks to another."""
    finished: SimpleQueue[Any] = SimpleQueue()
    busy: dict[Any, RunTask] = {}
    room, counted = 0, float("-inf")
    while True:
        if time.monotonic() - counted > _SECONDS_BETWEEN_COUNTS:  # Workers come and go.
            room, counted = _TASKS_A_THREAD * max(_threads(client), 1), time.monotonic()
        for task in itertools.islice(tasks, max(room - len(busy), 0)):
            future = _submit(client, task)
            busy[future] = task
            future.add_done_callback(finished.put)
        if not busy:
            return
        try:
            future = finished.get(timeout=_SECONDS_BETWEEN_COUNTS)
        except Empty:
            continue
        yield busy.pop(future), _result(future)
        future.release()


def _submit(client: Any, task: RunTask) -> Any:
    inputs = {name: (Path(task["folder"]) / name).read_bytes() for name in task["inputs"]}
    # Bound beforehand, since Dask would search the arguments for tasks and keys of its own.
    work = partial(runs.grow_remotely, task, inputs, __version__)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            return client.submit(work, pure=False, priority=-task["index"])
        except Exception:
            raise _lost() from None


def _result(future: Any) -> Entry | None:
    """None, if its workers died."""
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return None
    except CancelledError:
        raise _lost() from None
    except Exception as error:
        if future.status != "error":
            raise _lost() from None
        if isinstance(error, ImportError) or "deserializ" in str(error):
            raise InputError(
                f"The cluster cannot run this sweep: {str(error).splitlines()[0].rstrip('.')}. "
                f"Install tcaart {__version__} for its scheduler and its workers."
            ) from None
        return runs.entry("failed", f"{type(error).__name__}: {error}")


def _threads(client: Any) -> int:
    try:
        return sum(client.nthreads().values())
    except Exception:
        raise _lost() from None


def _lost() -> InputError:
    return InputError("The Dask scheduler was lost. Start it, and run this again to continue.")
