"""The measures of a grown sheet, in millimetres."""

from typing import Any, cast

import numpy as np

from tcaart.geometry.half_edges import rim_of, sides_of
from tcaart.geometry.vertex_areas import vertex_areas
from tcaart.simulation.volume import Volume
from tcaart.spaces.sheet import Sheet

CHARTS = ("gaps", "bends")
_RINGS = 4  # of neighbours, among which a tip stands out furthest
_TIGHTEST = 0.95  # the share of the area that bends less than the finest folds


def all_measures(volume: Volume) -> dict[str, Any]:
    sheet = cast(Sheet, volume.space)
    fine, gap = sheet.fine, float(sheet.gaps.min())
    tails, heads = fine.vertices[rim_of(sides_of(fine))]
    bend = float(np.quantile(sheet.cloud.sharpness()[sheet.freedom > 0], _TIGHTEST))
    return {
        "structure": "ruffle",
        "area": round(float(vertex_areas(fine).sum()), 1),
        "rim": round(float(np.linalg.norm(heads - tails, axis=1).sum(dtype=float)), 1),
        "tips": _tips(sheet),
        "least_gap": round(gap, 2) if np.isfinite(gap) else None,
        "fold_width": round(2 / bend, 1) if bend * sheet.size.max() > 0.1 else None,
    }


def _tips(sheet: Sheet) -> int:
    """Lobes and buds: the places that have grown further from the middle than all round them."""
    reach = np.linalg.norm(sheet.vertices - sheet.first_box / 2, axis=1)
    (tails, heads), most, least = sheet.coarse.edges(), reach.copy(), reach.copy()
    for _ in range(_RINGS):
        for ends, others in ((tails, heads), (heads, tails)):
            np.maximum.at(most, ends, most[others])
            np.minimum.at(least, ends, least[others])
    stands_out = (reach == most) & (reach - least > sheet.edge_length / 2)
    return int(np.count_nonzero(stands_out & (sheet.freedom > 0)))
