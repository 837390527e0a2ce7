"""Reports, for people to read."""

import json
from collections.abc import Iterator
from typing import Any

from tcaart.cli import console

Report = dict[str, Any]


def show(report: Report, as_json: bool) -> None:
    if as_json:
        console.show(json.dumps(report, indent=2))
    else:
        for label, text in _rows(report):
            console.show(f"{label:<10}{console.printable(text)}")


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def _rows(report: Report) -> Iterator[tuple[str, str]]:
    if "model" in report:
        yield "Grown", _growth(report)
    if "fill" in report:
        yield "Pattern", _pattern(report)
    if mesh := report.get("mesh"):
        size = " × ".join(f"{round(side, 2):g}" for side in mesh["size"])
        yield "Mesh", f"{size} mm, {counted(mesh['triangles'], 'triangle')}"
    if "files" in report:
        folder = f"{report['folder']}: " if "folder" in report else ""
        yield "Wrote", folder + ", ".join(report["files"])


def _growth(report: Report) -> str:
    title = f"{report['title']}: " if report["title"] else ""
    grid = " × ".join(map(str, report["shape"]))
    ending = "" if report["stopped"] == "steps" else f" ({report['stopped']})"
    steps = counted(report["steps"], "step")
    return f"{title}{report['model']}, {grid} cells, seed {report['seed']}, {steps}{ending}"


def _pattern(report: Report) -> str:
    facts = [
        f"fill {report['fill']:.1%}",
        counted(report["components"], "component"),
        f"Euler number {report['euler']}",
    ]
    if report["wavelength"]:
        facts.append(f"wavelength {report['wavelength']:.1f} cells")
    return ", ".join(facts)
