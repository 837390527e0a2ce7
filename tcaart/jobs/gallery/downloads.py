"""Downloads that are named for their piece, and that make it again from one folder.

A browser takes the name in a link's `download` attribute for a file on a server, or in the link
itself, but not for a file on disk. So small files go in the link, and `local_names` gives the
large ones a second name on disk.
"""

import base64
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

_MOST_INLINE = 300_000  # bytes of an input file that a page may carry


@dataclass(frozen=True)
class Download:
    label: str
    name: str
    """What it is saved as."""

    address: str
    size: int

    @property
    def kind(self) -> str:
        return PurePosixPath(self.name).suffix[1:].upper()

    @property
    def amount(self) -> str:
        size = self.size
        return f"{size / 1e6:.1f} MB" if size >= 1e6 else f"{max(round(size / 1e3), 1)} kB"


def beside(copy: str) -> str:
    """The path of an input's copy in a downloaded recipe. A browser makes no folders."""
    return PurePosixPath(copy).name


def of_recipe(stem: str, text: str) -> Download:
    return _inline("Recipe", f"{stem}.toml", text.encode(errors="replace"))


def of_file(label: str, name: str, path: Path, address: str) -> Download:
    return Download(label, name, address, path.stat().st_size)


def of_input(path: Path, address: str) -> Download:
    """A small one goes in the link, since from disk a browser shows an image and saves nothing."""
    linked = of_file("Input", path.name, path, address)
    return linked if linked.size > _MOST_INLINE else _inline("Input", path.name, path.read_bytes())


def _inline(label: str, name: str, data: bytes) -> Download:
    address = f"data:application/octet-stream;base64,{base64.b64encode(data).decode()}"
    return Download(label, name, address, len(data))
