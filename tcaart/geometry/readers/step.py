"""STEP, meshed by OpenCascade in a child process.

There its messages go nowhere, a damaged file that crashes it does no harm, Ctrl-C need not wait for
it, and its memory is given back.
"""

import os
from functools import lru_cache, partial
from importlib.util import find_spec
from queue import SimpleQueue
from typing import BinaryIO

from tcaart.geometry.readers.mesh_file import CUT_SHORT, MeshError, MeshFile
from tcaart.runtime.child_process import Child, Parent


def read(file: BinaryIO) -> MeshFile:
    """In millimetres, whichever units the file and its parts have."""
    data = file.read()
    if b"ISO-10303-21" not in data[:4096]:
        raise MeshError("is no STEP file", "Export it as STEP AP203, AP214 or AP242.")
    if b"END-ISO-10303-21" not in data:
        raise MeshError(CUT_SHORT)
    if not find_spec("OCP"):
        raise MeshError(
            "is a STEP file, which needs OpenCascade",
            "Run pip install '.[step]' in tcaart's folder.",
        )
    return _meshed(data)


@lru_cache(maxsize=8)
def _meshed(data: bytes) -> MeshFile:
    """A run may read a model, its masks and its parts by turns."""
    answers: SimpleQueue[MeshFile | tuple[str, str] | None] = SimpleQueue()
    child = Child(partial(_answer, data), lambda _, answer: answers.put(answer))
    try:
        answer = answers.get()
    finally:
        child.process.kill()
        child.stop()
    if isinstance(answer, MeshFile):
        return answer
    raise MeshError(*answer or ["is damaged, and OpenCascade cannot read it"])


def _answer(data: bytes, parent: Parent) -> None:
    """Any other failure ends the process without an answer."""
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    try:
        from tcaart.geometry.readers import step_solids

        parent.send(step_solids.meshed(data))
    except MeshError as error:
        parent.send((str(error), error.fix))
    except ImportError as error:
        fix = "Run pip install --upgrade '.[step]' in tcaart's folder."
        parent.send((f"needs OpenCascade, which does not load ({error})", fix))
    finally:
        os._exit(0)
