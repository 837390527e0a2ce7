"""The folder that `make` fills when it is given none."""

import hashlib
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from tcaart.recipe import in_memory, writing
from tcaart.recipe.keys import SECTIONS, Overrides, qualified
from tcaart.recipe.schema import Recipe
from tcaart.simulation import sources

_LONGEST_SUFFIX = 60


def default_folder(source: sources.Source, overrides: Overrides | None, recipe: Recipe) -> Path:
    """out/NAME, and a suffix that differs for every set of changes. `recipe` is what they give."""
    given = qualified(overrides) | ({"start.file": source} if in_memory.is_array(source) else {})
    changes = sorted(in_memory.named(given).items())
    suffix = "".join(f"-{_word(path, value)}" for path, value in changes)
    keys = _keys_of(recipe)
    plain = all(_speaks_for_itself(path, value, keys) for path, value in changes)
    if not plain or len(suffix) > _LONGEST_SUFFIX:
        suffix = re.sub(r"[^A-Za-z0-9.]+", "-", suffix)[:_LONGEST_SUFFIX].rstrip("-.")
        suffix += f"-{hashlib.sha256(repr(changes).encode()).hexdigest()[:6]}"
    return Path("out") / ((sources.name_of(source).strip(". ")[:60] or "pattern") + suffix)


def _word(path: str, value: Any) -> str:
    if path == "skin.shape":
        return Path(str(value)).stem
    return f"{path.rpartition('.')[2]}{value}"


def _keys_of(recipe: Recipe) -> set[str]:
    """Those that it has or could have, with a custom model's own parameters."""
    tables = writing.tables(recipe)
    return {
        f"{section}.{name}"
        for section in SECTIONS
        if section in tables
        for name in (*type(getattr(recipe, section)).model_fields, *tables[section])
    }


def _speaks_for_itself(path: str, value: Any, keys: Collection[str]) -> bool:
    """Whether its word is safe in a path, and could stand for no other change."""
    if not (isinstance(value, int | float) or str(value).isalpha()) or value == "None":
        return False
    # Existing folders have a digest for every `size` and `shape`, shared or not.
    if path.count(".") > 1 or path.endswith((".size", ".shape")):
        return False
    word = _word(path, value).lower()  # Some disks ignore case.
    for other in keys:
        name = other.rpartition(".")[2].lower()
        if other != path and word.startswith(name):
            rest = word.removeprefix(name)  # `a12` may be a = 12, or a1 = 2.
            if rest == str(value).lower() or re.fullmatch(r"-?[0-9][0-9.e+-]*", rest):
                return False
    return True
