"""An edition's report, for people to read."""

from collections import Counter

from tcaart.cli import console
from tcaart.cli.summary import Report, Rows, counted, show_rows


def show(report: Report, as_json: bool) -> None:
    """The command then exits 1 if the report's `made` is less than its `count`."""
    show_rows(report, as_json, _rows(report))
    if report["made"] < report["count"]:
        console.complain(_shortfall(report))


def _rows(report: Report) -> Rows:
    pieces, rejected = report["pieces"], report["rejected"]
    title = f"{report['title']}: " * bool(report["title"])
    yield "Edition", f"{title}{report['made']} of {counted(report['count'], 'piece')}"
    if pieces:
        weights = (f"{end(piece['weight'] for piece in pieces):.3g}" for end in (min, max))
        weight = " to ".join(dict.fromkeys(weights))
        yield "Pieces", f"Each passes the verdict, and weighs {weight} g in {pieces[0]['material']}"
        yield "Printing", _printing(pieces)
    if keys := dict.fromkeys(key for piece in pieces for key in piece.get("printable", ())):
        yield "Changed", f"{', '.join(keys)}, to make them printable. The table has the values"
    if rejected:
        alike = sum(each["is_alike"] for each in rejected)
        counts = {"failed": len(rejected) - alike, "looked like another": alike}
        why = " and ".join(f"{number} {words}" for words, number in counts.items() if number)
        yield "Tries", f"{report['tries']}, of which {why}"
    if pieces:
        runs = counted(len(pieces), "numbered folder")
        yield "Wrote", f"{report['folder']}: {', '.join([runs, *report['files']])}"


def _printing(pieces: list[Report]) -> str:
    """A piece that names no process may pass, and still not print in every one."""
    counts = {
        process: sum(piece["prints"][process] == "as it is" for piece in pieces)
        for process in pieces[0]["prints"]
    }
    line = ", ".join(f"{count} in {process}" for process, count in counts.items())
    fix = ". For all in filament, add --printable" * (
        counts.get("filament", len(pieces)) < len(pieces)
    )
    return f"Ready as they are: {line}{fix}"


def _shortfall(report: Report) -> str:
    """It gives the last of the commonest kind of reason."""
    reasons = [each["reason"] for each in report["rejected"]]
    kinds = ["".join(filter(str.isalpha, reason))[:12] for reason in reasons]
    reason = dict(zip(kinds, reasons, strict=True))[Counter(kinds).most_common(1)[0][0]]
    has = f"has only {report['made']}" if report["made"] else "has none"
    return (
        f"The edition {has} of its {counted(report['count'], 'piece')} after "
        f"{counted(report['tries'], 'try', 'tries')}. Most often: {reason}"
    )
