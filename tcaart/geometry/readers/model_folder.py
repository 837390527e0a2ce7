"""Where the files that a model names are looked for: only in its folder, or below it."""

import os
from contextlib import suppress
from pathlib import Path, PurePosixPath

IMAGES = (".png", ".jpg", ".jpeg", ".webp", ".avif", ".bmp", ".tif", ".tiff", ".gif", ".tga")


def folder_of(model: Path) -> Path:
    """A run's copy of a model has its side files in a folder of their own, as names may clash."""
    return own if os.path.isdir(own := Path(own_folder(str(model)))) else model.parent  # noqa: PTH112


def own_folder(copy: str) -> str:
    return f"{copy}.files"


def found(name: str, start: Path, folder: Path, suffixes: tuple[str, ...]) -> Path | None:
    """Exporters often write the whole path on their own machine, so its last part is tried too."""
    written = PurePosixPath(name.strip('"').replace("\\", "/"))
    if written.suffix.lower() not in suffixes:
        return None
    for relative in (written, PurePosixPath(written.name)):
        path = Path(os.path.normpath(start.absolute() / relative))
        top = Path(os.path.normpath(folder.absolute()))
        if relative.is_absolute() or not path.is_relative_to(top):
            continue
        with suppress(OSError, ValueError):
            if path.is_file() and path.resolve().is_relative_to(top.resolve()):
                return folder / path.relative_to(top)
    return None
