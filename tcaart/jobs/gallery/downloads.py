"""Downloads that are named for their piece, and that make it again from one folder.

A browser takes the name in a link's `download` attribute for a file on a server, or in the link
itself, but not for a file on disk. So small files go in the link, and large ones get a second name
on disk. That is a hard link, which takes no room, in the cache, which is not uploaded.
"""

import base64
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from tcaart.jobs.file_names import DOWNLOADS
from tcaart.jobs.gallery.folder import MARKER, GalleryFolder

LINKS_PROBE = "present.js"
"""A page cannot ask whether a file exists, but it can try to load a script that lies beside it."""

MOST_INLINE = 300_000  # bytes of an input file that a page may carry


@dataclass(frozen=True)
class DownloadLink:
    label: str
    name: str
    """What it is saved as."""

    address: str
    size: int
    has_hard_link: bool = False
    """Whether `write_links` has given its file that name on disk."""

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


def of_recipe(stem: str, text: str) -> DownloadLink:
    return inline("Recipe", f"{stem}.toml", text.encode(errors="replace"))


def of_file(label: str, name: str, path: Path, address: str) -> DownloadLink:
    return DownloadLink(label, name, address, path.stat().st_size)


def of_input(path: Path, address: str) -> DownloadLink:
    """A small one goes in the link, since from disk a browser shows an image and saves nothing."""
    linked = of_file("Input", path.name, path, address)
    return linked if linked.size > MOST_INLINE else inline("Input", path.name, path.read_bytes())


def write_links(folder: GalleryFolder, originals: Mapping[str, Path]) -> None:
    """Give each file the name that it is listed under, and drop the names of earlier builds."""
    home = folder.root / folder.downloads
    folder.write(f"{folder.downloads}/{LINKS_PROBE}", f"// {MARKER}\n")
    try:
        for path in list(home.iterdir()):
            if _is_link(path.name) and not _same(path, originals.get(path.name)):
                path.unlink()
        for name, original in originals.items():
            with suppress(FileExistsError):
                (home / name).hardlink_to(original)
    except OSError:  # Some disks, such as FAT, have no links. The pages then use the first names.
        with suppress(OSError):
            (home / LINKS_PROBE).unlink()


def suffixes_of(file: str) -> str:
    """What follows the piece's name in the download of one of its files, such as .prusa.3mf."""
    return "".join(PurePosixPath(file).suffixes)


def _is_link(name: str) -> bool:
    found = re.fullmatch(r"[a-z0-9-]+(\..+)", name)
    return found is not None and found[1] in map(suffixes_of, DOWNLOADS)


def _same(path: Path, original: Path | None) -> bool:
    return original is not None and path.exists() and path.samefile(original)


def inline(label: str, name: str, data: bytes) -> DownloadLink:
    address = f"data:application/octet-stream;base64,{base64.b64encode(data).decode()}"
    return DownloadLink(label, name, address, len(data))
