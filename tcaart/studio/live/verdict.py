"""The verdict as the page shows it: each fault with its places, and a change for each remedy."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tcaart.bodies.body import Body
from tcaart.meshes import assembling
from tcaart.meshes.faults import faults_in
from tcaart.numerics.arrays import Array
from tcaart.recipe import overrides, rules, writing
from tcaart.recipe.recipe import Recipe

_LARGER = 1.25
_BUTTON_LABELS = {
    "form.pieces = join": "Join the pieces",
    "form.pieces = largest": "Keep the largest",
    "form.min_wall = 1.2": "Thicken to 1.2 mm",
    "form.base = 2": "Add a base",
    "form.foot = 2": "Cut a flat foot",
    "form.overhang = 45": "Make it self-supporting",
    "form.cavities = fill": "Fill the cavities",
    "form.supports = true": "Add supports",
    "form.process = filament": "Thicken it there",
    "form.smooth = field": "Smooth it",
}


def verdict_on(body: Body, recipe: Recipe) -> dict[str, Any]:
    assembly = assembling.assemble(body, recipe, str)
    facts = assembling.mesh_report(assembly, body, recipe)
    summary = {name: facts.get(name) for name in ("size", "weight", "material")}
    summary["processes"] = [] if recipe.form.process else rules.choices_for(recipe, "process")
    summary["cuts"] = _of_cuts(facts) if recipe.form.is_cut else None
    if body.solid.open:
        return summary | {"answer": "", "canRepair": False, "faults": None}
    corner = assembly.joined().vertices.min(axis=0).astype(float)
    faults = [
        {
            "words": fault.words,
            "places": [_in_box(place, body, corner) for place in fault.places],
            "remedies": [_remedy(words, recipe, facts, corner) for words in fault.remedies],
        }
        for fault in faults_in(facts, recipe.form)
    ]
    is_ready = not faults and (recipe.form.process or facts["prints"]["filament"] == "as it is")
    can_repair = not (is_ready or recipe.form.is_cut)
    return summary | {"answer": facts["verdict"], "canRepair": can_repair, "faults": faults}


def _of_cuts(facts: dict[str, Any]) -> str:
    return (
        f"Pieces: {facts['bodies']}. Narrowest bridge: {facts['bridge']:g} mm. Smallest hole: "
        f"{facts['smallest_hole']:g} mm. Open: {facts['open']:.0%}. "
        f"Length of cut: {facts['cut_length'] / 1e3:.3g} m."
    )


def _in_box(place: Sequence[float], body: Body, corner: Array) -> list[float]:
    """A place is a point, or only a height above the object's lowest `corner`."""
    size, origin = np.array(body.solid.size), body.origin
    middle = (origin + size / 2)[:2]
    point = np.array(place if len(place) == 3 else [*middle, corner[2] + place[0]])
    return ((point - origin) / size).tolist()


def _remedy(words: str, recipe: Recipe, facts: dict[str, Any], corner: Array) -> dict[str, Any]:
    """Supports and rafts are the slicer's work, and have no changes."""
    form, changes = recipe.form, dict[str, Any]()
    if " = " in words:
        label, changes = _BUTTON_LABELS.get(words, words), overrides.parse([words])
    elif words.endswith(".size"):
        label, changes = "Make it larger", _larger(recipe, max(facts["size"]))
    elif words.endswith("form.foot"):
        label, changes = "Cut a wider foot", {"form.foot": (form.foot or 0) + 2}
    elif words.endswith("form.overhang"):
        label, changes = "Reshape it less", {"form.overhang": min((form.overhang or 0) + 10, 80)}
    elif words.endswith("form.min_wall"):
        label, changes = "Thicken it less", {"form.min_wall": round(0.8 * (form.min_wall or 1), 2)}
    elif words.endswith("wavelength"):
        label, changes = "Make the pattern finer", _finer(recipe)
    elif words.endswith("fill"):
        label, changes = "Make it more solid", {"form.fill": min((form.fill or 0.5) + 0.08, 0.95)}
    elif words.endswith("seed"):
        label, changes = "Try another seed", {"run.seed": recipe.run.seed + 1}
    elif words.endswith("form.refine"):
        label, changes = "Sample it more finely", {"form.refine": (form.refine or 1) + 1}
    elif words.startswith("a drain"):
        label, changes = "Drill a drain", {"form.subtract": _with_drain(recipe, facts, corner)}
    else:
        label = words
    return {"label": label, "changes": changes or None}


def _larger(recipe: Recipe, longest: float) -> dict[str, Any]:
    """The wavelength is scaled with the object, or the walls would stay as thin as before."""
    section, table = ("skin", recipe.skin) if recipe.skin else ("form", recipe.form)
    name = "height" if table.height else "size"
    lengths = {f"{section}.{name}": table.height or table.size or longest}
    if table.wavelength and "wavelength" not in getattr(table, "maps", ()):
        lengths[f"{section}.wavelength"] = table.wavelength
    if recipe.finish == "lace" and (spec := recipe.form.maps.get("thickness")):
        lengths |= {"form.thickness.range": spec.range} if spec.range else {}
    elif recipe.finish == "lace" and recipe.form.thickness:
        lengths["form.thickness"] = recipe.form.thickness
    return {path: np.multiply(mm, _LARGER).round(2).tolist() for path, mm in lengths.items()}


def _finer(recipe: Recipe) -> dict[str, Any]:
    section, table = ("skin", recipe.skin) if recipe.skin else ("form", recipe.form)
    if table.wavelength and "wavelength" not in getattr(table, "maps", ()):
        return {f"{section}.wavelength": round(table.wavelength / _LARGER, 2)}
    return {} if recipe.skin else {"form.tiles": [count + 1 for count in recipe.form.repeats]}


def _with_drain(recipe: Recipe, facts: dict[str, Any], corner: Array) -> list[dict[str, Any]]:
    """A hole from underneath, up into the place that is trapped."""
    (x, y, z), (width, depth, _) = (facts["trapped_at"] - corner).tolist(), facts["size"]
    across = 2 * recipe.form.making.escape
    drain = {"shape": "cylinder", "size": [across, across, round(2 * z + 2, 1)], "anchor": "foot"}
    drain["at"] = [round(x - width / 2, 1), round(y - depth / 2, 1), 0]
    return [*(writing.tables(part) for part in recipe.form.subtract or ()), drain]
