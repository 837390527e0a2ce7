"""Second names for the pictures and meshes, by which a page opened from disk downloads them.

They are hard links, which take no room, and they lie in the cache, which is not uploaded.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from tcaart.jobs.gallery.manifest import MARKER, GalleryFolder

SIGN = "present.js"
"""A page cannot ask whether a file exists, but it can try to load a script that lies beside it."""

_OURS = re.compile(r"[a-z0-9-]+\.(png|3mf|prusa\.3mf|obj)")


def write(folder: GalleryFolder, originals: Mapping[str, Path]) -> None:
    """Give each file the name that it is listed under, and drop the names of earlier builds."""
    home = folder.root / folder.downloads
    folder.write(f"{folder.downloads}/{SIGN}", f"// {MARKER}\n")
    try:
        for path in list(home.iterdir()):
            if _OURS.fullmatch(path.name) and not _same(path, originals.get(path.name)):
                path.unlink()
        for name, original in originals.items():
            with suppress(FileExistsError):
                (home / name).hardlink_to(original)
    except OSError:  # Some disks, such as FAT, have no links. The pages then use the first names.
        with suppress(OSError):
            (home / SIGN).unlink()


def _same(path: Path, original: Path | None) -> bool:
    return original is not None and path.exists() and path.samefile(original)
