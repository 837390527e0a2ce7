"""The piece being worked on. Its text is the truth, and every change is a change to that."""

import re
from contextlib import suppress
from typing import Any

from tcaart.recipe import building, dials, overrides, writing
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import MOST_STEPS
from tcaart.recipe.tables import Overrides, Tables, qualified
from tcaart.runtime.errors import InputError, TcaartError, listening
from tcaart.studio import editing
from tcaart.studio.history import History
from tcaart.studio.requests import Set
from tcaart.studio.shelf import Shelf, tables_of

TEXT_AT_FAULT = "The recipe's text has a fault. Mend it first, or press Undo."

_PINS, _PINNED = {"dt", "solver", "accuracy"}, "# as played"


class Piece:
    def __init__(self, history: History, shelf: Shelf) -> None:
        self.history, self.shelf = history, shelf
        self.recipe: Recipe | None = None
        """The last one that could be read."""

        self.good_text, self.notes = "", list[str]()
        self._take: object = None
        self.error: str | None = None
        """What is wrong with the present text."""

    def read(self) -> None:
        """Take the present text. If it is wrong, and there is no recipe yet, an earlier one."""
        if (text := self.history.text) is None:
            return
        try:
            self._load(text)
            self.error = None
        except TcaartError as error:
            self.error = str(error)
        for text in () if self.recipe else self.history.past[:20]:
            with suppress(TcaartError):
                self._load(text)
                break

    def write(self, text: str, gesture: str = "") -> None:
        self.history.add(text, gesture)
        self.read()

    def in_force(self) -> Recipe:
        """With the values that hold at the end of the run."""
        return building.recipe_at(self.required(), MOST_STEPS + 1)

    def required(self) -> Recipe:
        if not self.recipe:
            raise InputError("There is no piece yet. Choose one to begin from.")
        return self.recipe

    def changes_for(self, request: Set) -> dict[str, Any]:
        if request.by == "typing":
            return overrides.parse(f"{path}={text}" for path, text in request.changes.items())
        changes = dict(request.changes)
        for path, value in request.changes.items() if request.by == "dial" else ():
            if type(value) not in (int, float):
                raise InputError(f"Give a number. For a map, or none, set {path} under Every key.")
            changes |= dials.turned(self.in_force(), path, value)
        return changes

    def to_vary(self) -> Recipe:
        """What another value of a dial would be applied to."""
        with listening():
            text = editing.rewritten(self.good_text, self._unpinned())
            return building.recipe_at(self.shelf.load(text), MOST_STEPS + 1)

    def text_with(self, changes: Overrides) -> str:
        self.required()
        paths = set(qualified(changes))
        regrows = any(path.startswith(("model.", "grid.", "skin.")) for path in paths)
        tables = overrides.apply(
            self._unpinned() if regrows else tables_of(self.good_text), changes
        )
        _drop_from_run(tables["run"], paths)
        return editing.rewritten(self.good_text, self.shelf.relinked(tables))

    def change(self, changes: Overrides, gesture: str = "") -> None:
        """All of them, or none."""
        if self.error:
            raise InputError(TEXT_AT_FAULT)
        with listening():
            self._load(text := self.text_with(changes))
        self.history.add(text, gesture)

    def record(self, played: Recipe, take: object) -> None:
        """Write in how the run has gone. One take is undone as one."""
        old, new = (writing.tables(r.run, self.shelf.rename) for r in (self.required(), played))
        tables = tables_of(self.good_text)
        run = tables.get("run", {}) | {k: v for k, v in new.items() if v != old.get(k)}
        tables["run"] = {name: value for name, value in run.items() if name in new}
        text = editing.rewritten(self.good_text, tables)
        for name in _PINS & new.keys() - old.keys():
            text = re.sub(rf"(?m)^{name} = \S+$", rf"\g<0>  {_PINNED}", text)
        self._load(text)
        self.history.amend(text) if take == self._take else self.history.add(text)
        self._take = take

    def _unpinned(self) -> Tables:
        """A played run keeps its time step, which may be unstable under other values."""
        tables = tables_of(self.good_text)
        run, pinned = (
            tables.get("run", {}),
            re.findall(rf"(?m)^(\w+) = .*{_PINNED}$", self.good_text),
        )
        if "dt" in pinned and run.keys() >= {"dt", "steps"}:
            run["time"] = float(f"{run['dt'] * run.pop('steps'):.6g}")
        for name in _PINS.intersection(pinned):
            run.pop(name, None)
        return tables

    def _load(self, text: str) -> None:
        with listening() as notes:
            self.recipe = self.shelf.load(text)
        self.good_text, self.notes = text, notes


def _drop_from_run(run: Tables, paths: set[str]) -> None:
    """A value that was set while it ran would hide the new one."""
    if not isinstance(run.get("changes"), list):
        return
    kept = []
    for change in run["changes"]:
        values = {k: v for k, v in qualified(change.get("set")).items() if k not in paths}
        unset = change.get("unset", ())
        unset = [k for k in ([unset] if isinstance(unset, str) else unset) if k not in paths]
        rest = {"set": values, "unset": unset, "paint": change.get("paint")}
        if rest := {name: value for name, value in rest.items() if value}:
            kept.append({"step": change.get("step")} | rest)
    run["changes"] = kept or None
