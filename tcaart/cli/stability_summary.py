"""The report on steady patterns, for people to read."""

import math

from tcaart.cli import console
from tcaart.cli.summary import Report, Rows, counted, show_rows

_ENDS = {
    "uniform": "meets the uniform state a little past",
    "closed": "closes on itself near",
    "lost": "is cut short at",
    "limit": "is cut short at",
}


def show(report: Report, as_json: bool) -> None:
    for failure in report["failed"]:
        console.complain(f"{failure['name']}: {failure['error']}")
    key = report.get("vary", "").removeprefix("model.")
    rows = [row for entry in report["states"] for row in _rows(entry, key)]
    folder = f"{report['folder']}: " if "folder" in report else ""
    show_rows(report, as_json, [*rows, ("Wrote", folder + ", ".join(report["files"]))])


def _rows(entry: Report, key: str) -> Rows:
    (growth, frequency), facts = entry["eigenvalues"][0], f"amplitude {entry['amplitude']:.4g}"
    yield (
        "Steady",
        f"{entry['name']}: {entry['structure']}, {facts}, residual {entry['residual']:.0e}",
    )
    swinging = f", swinging with a period of {math.tau / frequency:.3g}" if frequency else ""
    doubling = math.log(2) / (growth or 1)
    verdicts = {
        "stable": "stable: every small push dies away",
        "marginal": "marginal: one kind of push changes too slowly to tell",
        "unstable": f"unstable: a push doubles in a time of {doubling:.3g}{swinging}",
    }
    yield "Verdict", verdicts[entry["stability"]]
    values = (f"{a:.4g} ± {b:.4g}i" if b else f"{a:.4g}" for a, b in entry["eigenvalues"])
    aside = f", beside {entry['set_aside']} at 0 for sliding or a fixed total"
    yield "Rates", f"leading eigenvalues {', '.join(values)}{aside * bool(entry['set_aside'])}"
    if points := entry.get("points"):
        low, high = (end(row["value"] for row in points) for end in (min, max))
        ends = zip(entry["ends"], (points[0], points[-1]), strict=True)
        notes = {f"; it {_ENDS[end]} {row['value']:.3g}" for end, row in ends if end in _ENDS}
        followed = f"{counted(len(points), 'point')}, {key} from {low:.5g} to {high:.5g}"
        yield "Branch", followed + "".join(sorted(notes))
        stretches = " and ".join(f"from {a:g} to {b:g}" for a, b in entry["stable"])
        stretches += ", as far as it was followed" * bool(
            stretches and {"lost", "limit"} & {*entry["ends"]}
        )
        yield "Stable", f"{key} {stretches}" if stretches else "nowhere along it"
