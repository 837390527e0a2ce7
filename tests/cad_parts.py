"""Ten CAD parts, off the origin, each of which knows its bores and what stays plain by default."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import trimesh
from manifold3d import CrossSection, JoinType, Manifold

OFFSET = np.array([100.0, -50.0, 10.0])
SEGMENTS = 48


@dataclass(frozen=True)
class Bore:
    """From one end of its axis to the other. A round pin of this diameter just passes."""

    start: np.ndarray
    end: np.ndarray
    diameter: float


@dataclass(frozen=True)
class CadPart:
    name: str
    mesh: trimesh.Trimesh
    kept: np.ndarray
    """For each triangle, whether it stays plain when no region is given."""
    bores: tuple[Bore, ...]
    left_alone: dict[str, int]
    """As the report should have it."""
    bodies: int

    def write(self, suffix=".stl"):
        """Into the working folder. Returns the file's name."""
        self.mesh.export(Path(self.name + suffix))
        return self.name + suffix


class Drawing:
    """Makes the tools of one part, and notes those whose faces are to be kept."""

    def __init__(self):
        self.marked, self.bores = [], []
        self.ends_are_free = []  # the marked tools whose level faces are not kept

    def kept(self, solid):
        solid = solid.as_original()
        self.marked.append(solid.original_id())
        return solid

    def bore(self, start, end, diameter, segments=SEGMENTS):
        """A tool whose flats are `diameter` apart."""
        self.bores.append(Bore(OFFSET + start, OFFSET + end, diameter))
        return self.kept(rod(start, end, diameter / np.cos(np.pi / segments), segments))

    def thread(self, foot, length, diameter, pitch):
        """An upright V thread, as a cam's outline twisted."""
        angles = np.linspace(0, 2 * np.pi, 32, endpoint=False)
        radii = diameter / 2 - 0.54 * pitch * np.clip(1.5 * np.abs(angles / np.pi - 1) - 0.25, 0, 1)
        outline = CrossSection([radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])])
        turns = length / pitch
        solid = outline.extrude(length, round(32 * turns) - 1, 360 * turns).translate(foot)
        self.ends_are_free.append((solid := self.kept(solid)).original_id())
        return solid


def block(low, high):
    return Manifold.cube(np.subtract(high, low)).translate(low)


def rod(start, end, diameter, segments=SEGMENTS):
    way = np.subtract(end, start, dtype=float)
    turn = trimesh.geometry.align_vectors((0, 0, 1), way)[:3]
    solid = Manifold.cylinder(np.linalg.norm(way), diameter / 2, diameter / 2, segments)
    return solid.transform(turn).translate(start)


def rounded(outline, radius):
    """With every corner filleted, inner and outer."""
    for step in (radius, -2 * radius, radius):
        outline = outline.offset(step, JoinType.Round, 2, 32)
    return outline


def bracket(d):
    """An L with fillets, and two bores through each leg."""
    outline = CrossSection([[(0, 0), (50, 0), (50, 6), (6, 6), (6, 40), (0, 40)]])
    solid = rounded(outline, 2).extrude(36).rotate((90, 0, 0)).translate((0, 36, 0))
    for y in (9, 27):
        solid -= d.bore((38, y, -1), (38, y, 7), 5) + d.bore((-1, y, 29), (7, y, 29), 4)
    return [solid], {"bores": 4}


def knob(d):
    """A blind, D-shaped socket."""
    socket = d.kept(rod((0, 0, -1), (0, 0, 12), 8) - block((2.5, -5, -2), (5, 5, 13)))
    d.bores.append(Bore(np.add(OFFSET, (-0.75, 0, -1)), np.add(OFFSET, (-0.75, 0, 12)), 6.48))
    return [rod((0, 0, 0), (0, 0, 20), 32, 64) - socket], {"bores": 1}


def plate(d):
    """A counterbore, a countersink and a drilled blind bore."""
    solid = rounded(CrossSection.square((60, 40)), 5).extrude(10)
    solid -= d.bore((12, 20, -1), (12, 20, 11), 5.5) + d.bore((12, 20, 5), (12, 20, 11), 10)
    sink = d.kept(Manifold.cylinder(4, 1.5, 5.5, SEGMENTS).translate((48, 12, 7)))
    solid -= d.bore((48, 12, -1), (48, 12, 11), 4) + sink
    tip = d.kept(Manifold.cylinder(1, 0, 1.5, SEGMENTS).translate((48, 30, 3.01)))
    return [solid - d.bore((48, 30, 4), (48, 30, 11), 3) - tip], {"bores": 3}


def handle(d):
    """A hexagonal socket in a ball with a flat foot, and a slanting bore through it."""
    solid = Manifold.sphere(18, 64).trim_by_plane((0, 0, 1), -13)
    solid -= d.bore((0, 0, -14), (0, 0, -3), 6.35, 6) + d.bore((-19, -8, 4), (19, 8, 10), 3)
    return [solid], {"bores": 2}


def thumbscrew(d):
    """An outer thread on a round head."""
    return [rod((0, 0, 0), (0, 0, 14), 30, 64) + d.thread((0, 0, 13), 15, 10, 1.5)], {"threads": 1}


def nut(d):
    """An inner thread through a hexagon."""
    d.bores.append(Bore(np.add(OFFSET, (0, 0, -1)), np.add(OFFSET, (0, 0, 17)), 9.7))
    return [rod((0, 0, 0), (0, 0, 16), 36, 6) - d.thread((0, 0, -2), 20, 12, 2)], {"threads": 1}


def clip(d):
    """A snap fit: a hooked arm, which flexes into a slot 1 mm wide."""
    hook = CrossSection([[(30, 0), (33, 0), (33, 26), (35, 26), (33, 32), (30, 32)]])
    solid = block((0, 0, 0), (30.5, 24, 30)) + hook.extrude(24).rotate((90, 0, 0)).translate(
        (0, 24, 0)
    )
    slot = d.kept(block((29.5, -1, 6), (30.5, 25, 33)))
    d.ends_are_free.append(slot.original_id())
    return [solid - slot], {"mating_faces": 2}


def hinge(d):
    """An assembly: a pin in a block's bore, with 0.2 mm all round, and its head as near."""
    body = block((-15, -15, 0), (15, 15, 20)) - d.bore((0, 0, -1), (0, 0, 21), 8.4)
    pin = d.kept(rod((0, 0, 0), (0, 0, 21), 8)) + block((-15, -15, 20.2), (15, 15, 30))

    def between(centres, normals):
        return (np.abs(centres[:, 2] - 20.1) < 0.11) & (np.abs(normals[:, 2]) > 0.99)

    d.bores.pop()  # The pin is in it.
    d.ends_are_free.append(d.marked[-1])
    return [body, pin], {"mating_faces": 4}, between


def cup(d):
    """A vessel that tapers, with a wall of 2.4 mm."""
    hollow = d.kept(Manifold.cylinder(38, 15.9, 20.7, 64).translate((0, 0, 3)))
    return [Manifold.cylinder(40, 18, 23, 64) - hollow], {"insides": 1}


def pulley(d):
    """A grooved wheel, whose keyed bore a set screw's hole runs into."""
    outline = CrossSection(
        [[(0, 0), (25, 0), (25, 3), (20, 7), (25, 11), (25, 14), (10, 14), (10, 24), (0, 24)]]
    )
    solid = outline.revolve(64) - d.bore((0, 0, -1), (0, 0, 25), 8)
    solid -= d.kept(block((-1, 0, -1), (1, 5.2, 25))) + d.bore((0, 0, 19), (11, 0, 19), 3)
    return [solid], {"bores": 1}


_MAKERS = (bracket, knob, plate, handle, thumbscrew, nut, clip, hinge, cup, pulley)
NAMES = tuple(maker.__name__ for maker in _MAKERS)


@cache
def part(name):
    drawing = Drawing()
    solids, left_alone, *more = _MAKERS[NAMES.index(name)](drawing)
    meshes, kept = [], []
    for solid in solids:
        made = solid.to_mesh64()
        mesh = trimesh.Trimesh(made.vert_properties[:, :3], made.tri_verts, process=False)
        tools = np.repeat(made.run_original_id, np.diff(made.run_index).astype(int) // 3)
        is_end = np.isin(tools, drawing.ends_are_free) & (np.abs(mesh.face_normals[:, 2]) > 0.9999)
        kept.append(np.isin(tools, drawing.marked) & ~is_end)
        for also in more:
            kept[-1] |= also(mesh.triangles_center, mesh.face_normals)
        meshes.append(mesh.apply_translation(OFFSET))
    mesh, bores = trimesh.util.concatenate(meshes), tuple(drawing.bores)
    return CadPart(name, mesh, np.concatenate(kept), bores, left_alone, len(solids))
