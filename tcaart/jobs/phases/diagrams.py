"""The phase diagram, and the energies along β, as charts."""

from typing import TYPE_CHECKING

import numpy as np

from tcaart.jobs.phases.energies import NAMES, Energies
from tcaart.jobs.phases.unit_cells import CELLS
from tcaart.pictures import charts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = (*charts.COLOURS, "#33302e", "#f1efea")


def diagram(found: Energies) -> "Figure":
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


def energies(found: Energies) -> "Figure":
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
