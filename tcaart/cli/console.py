"""The terminal: progress and warnings on standard error, and the answer to Ctrl-C."""

import io
import json
import os
import signal
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from datetime import timedelta
from threading import Lock
from typing import Any, TextIO

from tcaart.runtime import files, progress, signals, temporary_files, threads
from tcaart.runtime.errors import TcaartWarning

_COMPILING = "Compiling what this piece needs. That takes some seconds, and is kept for next time."
_SECONDS_A_LINE = 10
_CLEAR_LINE_AND_SHOW_CURSOR = "\r\x1b[2K\x1b[?25h"


def printable(text: str) -> str:
    """Users' text on one line, with nothing in it that a terminal would obey."""
    return "".join(c if c.isprintable() else " " if c.isspace() else repr(c)[1:-1] for c in text)


def complain(message: str, kind: str = "Error") -> None:
    tell(f"{kind}: {printable(message)}")


def tell(line: str) -> None:
    with suppress(OSError):  # A full log must not end the work.
        print(line, file=sys.stderr)


def show(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


def show_json(value: object) -> None:
    show(json.dumps(value, indent=2))


@contextmanager
def checked_output() -> Iterator[None]:
    """Whatever prints in the block, a failure to do so is an InputError."""
    with redirect_stdout(_CheckedStream(sys.stdout or io.StringIO())):  # It may be closed.
        yield
        sys.stdout.flush()


class _CheckedStream:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with self._checked():
            return self._stream.write(text)

    def flush(self) -> None:
        with self._checked():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _checked(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:  # The reader has had enough, as `head` does.
            raise SystemExit(1) from None
        except OSError as error:
            raise files.unwritable("standard output", error) from None


def drop_unwritten() -> None:
    """Or Python would try it again as it exits, complain, and change the exit status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def stop_at_once_on_signals() -> None:
    """End the process from the handler: an exception can get lost inside the compiler."""

    def stop(number: int, _: object) -> None:
        temporary_files.discard_all()
        reset = _CLEAR_LINE_AND_SHOW_CURSOR if os.isatty(2) else ""
        os.write(2, f"{reset}Interrupted.\n".encode())
        os._exit(128 + number)

    for number in signals.STOPS:
        signal.signal(number, stop)


@contextmanager
def working(thread_count: int | None) -> Iterator[None]:
    """Show the progress and the warnings of the block."""
    with warnings.catch_warnings(), threads.using(thread_count), _Display() as display:
        warnings.simplefilter("default", TcaartWarning)
        warnings.showwarning = lambda message, *_, **__: complain(str(message), "Warning")
        with progress.watching(display.update):
            yield


class _Display:
    """A bar for the current stage on a terminal; elsewhere, a line now and then."""

    def __init__(self) -> None:
        self.lock, self.stage, self.compiled = Lock(), "", False
        self.bar, self.began, self.spoke = None, (0.0, 0), time.monotonic()
        if sys.stderr.isatty():
            from rich import progress as bars
            from rich.console import Console

            self.bar = bars.Progress(
                bars.TextColumn("{task.description:<10}"),
                bars.BarColumn(),
                bars.TaskProgressColumn(),
                bars.TimeRemainingColumn(),
                console=Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )

    def update(self, stage: str, done: int, total: int) -> None:
        with self.lock:
            if stage == progress.COMPILING:
                if not self.compiled:
                    tell(_COMPILING)
                self.compiled = True
                if not self.bar:  # The wait would be taken for the stage's own pace.
                    self.stage = ""
            elif self.bar:
                if stage != self.stage:
                    for task in self.bar.task_ids:
                        self.bar.remove_task(task)
                    self.stage = stage
                    self.bar.add_task(stage, total=total or None, completed=done)
                self.bar.update(self.bar.task_ids[0], completed=done, total=total or None)
            else:
                self._log(stage, done, total)

    def _log(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        if stage != self.stage:
            self.stage, self.began = stage, (now, done)
        since, first = self.began
        if now - max(self.spoke, since) > _SECONDS_A_LINE and first < done < total:
            left = timedelta(seconds=round((now - since) * (total - done) / (done - first)))
            tell(f"{stage}: {done / total:.0%}, about {left} left")
            self.spoke = now

    def __enter__(self) -> "_Display":
        if self.bar:
            self.bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self.bar:
            self.bar.stop()
