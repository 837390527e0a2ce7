"""The studio's one thread of decisions. Requests, answers and the clock all come to its inbox."""

import os
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from time import monotonic
from typing import Any

from tcaart.jobs.output_folder import OutputFolder
from tcaart.recipe import presets, reading
from tcaart.recipe.changes import is_changeable
from tcaart.recipe.tables import Overrides, Tables, qualified
from tcaart.runtime import process_pool
from tcaart.runtime.child_process import Child
from tcaart.runtime.errors import InputError, TcaartError
from tcaart.studio import drops, editing, state
from tcaart.studio import requests as asked
from tcaart.studio.browsing import Browsing
from tcaart.studio.errands import first_pieces
from tcaart.studio.errands.runner import Runner
from tcaart.studio.history import History
from tcaart.studio.hub import Hub, Page
from tcaart.studio.leaving import Leaving
from tcaart.studio.live.messages import Recorded, Trouble
from tcaart.studio.live.preview import Preview
from tcaart.studio.origin import Origin
from tcaart.studio.packets import packed
from tcaart.studio.piece import TEXT_AT_FAULT, Piece
from tcaart.studio.shelf import with_paths

_LOOK_ROUND = 0.4  # seconds

Letter = tuple[Any, Page]
"""A request or a drop, with the page that it came from; or a call to make."""


class Desk:
    def __init__(self, origin: Origin, overrides: Overrides, folder: OutputFolder) -> None:
        self._origin, self.hub = origin, Hub()
        self._inbox: SimpleQueue[Letter] = SimpleQueue()
        self._piece = piece = Piece(History(folder, origin.work), origin.shelf)
        self._open_source(overrides)
        self._preview = Preview(self.hub, partial(self._later, self._hear_stage), origin.volume)
        self._runners = [self._runner(newest_only) for newest_only in (True, False)]
        self._browsing = Browsing(self.hub, self._runners[0], piece)
        self.leaving = Leaving(self.hub, self._runners[1], piece, origin.volume)
        self._view = asked.View(pixels=(800, 800))
        self._news, self._is_stale = state.News(), True
        self._shown: object = None
        self._held: deque[Letter] = deque()
        self._thread = Thread(target=self._serve, daemon=True)
        self._thread.start()

    def ask(self, request: asked.Request | drops.Drop, page: Page) -> None:
        self._inbox.put((request, page))

    def close(self) -> None:
        self._inbox.put((None, self.hub))
        self._thread.join()
        self._preview.close()
        for runner in self._runners:
            runner.stop()

    def _open_source(self, overrides: Overrides) -> None:
        """The same command goes on where it was left. Any other can be undone."""
        history, text = self._piece.history, self._origin.text()
        if text is not None:
            changed = self._origin.changed(text, overrides) if overrides else text
            if history.origin != changed or history.text is None:
                history.add(changed)
            history.origin = changed
        elif overrides:
            raise InputError("--set and its kin change a SOURCE. Name one, such as lace.")
        self._on_disk = text
        self._piece.read()

    def _runner(self, newest_only: bool) -> Runner:
        runner: Runner = Runner(lambda *heard: self._later(runner.heard, *heard), newest_only)
        return runner

    def _later(self, function: Callable[..., object], *arguments: object) -> None:
        self._inbox.put((partial(function, *arguments), self.hub))

    def _serve(self) -> None:
        looked = monotonic()
        while True:
            if self._is_stale:
                self._is_stale = False
                self._carry_out(self._publish, self.hub)
            for letter, page in _without_overtaken(self._letters()):
                if letter is None:
                    return
                if callable(letter):
                    self._carry_out(letter, page)
                else:
                    self._held.append((letter, page))
                while self._held and self._can_obey(self._held[0][0]):
                    self._carry_out(*self._held.popleft())
            if monotonic() > looked + _LOOK_ROUND:
                looked = monotonic()
                self._carry_out(self._look_round, self.hub)

    def _can_obey(self, request: object) -> bool:
        """A stroke must reach the recipe before that changes, and a file be of a run at rest."""
        preview = self._preview
        if isinstance(request, asked.Download | asked.Keep | asked.Save):
            if preview.is_playing and not preview.is_pausing:
                preview.steer(None)
            return not preview.is_playing
        if isinstance(request, asked.Paint | asked.Play | asked.View):
            return True
        return not (preview.has_wet_paint or (preview.is_playing and preview.is_pausing))

    def _letters(self) -> list[Letter]:
        letters = []
        with suppress(Empty):
            letters.append(self._inbox.get(timeout=_LOOK_ROUND))
            while True:
                letters.append(self._inbox.get_nowait())
        return letters

    def _carry_out(self, letter: Any, page: Page) -> None:
        try:
            if callable(letter):
                letter()
            else:
                self._obey(letter, page)
        except Exception as failure:
            if isinstance(letter, asked.Set):
                self._news.blame(process_pool.why(failure), next(iter(letter.changes)))
                self._news.gesture, self._is_stale = letter.gesture, True
            else:
                page.put("notice", packed("notice", message=process_pool.why(failure)))

    def _obey(self, request: asked.Request | drops.Drop, page: Page) -> None:
        piece = self._piece
        match request:
            case asked.Set():
                self._set(request)
            case asked.Write(text=text, gesture=gesture):
                piece.write(text, gesture)
                self._news.typed = text
                self._changed(gesture)
            case asked.Open(kind="preset", name=name):
                self._begin_with(reading.text_of(presets.path_of(name)))
            case asked.Open(name=name):
                self._begin_with(self.leaving.favourites.text_of(name))
            case asked.Undo() | asked.Redo():
                piece.history.move(-1 if isinstance(request, asked.Undo) else 1)
                piece.read()
                self._changed()
            case asked.Save():
                self._save()
            case asked.View():
                self._view = request
                self._show()
            case asked.Play() | asked.Paint():
                if piece.error:
                    raise InputError(TEXT_AT_FAULT)
                self._preview.steer(request)
                self._news.path = None
            case asked.Map():
                self._browsing.draw_map(request)
            case asked.Vary():
                self._browsing.vary(request)
            case asked.Keep() | asked.Download() if self._news.is_of_growth:
                raise InputError("The last change gave no piece. Press Undo, and then try again.")
            case asked.Keep():
                self.leaving.keep()
            case asked.Forget(name=name, undo=undo):
                self.leaving.forget(name, undo)
            case asked.Publish():
                self.leaving.publish(page)
            case asked.Download(name=name):
                self.leaving.download(name, page)
            case asked.Cancel():
                self._runners[1].stop()
            case drops.Drop():
                self._take(request, page)

    def _set(self, request: asked.Set) -> None:
        changes, path = qualified(self._piece.changes_for(request)), next(iter(request.changes))
        if self._preview.is_playing and not self._piece.error and all(map(is_changeable, changes)):
            shelf = self._piece.shelf
            shelf.check(shelf.paths_in(changes := shelf.relinked(changes)))
            self._preview.steer(with_paths(changes, shelf.anchor, lambda path, _: str(path)))
            self._news.clear(request.gesture, path)
            self._is_stale = True
        else:
            self._piece.change(changes, request.gesture)
            self._changed(request.gesture, path)

    def _take(self, drop: drops.Drop, page: Page) -> None:
        piece, shelf = self._piece, self._piece.shelf
        wanting = (piece.error and piece.history.text) or ""
        missed = drops.missing(wanting, shelf)
        try:
            text = None if drop.key or drop.is_extra else drops.recipe_in(drop, shelf)
            kept = shelf.keep(drop.path, drop.name) if text is None else drop.path
        except TcaartError as error:
            raise InputError(str(error).replace(str(drop.path), drop.name)) from None
        finally:
            drop.path.unlink(missing_ok=True)
        if text is not None:
            self._begin_with(drops.relinked(text, shelf))
            if piece.error and not drops.missing(text, shelf):
                words = f"{drop.name} has a fault. Mend it under Recipe, or press Undo."
                page.put("notice", packed("notice", message=words, isNews=True))
        elif drop.key:
            self._carry_out(asked.Set(changes={drop.key: shelf.rename(kept)}), page)
        elif drops.missing(linked := drops.relinked(wanting, shelf), shelf) < missed:
            self._begin_with(linked)
        elif not drop.is_extra:

            def begin(tables: Tables) -> None:
                tables = with_paths(tables, shelf.anchor, lambda path, _: shelf.rename(path))
                self._begin_with(editing.rewritten("", tables))

            work = partial(first_pieces.tables_for, kept, drop.name)
            self.leaving.run(f"Reading {drop.name}", work, begin, page)

    def _begin_with(self, text: str) -> None:
        self._piece.write(text)
        self._news.piece += 1
        self._changed()

    def _changed(self, gesture: str = "", path: str | None = None) -> None:
        self._is_stale = True
        if self._show() or not self._news.is_of_growth:
            self._news.clear(gesture, path)
        self._news.gesture = gesture

    def _show(self) -> bool:
        """Returns whether there was anything new to show."""
        if not (recipe := self._piece.recipe) or self._shown == (recipe, self._view):
            return False
        self._shown = recipe, self._view
        self._preview.show(recipe, self._view)
        return True

    def _hear_stage(self, child: Child, answer: object) -> None:
        match self._preview.heard(child, answer):
            case Recorded() if self._piece.error:  # What is being typed must stay.
                self._preview.not_recorded()
                self._shown = None
            case Recorded(growth, take, recipe):
                self._piece.record(recipe, (growth, take))
                if self._news.is_of_growth:  # Paint may bring a dead pattern back.
                    self._news.clear()
                self._shown = self._piece.recipe, self._view
                self._preview.recorded(self._piece.required(), self._view)
                self._is_stale = True
            case Trouble(_, message, is_refusal):
                message = message.replace(f"{self._piece.shelf.root}{os.sep}", "")
                self._news.blame(message, self._news.path, is_of_growth=not is_refusal)
                self._is_stale = True

    def _look_round(self) -> None:
        self._preview.look_in()
        if self._takes_outside_edit():
            words = "The recipe was edited elsewhere, and is shown as it is now. Undo goes back."
            self.hub.put("notice", packed("notice", message=words, isNews=True))

    def _takes_outside_edit(self) -> bool:
        with suppress(InputError):  # An editor may have taken it away for a moment.
            if self._origin.file and (text := self._origin.text()) and text != self._on_disk:
                self._piece.history.origin = self._on_disk = text
                self._piece.write(text)
                self._news.saved = self._news.piece
                self._changed()
                return True
        return False

    def _save(self) -> None:
        if self._takes_outside_edit():
            raise InputError(
                "The recipe was just edited elsewhere, so nothing was saved. To write your own "
                "over it, press Undo and then Save."
            )
        self._origin.save(text := self._piece.history.text or "")
        self._piece.history.origin = self._on_disk = text
        self._news.saved, self._is_stale = self._news.piece, True

    def _publish(self) -> None:
        """What a page is shown has been stored."""
        self._show()
        try:
            self._piece.history.store()
        finally:
            source: Path | None = self._origin.file
            told = state.of(self._piece, self._news, source, self._on_disk)
            self.hub.post("state", packed("state", **self._preview.counts(), **told))


def _without_overtaken(letters: list[Letter]) -> list[Letter]:
    """Of one gesture's changes that have piled up, only the last matters."""

    def mark(letter: Any) -> object:
        if isinstance(letter, asked.Set | asked.Write) and letter.gesture:
            return letter.gesture, tuple(getattr(letter, "changes", ()))
        return None

    last = {mark(letter): at for at, (letter, _) in enumerate(letters)}
    return [each for at, each in enumerate(letters) if not (m := mark(each[0])) or last[m] == at]
