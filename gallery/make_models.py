"""Build the models that the gallery and the manual pattern: `python gallery/make_models.py`."""

from functools import reduce
from itertools import pairwise
from pathlib import Path

import numpy as np
import trimesh
from manifold3d import CrossSection, Manifold

from tcaart.geometry import manifolds, marching_cubes
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes.deviation import within_deviation

FOLDER = Path(__file__).parent / "models"
SEGMENTS = 96


def bracket():
    """For a shelf: two flanges with countersunk holes, and a web between them."""
    arc = CrossSection.circle(170, 4 * SEGMENTS).translate((194, -38))
    web = (CrossSection.square((110, 110)) - arc).extrude(5).rotate((90, 0, 0))
    solid = web.translate((0, 2.5, 0))
    outline = CrossSection.square((102, 22)).translate((4, -11)).offset(4, quality=32)
    flange = outline.extrude(5) ^ Manifold.cube((110, 30, 5)).translate((0, -15, 0))
    sink = Manifold.cylinder(2.4, 4.4, 2, 48) + Manifold.cylinder(7, 2.1, 2.1, 48)
    for x in (30, 95):
        for y in (-9, 9):
            flange -= sink.translate((x, y, -0.01))
    top = flange.translate((0, 0, 105))
    wall = flange.rotate((0, 90, 0)).mirror((1, 0, 0)).translate((5, 0, 110))
    return manifolds.to_mesh(solid + top + wall)


def knob():
    """For a shaft of 6 mm with a flat. It has a skirt, a dished top and a mark."""
    dish = [(r, 22.2 + 1.8 * (r / 17.5) ** 2) for r in np.linspace(17.5, 0, 12)]
    outline = [(0, 0), (24, 0), (24, 1.6), (20.5, 3), (19.5, 23), (18.5, 24), *dish]
    solid = CrossSection([outline]).revolve(SEGMENTS)
    flat = Manifold.cube((8, 8, 20)).translate((-4, 1.55, -2))
    solid -= Manifold.cylinder(17, 3.05, 3.05, 48).translate((0, 0, -1)) - flat
    return manifolds.to_mesh(solid - Manifold.sphere(2, 32).translate((0, -12.5, 23.6)))


def cat():
    """Seated, from blended balls and rods. It faces the front."""
    pitch, low = 0.4, np.array([-38, -44, 0])
    x, y, z = np.ix_(*(np.arange(a, b, pitch) for a, b in zip(low, (40, 46, 108), strict=True)))
    side = np.hypot(x, 0.5)

    def ball(centre, radii, x=side):
        scaled = [(at - c) / r for at, c, r in zip((x, y, z), centre, radii, strict=True)]
        out = np.sqrt(sum(s * s for s in scaled))
        return (
            (1 - out) * out / np.sqrt(sum((s / r) ** 2 for s, r in zip(scaled, radii, strict=True)))
        )

    def rod(start, end, x=side, y=y):
        """Each end is a place and a radius."""
        way, offsets = (
            np.subtract(end, start),
            [at - c for at, c in zip((x, y, z), start, strict=False)],
        )
        share = (sum(o * w for o, w in zip(offsets, way, strict=False)) / (way[:3] @ way[:3])).clip(
            0, 1
        )
        aside = np.sqrt(sum((o - share * w) ** 2 for o, w in zip(offsets, way, strict=False)))
        return start[3] + share * way[3] - aside

    def blend(a, b, width):
        return np.maximum(a, b) + np.maximum(width - np.abs(a - b), 0) ** 2 / (4 * width)

    body = blend(ball((0, 9, 24), (24, 26, 29)), ball((0, -3, 46), (17, 17, 24)), 12)
    body = blend(body, ball((15, 7, 14), (13.5, 20, 18)), 5)
    body = blend(body, rod((8, -11, 38, 7.5), (7, -18, 5, 5.2)), 5)
    body = blend(body, ball((7, -21, 2.5), (6.2, 8, 5.2)), 3)
    body = blend(body, ball((20.5, -11, 2), (6, 10, 5)), 3)
    turns = np.linspace(1.45, -0.75, 15)
    tail = [(30.5 * np.cos(t), 3 + 29 * np.sin(t), 3.2, 4.8 - 0.35 * (1.45 - t)) for t in turns]
    body = blend(body, reduce(np.maximum, (rod(a, b, x) for a, b in pairwise(tail))), 2)

    head = blend(ball((0, -8, 78), (20, 17.5, 16)), ball((0, -10, 73), (21.5, 14, 10.5)), 5)
    ear = rod((10.5, 0, 84, 8.5), (16.5, 0, 102.5, 1.3), y=1.5 * (y + 8)) / 1.2
    hollow = rod((11.5, 0, 89, 4.2), (15.8, 0, 99.5, 1), y=1.1 * (y + 13.2 - 0.27 * (z - 89)))
    head = -blend(-blend(head, ear, 3), hollow, 1.5)
    head = blend(head, ball((3.3, -23.4, 72.3), (4.6, 3.8, 3.5)), 2)
    head = blend(head, ball((0, -26, 75.3), (2.3, 1.8, 1.5)), 1)
    lid = np.hypot(np.hypot(side - 9.2, z - 82.6) - 4.2, np.maximum(z - 81, 0) * 2)
    head = -blend(-head, 0.8 - np.hypot(lid, np.maximum(head, 0) + np.maximum(y + 15, 0)), 0.6)

    distance = blend(body, head, 5).astype(np.float32)
    mesh = marching_cubes.march(distance > 0, marching_cubes.linear(distance))  # It caps the foot.
    return within_deviation(TriangleMesh(np.float32(low + pitch * mesh.vertices), mesh.faces), 0.05)


if __name__ == "__main__":
    for build, suffix in ((bracket, "stl"), (knob, "stl"), (cat, "ply")):
        mesh = build()
        model = trimesh.Trimesh(mesh.vertices, mesh.faces, process=False)
        model.export(FOLDER / f"{build.__name__}.{suffix}")
        print(build.__name__, len(mesh.faces), "triangles")
