"""The server's end of marking regions. The work has a process that no growth holds up."""

from collections.abc import Callable
from functools import partial
from typing import Any

from tcaart.recipe import writing
from tcaart.recipe.skin import Skin
from tcaart.runtime.errors import InputError
from tcaart.studio.background_jobs import BackgroundJob, JobRunner
from tcaart.studio.broadcaster import Broadcaster, Recipient, notify
from tcaart.studio.document import TEXT_AT_FAULT, Document
from tcaart.studio.protocol import Mark, Set
from tcaart.studio.regions import marks


class RegionEditor:
    def __init__(self, pages: Broadcaster, runner: JobRunner, document: Document) -> None:
        self._pages, self._runner, self._document = pages, runner, document
        self._model: int | None = None
        self._wanted: tuple[int, str] | None = None
        self._shown: tuple[int, str] | None = None
        self._last_mark, self._is_showing = "", False
        self.is_coarse = False
        """The viewport is too small to show the finest model."""

        self.is_marking = False
        """A mark is on its way into the recipe, which must not change meanwhile."""

    def show(self, growth: int) -> None:
        """Post the model and its regions, unless they are those of this growth and mark."""
        self._wanted = growth, self._last_mark
        recipe = self._document.recipe
        if self._is_showing or self._shown == self._wanted or not (recipe and recipe.skin):
            return
        self._shown, self._is_showing, mark = self._wanted, True, self._last_mark

        def post(message: tuple[str, dict[str, Any]]) -> None:
            kind, contents = message
            self._model = contents.get("number", self._model)
            self._pages.post(kind, growth=growth, mark=mark, **contents)

        def on_end(problem: str | None) -> None:
            self._is_showing = False
            if problem:
                self._model = self._shown = self._wanted = None
                self._pages.post("model", problem=problem)
            if self._wanted and self._wanted != self._shown:
                self.show(self._wanted[0])

        work = partial(marks.shown, recipe.skin, self._model, self.is_coarse)
        self._runner.start(BackgroundJob(work, post, on_end))

    def mark(self, mark: Mark, page: Recipient, done: Callable[[Set | None], object]) -> None:
        """`done` is given the change to the recipe, if there is one."""
        rename, found = self._document.store.rename, dict[str, Any]()

        def on_end(problem: str | None) -> None:
            self.is_marking, self._last_mark = False, mark.gesture
            if problem:
                notify(page, problem, is_error=False)
            changes = {
                f"skin.{name}": [writing.tables(each, rename) for each in regions] or None
                for name, regions in found.items()
            }
            done(Set(changes=changes, gesture=mark.gesture) if changes else None)

        try:
            work = partial(marks.marked, self._skin(), mark, self.is_coarse)
        except InputError as error:
            on_end(str(error))
        else:
            self.is_marking = True
            self._runner.start(BackgroundJob(work, found.update, on_end))

    def _skin(self) -> Skin:
        if self._document.error:
            raise InputError(TEXT_AT_FAULT)
        if not (skin := self._document.required_recipe().skin):
            raise InputError("Only a skin has regions. Choose a preset such as lace.")
        return skin
