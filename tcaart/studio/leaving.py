"""What the user takes away: downloads, favourites, and their gallery."""

import secrets
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from tcaart.runtime import files
from tcaart.runtime.errors import InputError
from tcaart.studio import favourites
from tcaart.studio.errands import downloads, thumbnails
from tcaart.studio.errands.runner import Errand, Runner
from tcaart.studio.hub import Hub, Page
from tcaart.studio.packets import packed
from tcaart.studio.piece import Piece


class Leaving:
    def __init__(self, hub: Hub, runner: Runner, piece: Piece, saved: Path | None) -> None:
        self._hub, self._runner, self._piece, self._saved = hub, runner, piece, saved
        self.favourites = favourites.Favourites(piece.shelf)
        self.made: dict[str, Path] = {}
        """The files that a page may fetch, by their tickets."""

        self._list()

    def download(self, name: str, page: Page) -> None:
        recipe = self._piece.required()
        if not (offer := {offer.name: offer for offer in downloads.offers(recipe)}.get(name)):
            raise InputError("The piece has changed, and has no such file. Choose again.")

        def take(path: Path) -> None:
            self.made[ticket := secrets.token_hex(8)] = path
            page.put(ticket, packed("file", ticket=ticket, name=name, folder=str(path.parent)))

        work = partial(downloads.made, recipe, offer, self._piece.shelf.root, self._saved)
        self.run(f"Making {name}", work, take, page)

    def keep(self) -> None:
        path = self.favourites.add(recipe := self._piece.required())
        self._list()

        def take(image: bytes) -> None:
            if path.with_suffix(".toml").exists():
                with files.writing(path) as file:
                    file.write(image)

        self._runner.begin(Errand(partial(thumbnails.of_piece, recipe), take, self._list))

    def forget(self, name: str, undo: bool) -> None:
        self.favourites.remove(name, undo)
        self._list()

    def publish(self, page: Page) -> None:
        def take(folder: str) -> None:
            page.put("gallery", packed("gallery", folder=folder))

        work = partial(favourites.published, self.favourites.checked(), self._piece.shelf.root)
        self.run("Building the gallery", work, take, page)

    def run(
        self,
        doing: str,
        work: Callable[[], Iterator[Any]],
        take: Callable[[Any], object],
        page: Page,
    ) -> None:
        """An errand that the page waits for."""

        def watch(words: str) -> None:
            self._hub.post("errand", packed("errand", doing=doing, progress=words))

        def end(problem: str | None) -> None:
            self._hub.post("errand", packed("errand", doing=None))
            if problem:
                page.put("notice", packed("notice", message=problem))

        self._runner.begin(Errand(work, take, end, watch))
        watch("")

    def _list(self, *_: object) -> None:
        self._hub.post("favourites", packed("favourites", pieces=self.favourites.listed()))
