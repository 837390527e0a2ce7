"""Repairs text that is nearly TOML: curly quotes, paths with backslashes, and a bare 80mm.

It is walked token by token, so that a title's own quotes and dashes stay as they were typed.
"""

import re
import tomllib

from tcaart.recipe import units
from tcaart.recipe.recipe import Header
from tcaart.recipe.tables import declared_keys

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


def repaired(text: str, key: str = "") -> str:
    """A recipe's text, or given a `key`, the text of its value."""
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
