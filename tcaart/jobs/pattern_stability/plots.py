"""The charts: each state beside its leading mode and its eigenvalues, and the branches."""

import dataclasses
import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tcaart import pictures
from tcaart.numerics.arrays import Array
from tcaart.pictures import charts
from tcaart.recipe.form import USUAL_SIZE, Form
from tcaart.recipe.picture import Picture
from tcaart.simulation.steady import states
from tcaart.simulation.steady.states import SteadyState
from tcaart.simulation.volume import Volume

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PUSH = 0.6  # swings
_SIGNS = ("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b")
_PIXELS = 480


def of_modes(found: Sequence[tuple[str, SteadyState, Volume]]) -> "Figure":
    chart = charts.figure(
        "Steady states, and the mode that grows fastest or fades slowest",
        14,
        0.4 + 3.7 * len(found),
    )
    for axes, (name, state, grown) in zip(
        chart.subplots(len(found), 4, squeeze=False), found, strict=True
    ):
        system = state.system
        still, pushed = (
            states.as_volume(system, state.pushed(distance), grown) for distance in (0, _PUSH)
        )
        slight = states.as_volume(system, state.pushed(1e-2), grown)
        mode = slight.field - still.field
        if mode.ndim < 3:  # There is room for a species itself.
            species = next(iter(state.species))
            mode, name = state.pushed(1)[species] - state.species[species], f"{name}: {species}"
        _draw(axes[0], still)
        _draw(axes[1], still if still.field.any() else slight, mode / (np.abs(mode).max() or 1))
        _draw(axes[2], pushed)
        signs = ": red grows, and blue shrinks" * (mode.ndim > 1)
        titles = name, f"Its mode{signs}", "Pushed along the mode"
        for panel, title in zip(axes, titles, strict=False):
            panel.set_title(title, fontsize=10, parse_math=False)
        _draw_spectrum(axes[3], state)
    return chart


def _draw(axes: Any, volume: Volume, mode: Array | None = None) -> None:
    values = next(iter(volume.model_arrays.values())) if mode is None else mode
    if values.ndim == 1:
        axes.plot(values, color=charts.COLOURS[mode is not None])
        axes.set_xlabel("cell")
        return
    axes.set_axis_off()
    if values.ndim == 2:
        scale = {"cmap": "gray_r"} if mode is None else {"cmap": "RdBu_r", "vmin": -1, "vmax": 1}
        axes.figure.colorbar(
            axes.imshow(values.T, origin="lower", interpolation="bicubic", **scale), shrink=0.7
        )
    elif volume.field.min() <= 0 < volume.field.max():
        look: dict[str, Any] = {"size": _PIXELS, "background": "#ffffff"}
        if mode is not None:
            look |= {"colour_by": "concentration", "palette": _SIGNS}
            arrays = {volume.recipe.model.concentration or "": mode}
            volume = dataclasses.replace(volume, model_arrays=arrays)
        plain = {"form": Form(size=USUAL_SIZE, pieces="all"), "picture": Picture(**look)}
        axes.imshow(
            pictures.draw(
                dataclasses.replace(volume, recipe=volume.recipe.model_copy(update=plain))
            )
        )


def _draw_spectrum(axes: Any, state: SteadyState) -> None:
    values = np.array([mode.value for mode in state.modes])
    values = np.r_[values, values.conj()]
    axes.axvline(0, color="black", linewidth=0.6)
    colours = np.where(values.real > 0, charts.COLOURS[4], charts.COLOURS[0])
    axes.scatter(values.real, values.imag, color=colours, zorder=2)
    axes.set(xlabel="growth rate, Re λ", ylabel="Im λ")
    axes.locator_params(nbins=4)
    axes.set_title(f"Leading eigenvalues: {state.stability}", fontsize=10)


def of_branches(key: str, entries: Sequence[dict[str, Any]]) -> "Figure":
    """Stable stretches are thick and solid, and unstable ones thin and dashed."""
    chart = charts.figure("Steady states: solid where stable, dashed where not", 7.5, 7)
    upper, lower = chart.subplots(2, sharex=True, height_ratios=[2, 1])
    for entry, colour in zip(entries, itertools.cycle(charts.COLOURS)):
        rows = entry["points"]
        values, growth = (np.array([row[name] for row in rows]) for name in ("value", "growth"))
        is_stable = np.array([row["stability"] != "unstable" for row in rows])
        for axes, heights in ((upper, [row["amplitude"] for row in rows]), (lower, growth)):
            axes.plot(values, heights, "--", color=colour, linewidth=1)
            label = entry["name"].replace("$", r"\$").lstrip("_")
            shown = np.where(is_stable, heights, np.nan)
            axes.plot(values, shown, ".-", color=colour, linewidth=2.6, label=label)
    upper.set(ylabel="amplitude", ylim=(0, 1.25 * upper.get_ylim()[1]))
    upper.legend(frameon=False)
    lower.axhline(0, color="black", linewidth=0.6)
    lower.set(xlabel=key.removeprefix("model."), ylabel="leading growth rate")
    return chart
