"""The kinds of start by name, and which of them a recipe or a change to it means."""

from collections.abc import Collection
from typing import Any

from tcaart.recipe import starts
from tcaart.recipe.tables import Tables
from tcaart.runtime.errors import InputError

STARTS: dict[str, type[starts.Start]] = {
    "random": starts.RandomStart,
    "cube": starts.CubeStart,
    "plane": starts.PlaneStart,
    "crossed-planes": starts.CrossedPlanesStart,
    "structure": starts.StructureStart,
    "file": starts.FileStart,
    "expression": starts.ExpressionStart,
    "image": starts.ImageStart,
    "text": starts.TextStart,
    "mesh": starts.MeshStart,
    "scatter": starts.ScatterStart,
}
TELLING = {"file": "file", "image": "image", "text": "text", "mesh": "mesh", "count": "scatter"}
"""Keys that only one kind has."""


def implied(names: Collection[str]) -> str | None:
    """The kind that these keys of `[start]` belong to, if they tell."""
    telling = [name for name in TELLING if name in names]
    if len(telling) > 1:
        raise InputError(
            f"start.{telling[0]} and start.{telling[1]} are different starts. Remove one."
        )
    return TELLING[telling[0]] if telling else "expression" if "values" in names else None


def switch(table: Tables, changes: dict[str, Any]) -> None:
    """Add the kind to changes that imply one, and drop from `[start]` what it would misread."""
    old = table.get("kind") or implied(table)
    if changes.get("start.text") == "":
        changes["start.text"] = None
    given = {path.split(".")[1] for path in changes if path.startswith("start.")}
    unset = {name for name in given if changes.get(f"start.{name}", "") is None}
    new = changes.get("start.kind") or implied(given - unset)
    if "start.kind" not in changes:
        if new == "expression" and old in starts.DRAWN:  # Each of these takes values.
            new = old
        if new in starts.DRAWN:
            changes["start.kind"] = new
        elif not new and old in starts.DRAWN and {"expression": "values"}.get(old, old) in unset:
            for name in table.keys() - {"amplitude"}:
                del table[name]
            for name in unset:
                del changes[f"start.{name}"]
    if new and new != old and (new in starts.DRAWN or old in starts.DRAWN):
        misread = ["size", "depth"] + ["values", "amplitude"] * ("expression" in (old, new))
        for name in misread:
            table.pop(name, None)
        if old:
            table["kind"] = old
