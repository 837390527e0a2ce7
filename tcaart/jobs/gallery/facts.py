"""A piece's report as its page lists it. The grown pattern and the object are measured apart."""

from collections.abc import Iterator, Mapping
from typing import Any

Row = tuple[str, str]

_MADE_BY = {"filament": "filament, with no supports", "cast": "casting"}


def tables(report: Mapping[str, Any]) -> dict[str, list[Row]]:
    """Rows under each heading. A planar pattern has no object."""
    pattern = {"The pattern, as grown": list(_pattern(report))}
    return {"The object": list(_object(report["mesh"]))} | pattern if "mesh" in report else pattern


def verdict(report: Mapping[str, Any], process: str | None) -> list[str]:
    """Whether it will print, in sentences. A plane and an open surface have none."""
    if "warnings" not in (mesh := report.get("mesh", {})):
        return []
    weight = f"It weighs {float(format(mesh['weight'], '.3g')):,g} g in {mesh['material']}."
    if mesh["warnings"]:
        return [*mesh["warnings"], weight]
    if process:
        return [f"It passes the checks for {_MADE_BY.get(process, process)}. {weight}"]
    supports = " It needs supports." if mesh.get("islands") else ""
    return [f"It is a sound solid.{supports} {weight}"]


def _object(mesh: Mapping[str, Any]) -> Iterator[Row]:
    yield "Size", " × ".join(f"{round(side, 1):g}" for side in mesh["size"]) + " mm"
    if "volume" in mesh:  # An open surface encloses nothing.
        yield "Volume", f"{mesh['volume'] / 1e3:,.1f} cm³"
        yield "Bodies", f"{mesh['bodies']:,}"
    yield "Triangles", f"{mesh['triangles']:,}"


def _pattern(report: Mapping[str, Any]) -> Iterator[Row]:
    yield "Model", report["model"]
    if "points" in report:
        places, unit = ("Points", f"{report['points']:,}"), "mm"
        topology = "Holes", f"{report['holes']:,}"
    else:
        places, unit = ("Grid", " × ".join(map(str, report["shape"]))), "cells"
        topology = "Euler number", f"{report['euler']:,}".replace("-", "−")
    yield places
    yield "Seed", str(report["seed"])
    yield "Steps", f"{report['steps']:,}"
    yield "Fill", f"{report['fill']:.1%}"
    yield "Components", f"{report['components']:,}"
    yield topology
    if report["wavelength"]:
        yield "Wavelength", f"{report['wavelength']:.1f} {unit}"
