"""The disk cache of compiled kernels: what it is keyed on, and what becomes of damaged files."""

import hashlib
import pickle
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching, serialize

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"\n *(?:from|import) (tcaart[\w.]*)(?: import (\([^)]*|.*))?")


def sources_of(file: Path) -> set[Path]:
    """A source file, and all of tcaart's that it imports, however indirectly.

    Numba itself watches only the kernel's own file. But a kernel holds the functions that it
    calls and the constants that it reads, from wherever they came.
    """
    found, waiting = {file}, [file]
    while waiting:
        new = _read(waiting.pop())[1] - found
        found |= new
        waiting += new
    return found


@cache
def digest_of(file: Path) -> bytes:
    return b"".join(sorted(_read(source)[0] for source in sources_of(file)))


@cache
def _read(file: Path) -> tuple[bytes, set[Path]]:
    """A file's digest, and the files that it imports. Parsing them all would take 50 ms."""
    try:
        text = file.read_text("utf-8")
    except (OSError, UnicodeError):  # A kernel need not come from one of our files.
        return b"", set()
    imported = set()
    for parent, names in _IMPORT.findall("\n" + text):
        for name in re.findall(r"\w+", re.sub(r"#.*|\bas \w+", "", names)) or [""]:
            imported.add(_file_of(f"{parent}.{name}".rstrip(".")) or _file_of(parent))
    return hashlib.sha256(text.encode()).digest(), {path for path in imported if path}


@cache
def _file_of(module: str) -> Path | None:
    """Only names in lower case are tried, since some disks would find Volume in volume.py."""
    path = _ROOT.joinpath(*module.split("."))
    choices = (path.with_suffix(".py"), path / "__init__.py") if module.islower() else ()
    return next((choice for choice in choices if choice.is_file()), None)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Without first loading Numba's compiler and its allocator, which takes 0.1 s.

        A kernel never allocates, so its machine code needs neither.
        """
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # With a full disk, the next run compiles again.
            super().save_overload(signature, compiled)


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Numba's files, each after a checksum. A damaged one counts as missing, and is never loaded.

    An entry also holds its key, as two processes that save at once may pick the same file.
    """

    def load(self, key: Any) -> Any:
        entry = super().load(key)
        return entry[1] if entry and entry[0] == key else None

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def _load_index(self) -> dict[Any, str]:
        return self._load_data(self._index_name) or {}

    def _save_index(self, overloads: dict[Any, str]) -> None:
        self._save_data(self._index_name, overloads)

    def _load_data(self, name: str) -> Any:
        with suppress(OSError):
            content = Path(self._data_path(name)).read_bytes()
            if content[:32] == self._checksum(content[32:]):
                return pickle.loads(content[32:])
        return None

    def _save_data(self, name: str, data: Any) -> None:
        content = serialize.dumps(data)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(self._checksum(content) + content)

    def _checksum(self, content: bytes) -> bytes:
        """That of another version of Numba does not match."""
        return hashlib.sha256(self._version.encode() + content).digest()
