"""map.png: what was found, over the first one or two varied keys."""

from collections import Counter, defaultdict
from typing import Any

from tcaart.jobs.sweeps import contact_sheet, runs, varying
from tcaart.jobs.sweeps.folder import Results
from tcaart.jobs.sweeps.plan import SEED

_MOST_BINS, _MOST_TICKS = 60, 16

# Crystals are strong, the looser kinds pale.
_COLOURS = {
    "lamellar": "#12879a", "hexagonal": "#d9822b", "perforated-lamellar": "#1f4e9c",
    "double-gyroid": "#7a5195", "single-gyroid": "#d45fb0", "single-diamond": "#8c5a2b",
    "fddd": "#3f8f3a", "bcc": "#c8323f", "fcc": "#e3c01c", "schwarz-p": "#0b4f43",
    "droplets": "#f0a9a6", "tubes": "#f5cf94", "sheets": "#9ad3dc", "network": "#bfa9dc",
    "uniform": "#c9d3b4",
} | {status: look.background for status, look in contact_sheet.LOOKS.items()}  # fmt: skip
_OTHER = "#8fb08a"


def write(results: Results) -> None:
    """A cell that holds several runs is divided among their results, in proportion."""
    from matplotlib.collections import PolyCollection

    from tcaart.pictures import charts

    plan = results.plan
    numbers = [number for number, axis in enumerate(plan.axes) if axis.key != SEED][:2] or [0]
    shown = [plan.axes[number] for number in numbers]
    cells: dict[tuple[int, int], Counter[str]] = defaultdict(Counter)
    for index, run in enumerate(results):
        place = plan.place(index)
        x, y, *_ = [_bin(plan.axes[number], place[number]) for number in numbers] + [0]
        cells[x, y][runs.label(run)] += 1
    boxes, totals = defaultdict(list), Counter[str]()
    for (x, y), found in cells.items():
        low = y - 0.47
        for name, runs_here in sorted(found.items()):
            high = low + 0.94 * runs_here / found.total()
            boxes[name].append(
                [(x - 0.47, low), (x + 0.47, low), (x + 0.47, high), (x - 0.47, high)]
            )
            low = high
        totals += found

    chart = charts.figure(results.title, 8.5, 5.6 if len(shown) == 2 else 3.6)
    plot = chart.subplots()
    for name in (name for name in _COLOURS | boxes if name in boxes):
        colour, label = _COLOURS.get(name, _OTHER), f"{name} ({totals[name]:,})"
        plot.add_collection(PolyCollection(boxes[name], fc=colour, lw=0, label=label))
    _mark(plot.xaxis, plot.set_xlim, shown[0])
    if len(shown) == 2:
        _mark(plot.yaxis, plot.set_ylim, shown[1])
    else:
        plot.set(ylim=(-0.5, 0.5), yticks=[], ylabel="share of the runs")
    if sum(len(text.get_text()) + 2 for text in plot.get_xticklabels()) > 70:
        plot.tick_params("x", labelrotation=60)
    plot.spines[:].set_visible(False)
    chart.legend(loc="outside right center", frameon=False)
    with results.folder.writing("map.png") as file:
        charts.write(chart, ".png", file)


def _bin(axis: varying.Axis, along: int) -> int:
    return along * min(len(axis), _MOST_BINS) // len(axis)


def _mark(ruler: Any, set_limits: Any, axis: varying.Axis) -> None:
    bins = min(len(axis), _MOST_BINS)
    ticks = range(0, bins, -(-bins // _MOST_TICKS))
    values = [axis.values[-(-tick * len(axis) // bins)] for tick in ticks]
    labels = [
        f"{v:.6g}" if isinstance(v, float) else varying.caption(axis.key, v)[:24] for v in values
    ]
    ruler.set_ticks(list(ticks), labels, parse_math=False)
    ruler.set_label_text(axis.key, parse_math=False)
    set_limits(-0.5, bins - 0.5)
