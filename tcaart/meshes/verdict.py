"""Will it print? Measured on the very numbers that go into the file."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tcaart.geometry.triangle_mesh import TriangleMesh, normals
from tcaart.machine import progress, threads
from tcaart.meshes import thickness
from tcaart.meshes.validity import soundness
from tcaart.numerics.arrays import Array
from tcaart.recipe.form import Form

OVERHANG = np.cos(np.radians(45))
"""A surface overhangs where its normal points further down than this."""

_USUAL_WALL = 0.8  # mm: two lines from a 0.4 mm nozzle
_WALL_TOLERANCE = 0.92
_PLA = 1.24e-3  # grams in a cubic millimetre
_FIRST_LAYER = 0.05  # mm
_MOST_THIN, _MOST_OVERHANG = 0.05, 0.2
_LEAST_CONTACT = 0.01  # of the footprint
_CHUNK = 1 << 16  # triangles


def thin_limit(form: Form) -> float:
    """Millimetres below which a wall counts as thin."""
    return round(_WALL_TOLERANCE * form.min_wall, 3) if form.min_wall else _USUAL_WALL


def extent(surface: TriangleMesh) -> dict[str, Any]:
    size = [round(float(np.ptp(coordinates)), 4) for coordinates in surface.vertices.T]
    return {"triangles": len(surface.faces), "size": size}


def judge(surface: TriangleMesh, outside: TriangleMesh, form: Form) -> dict[str, Any]:
    """`outside` is the printed object's skin: with two materials, that of both together."""
    progress.report("judging")
    sound = soundness(surface)
    whole = sound if outside is surface else soundness(outside)
    areas, overhang, contact = _areas(outside)
    facts = {
        "valid": sound.valid,
        **extent(surface),
        "volume": round(sound.volume, 3),
        "weight": round(sound.volume * _PLA, 3),
        # The patches of an inlay are held by its core.
        "bodies": (whole if form.finish == "inlay" else sound).bodies,
        "cavities": whole.cavities,
        "thin": round(thickness.thin_share(outside, areas, thin_limit(form)), 4),
        "thin_limit": thin_limit(form),
        "overhang": round(overhang / float(areas.sum(dtype=float)), 4),
        "bed_contact": round(contact, 2),
    }
    return facts | {"warnings": list(_warnings(facts, form))}


def _areas(surface: TriangleMesh) -> tuple[Array, float, float]:
    """Each triangle's area, and in all the area that overhangs and that lies on the bed."""

    def chunk(span: tuple[int, int]) -> tuple[Array, float, float]:
        corners = surface.vertices.take(surface.faces[slice(*span)], axis=0)
        normal, heights = normals(corners) / 2, corners[..., 2].T
        area = np.sqrt(np.einsum("ij,ij->i", normal, normal))
        down = normal[:, 2] < -OVERHANG * area
        on_bed = np.maximum(np.maximum(heights[0], heights[1]), heights[2]) <= _FIRST_LAYER
        return area, float(area[down & ~on_bed].sum()), float(area[down & on_bed].sum())

    chunks = threads.each(chunk, threads.spans(len(surface.faces), _CHUNK))
    areas, overhangs, contacts = zip(*chunks, strict=True)
    return np.concatenate(areas), sum(overhangs), sum(contacts)


def _warnings(facts: dict[str, Any], form: Form) -> Iterator[str]:
    """Each remedy is offered only if the recipe does not have it yet, and it would apply."""
    one_material = not form.two_materials
    if not facts["valid"]:
        yield "The mesh is not a valid solid." + _try(
            {"form.smooth = field": form.smooth != "field", "another form.refine": True}
        )
    if facts["bodies"] > (2 if form.part == "both" else 1) and not form.tileable:
        yield f"It is in {facts['bodies']} loose pieces." + _try(
            {
                "form.pieces = join": one_material and form.pieces != "join",
                "form.pieces = largest": form.pieces != "largest",
            }
        )
    if facts["cavities"]:
        yield "Sealed cavities would trap resin or supports." + _try(
            {"form.cavities = fill": form.cavities != "fill"}
        )
    if facts["thin"] > _MOST_THIN:
        yield f"{facts['thin']:.0%} of it is thinner than {facts['thin_limit']:g} mm." + _try(
            {"form.min_wall = 1.2": one_material and not form.min_wall, "a larger form.size": True}
        )
    if facts["overhang"] > _MOST_OVERHANG:
        yield f"{facts['overhang']:.0%} of it overhangs. Print it with supports."
    if facts["bed_contact"] < _LEAST_CONTACT * facts["size"][0] * facts["size"][1]:
        yield f"Only {facts['bed_contact']:g} mm² touch the bed." + _try(
            {"form.base = 2": not form.base, "a raft": True}
        )
    if form.max_triangles and facts["triangles"] > form.max_triangles:
        yield (
            f"No faithful, valid mesh was found with {form.max_triangles:,} triangles, so it has "
            f"{facts['triangles']:,}. Raise form.max_triangles, or use a coarser pattern."
        )


def _try(remedies: dict[str, bool]) -> str:
    offered = [remedy for remedy, applies in remedies.items() if applies]
    return f" Try {', or '.join(offered or ['another seed'])}."
