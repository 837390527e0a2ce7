"""map.png and map.svg: the figure of how often each structure formed.

It is laid out in inches on one set of axes, down from the top left. Matplotlib's own layout of a
dozen panels would take longer than a small sweep's runs.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

from tcaart.jobs.sweeps import contact_sheet, varying
from tcaart.jobs.sweeps.folder import Results
from tcaart.jobs.sweeps.occurrence import Occurrence
from tcaart.runtime import text

_MOST_BINS = 60
_WIDTH, _MARGIN, _GAP, _ROW = 9.0, 0.25, 0.22, 0.21  # inches
_POINTS, _DPI = 8.0, 200
_INK, _QUIET, _NONE = "#1d1c1a", "#6b675f", "#f4f3f0"

# Crystals are strong, the looser kinds pale.
_COLOURS = {
    "lamellar": "#12879a", "hexagonal": "#d9822b", "perforated-lamellar": "#1f4e9c",
    "double-gyroid": "#7a5195", "single-gyroid": "#d45fb0", "single-diamond": "#8c5a2b",
    "fddd": "#3f8f3a", "bcc": "#c8323f", "fcc": "#e3c01c", "schwarz-p": "#0b4f43",
    "droplets": "#f0a9a6", "tubes": "#f5cf94", "sheets": "#9ad3dc", "network": "#bfa9dc",
    "uniform": "#c9d3b4",
} | {status: look.background for status, look in contact_sheet.LOOKS.items()}  # fmt: skip
_OTHER = "#8fb08a"

Cells = dict[tuple[int, int], Counter[str]]
"""The runs in each column and row of a panel, by structure."""


def write(results: Results, occurrence: Occurrence) -> None:
    from tcaart.pictures import charts

    chart = figure(results.title, occurrence)
    for suffix in (".png", ".svg"):
        with results.folder.writing(f"map{suffix}") as file:
            charts.write(chart, suffix, file)


def figure(title: str, occurrence: Occurrence) -> Any:
    """Counts over the first key, the shares in each cell, and with two keys each one's own map."""
    scales = [_Scale.of(axis) for axis in occurrence.axes]
    across, up = scales[0], scales[1] if len(scales) == 2 else None
    cells: Cells = defaultdict(Counter)
    for (x, y, name), runs in occurrence.counts.items():
        cells[x // across.step, y // (up.step if up else 1)][name] += runs
    drawing, names = _Drawing(), occurrence.names
    heading = _shortened(title, _WIDTH - 2 * _MARGIN, 12)
    drawing.label(_MARGIN, _MARGIN + 0.08, heading, ha="left", size=12)

    height = max(_ROW * len(names), 1.9 if up else 1.0)
    left = _MARGIN + 0.25 + max(map(_width, names))
    between = 0.95 + (up.room if up else 0.3)
    width = (_WIDTH - _MARGIN - left - between) / 2
    summary = _Box(left, 0.9, width, height)
    _draw_summary(drawing, summary, cells, names, across, up)
    shares = _Box(left + width + between, summary.top, width, height)
    _draw_shares(drawing, shares, cells, names, across, up)
    bottom = summary.bottom + across.depth(width)
    if up:
        bottom = _draw_each(drawing, bottom + 0.3, cells, names, across, up)
    for line in _caption(cells, scales):
        bottom += 0.17
        drawing.label(_MARGIN, bottom, line, ha="left", color=_QUIET)
    return drawing.finish(bottom + _MARGIN)


@dataclass(frozen=True)
class _Box:
    left: float
    top: float
    width: float
    height: float

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def corners(self) -> list[tuple[float, float]]:
        left, right = self.left, self.left + self.width
        return [(left, self.top), (right, self.top), (right, self.bottom), (left, self.bottom)]

    def cell(self, x: int, y: int, columns: int, rows: int) -> "_Box":
        """Rows count from the bottom. Cells stand apart, unless so thin that gaps would band."""
        width, height = self.width / columns, self.height / rows
        dx, dy = (0.009 * (side > 0.1) for side in (width, height))
        left, top = self.left + x * width + dx, self.bottom - (y + 1) * height + dy
        return _Box(left, top, width - 2 * dx, height - 2 * dy)


@dataclass(frozen=True)
class _Scale:
    key: str
    labels: list[str]
    """The first value of each bin."""

    step: int
    """Values to a bin."""

    @classmethod
    def of(cls, axis: varying.Axis) -> "_Scale":
        step = -(-len(axis) // _MOST_BINS)
        values = (axis.values[along] for along in range(0, len(axis), step))
        labels = [
            f"{v:.6g}" if isinstance(v, float) else _shortened(varying.caption(axis.key, v), 1.2)
            for v in values
        ]
        return cls(_shortened(axis.key.removeprefix("model."), 1.5), labels, step)

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def room(self) -> float:
        return max(map(_width, self.labels))

    def is_upright(self, width: float) -> bool:
        """Whether its labels, side by side under a panel, must be turned to be read."""
        return self.room + 0.06 > width / min(len(self), 12)

    def depth(self, width: float) -> float:
        return 0.3 + (self.room if self.is_upright(width) else 0.11)

    def ticks(self, length: float, each: float) -> list[tuple[float, str]]:
        """As many labels of this size as fit along a side, and how far along it each lies."""
        pitch = length / len(self)
        return [
            ((tick + 0.5) * pitch, self.labels[tick])
            for tick in range(0, len(self), int(each / pitch) + 1)
        ]


class _Drawing:
    def __init__(self) -> None:
        from matplotlib.figure import Figure

        self.chart = Figure(dpi=_DPI)
        self.plot = self.chart.add_axes((0, 0, 1, 1))
        self.boxes: list[_Box] = []
        self.colours: list[Any] = []

    def label(self, x: float, y: float, words: str, **style: Any) -> None:
        usual: dict[str, Any] = {"ha": "center", "va": "center_baseline", "color": _INK}
        usual["size"] = _POINTS
        self.plot.text(x, y, words, parse_math=False, **usual | style)

    def heading(self, x: float, y: float, letter: str, words: str) -> None:
        self.label(x, y, letter, ha="left", size=9, weight="bold")
        self.label(x + 0.17, y, words, ha="left", size=9)

    def fill(self, box: _Box, colour: Any) -> None:
        self.boxes.append(box)
        self.colours.append(colour)

    def count(self, box: _Box, name: str, runs: int, total: int) -> None:
        """A cell as deep in its structure's colour as its share, with the count where it fits."""
        from matplotlib.colors import to_rgb

        if not runs:
            self.fill(box, _NONE)
            return
        depth = 0.3 + 0.7 * runs / total
        red, green, blue = (1 - depth * (1 - part) for part in to_rgb(_colour(name)))
        self.fill(box, (red, green, blue))
        size = min(_POINTS, 80 * box.height, 100 * box.width / len(str(runs)))
        if size >= 4.5:
            ink = _INK if 0.3 * red + 0.59 * green + 0.11 * blue > 0.52 else "white"
            middle = box.left + box.width / 2, box.top + box.height / 2
            self.label(*middle, str(runs), size=size, color=ink)

    def scale_below(self, box: _Box, scale: _Scale) -> None:
        upright = scale.is_upright(box.width)
        for along, words in scale.ticks(box.width, 0.13 if upright else scale.room + 0.06):
            self.label(box.left + along, box.bottom + 0.05, words, va="top", rotation=90 * upright)
        self.label(box.left + box.width / 2, box.bottom + scale.depth(box.width) - 0.14, scale.key)

    def scale_beside(self, box: _Box, scale: _Scale) -> None:
        for along, words in scale.ticks(box.height, 0.125):
            self.label(box.left - 0.05, box.bottom - along, words, ha="right")
        middle = box.top + box.height / 2
        self.label(box.left - scale.room - 0.2, middle, scale.key, rotation=90, va="center")

    def finish(self, height: float) -> Any:
        from matplotlib.collections import PolyCollection

        corners = [box.corners for box in self.boxes]
        self.plot.add_collection(PolyCollection(corners, fc=self.colours, lw=0))
        self.plot.set(xlim=(0, _WIDTH), ylim=(height, 0))
        self.plot.set_axis_off()
        self.chart.set_size_inches(_WIDTH, height)
        return self.chart


def _draw_summary(
    drawing: _Drawing, box: _Box, cells: Cells, names: list[str], across: _Scale, up: _Scale | None
) -> None:
    """A row for each structure, as in Figure 1 of Shoji et al. Its labels are the colours' key."""
    columns: dict[int, Counter[str]] = defaultdict(Counter)
    for (x, _), found in cells.items():
        columns[x] += found
    drawing.heading(_MARGIN, box.top - 0.17, "a", f"Runs, over every {up.key}" if up else "Runs")
    for y, name in enumerate(reversed(names)):
        for x, found in columns.items():
            cell = box.cell(x, y, len(across), len(names))
            drawing.count(cell, name, found[name], found.total())
        middle = box.bottom - (y + 0.5) * box.height / len(names)
        drawing.fill(_Box(_MARGIN, middle - 0.055, 0.11, 0.11), _colour(name))
        drawing.label(_MARGIN + 0.17, middle, name, ha="left")
        total = sum(found[name] for found in columns.values())
        drawing.label(box.left + box.width + 0.42, middle, str(total), ha="right")
    drawing.label(box.left + box.width + 0.42, box.bottom + 0.05, "all", ha="right", va="top")
    drawing.scale_below(box, across)


def _draw_shares(
    drawing: _Drawing, box: _Box, cells: Cells, names: list[str], across: _Scale, up: _Scale | None
) -> None:
    """Each cell is divided among its runs' structures, in proportion, along its longer side."""
    rows = len(up) if up else 1
    drawing.heading(box.left, box.top - 0.17, "b", "Shares of the runs")
    for (x, y), found in cells.items():
        cell, before = box.cell(x, y, len(across), rows), 0.0
        for name in filter(found.__contains__, names):
            share = found[name] / found.total()
            if rows > 1 and cell.width > cell.height:
                part = cell.left + before * cell.width, cell.top, share * cell.width, cell.height
            else:
                part = cell.left, cell.top + before * cell.height, cell.width, share * cell.height
            drawing.fill(_Box(*part), _colour(name))
            before += share
    drawing.scale_below(box, across)
    if up:
        drawing.scale_beside(box, up)


def _draw_each(
    drawing: _Drawing, top: float, cells: Cells, names: list[str], across: _Scale, up: _Scale
) -> float:
    """A map of counts for each structure. Returns where they end."""
    drawing.heading(_MARGIN, top - 0.1, "c", "Runs of each structure")
    left = _MARGIN + up.room + 0.27
    most = 6 if len(across) <= 6 else 4 if len(across) <= 12 else 3
    columns = max(-(-len(names) // -(-len(names) // most)), 3)
    width = (_WIDTH - _MARGIN - left + _GAP) / columns - _GAP
    height = min(max(0.145 * len(up), 0.7), 2.2)
    for number, name in enumerate(names):
        row, column = divmod(number, columns)
        box = _Box(left + column * (width + _GAP), top + 0.24 + row * (height + 0.3), width, height)
        drawing.label(box.left, box.top - 0.09, name, ha="left")
        for (x, y), found in cells.items():
            drawing.count(box.cell(x, y, len(across), len(up)), name, found[name], found.total())
        if not column:
            drawing.scale_beside(box, up)
        if row == (len(names) - 1) // columns:
            drawing.scale_below(box, across)
    return box.bottom + across.depth(width)


def _caption(cells: Cells, scales: list[_Scale]) -> list[str]:
    totals = [found.total() for found in cells.values()]
    each = f"{min(totals):,}" + f" to {max(totals):,}" * (min(totals) < max(totals))
    first = (
        f"{sum(totals):,} run{'s' * (sum(totals) != 1)}, with {each} in each cell of b. "
        "A number counts runs, and a deeper shade is a greater share."
    )
    return [first] + [
        f"A cell holds {scale.step:,} values of {scale.key}, from its label on."
        for scale in scales
        if scale.step > 1
    ]


def _colour(name: str) -> str:
    return _COLOURS.get(name, _OTHER)


def _width(words: str, points: float = _POINTS) -> float:
    """In inches."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=points)
    return float(text_to_path.get_text_width_height_descent(words, font, ismath=False)[0]) / 72


def _shortened(words: str, most: float, points: float = _POINTS) -> str:
    """One line, of at most so many inches."""
    words = text.storable(" ".join(words.split())[:120])
    while (width := _width(words, points)) > most:
        words = words[: min(int(len(words) * most / width), len(words) - 2)] + "…"
    return words
