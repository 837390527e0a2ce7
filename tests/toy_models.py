"""Ten models whose own shapes overhang, or stand badly. Each is about 80 mm long."""

import numpy as np
import trimesh
from manifold3d import CrossSection, Manifold


def ball(radius, at=(0, 0, 0), stretch=(1, 1, 1)):
    return Manifold.sphere(radius, 48).scale(stretch).translate(at)


def limb(start, end, radius, tip):
    return Manifold.batch_hull([ball(radius, start), ball(tip, end)])


def lathed(*profile):
    return Manifold.revolve(CrossSection([np.array(profile, float)]), 64)


def hoop(radius, wire, at):
    section = CrossSection.circle(wire, 24).translate((radius, 0))
    return Manifold.revolve(section, 64).rotate((90, 0, 0)).translate(at)


def block(sides, at):
    return Manifold.cube(sides, True).translate(at)


def above(solid, height=0):
    return solid.trim_by_plane((0, 0, 1), height)


def teapot():
    spout, knob = limb((26, 0, 16), (54, 0, 42), 8, 4), ball(6, (0, 0, 52))
    return above(ball(34, (0, 0, 22), (1, 1, 0.8))) + hoop(16, 3.5, (-38, 0, 26)) + spout + knob


def ring():
    return hoop(32, 13, (0, 0, 45))


def egg():
    return ball(30, (0, 0, 42), (1, 1, 1.4))


def mushroom():
    return Manifold.cylinder(50, 19, 14, 48) + above(ball(38, (0, 0, 48), (1, 1, 0.65)), 48)


def bench():
    legs = block((16, 30, 48), (-28, 0, 24)) + block((16, 30, 48), (28, 0, 24))
    return block((80, 34, 14), (0, 0, 52)) + legs


def pawn():
    stem = lathed((0, 0), (28, 0), (28, 8), (18, 16), (12, 48), (22, 52), (22, 56), (0, 56))
    return stem + ball(19, (0, 0, 70))


def snowman():
    arms = limb((0, 0, 62), (42, 0, 70), 5, 5) + limb((0, 0, 62), (-40, 0, 48), 5, 5)
    return above(ball(28, (0, 0, 24))) + ball(20, (0, 0, 60)) + ball(14, (0, 0, 88)) + arms


def arch():
    legs = (Manifold.cylinder(25.5, 13, 13, 48).translate((x, 0, 0)) for x in (-32, 32))
    return sum(legs, above(hoop(32, 13, (0, 0, 25)), 25))


def mug():
    handle = hoop(22, 5, (40, 0, 42)) - Manifold.cylinder(90, 35.5, 35.5, 64)
    return lathed((0, 0), (36, 0), (38, 80), (35, 80), (33, 4), (0, 4)) + handle


def duck():
    head = ball(16, (24, 0, 56)) + limb((20, 0, 35), (24, 0, 54), 11, 11)
    ends = limb((36, 0, 54), (52, 0, 52), 5, 3.5) + limb((-25, 0, 28), (-46, 0, 44), 11, 4)
    return ball(26, (0, 0, 23), (1.5, 1, 0.9)) + head + ends


MODELS = (teapot, ring, egg, mushroom, bench, pawn, snowman, arch, mug, duck)


def saved(model, scale=1.0):
    mesh, path = model().scale((scale,) * 3).to_mesh(), f"{model.__name__}.stl"
    trimesh.Trimesh(mesh.vert_properties[:, :3], mesh.tri_verts).export(path)
    return path
