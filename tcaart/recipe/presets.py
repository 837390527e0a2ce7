"""The recipes that come with tcaart."""

import tomllib
from pathlib import Path

from tcaart.machine.errors import InputError, nearest

_PACKAGE = Path(__file__).parents[1]
# A wheel holds them inside the package, and a checkout beside it.
FOLDER = _PACKAGE / "_presets" if (_PACKAGE / "_presets").is_dir() else _PACKAGE.parent / "presets"


def names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def path_of(name: str) -> Path:
    if name not in names():
        close = nearest(name, names(), cutoff=0.5)
        fix = f"Did you mean {close}?" if close else "Run `tcaart presets` to list them."
        raise InputError(f"There is no preset or file named {name!r}. {fix}")
    return FOLDER / f"{name}.toml"


def presets() -> list[dict[str, str]]:
    """The name, title, model and text of every preset."""
    tables = {name: tomllib.loads(path_of(name).read_text("utf-8")) for name in names()}
    return [
        {"name": name, "title": t["title"], "model": t["model"]["name"], "about": t["about"]}
        for name, t in tables.items()
    ]
