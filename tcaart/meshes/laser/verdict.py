"""The verdict's figures for a panel that is to be cut."""

from threading import Lock
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from tcaart.geometry.rings import polygons_in
from tcaart.meshes import answers, faults
from tcaart.meshes.laser import bridges
from tcaart.meshes.laser.extrusion import PanelBody
from tcaart.meshes.validity import soundness
from tcaart.meshes.verdict import extent
from tcaart.numerics.arrays import Array
from tcaart.recipe.form import Form
from tcaart.recipe.processes import DENSITIES
from tcaart.runtime import progress

_known: WeakKeyDictionary[PanelBody, tuple[Form, dict[str, Any]]] = WeakKeyDictionary()
_judging = Lock()


def judge(body: PanelBody, form: Form) -> dict[str, Any]:
    """It is worked out once, though a report and a `check` picture may ask at the same time."""
    with _judging:
        if body not in _known or _known[body][0] != form:
            _known[body] = form, _verdict_on(body, form)
        return dict(_known[body][1])


def _verdict_on(body: PanelBody, form: Form) -> dict[str, Any]:
    progress.report("judging")
    panel, mesh, cuts = body.panel, body.outside.mesh, body.cuts
    sound, material = soundness(mesh), form.material or form.making.material
    bridge = bridges.narrowest(body.pieces, panel.blank, form.thin_limit)
    assert bridge  # It has a hole, and so a bridge.
    facts = {
        "valid": sound.valid and bool(shapely.is_valid(body.pieces).all()),
        **extent(mesh),
        "volume": round(sound.volume, 3),
        "material": material,
        "weight": round(sound.volume * DENSITIES[material] / 1e3, 3),
        "bodies": len(body.pieces),
        "model_bodies": len(polygons_in(panel.blank)),
        "cavities": 0,
        "holes": len(cuts.holes),
        "thin_limit": max(form.thin_limit, faults.LEAST_BRIDGE),
        "bridge": round(bridge[0], 2),
        "bridge_at": _place(bridge[1], form),
        "smallest_hole": round(panel.smallest_hole[0], 2),
        "smallest_hole_at": _place(panel.smallest_hole[1], form),
        "open": round(1 - float(shapely.area(body.pieces).sum()) / panel.filled.area, 4),
        "cut_length": round(cuts.length),
        "kerf": body.kerf,
        **panel.repairs,
    }
    warnings = list(map(str, faults.faults_in(facts, form)))
    return facts | answers.answers_for({"laser": facts}, form) | {"warnings": warnings}


def _place(on_sheet: Array, form: Form) -> list[float]:
    return [*(np.round(on_sheet, 1) + 0.0).tolist(), form.sheet_thickness]
