"""Compiling the renderer on another core, while the first run after installing grows its pattern.

Numba compiles one function at a time, so the helper is a process. It leaves the kernel in the
disk cache. If it fails, the kernel is simply compiled when it is needed.
"""

import subprocess
import sys
from contextlib import suppress

from tcaart.machine import jit, progress, threads
from tcaart.pictures import shading

_SCRIPT = "from tcaart.pictures import scene; scene.precompile()"

_helpers: list[subprocess.Popen[bytes]] = []


def begin() -> None:
    if not _helpers and threads.count() > 1 and jit.awaits_caching(shading.paint):
        progress.report(progress.COMPILING)
        silent = subprocess.DEVNULL
        with suppress(OSError):
            command = [sys.executable, "-P", "-c", _SCRIPT]
            _helpers.append(subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent))


def finish() -> None:
    for helper in _helpers:
        helper.wait()
