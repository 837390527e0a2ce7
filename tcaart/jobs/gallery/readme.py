"""A gallery as a README, which a code host shows as a grid."""

import html
import re
from collections.abc import Sequence

from tcaart.jobs.gallery import shell
from tcaart.jobs.gallery.folder import MARKER
from tcaart.jobs.gallery.pieces import Piece

_COLUMNS = 3


def text(pieces: Sequence[Piece], title: str, rebuild: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", rebuild))])
    lines = [f"<!-- {MARKER}. Changes here are lost at the next build. -->", ""]
    lines += [f"<h1>{_escaped(title)}</h1>", ""]
    lines += ["The command under each picture makes that piece. This one rebuilds the page:", ""]
    lines += [f"{fence}sh", rebuild, fence, "", "<table>"]
    for start in range(0, len(pieces), _COLUMNS):
        lines += ["<tr>", *map(_cell, pieces[start : start + _COLUMNS]), "</tr>"]
    return "\n".join([*lines, "</table>", ""])


def _cell(piece: Piece) -> str:
    title, picture = _escaped(piece.title), f"{piece.name}.webp"
    command = _escaped(shell.command(["make", shell.word(piece.source)], piece.changes))
    return (
        f'<td width="{100 // _COLUMNS}%" valign="top">'
        f'<a href="{picture}"><img src="{picture}" alt="{title}" width="100%"></a><br>'
        f"<b>{title}</b><br><sub><code>{command}</code></sub></td>"
    )


def _escaped(text: str) -> str:
    """A blank line would end the HTML, and let what follows be read as Markdown."""
    return html.escape(text).replace("\n", "&#10;").replace("\r", "&#13;")
