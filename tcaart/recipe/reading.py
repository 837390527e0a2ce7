"""Reading a recipe's text, however it was saved, and repairing text that is nearly TOML."""

import re
import tomllib
from pathlib import Path

from tcaart.recipe import units
from tcaart.recipe.recipe import Header
from tcaart.recipe.tables import Tables, declared_keys
from tcaart.runtime import files
from tcaart.runtime.errors import InputError
from tcaart.runtime.text import decoded

LONGEST = 1_000_000  # bytes

# Only a key's last name is known here.
_KEYS = [
    (path.rpartition(".")[2], key) for path, key in (*Header.declared().items(), *declared_keys())
]
_FILE_KEYS = {name for name, key in _KEYS if key.file}
_VERBATIM_KEYS = {name for name, key in _KEYS if key.is_verbatim}

# What word processors and web pages make of quotes, spaces and minus signs.
_SPACES = str.maketrans("\u00a0\u202f\u2009", "   ", "\u200b\ufeff")
_SIGNS = str.maketrans("−–", "--") | _SPACES
_DOUBLE, _SINGLE = '"“”„', "'‘’‚"

_GAP = r"[ \t\u00a0\u202f\u2009\u200b\ufeff]*+"
_STRING = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}'
    r"|'''.*?'{3,5}"
    r'|"(?!"")(?:\\.|[^"\\\n])*+"'
    r"|'(?!'')[^'\n]*+'",
    re.DOTALL,
)
_END_OF_LINE = re.compile(rf"{_GAP}(?:#|\n|\Z)")
_END_OF_ITEM = re.compile(rf"{_GAP}(?:[#\n,\]}}=.]|\Z)")
_OTHER = re.compile(rf"#[^\n]*|[^#\n,=\[\]{{}}{_DOUBLE}{_SINGLE}]+|.", re.DOTALL)


def read(path: Path) -> Tables:
    return parse(text_of(path), str(path))


def text_of(path: Path) -> str:
    """With lines that end in line feeds."""
    with files.reading(path) as file:
        data = file.read(LONGEST + 1)
    if len(data) > LONGEST:
        raise InputError(f"{path} is over 1 MB, the limit for a recipe. Is it the right file?")
    if (text := decoded(data)) is None:
        raise InputError(f"{path} is not text. Save the recipe as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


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


def repaired(text: str, key: str = "") -> str:
    """With curly quotes, paths' backslashes and a bare 80mm made TOML. Given a `key`, of its value.

    It is walked token by token, so that a title's own quotes and dashes stay as they were typed.
    """
    at, name = 0, ""
    pieces: list[str] = []
    brackets: list[str] = []  # the key of each that is open
    in_value = bool(key)
    while at < len(text):
        if text[at] in _DOUBLE + _SINGLE:
            alone = in_value and not brackets
            string = _string(text, at, key, _END_OF_LINE if alone else _END_OF_ITEM)
            if string is None:  # The parser will say where.
                return "".join(pieces) + text[at:]
            piece, at = string
        else:
            token = _OTHER.match(text, at)
            assert token
            piece, at = token[0].translate(_SIGNS), token.end()
        if piece == "=":
            key, in_value = name.strip(" \t\"'").rpartition(".")[2].strip().lower(), True
        elif piece in ("[", "{"):
            brackets.append(key)
        elif piece in ("]", "}") and brackets:
            key = brackets.pop()
        elif piece == "\n" and not brackets:
            key, in_value = "", False
        elif piece.strip():
            name = piece
            if in_value and not text.startswith("=", at) and _is_bare_quantity(piece.strip()):
                piece = f'"{piece.strip()}"'
        pieces.append(piece)
    return "".join(pieces)


def _string(text: str, at: int, key: str, ending: re.Pattern[str]) -> tuple[str, int] | None:
    """The string that opens here, as TOML, and where it ends."""
    quotes = _DOUBLE if text[at] in _DOUBLE else _SINGLE
    if (found := _STRING.match(text, at)) and ending.match(text, found.end()):
        width = 3 if text.startswith(quotes[0] * 3, at) else 1
        end = found.end()
    else:
        # Quotes within it are told from its last by what follows them.
        width = 3 if re.match(f"[{quotes}]{{3}}", text[at : at + 3]) else 1
        within = r"[\s\S]" if width == 3 else "."
        closed = re.compile(f"{within}*?[{quotes}]{{{width}}}(?={ending.pattern})")
        if not (found := closed.match(text, at + width)):
            return None
        end = found.end()
    inside, mark = text[at + width : end - width], quotes[0] * width
    if key not in _VERBATIM_KEYS | _FILE_KEYS:
        inside = inside.translate(_SIGNS)
    string = mark + inside + mark
    if not _is_value(string) and (key in _FILE_KEYS or quotes == _SINGLE):
        inside, mark = inside.replace("\\", "\\\\"), '"' * width
        string = mark + inside.replace('"', '\\"') + mark
    elif not _is_value(string) and text[at] != '"':
        string = mark + re.sub(r'\\.|"', lambda m: '\\"' if m[0] == '"' else m[0], inside) + mark
    return string, end


def _is_bare_quantity(word: str) -> bool:
    return units.is_quantity(word) and not _is_value(word)


def _is_value(text: str) -> bool:
    try:
        tomllib.loads(f"value = {text}")
    except ValueError:
        return False
    return True
