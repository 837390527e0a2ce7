"""The recipe being edited. Its text is the piece's only state, and every change rewrites it."""

import re
from contextlib import suppress
from typing import Any

from tcaart import dials
from tcaart.recipe import building, overrides, writing
from tcaart.recipe.recipe import Recipe
from tcaart.recipe.run import MOST_STEPS
from tcaart.recipe.tables import Overrides, Tables, pieces_changed_by, qualified
from tcaart.runtime.errors import InputError, TcaartError, collected_warnings
from tcaart.studio import toml_editing
from tcaart.studio.input_store import InputStore, tables_of
from tcaart.studio.protocol import Set
from tcaart.studio.undo_history import UndoHistory

TEXT_AT_FAULT = "The recipe's text has a fault. Mend it first, or press Undo."

_PLAYED_KEYS, _PLAYED_MARK = {"dt", "solver", "accuracy"}, "# as played"


class Document:
    def __init__(self, history: UndoHistory, store: InputStore) -> None:
        self.history, self.store = history, store
        self.recipe: Recipe | None = None
        """The last one that could be read."""

        self.good_text, self.notes = "", list[str]()
        self._recording: object = None
        self._turned: tuple[object, tuple[Recipe, list[str]]] | None = None
        self.error: str | None = None
        """What is wrong with the present text."""

    def read(self) -> None:
        """Load the present text. If it is wrong and there is no recipe yet, load an earlier one."""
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

    def recipe_at_end(self) -> Recipe:
        """The recipe with the values that hold at the end of the run."""
        return building.recipe_at(self.required_recipe(), MOST_STEPS + 1)

    def required_recipe(self) -> Recipe:
        if not self.recipe:
            raise InputError("There is no piece yet. Choose one to begin from.")
        return self.recipe

    def changes_for(self, request: Set) -> dict[str, Any]:
        if request.by == "typing":
            return overrides.parse(f"{path}={text}" for path, text in request.changes.items())
        if request.by == "value":
            return request.changes
        start, moved = self._before_turning(request)
        changes: dict[str, Any] = {path: dials.value_of(start, path) for path in moved}
        for path, value in request.changes.items():
            if type(value) not in (int, float):
                raise InputError("Give a number. Anything else can be set under Every key.")
            changes |= dials.turned(start, path, value)
        return changes

    def recipe_to_vary(self) -> Recipe:
        """The recipe that another value of a dial would be applied to."""
        with collected_warnings():
            text = toml_editing.rewritten(self.good_text, self._without_played_keys())
            return building.recipe_at(self.store.load(text), MOST_STEPS + 1)

    def text_with(self, changes: Overrides) -> str:
        recipe, changes = self.required_recipe(), self.store.relinked(qualified(changes))
        if changes.keys() == {"run.seed"}:  # A shape's seed has a control of its own.
            changes = recipe.seeds_of_pieces | changes
        paths = set(changes)
        regrows = any(path.startswith(("model.", "grid.", "skin.")) for path in paths)
        tables = self._without_played_keys() if regrows else tables_of(self.good_text)
        tables = self.store.with_pieces(tables, pieces_changed_by(paths))
        changes = self.store.with_pieces(changes, paths)
        tables = overrides.apply(tables, changes, folder=self.store.base)
        _drop_from_run(tables["run"], paths)
        return toml_editing.rewritten(self.good_text, self.store.relinked(tables))

    def change(self, request: Set) -> None:
        """Apply all of the changes, or none if one is refused."""
        if self.error:
            raise InputError(TEXT_AT_FAULT)
        changes = qualified(self.changes_for(request))
        moves_others = request.by == "dial" and len(changes) > 1
        start = self._before_turning(request)[0] if moves_others else None
        try:
            with collected_warnings():
                self._load(text := self.text_with(changes))
        except InputError:
            if request.by == "dial":  # It moves other keys too, which the refusal may name.
                self._check_ranges(request.changes)
            raise
        self.history.add(text, request.gesture)
        if start:
            self._turned = (text, list(request.changes)), (start, list(changes))

    def record(self, played: Recipe, recording: object) -> None:
        """Write the played steps and changes into `[run]`. One recording is one step of undo."""
        old, new = (
            writing.tables(r.run, self.store.rename) for r in (self.required_recipe(), played)
        )
        tables = tables_of(self.good_text)
        run = tables.get("run", {}) | {k: v for k, v in new.items() if v != old.get(k)}
        tables["run"] = {name: value for name, value in run.items() if name in new}
        text = toml_editing.rewritten(self.good_text, tables)
        for name in _PLAYED_KEYS & new.keys() - old.keys():
            text = re.sub(rf"(?m)^{name} = \S+$", rf"\g<0>  {_PLAYED_MARK}", text)
        self._load(text)
        self.history.amend(text) if recording == self._recording else self.history.add(text)
        self._recording = recording

    def _before_turning(self, request: Set) -> tuple[Recipe, list[str]]:
        """The recipe from before this dial's last turns in a row, and the keys that they moved.

        Radii follow a dial by whole cells, and from turn to turn their rounding would add up.
        """
        if self._turned and self._turned[0] == (self.good_text, list(request.changes)):
            return self._turned[1]
        return self.recipe_at_end(), []

    def _check_ranges(self, values: Overrides) -> None:
        for dial in dials.dials_of(self.recipe_at_end()):
            if not dial.low <= (value := values.get(dial.path, dial.low)) <= dial.high:
                ends = f"{dial.low:g} to {dial.high:g} {dial.unit}".strip()
                raise InputError(f"{dial.path} cannot be {value:g} for this piece. Try {ends}.")

    def _without_played_keys(self) -> Tables:
        """A played run keeps its time step, which may be unstable under other values."""
        tables = tables_of(self.good_text)
        run = tables.get("run", {})
        played = re.findall(rf"(?m)^(\w+) = .*{_PLAYED_MARK}$", self.good_text)
        if "dt" in played and run.keys() >= {"dt", "steps"}:
            run["time"] = float(f"{run['dt'] * run.pop('steps'):.6g}")
        for name in _PLAYED_KEYS.intersection(played):
            run.pop(name, None)
        return tables

    def _load(self, text: str) -> None:
        with collected_warnings() as notes:
            self.recipe = self.store.load(text)
        self.good_text, self.notes = text, notes


def _drop_from_run(run: Tables, paths: set[str]) -> None:
    """Take these keys out of `run.changes`, where they would hide their new values."""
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
