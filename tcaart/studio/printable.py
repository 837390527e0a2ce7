"""The button that makes a piece printable: a search in the background, and then one change."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from tcaart.recipe.recipe import Recipe
from tcaart.runtime.errors import InputError
from tcaart.studio import protocol
from tcaart.studio.broadcaster import Recipient, notify
from tcaart.studio.document import Document
from tcaart.studio.downloads import grown
from tcaart.studio.exports import Exports


def start(
    document: Document,
    saved: Path | None,
    exports: Exports,
    page: Recipient,
    change: Callable[[protocol.Set], None],
) -> None:
    recipe = document.required_recipe()

    def apply(found: dict[str, Any]) -> None:
        if document.recipe != recipe:
            raise InputError("The piece was changed meanwhile. Press Make it printable again.")
        if found["changes"]:
            change(protocol.Set(changes=found["changes"]))
        notify(page, _in_words(found), is_error=False)

    exports.run("Making it printable", partial(_searched, recipe, saved), apply, page)


def _searched(recipe: Recipe, saved: Path | None) -> Iterator[dict[str, Any]]:
    from tcaart.jobs.printable import search

    outcome = search(grown(recipe, saved))
    yield outcome.report | {"verdict": outcome.kept.facts["verdict"]}


def _in_words(found: dict[str, Any]) -> str:
    keys = ", ".join(f"{key} = {str(value).lower()}" for key, value in found["changes"].items())
    if found["passed"]:
        return f"It prints with {keys}. Undo takes that back." if keys else found["verdict"]
    best = f" The best try has {keys}." * bool(keys)
    return f"No small change mends what the verdict now lists.{best}"
