"""The `state` message: all that a page shows of the recipe."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tcaart.jobs.gallery.texture import camera_of
from tcaart.studio import control_groups, downloads, own_file, toml_editing
from tcaart.studio.document import Document


@dataclass
class LastChange:
    """The last change, and what came of it."""

    piece: int = 0
    """How many pieces have been begun."""

    saved_piece: int = 0
    """Which of them SOURCE holds."""

    typed: str | None = None
    """The last text that a page wrote. That page may have typed on since."""

    gesture: str = ""
    path: str | None = None
    problem: str | None = None
    gave_no_piece: bool = False
    """The recipe is valid and gives no piece, so the problem lasts until the recipe changes."""

    def clear(self, gesture: str = "", path: str | None = None) -> None:
        self.gesture, self.path, self.problem, self.gave_no_piece = gesture, path, None, False

    def failed(self, problem: str, path: str | None, gave_no_piece: bool = False) -> None:
        self.problem, self.path, self.gave_no_piece = problem, path, gave_no_piece


def state_of(
    document: Document, change: LastChange, source: Path | None, on_disk: str | None
) -> dict[str, Any]:
    text, recipe = document.history.text, document.recipe
    is_other = change.saved_piece != change.piece
    state = {
        "text": text,
        "isAsTyped": text == change.typed,
        "piece": change.piece,
        "gesture": change.gesture,
        "canUndo": document.history.can_move(-1),
        "canRedo": document.history.can_move(1),
        "source": source and {"name": source.name, "isSaved": text == on_disk, "isOther": is_other},
        "error": document.error
        and {"message": document.error, "line": toml_editing.line_of(document.error, text or "")},
        "problem": change.problem
        and {"message": change.problem, "path": change.path, "isLasting": change.gave_no_piece},
        "recipe": None,
    }
    if not recipe:
        return state
    picture, (width, height) = recipe.picture, recipe.picture.pixels()
    is_sliced = recipe.is_object and picture.is_sliced
    return state | {
        "recipe": {
            "title": recipe.title,
            "about": recipe.about,
            "notes": document.notes,
            "groups": control_groups.groups(document.recipe_at_end(), document.store.rename),
            "camera": camera_of(picture),
            "ownFile": own_file.name_of(recipe),
            "aspect": width / height,
            "isObject": recipe.is_object,
            "grows": recipe.model.family != "array",
            "takesPaint": recipe.model.family != "array" and recipe.axes > 1 and not is_sliced,
            "hasRegions": bool(recipe.skin),
            "downloads": [choice._asdict() for choice in downloads.download_choices(recipe)],
        }
    }
