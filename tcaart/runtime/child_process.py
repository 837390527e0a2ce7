"""A child: a fresh interpreter on a pair of pipes, which runs one of our functions.

Unlike `multiprocessing`, it never imports the caller's script, which therefore needs no
`__main__` guard, and it ends when its pipe closes, however the parent died.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any

from tcaart.runtime import scratch, temporary_files

_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]\n"
    "from tcaart.runtime.child_process import _live; _live()"
)
_SECONDS_TO_LEAVE = 2


class Parent:
    """The child's end of the pipes."""

    def __init__(self) -> None:
        self.orders: SimpleQueue[Any] = SimpleQueue()
        self._answers, self._lock = os.fdopen(os.dup(1), "wb"), Lock()
        os.dup2(2, 1)  # Stray prints must not get among the answers.
        Thread(target=self._listen, daemon=True).start()

    def tell(self, answer: object) -> None:
        data = pickle.dumps(answer)
        with self._lock, suppress(BrokenPipeError):  # The listener ends the process.
            self._answers.write(data)
            self._answers.flush()

    def _listen(self) -> None:
        with open(0, "rb", closefd=False) as pipe, suppress(Exception):
            while True:
                self.orders.put(pickle.load(pipe))
        temporary_files.discard_all()
        scratch.discard()
        os._exit(0)


class Child:
    """It runs `main`. Another thread passes each answer to `hear`, and None when it has ended."""

    def __init__(
        self,
        main: Callable[[Parent], object],
        hear: Callable[["Child", Any], object],
        variables: Mapping[str, str] | None = None,
    ) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | dict(variables or {}),
        )
        self.send(pickle.dumps(main))
        Thread(target=self._listen, args=(hear,), daemon=True).start()

    def send(self, order: object) -> None:
        assert self.process.stdin
        with suppress(OSError):  # The listener reports a death.
            pickle.dump(order, self.process.stdin)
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

    def _listen(self, hear: Callable[["Child", Any], object]) -> None:
        assert self.process.stdout
        with self.process.stdout as pipe, suppress(Exception):
            while True:
                hear(self, pickle.load(pipe))
        hear(self, None)


def _live() -> None:
    parent = Parent()
    pickle.loads(parent.orders.get())(parent)
