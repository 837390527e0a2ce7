"""Finding an ffmpeg that can write H.264, and running it."""

import os
import shutil
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache

from tcaart.runtime.errors import InputError
from tcaart.runtime.text import decoded


def find() -> str:
    for program in _candidates():
        if program and _has_x264(program):
            return program
    raise InputError(
        'MP4 needs an ffmpeg with libx264. Install one, run pip install ".[video]" in tcaart\'s '
        "folder, or write a .webp or a .gif."
    )


@cache
def _has_x264(program: str) -> bool:
    """Some systems' builds leave it out."""
    try:
        done = subprocess.run([program, "-encoders"], stdin=subprocess.DEVNULL, capture_output=True)
    except OSError:
        return False
    return b" libx264 " in done.stdout


def _candidates() -> Iterator[str | None]:
    yield os.environ.get("IMAGEIO_FFMPEG_EXE")
    yield shutil.which("ffmpeg")
    with suppress(ImportError, RuntimeError):
        import imageio_ffmpeg

        yield imageio_ffmpeg.get_ffmpeg_exe()


def run(arguments: Sequence[str], data: Iterable[bytes]) -> None:
    """Feed it the data. Raises OSError if it fails."""
    process = subprocess.Popen(
        [find(), "-loglevel", "error", "-xerror", "-y", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        restore_signals=False,  # So that it names a limit on file sizes, and is not killed by it.
    )
    assert process.stdin and process.stderr
    with process, ThreadPoolExecutor(1) as listener:
        heard = listener.submit(process.stderr.read)
        try:
            for chunk in data:
                try:
                    process.stdin.write(chunk)
                except OSError:  # It has ended early, and its own words say why.
                    break
        finally:
            with suppress(OSError):
                process.stdin.close()
    # Some versions exit with 0 though they could not write the file's end.
    said = (decoded(heard.result(), lenient=True) or "").strip()
    if said or process.returncode:
        cause = said.splitlines()[0].rpartition(": ")[2] if said else f"status {process.returncode}"
        raise OSError(f"ffmpeg failed ({cause.rstrip('.')})")
