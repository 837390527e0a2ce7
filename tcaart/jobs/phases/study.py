"""The whole study: its options checked, its energies, and its charts and tables."""

import itertools
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from tcaart.jobs.output_folder import OutputFolder
from tcaart.jobs.phases.energies import EXPANSION, NAMES, RELAXED, Energies, energies_of
from tcaart.jobs.phases.unit_cells import CELLS
from tcaart.numerics.arrays import Array
from tcaart.pictures import charts
from tcaart.recipe.models.reduced_fhn import FhnReduced
from tcaart.recipe.tables import qualified
from tcaart.runtime import files
from tcaart.runtime.errors import InputError, suggest
from tcaart.simulation import sources

ValueRange = str | tuple[float, float, int]

_FILES = ("diagram.png", "diagram.csv", "energies.png", "energies.csv")
_MOST_VALUES = 1000
_SETTABLE = ("Du", "Dv", "alpha")
if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = (*charts.COLOURS, "#33302e", "#f1efea")


def phases(
    output: files.PathLike | None = None,
    *,
    beta: ValueRange = "0:0.16:129",
    gamma: ValueRange = "20:34:43",
    along: float = 26.0,
    overrides: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Map the most stable structure of `fhn-reduced`, and relax every structure at γ = `along`.

    A range is "FROM:TO:COUNT", or those three numbers. `overrides` may change Du, Dv and alpha.
    The plots and tables go into the folder `output`, by default out/phases.
    """
    betas, gammas = _values("beta", beta, -1e3), _values("gamma", gamma, 1e-3)
    if not 1e-3 <= along <= 1e3:
        raise InputError(f"along is a value of γ, and cannot be {along:g}. Use 0.001 to 1000.")
    model, folder = (
        _model(overrides or {}),
        files.as_path("out/phases" if output is None else output),
    )
    for name in _FILES:
        files.check_writable(folder / name)

    with OutputFolder(folder, "phases") as place:
        place.claim(_FILES)
        plane = energies_of(model, gammas, betas, EXPANSION, "expanding")
        line = energies_of(model, np.array([along]), betas, RELAXED, "relaxing")
        with place.ledger.batch() as batch:
            for name, chart, found in (
                ("diagram", _diagram, plane),
                ("energies", _energy_chart, line),
            ):
                with batch.open(folder / f"{name}.png") as file:
                    charts.write(chart(found), ".png", file)
                batch.write_text(folder / f"{name}.csv", _table(found))
    counts = np.bincount(plane.lowest().ravel(), minlength=len(NAMES))
    return {
        "parameters": {name: getattr(model, name) for name in _SETTABLE},
        "points": {name: int(count) for name, count in zip(NAMES, counts, strict=True)},
        "along": float(along),
        "order": _order(line),
        "folder": str(folder),
        "files": list(_FILES),
    }


def _values(name: str, given: ValueRange, least: float) -> Array:
    try:
        first, last, count = map(float, given.split(":") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} = {str(given)[:60]!r} is not a range. Write FROM:TO:COUNT, such as 0.1:0.2:11."
        ) from None
    if not least <= first < last <= 1e3:
        raise InputError(f"The range of {name} must rise, and lie between {least:g} and 1000.")
    if not (count.is_integer() and 2 <= count <= _MOST_VALUES):
        raise InputError(f"The count of {name} must be a whole number from 2 to {_MOST_VALUES}.")
    return np.linspace(first, last, int(count))


def _model(overrides: Mapping[str, Any]) -> FhnReduced:
    for path in qualified(overrides):
        if (name := path.removeprefix("model.")) not in _SETTABLE:
            raise InputError(f"The phase diagram cannot set {path}. {suggest(name, _SETTABLE)}")
    model = sources.load("fhn-reduced-double-gyroid", dict(overrides)).model
    assert isinstance(model, FhnReduced)
    return model


def _order(line: Energies) -> list[dict[str, Any]]:
    """The most stable structures along β, with the first and last β at which each was."""
    order = []
    pairs = zip(line.lowest()[0], line.betas.round(12).tolist(), strict=True)
    for index, run in itertools.groupby(pairs, key=lambda pair: pair[0]):
        betas = [beta for _, beta in run]
        order.append({"structure": NAMES[index], "from": betas[0], "to": betas[-1]})
    return order


def _table(found: Energies) -> str:
    rows = [["gamma", "beta", "most_stable", *CELLS, *(f"{name}_period" for name in CELLS)]]
    for (i, j), index in np.ndenumerate(found.lowest()):
        numbers = (*found.energy[i, j], *found.period[i, j])
        cells = ["" if math.isnan(number) else f"{number:.6g}" for number in numbers]
        rows.append([f"{found.gammas[i]:.10g}", f"{found.betas[j]:.10g}", NAMES[index], *cells])
    return "".join(",".join(row) + "\n" for row in rows)


def _diagram(found: Energies) -> "Figure":
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    chart = charts.figure("The most stable structure, by mode expansion", 8, 5.2)
    axes, lowest = chart.subplots(), found.lowest()
    colours = ListedColormap(_COLOURS)
    axes.pcolormesh(found.betas, found.gammas, lowest, cmap=colours, vmin=0, vmax=len(NAMES))
    axes.set(xlabel="β", ylabel="γ")
    keys = [Patch(color=_COLOURS[index], label=NAMES[index]) for index in np.unique(lowest)]
    chart.legend(handles=keys, frameon=False, loc="outside right center")
    return chart


def _energy_chart(found: Energies) -> "Figure":
    title = f"Relaxed fields at γ = {found.gammas[0]:g}, each in its best box"
    chart, energy = charts.figure(title, 8, 7), 1e6 * found.energy[0]
    whole, close = chart.subplots(2, sharex=True, height_ratios=(3, 2))
    least = np.nan_to_num(energy).min(axis=1, initial=0)
    for name, curve, colour in zip(CELLS, energy.T, _COLOURS, strict=False):
        whole.plot(found.betas, curve, ".-", color=colour, ms=3, label=name)
        close.plot(found.betas, curve - least, ".-", color=colour, ms=3)
    whole.axhline(0, color="black", linewidth=0.6)
    whole.set(ylabel="(F − F uniform) / volume × 10⁶")
    whole.legend(frameon=False)
    span = -0.05 * least.min() or 1
    close.set(xlabel="β", ylabel="above the lowest", ylim=(-0.04 * span, span))
    return chart
