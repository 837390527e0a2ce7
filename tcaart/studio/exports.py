"""What the user takes away: downloads, favourites, and the gallery of favourites."""

import secrets
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from tcaart.runtime import files
from tcaart.runtime.errors import InputError
from tcaart.studio.background_jobs import BackgroundJob, JobRunner, Work
from tcaart.studio.broadcaster import Broadcaster, Recipient, notify
from tcaart.studio.document import Document
from tcaart.studio.downloads import download_choices, make_download
from tcaart.studio.favourites import GALLERY, Favourites, make_gallery, make_thumbnail
from tcaart.studio.protocol import packed


class Exports:
    def __init__(
        self, pages: Broadcaster, runner: JobRunner, document: Document, saved: Path | None
    ) -> None:
        self._pages, self.runner, self._document, self._saved = pages, runner, document, saved
        self._root, self.favourites = document.store.root, Favourites(document.store)
        self.by_ticket: dict[str, Path] = {}
        """The files that a page may fetch."""

        self._post_favourites()

    def download(self, name: str, page: Recipient) -> None:
        recipe = self._document.required_recipe()
        if not (choice := next((c for c in download_choices(recipe) if c.name == name), None)):
            raise InputError("The piece has changed, and has no such file. Choose again.")

        def offer(path: Path) -> None:
            self.by_ticket[ticket := secrets.token_hex(8)] = path
            about = {"name": name, "folder": str(path.parent), "machine": choice.machine}
            page.put(ticket, packed("file", ticket=ticket, **about))

        work = partial(make_download, recipe, choice, self._root, self._saved)
        self.run(f"Making {name}", work, offer, page)

    def keep(self) -> None:
        path = self.favourites.add(recipe := self._document.required_recipe())
        self._post_favourites()

        def write_thumbnail(image: bytes) -> None:
            if path.with_suffix(".toml").exists() and not path.exists():
                with files.writing(path) as file:
                    file.write(image)

        work = partial(make_thumbnail, recipe)
        self.runner.start(BackgroundJob(work, write_thumbnail, self._post_favourites))

    def forget(self, name: str, undo: bool) -> None:
        self.favourites.remove(name, undo)
        self._post_favourites()

    def publish(self, page: Recipient) -> None:
        def announce(_: str) -> None:
            self._post_favourites()
            notify(page, "The gallery is ready. Open it from Favourites.", is_error=False)

        work = partial(make_gallery, self.favourites.checked_paths(), self._root)
        self.run("Building the gallery", work, announce, page)

    def run(self, doing: str, work: Work, on_item: Callable[[Any], None], page: Recipient) -> None:
        """Start a job whose progress the page shows, with a button to cancel it."""

        def on_progress(words: str) -> None:
            self._pages.post("job", doing=doing, progress=words)

        def on_end(problem: str | None) -> None:
            self._pages.post("job", doing=None)
            if problem:
                notify(page, problem)

        self.runner.start(BackgroundJob(work, on_item, on_end, on_progress))
        on_progress("")

    def _post_favourites(self, *_: object) -> None:
        gallery = self._root / GALLERY
        folder = str(gallery) if (gallery / "index.html").is_file() else None
        self._pages.post("favourites", pieces=self.favourites.listed(), gallery=folder)
