"""All that a page shows of the recipe."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tcaart.recipe.picture import Picture
from tcaart.studio import editing, panel
from tcaart.studio.errands import downloads
from tcaart.studio.piece import Piece

CAMERA = ("azimuth", "elevation", "zoom", "projection")


@dataclass
class News:
    """The last change, and what came of it."""

    piece: int = 0
    """It counts the pieces that were begun."""

    saved: int = 0
    """Which of them SOURCE holds."""

    typed: str | None = None
    """The last text that a page wrote. That page may have typed on since."""

    gesture: str = ""
    path: str | None = None
    problem: str | None = None
    is_of_growth: bool = False
    """The recipe is valid and gives no piece, so the problem lasts until the recipe changes."""

    def clear(self, gesture: str = "", path: str | None = None) -> None:
        self.gesture, self.path, self.problem, self.is_of_growth = gesture, path, None, False

    def blame(self, problem: str, path: str | None, is_of_growth: bool = False) -> None:
        self.problem, self.path, self.is_of_growth = problem, path, is_of_growth


def camera_of(picture: Picture) -> dict[str, Any]:
    return {name: getattr(picture, name) for name in CAMERA}


def of(piece: Piece, news: News, source: Path | None, on_disk: str | None) -> dict[str, Any]:
    text, recipe = piece.history.text, piece.recipe
    told = {
        "text": text,
        "isAsTyped": text == news.typed,
        "piece": news.piece,
        "gesture": news.gesture,
        "canUndo": piece.history.can_move(-1),
        "canRedo": piece.history.can_move(1),
        "source": source
        and {"name": source.name, "isSaved": text == on_disk, "isOther": news.saved != news.piece},
        "error": piece.error
        and {"message": piece.error, "line": editing.line_of(piece.error, text or "")},
        "problem": news.problem
        and {"message": news.problem, "path": news.path, "isLasting": news.is_of_growth},
        "recipe": None,
    }
    if not recipe:
        return told
    picture, (width, height) = recipe.picture, recipe.picture.pixels()
    is_sliced = recipe.is_object and picture.is_sliced
    return told | {
        "recipe": {
            "title": recipe.title,
            "about": recipe.about,
            "notes": piece.notes,
            "groups": panel.groups(piece.in_force(), piece.shelf.rename),
            "camera": camera_of(picture),
            "aspect": width / height,
            "isObject": recipe.is_object,
            "grows": recipe.model.family != "array",
            "takesPaint": recipe.model.family != "array" and recipe.axes > 1 and not is_sliced,
            "downloads": [offer._asdict() for offer in downloads.offers(recipe)],
        }
    }
