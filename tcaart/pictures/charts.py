"""Charts, drawn by Matplotlib without a display."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from tcaart.numerics.arrays import Array
from tcaart.runtime import files, text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLOURS = ("#12879a", "#d9822b", "#7a5195", "#5a9e4b", "#c8475b", "#8a8f98")

_UNDATED = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


def check(path: Path, inputs: Iterable[Path] = ()) -> None:
    files.suffix_of(path, _UNDATED, "format for a plot")
    files.check_writable(files.as_path(path), inputs)


def figure(title: str, width: float, height: float) -> "Figure":
    from matplotlib.figure import Figure

    chart = Figure((width, height), dpi=130, layout="constrained")
    chart.suptitle(text.storable(" ".join(title.split())[:120]), parse_math=False)
    return chart


def save(chart: "Figure", path: Path) -> None:
    with files.writing(files.as_path(path)) as file:
        write(chart, path.suffix, file)


def write(chart: "Figure", suffix: str, file: BinaryIO) -> None:
    from matplotlib import rc_context

    with rc_context({"svg.hashsalt": "map"}):  # Without a salt, an SVG's ids are random.
        chart.savefig(file, format=suffix[1:].lower(), metadata=_UNDATED[suffix.lower()])


def dispersion(
    title: str, ks: Array, curves: Mapping[str, Array], k: Array, rates: Array, label: str
) -> "Figure":
    """Curves over `ks`, and a dot for each of the box's modes."""
    chart = figure(title, 7.5, 4.6)
    axes = chart.subplots()
    axes.axhline(0, color="black", linewidth=0.6)
    for index, (name, curve) in enumerate(curves.items()):
        axes.plot(ks, curve, color=COLOURS[index % len(COLOURS)], label=name)
    shown = k <= ks[-1]
    dots = np.unique(np.column_stack([k[shown], rates[shown]]).round(9), axis=0)
    axes.plot(
        *dots[:: len(dots) // 3000 + 1].T, ".", color="#333333", ms=3, label="modes of this box"
    )
    top = max(float(values.max()) for values in (*curves.values(), dots[:, 1]))
    if curves and top > 0:
        axes.set_ylim(max(-4 * top, axes.get_ylim()[0]), 1.6 * top)
    axes.set(xlabel="wave number k", ylabel=label, xlim=(0, ks[-1]))
    axes.legend(frameon=False)
    return chart
