"""Reading a recipe's text, however it was saved."""

import codecs
import re
import tomllib
from pathlib import Path

from tcaart.recipe.mending import mended
from tcaart.recipe.tables import Tables
from tcaart.runtime import files
from tcaart.runtime.errors import InputError

LONGEST = 1_000_000  # bytes


def read(path: Path) -> Tables:
    return parse(text_of(path), str(path))


def text_of(path: Path) -> str:
    with files.reading(path) as file:
        data = file.read(LONGEST + 1)
    if len(data) > LONGEST:
        raise InputError(f"{path} is over 1 MB, the limit for a recipe. Is it the right file?")
    try:
        return _decode(data)
    except UnicodeError:
        raise InputError(f"{path} is not text. Save the recipe as UTF-8.") from None


def parse(text: str, origin: str) -> Tables:
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(mended(_unfenced(text)))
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


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252")
