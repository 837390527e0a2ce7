"""The recipe's texts, for undo and redo, kept on disk so that they outlive the server."""

import json

from tcaart.jobs.output_folder import OutputFolder
from tcaart.runtime.errors import InputError

FORMAT = 1
MOST_TEXTS, MOST_CHARACTERS = 200, 4_000_000


class UndoHistory:
    def __init__(self, folder: OutputFolder, name: str) -> None:
        self._folder, self._name, self._gesture = folder, f".tcaart/{name}.json", ""
        self._texts: list[str] = []
        self._at = -1
        self.source_text = ""
        """The text of SOURCE when it was last read or saved."""

        match folder.read_json(self._name):
            case {"format": int(version)} if version > FORMAT:
                raise InputError(
                    f"The work in {folder.root} is that of a newer tcaart. Upgrade, or choose "
                    "another folder with -o."
                )
            case {"texts": [*texts], "at": int(at), "origin": str(origin)}:
                if 0 <= at < len(texts) and all(isinstance(text, str) for text in texts):
                    self._texts, self._at, self.source_text = texts, at, origin

    @property
    def text(self) -> str | None:
        return self._texts[self._at] if self._texts else None

    @property
    def past(self) -> list[str]:
        """The earlier texts, the latest first."""
        return self._texts[: max(self._at, 0)][::-1]

    def can_move(self, steps: int) -> bool:
        return 0 <= self._at + steps < len(self._texts)

    def move(self, steps: int) -> None:
        self._at += steps * self.can_move(steps)
        self._gesture = ""

    def add(self, text: str, gesture: str = "") -> None:
        if text == self.text:
            return
        goes_on = bool(gesture) and gesture == self._gesture
        self._texts[self._at + (not goes_on) :] = [text]
        while len(self._texts) > MOST_TEXTS or sum(map(len, self._texts[:-2])) > MOST_CHARACTERS:
            del self._texts[0]
        self._at, self._gesture = len(self._texts) - 1, gesture

    def amend(self, text: str) -> None:
        self._texts[self._at :] = [text]

    def store(self) -> None:
        kept = {"format": FORMAT, "origin": self.source_text, "at": self._at, "texts": self._texts}
        self._folder.write(self._name, json.dumps(kept))
