"""A child process: a new interpreter that runs one of our functions, and talks through pipes.

Unlike `multiprocessing`, it never imports the caller's script, which therefore needs no
`__main__` guard, and it ends when its pipe closes, however the parent died.
"""

import gc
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
    "from tcaart.runtime.child_process import _main; _main()"
)
_SECONDS_TO_EXIT = 2


class Parent:
    """The child's end of the pipes."""

    def __init__(self) -> None:
        self.messages: SimpleQueue[Any] = SimpleQueue()
        self._pipe, self._lock = os.fdopen(os.dup(1), "wb"), Lock()
        os.dup2(2, 1)  # Stray prints must not get into the pipe.
        Thread(target=self._receive, daemon=True).start()

    def send(self, message: object) -> None:
        data = pickle.dumps(message)
        with self._lock, suppress(BrokenPipeError):  # The receiving thread ends the process.
            self._pipe.write(data)
            self._pipe.flush()

    def _receive(self) -> None:
        with open(0, "rb", closefd=False) as pipe, suppress(Exception):
            while True:
                self.messages.put(pickle.load(pipe))
        temporary_files.discard_all()
        scratch.discard()
        os._exit(0)


class Child:
    """A process that runs `main`. A thread gives `on_message` what it sends, and at last None."""

    def __init__(
        self,
        main: Callable[[Parent], object],
        on_message: Callable[["Child", Any], object],
        variables: Mapping[str, str] | None = None,
    ) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | dict(variables or {}),
        )
        self.send(pickle.dumps(main))
        Thread(target=self._receive, args=(on_message,), daemon=True).start()

    def send(self, message: object) -> None:
        assert self.process.stdin
        with suppress(OSError):  # The receiving thread reports that the process has ended.
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()

    def stop(self) -> None:
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.close()
        try:
            self.process.wait(_SECONDS_TO_EXIT)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

    def _receive(self, on_message: Callable[["Child", Any], object]) -> None:
        assert self.process.stdout
        with self.process.stdout as pipe, suppress(Exception):
            while True:
                on_message(self, pickle.load(pipe))
        on_message(self, None)


def _main() -> None:
    gc.set_threshold(10_000)  # Searching for garbage more often would slow its imports by a fifth.
    parent = Parent()
    pickle.loads(parent.messages.get())(parent)
