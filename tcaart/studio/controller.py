"""The one thread that makes the studio's decisions. Requests and workers' answers queue for it."""

import os
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from time import monotonic
from typing import Any

from tcaart.jobs.output_folder import OutputFolder
from tcaart.recipe import inputs, presets, reading
from tcaart.recipe.building import is_changeable
from tcaart.recipe.skin import MESH_SUFFIXES
from tcaart.recipe.tables import Overrides, Tables, qualified
from tcaart.runtime import process_pool
from tcaart.runtime.child_process import Child
from tcaart.runtime.errors import InputError
from tcaart.studio import dropped_files, own_file, printable, protocol, toml_editing
from tcaart.studio.background_jobs import JobRunner
from tcaart.studio.broadcaster import Broadcaster, Recipient, notify
from tcaart.studio.document import TEXT_AT_FAULT, Document
from tcaart.studio.dropped_files import DroppedFile
from tcaart.studio.exports import Exports
from tcaart.studio.live.client import LiveClient
from tcaart.studio.live.messages import Failed, Recorded, all_waiting
from tcaart.studio.map_and_variations import ThumbnailSheets
from tcaart.studio.opened_source import OpenedSource
from tcaart.studio.page_state import LastChange, state_of
from tcaart.studio.regions.editor import RegionEditor
from tcaart.studio.undo_history import UndoHistory

_POLL_SECONDS = 0.4
_SMALL_VIEWPORT = 400  # pixels
_NO_EDITS = protocol.Paint, protocol.Play, protocol.Viewport, protocol.ShowRegions
_OF_A_RESTING_RUN = protocol.Download, protocol.Keep, protocol.Save, protocol.MakePrintable

_InboxItem = tuple[Any, Recipient]
"""A request, a dropped file or a call to make, with the page that hears if it fails."""


class Controller:
    def __init__(self, source: OpenedSource, overrides: Overrides, folder: OutputFolder) -> None:
        self._source, self.pages = source, Broadcaster()
        self._inbox: SimpleQueue[_InboxItem] = SimpleQueue()
        self._document = document = Document(UndoHistory(folder, source.history_name), source.store)
        self._open_source(overrides)
        hear = partial(self._call_soon, self._on_live_answer)
        self._live = LiveClient(self.pages, hear, source.volume)
        self._runners = [JobRunner(self._call_soon, newest_only) for newest_only in (True, False)]
        self._sheets = ThumbnailSheets(self.pages, self._runners[0], document)
        self.exports = Exports(self.pages, self._runners[1], document, source.volume)
        self._runners.append(JobRunner(self._call_soon, is_urgent=True))
        self._regions = RegionEditor(self.pages, self._runners[2], document)
        self._viewport = protocol.Viewport(pixels=(800, 800))
        self._last_change, self._is_stale = LastChange(), True
        self._shown: object = None
        self._postponed: deque[_InboxItem] = deque()
        self._thread = Thread(target=self._serve, daemon=True)
        self._thread.start()

    def submit(self, request: protocol.Request | DroppedFile, page: Recipient) -> None:
        self._inbox.put((request, page))

    def close(self) -> None:
        self._inbox.put((None, self.pages))
        self._thread.join()
        self._live.close()
        for runner in self._runners:
            runner.stop()

    def _open_source(self, overrides: Overrides) -> None:
        """The same command goes on where it was left. Any other adds a step that can be undone."""
        history, text = self._document.history, self._source.text()
        if text is not None:
            changed = self._source.changed(text, overrides) if overrides else text
            if history.source_text != changed or history.text is None:
                history.add(changed)
            history.source_text = changed
        elif overrides:
            raise InputError("--set and its kin change a SOURCE. Name one, such as lace.")
        self._on_disk = text
        self._document.read()

    def _call_soon(self, function: Callable[..., object], *arguments: object) -> None:
        self._inbox.put((partial(function, *arguments), self.pages))

    def _serve(self) -> None:
        polled = monotonic()
        while True:
            if self._is_stale:
                self._is_stale = False
                self._carry_out(self._post_state, self.pages)
            for item, page in _without_superseded(all_waiting(self._inbox, _POLL_SECONDS)):
                if item is None:
                    return
                if callable(item):
                    self._carry_out(item, page)
                else:
                    self._postponed.append((item, page))
                while self._postponed and self._can_obey(self._postponed[0][0]):
                    self._carry_out(*self._postponed.popleft())
            if monotonic() > polled + _POLL_SECONDS:
                polled = monotonic()
                self._carry_out(self._poll, self.pages)

    def _can_obey(self, request: object) -> bool:
        """An edit waits until the strokes are in the recipe, and a file until the run rests."""
        live = self._live
        if self._regions.is_marking:
            return False
        if isinstance(request, _OF_A_RESTING_RUN):
            if live.is_playing and not live.is_pausing:
                live.steer(None)
            return not live.is_playing
        if isinstance(request, _NO_EDITS):
            return True
        return not (live.has_unrecorded_paint or (live.is_playing and live.is_pausing))

    def _carry_out(self, item: Any, page: Recipient) -> None:
        try:
            if callable(item):
                item()
            else:
                self._obey(item, page)
        except Exception as failure:
            message = process_pool.failure_message(failure)
            if isinstance(item, protocol.Set):
                self._last_change.failed(message, next(iter(item.changes)))
                self._last_change.gesture, self._is_stale = item.gesture, True
            else:
                notify(page, message)

    def _obey(self, request: protocol.Request | DroppedFile, page: Recipient) -> None:
        document = self._document
        match request:
            case protocol.Set():
                self._set(request)
            case protocol.Write(text=text, gesture=gesture):
                document.write(text, gesture)
                self._last_change.typed = text
                self._changed(gesture)
            case protocol.Open(kind="preset", name=name, on_piece=True) if document.recipe:
                self._begin_piece(own_file.preset_on_piece(name, document.recipe, document.store))
            case protocol.Open(kind="preset", name=name, on_own_file=True) if document.recipe:
                self._begin_piece(own_file.preset_on(name, document.recipe, document.store))
            case protocol.Open(kind="preset", name=name):
                self._begin_piece(reading.text_of(presets.path_of(name)))
            case protocol.Open(name=name):
                self._begin_piece(self.exports.favourites.text_of(name))
            case protocol.Undo() | protocol.Redo():
                document.history.move(-1 if isinstance(request, protocol.Undo) else 1)
                document.read()
                self._changed()
            case protocol.Save():
                self._save()
            case protocol.Viewport():
                self._viewport = request
                self._regions.is_coarse = min(request.pixels) < _SMALL_VIEWPORT
                self._show()
            case protocol.Play() | protocol.Paint():
                if document.error:
                    raise InputError(TEXT_AT_FAULT)
                self._live.steer(request)
                self._last_change.path = None
            case protocol.ShowRegions():
                self._regions.show(self._live.growth)
            case protocol.Mark():
                self._regions.mark(request, page, partial(self._marked, page))
            case protocol.DrawMap():
                self._sheets.draw_map(request)
            case protocol.Vary():
                self._sheets.vary(request)
            case protocol.Keep() | protocol.Download() if self._last_change.gave_no_piece:
                raise InputError("The last change gave no piece. Press Undo, and then try again.")
            case protocol.Keep():
                self.exports.keep()
            case protocol.Forget(name=name, undo=undo):
                self.exports.forget(name, undo)
            case protocol.Publish():
                self.exports.publish(page)
            case protocol.Download(name=name):
                self.exports.download(name, page)
            case protocol.MakePrintable():
                change = partial(self._carry_out, page=page)
                printable.start(document, self._source.volume, self.exports, page, change)
            case protocol.Cancel():
                self.exports.runner.stop()
            case DroppedFile():
                self._open_dropped(request, page)

    def _set(self, request: protocol.Set) -> None:
        document, store = self._document, self._document.store
        changes, path = qualified(document.changes_for(request)), next(iter(request.changes))
        if self._live.is_playing and not document.error and all(map(is_changeable, changes)):
            store.check(store.paths_in(changes := store.relinked(changes)))
            changes = inputs.with_paths(changes, store.base, lambda path, _: str(path))
            self._live.steer(changes, request.gesture)
            self._last_change.clear(request.gesture, path)
            self._is_stale = True
        else:
            document.change(request)
            self._changed(request.gesture, path)

    def _marked(self, page: Recipient, change: protocol.Set | None) -> None:
        if change:
            self._carry_out(change, page)
        self._regions.show(self._live.growth)

    def _open_dropped(self, drop: DroppedFile, page: Recipient) -> None:
        document, store = self._document, self._document.store
        faulty = (document.error and document.history.text) or ""
        missing = store.missing(faulty)
        is_input = drop.key or drop.is_extra or _is_recipe_among(drop, missing)
        with dropped_files.unpacked(drop) as drop:
            dropped_files.check(drop)
            text = None if is_input else dropped_files.recipe_in(drop, store)
            kept = store.keep(drop.path, drop.name) if text is None else drop.path
        if text is not None:
            self._begin_piece(store.relinked_text(text))
            if document.error and not store.missing(text):
                words = f"{drop.name} has a fault. Mend it under Recipe, or press Undo."
                notify(page, words, is_error=False)
        elif drop.key:
            self._give_to_key(drop.key, kept, drop.name, page)
        elif missing - store.missing(linked := store.relinked_text(faulty)):
            self._begin_piece(linked)
        elif not drop.is_extra:

            def begin(tables: Tables) -> None:
                tables = inputs.with_paths(tables, store.base, lambda path, _: store.rename(path))
                self._begin_piece(toml_editing.rewritten("", tables))

            work = partial(dropped_files.starter_recipe, kept, drop.name)
            self.exports.run(f"Reading {drop.name}", work, begin, page)
        elif not store.is_named_in(document.history.text or "", kept):
            words = "Drop one file at a time, or a recipe with the files that it names."
            notify(page, f"{drop.name} was not used. {words}", is_error=False)

    def _give_to_key(self, key: str, file: Path, name: str, page: Recipient) -> None:
        changes = {key: self._document.store.rename(file)}

        def stand_up(axis: str) -> None:
            self.submit(protocol.Set(changes=changes | {own_file.UP_KEYS[key]: axis}), page)

        if key in own_file.UP_KEYS and file.suffix in MESH_SUFFIXES:
            work = partial(dropped_files.up_axis, file, name)
            self.exports.run(f"Reading {name}", work, stand_up, page)
        else:
            self._carry_out(protocol.Set(changes=changes), page)

    def _begin_piece(self, text: str) -> None:
        self._document.write(text)
        self._last_change.piece += 1
        self._changed()

    def _changed(self, gesture: str = "", path: str | None = None) -> None:
        self._is_stale = True
        if self._show() or not self._last_change.gave_no_piece:
            self._last_change.clear(gesture, path)
        self._last_change.gesture = gesture

    def _show(self) -> bool:
        """Returns whether there was anything new to show."""
        if not (recipe := self._document.recipe) or self._shown == (recipe, self._viewport):
            return False
        self._shown = recipe, self._viewport
        self._live.show(recipe, self._viewport)
        return True

    def _on_live_answer(self, child: Child, answer: object) -> None:
        document, change = self._document, self._last_change
        match self._live.on_answer(child, answer):
            case Recorded() if document.error:  # What is being typed must stay.
                self._live.not_recorded()
                self._shown = None
            case Recorded(growth, recording, _, recipe):
                document.record(recipe, (growth, recording))
                if change.gave_no_piece:  # Paint may bring a dead pattern back.
                    change.clear()
                self._shown = document.recipe, self._viewport
                self._live.recorded(document.required_recipe(), self._viewport)
                self._is_stale = True
            case Failed(_, message, is_refusal):
                message = message.replace(f"{document.store.root}{os.sep}", "")
                change.failed(message, change.path, gave_no_piece=not is_refusal)
                self._is_stale = True

    def _poll(self) -> None:
        self._live.kill_if_stuck()
        if (recipe := self._document.recipe) and self._document.store.have_changed(recipe):
            self._live.discard_growth()
            self._document.read()  # A halftone has the frame of its image.
            self._shown = None
            self._changed()
        if self._load_outside_edit():
            words = "The recipe was edited elsewhere, and is shown as it is now. Undo goes back."
            notify(self.pages, words, is_error=False)

    def _load_outside_edit(self) -> bool:
        """Returns whether another program has changed the user's recipe."""
        with suppress(InputError):  # An editor may have taken it away for a moment.
            if self._source.file and (text := self._source.text()) and text != self._on_disk:
                self._document.write(text)
                self._mark_saved(text)
                self._changed()
                return True
        return False

    def _save(self) -> None:
        if self._load_outside_edit():
            raise InputError(
                "The recipe was just edited elsewhere, so nothing was saved. To write your own "
                "over it, press Undo and then Save."
            )
        self._source.save(text := self._document.history.text or "")
        self._mark_saved(text)

    def _mark_saved(self, text: str) -> None:
        self._document.history.source_text = self._on_disk = text
        self._last_change.saved_piece, self._is_stale = self._last_change.piece, True

    def _post_state(self) -> None:
        """The history is stored first, so that no page shows work that a crash would lose."""
        self._show()
        try:
            self._document.history.store()
        finally:
            state = state_of(self._document, self._last_change, self._source.file, self._on_disk)
            self.pages.post(
                "state", revision=self._live.revision, growth=self._live.growth, **state
            )


def _is_recipe_among(drop: DroppedFile, paths: set[Path]) -> bool:
    """Whether it is the recipe of an inner piece, which the open one is waiting for."""
    return drop.path.suffix == ".toml" and drop.name in {path.name for path in paths}


def _without_superseded(items: list[_InboxItem]) -> list[_InboxItem]:
    """Of one gesture's changes that have piled up, only the last matters."""

    def gesture_of(item: Any) -> object:
        if isinstance(item, protocol.Set | protocol.Write) and item.gesture:
            return item.gesture, tuple(getattr(item, "changes", ()))
        return None

    gestures = [gesture_of(item) for item, _ in items]
    last = {gesture: index for index, gesture in enumerate(gestures)}
    return [items[i] for i, gesture in enumerate(gestures) if not gesture or last[gesture] == i]
