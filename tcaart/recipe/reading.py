"""Reading a recipe's text, however it was saved."""

import re
import tomllib
from pathlib import Path

from tcaart.recipe.loose_toml import repaired
from tcaart.recipe.tables import Tables
from tcaart.runtime import files
from tcaart.runtime.errors import InputError
from tcaart.runtime.text import decoded

LONGEST = 1_000_000  # bytes


def read(path: Path) -> Tables:
    return parse(text_of(path), str(path))


def text_of(path: Path) -> str:
    with files.reading(path) as file:
        data = file.read(LONGEST + 1)
    if len(data) > LONGEST:
        raise InputError(f"{path} is over 1 MB, the limit for a recipe. Is it the right file?")
    if (text := decoded(data)) is None:
        raise InputError(f"{path} is not text. Save the recipe as UTF-8.")
    return text


def parse(text: str, origin: str) -> Tables:
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(repaired(_unfenced(text)))
    except (ValueError, RecursionError) as error:
        reason = "it is nested too deeply" if isinstance(error, RecursionError) else error
        fix = "Put text in quotes, write decimals with a point, and double a backslash."
        if str(reason).startswith(("Cannot declare", "Cannot overwrite")):
            fix = "Write each section and each key only once."
        raise InputError(f"{origin} is not valid TOML: {reason}. {fix}") from None


def _unfenced(text: str) -> str:
    """Without the ``` lines that come with a copy from Markdown. Lines keep their numbers."""
    fenced = re.fullmatch(r"(\s*+)```\w*+ *+(\n.*\n) *+```\s*+", text, re.DOTALL)
    return fenced[1] + fenced[2] if fenced else text
