"""Will it print? Measured on the very numbers that go into the file."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tcaart.bodies import necks, strength, trapping
from tcaart.bodies.body import Body, Solid
from tcaart.bodies.lost_parts import lost_parts
from tcaart.geometry.adjacency import facets
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes import answers, faults, thickness
from tcaart.meshes.bulb_clearance import bulb_clearance
from tcaart.meshes.crossings import crossed
from tcaart.meshes.layers import Layers, layers_of
from tcaart.meshes.supports.access import is_enclosed
from tcaart.meshes.validity import soundness
from tcaart.numerics.arrays import Array
from tcaart.recipe.form import Form
from tcaart.recipe.processes import DENSITIES, PROCESSES
from tcaart.runtime import progress, threads

OVERHANG = np.cos(np.radians(45))
"""A surface overhangs where its normal points further down than this."""

_FIRST_LAYER = 0.05  # mm
_ROUNDING = 1 - 1e-4  # A wall of exactly the limit is not thin.
_MOST_LISTED = 50  # islands
_CHUNK = 1 << 16  # triangles


def extent(surface: TriangleMesh) -> dict[str, Any]:
    size = [round(float(np.ptp(coordinates)), 4) for coordinates in surface.vertices.T]
    return {"triangles": len(surface.faces), "size": size}


def judge(
    surface: TriangleMesh,
    outside: TriangleMesh,
    body: Body,
    form: Form,
    supported: TriangleMesh | None = None,
    **more: Any,
) -> dict[str, Any]:
    """`outside` is the printed object's skin: with two materials, that of both together.

    `supported` is that with its supports, as one solid. It has the layers, and stands on the bed.
    `more` are further facts, such as those of the supports.
    """
    progress.report("judging")
    areas, overhang, contact = _areas(outside)
    area, material = float(areas.sum(dtype=float)), form.material or form.making.material
    solid, origin = body.solid, body.origin
    processes = [form.process] if form.process else list(answers.ASKED)
    contact = _areas(supported)[2] if supported else contact
    checks: tuple[Callable[[], Any], ...] = (  # the longest first
        lambda: layers_of(supported or outside, area),
        lambda: strength.facts(solid, origin, form),
        lambda: _trapped(solid, origin, processes),
        lambda: _of_neck(solid, origin),
        lambda: _of_lost_parts(solid, origin) | bulb_clearance(outside, body, form),
        lambda: soundness(surface),
        lambda: thickness.thin_share(outside, areas, _ROUNDING * form.thin_limit),
        lambda: extent(surface),
    )
    found = threads.each(lambda check: check(), checks)
    layers, fragile, trapped, neck, design, sound, thin, size = found
    whole = sound if outside is surface else soundness(outside)
    crossings = 0 if surface.cannot_cross else int(crossed(surface).sum())
    facts = {
        "valid": sound.valid and not crossings,
        "self_intersections": crossings,
        **size,
        "volume": round(sound.volume, 3),
        "material": material,
        "weight": round(sound.volume / form.enlargement**3 * DENSITIES[material] / 1e3, 3),
        # A skin's patches in a second material are held by its core.
        "bodies": (whole if body.solid.sample_grid else sound).bodies,
        "cavities": whole.cavities,
        "thin": round(thin, 4),
        "thin_limit": form.thin_limit,
        "overhang": round(overhang / area, 4),
        "bed_contact": round(contact, 2),
        **_of_layers(layers),
        **_of_access(layers, body),
        **neck,
        **fragile,
    }
    if form.enlargement != 1:
        facts["shrinkage"] = form.shrinkage
    facts = {"crumbs_dropped": 0, **body.repairs} | facts | design | more
    by_process = {process: facts | trapped.get(process, {}) for process in processes}
    for process, own in by_process.items():
        limit = min(PROCESSES[process].thinnest, form.min_wall or np.inf)
        if limit < facts["thin_limit"] and thin > faults.MOST_THIN:
            share = thickness.thin_share(outside, areas, _ROUNDING * limit)
            if share > faults.MOST_THIN or not form.min_wall:
                own |= {"thin": share, "thin_limit": limit}
        else:
            own["thin_limit"] = form.min_wall or limit
    facts |= trapped.get(form.process, {})
    warnings = list(map(str, faults.faults_in(facts, form)))
    return facts | answers.answers_for(by_process, form) | {"warnings": warnings}


def layers_in(surface: TriangleMesh) -> Layers:
    return layers_of(surface, float(_areas(surface)[0].sum(dtype=float)))


def _of_neck(solid: Solid, origin: Array) -> dict[str, Any]:
    neck = necks.weakest(solid)
    return {
        "hanging": round(neck.load, 2),
        "hanging_at": _place(neck.at * solid.spacing + origin),
        "hanging_volume": round(neck.volume, 1),
        "hanging_area": round(neck.area, 2),
        "least_section": neck.least_section and round(neck.least_section, 2),
    }


def _of_layers(layers: Layers) -> dict[str, Any]:
    return {
        "islands": len(layers.islands),
        "islands_at": _place(layers.islands[:_MOST_LISTED]),
        "reach": layers.reach,
        "reach_at": None if layers.reach_at is None else _place(layers.reach_at),
        "neck": round(layers.neck, 2),
        "neck_at": round(layers.neck_at, 1),
        "neck_area": round(layers.neck_area, 2),
    }


def _of_access(layers: Layers, body: Body) -> dict[str, Any]:
    places = np.vstack([layers.islands, layers.sags[:, :3]])
    enclosed = is_enclosed(body, places) if len(places) else np.empty(0, bool)
    islands, ledges = np.split(enclosed, [len(layers.islands)])
    outside = places[~enclosed]
    spread = np.linspace(0, len(outside) - 1, min(len(outside), _MOST_LISTED)).astype(int)
    return {
        "enclosed_islands": int(islands.sum()),
        "enclosed_ledges": int(ledges.sum()),
        "enclosed_at": _place(places[enclosed][:_MOST_LISTED]),
        "supports_at": _place(outside[np.argsort(outside[:, 2], kind="stable")][spread]),
    }


def _trapped(solid: Solid, origin: Array, processes: list[str]) -> dict[str, dict[str, Any]]:
    escapes = {name: PROCESSES[name].escape for name in processes if PROCESSES[name].escape}
    found = trapping.trapped(solid, list(escapes.values())) if escapes else []
    return {
        name: {
            "trapped": round(volume, 1),
            "trapped_at": None if place is None else _place(place + origin),
        }
        for name, (volume, place) in zip(escapes, found, strict=True)
    }


def _of_lost_parts(solid: Solid, origin: Array) -> dict[str, Any]:
    if not (parts := lost_parts(solid)):
        return {}
    places = _place(np.array([part.at for part in parts[:_MOST_LISTED]]) + origin)
    return {"lost_at": places, "lost_length": round(parts[0].length)}


def _place(millimetres: Array) -> list[Any]:
    return (np.round(millimetres, 1) + 0.0).tolist()


def _areas(surface: TriangleMesh) -> tuple[Array, float, float]:
    """Each triangle's area, and in all the area that overhangs and that lies on the bed."""
    first_layer = float(surface.vertices[:, 2].min()) + _FIRST_LAYER

    def chunk(span: tuple[int, int]) -> tuple[Array, float, float]:
        corners, normal = facets(surface.vertices, surface.faces[slice(*span)], np.float32)
        normal, heights = normal / 2, corners[..., 2].T
        area = np.sqrt(np.einsum("ij,ij->i", normal, normal))
        down = normal[:, 2] < -OVERHANG * area
        on_bed = np.maximum(np.maximum(heights[0], heights[1]), heights[2]) <= first_layer
        return area, float(area[down & ~on_bed].sum()), float(area[down & on_bed].sum())

    chunks = threads.each(chunk, threads.spans(len(surface.faces), _CHUNK))
    areas, overhangs, contacts = zip(*chunks, strict=True)
    return np.concatenate(areas), sum(overhangs), sum(contacts)
