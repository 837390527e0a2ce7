"""Charts of a pattern's measures, two to a row on one sheet."""

from pathlib import Path
from typing import Any, cast

import numpy as np
from scipy import fft

from tcaart.geometry.cloud_fields import correlation
from tcaart.measures import measures_for
from tcaart.measures.grids import measured_values
from tcaart.measures.pattern import Pattern
from tcaart.measures.surfaces import patch_areas, within_border
from tcaart.numerics.spectrum import deviations
from tcaart.pictures import charts
from tcaart.simulation.volume import Volume
from tcaart.spaces.sheet import Sheet

Measures = dict[str, Any]
_DECADES = 5


def draw(volume: Volume, measures: Measures, path: Path) -> None:
    title = volume.recipe.title or volume.recipe.model.name
    names = measures_for(volume).CHARTS
    rows = len(names) // 2
    chart = charts.figure(f"{title}: {measures['structure']}", 10, 4 * rows + 0.5)
    for number, name in enumerate(names, 1):
        plot, projection = _CHARTS[name]
        plot(chart.add_subplot(rows, 2, number, projection=projection), volume, measures)
    charts.save(chart, path)


def _structure_factor(axes: Any, volume: Volume, measures: Measures) -> None:
    factor = measures["structure_factor"]
    axes.plot(factor["k"], factor["s"], ".-", color=charts.COLOURS[0])
    axes.set(title="Radial structure factor", xlabel="k, in radians a cell", ylabel="S(k)")


def _hole_areas(axes: Any, volume: Volume, measures: Measures) -> None:
    cloud, field, waves = within_border(volume)
    areas, _, whole = patch_areas(cloud, -field, waves)
    axes.hist(areas[whole], 30, color=charts.COLOURS[0])
    axes.set(title=f"{measures['holes']:,} holes", xlabel="area, in mm²", ylabel="holes")


def _correlation(axes: Any, volume: Volume, measures: Measures) -> None:
    cloud, field, waves = within_border(volume)
    axes.axhline(0, color="black", linewidth=0.6)
    if np.ptp(field):
        curve = correlation(cloud, field, waves)
        axes.plot(*curve, ".-", color=charts.COLOURS[0])
    axes.set(title="Correlation", xlabel="distance, in wavelengths as asked")


def _gaps(axes: Any, volume: Volume, measures: Measures) -> None:
    sheet = cast(Sheet, volume.space)
    near = sheet.gaps < sheet.size.max() / 4
    axes.hist(sheet.gaps[near], 30, weights=sheet.cloud.areas[near], color=charts.COLOURS[0])
    axes.set(title="Gaps", xlabel="to the next fold, in mm", ylabel="area, in mm²")


def _bends(axes: Any, volume: Volume, measures: Measures) -> None:
    cloud = volume.surface.cloud
    axes.hist(cloud.sharpness(), 30, weights=cloud.areas, color=charts.COLOURS[0])
    axes.set(title="Bends", xlabel="curvature, in 1/mm", ylabel="area, in mm²")


def _diffraction(axes: Any, volume: Volume, measures: Measures) -> None:
    pattern = Pattern.of(volume)
    values = np.atleast_3d(deviations(measured_values(volume, pattern), pattern.within))
    # By Parseval, summing the power over kz is summing that of each plane.
    planes = (np.abs(fft.fft2(plane)) ** 2 for plane in np.moveaxis(values, 2, 0))
    power = fft.fftshift(sum(planes, np.zeros(values.shape[:2])))
    edges = [2 * np.pi * (np.arange(side + 1) - side // 2 - 0.5) / side for side in power.shape]
    shade = np.log10(power.T / (power.max() or 1) + 10.0**-_DECADES)
    axes.pcolormesh(*edges, shade, cmap="magma", rasterized=True)
    reach = min(np.pi, 3 * 2 * np.pi / (measures["wavelength"] or 1))
    axes.set(title="Diffraction, along z", xlabel="kx", ylabel="ky", aspect=1)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach))


def _spots(axes: Any, volume: Volume, measures: Measures) -> None:
    axes.set(title="Bragg spots", xlabel="h", ylabel="k", zlabel="l")
    if peaks := measures["bragg"]:
        hkl = np.array([[*peak["hkl"], 0, 0][:3] for peak in peaks])
        sizes = np.tile([160 * peak["intensity"] / peaks[0]["intensity"] + 3 for peak in peaks], 2)
        axes.scatter(*np.concatenate([hkl, -hkl]).T, s=sizes, color=charts.COLOURS[0])
        axes.set_box_aspect((1, 1, 1))


def _profile(axes: Any, volume: Volume, measures: Measures) -> None:
    """Along x, through the solid's deepest cell."""
    line: Any = (slice(None), *np.unravel_index(volume.field.argmax(), volume.field.shape)[1:])
    shown: dict[str, Any] = volume.species() or {"field": volume.field}
    interior = volume.interior
    inside = interior.cells[line] if interior else True
    for index, (name, values) in enumerate(shown.items()):
        turn, colour = divmod(index, len(charts.COLOURS))
        look = {"color": charts.COLOURS[colour], "linestyle": "--" if turn else "-"}
        scale = axes.twinx() if index and len(shown) == 2 else axes
        scale.plot(np.where(inside, values[line], np.nan), label=name, **look)
        if len(shown) <= 2:
            scale.set_ylabel(name, color=look["color"])
    if len(shown) > 2:  # Named outright, or one that begins with _ would be left out.
        axes.legend(axes.get_lines(), list(shown))
    axes.set(title="Profile", xlabel="x, in cells")


def _growth(axes: Any, volume: Volume, measures: Measures) -> None:
    ages = volume.array("age")[volume.field > volume.recipe.form.level]
    axes.plot(np.bincount(ages.astype(int), minlength=1).cumsum(), color=charts.COLOURS[0])
    axes.set(title=f"Growth to {measures['tips']:,} tips", xlabel="step", ylabel="live cells")


def _layers(axes: Any, volume: Volume, measures: Measures) -> None:
    solid = volume.field > volume.recipe.form.level
    cells = solid.reshape(-1, solid.shape[-1]).sum(axis=0)
    axes.plot(cells, np.arange(len(cells)), color=charts.COLOURS[0])
    axes.set(title="Layers", xlabel="live cells", ylabel="height, in cells")


_CHARTS = {
    "growth": (_growth, None),
    "layers": (_layers, None),
    "diffraction": (_diffraction, None),
    "bragg spots": (_spots, "3d"),
    "structure factor": (_structure_factor, None),
    "profile": (_profile, None),
    "gaps": (_gaps, None),
    "bends": (_bends, None),
    "hole areas": (_hole_areas, None),
    "correlation": (_correlation, None),
}
