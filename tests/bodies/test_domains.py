"""What is made of a pattern that grew in a domain."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
import trimesh

import tcaart
from tcaart.bodies import sampling
from tcaart.bodies.shaping import layout_for
from tcaart.meshes.bodies import body_of
from tcaart.meshes.meshing import surfaces_of
from tcaart.meshes.validity import soundness
from tcaart.runtime.errors import TcaartWarning
from tcaart.simulation.volume import as_volume

RADIUS = 27.5  # mm: 11 of the 24 cells, in a box of 60
BALL = 4 / 3 * np.pi * RADIUS**3


def grown(domain="ball", shape=24, ro=3.8, **form):
    model, grid = {"name": "young", "ri": 3, "ro": ro}, {"shape": shape, "domain": domain}
    return tcaart.grow(tcaart.load({"model": model, "grid": grid, "form": {"refine": 2} | form}))


def surfaces(volume, **form):
    volume = volume.restyled({"form": form})
    return surfaces_of(body_of(volume), volume.recipe.form)


def radii(surface):
    """From the box's middle. The mesh is lowered onto the bed, so its height is its own."""
    points = surface.vertices
    return np.linalg.norm(points - [30, 30, points[:, 2].max() / 2], axis=1)


def egg():
    mesh = trimesh.creation.icosphere(3, 30)
    mesh.apply_scale([1, 0.7, 1]).export("egg.stl")
    return "egg.stl"


@pytest.fixture(scope="module")
def ball():
    return grown()


def test_two_materials_make_a_ball_of_the_size_asked_for(ball):
    parts = [soundness(surface) for surface in surfaces(ball, part="both")]
    assert [part.valid for part in parts] == [True, True]
    assert sum(part.volume for part in parts) == pytest.approx(113_097, rel=0.01)
    assert min(part.volume for part in parts) > 30_000


@pytest.mark.parametrize("smooth", ["field", "none"])
def test_the_dead_part_is_the_rest_of_the_ball(ball, smooth):
    (dead,) = surfaces(ball, part="dead", smooth=smooth)
    assert soundness(dead).valid and radii(dead).max() < RADIUS + 1.5
    rest = 1 - tcaart.measure(ball)["fill"]
    assert soundness(dead).volume / BALL == pytest.approx(rest, abs=0.05)


@pytest.mark.parametrize("part", ["live", "dead"])
@pytest.mark.parametrize("fill", [0.3, 0.8])
def test_fill_is_a_share_of_the_domain(ball, part, fill):
    (surface,) = surfaces(ball, part=part, fill=fill, pieces="all")
    assert soundness(surface).volume / BALL == pytest.approx(fill, abs=0.05)


def test_a_low_level_does_not_leak_through_the_wall(ball):
    level = float(np.quantile(ball.field[ball.space.constraints.inside], 0.05))
    assert radii(surfaces(ball, level=level)[0]).max() < RADIUS + 0.5


@pytest.mark.parametrize("part", ["sheet", "surface"])
def test_the_wall_is_no_part_of_the_border(part):
    """With one half of the ball alive, the border is a disc."""
    volume = grown()
    x = np.indices(volume.field.shape, np.float32)[0]
    halved = dataclasses.replace(volume, field=volume.space.shaped(x - 11.5))
    (surface,) = surfaces(halved, part=part, **{"thickness": 4} if part == "sheet" else {})
    assert np.abs(surface.vertices[:, 0] - 30).max() < 2.5
    assert np.ptp(surface.vertices[:, 1]) == pytest.approx(2 * RADIUS, abs=1)


@pytest.mark.parametrize("part", ["dead", "both"])
def test_a_base_follows_the_domains_outline(ball, part):
    first = surfaces(ball, part=part, base=5)[0]
    radii = np.linalg.norm(first.vertices[first.vertices[:, 2] == 0, :2] - 30, axis=1)
    assert soundness(first).valid and 15 < radii.max() < 24


def test_a_wavelength_sizes_one_ball(ball):
    layout = layout_for(ball.restyled({"form.wavelength": 30}))
    assert layout.cells == (24, 24, 24)
    assert layout.size[0] == pytest.approx(24 * 30 / tcaart.measure(ball)["wavelength"])
    with pytest.warns(TcaartWarning, match="form.wavelength has no effect"):
        layout = layout_for(as_volume(ball, {"form.wavelength": 30, "form.size": 80}))
    assert (layout.cells, layout.size) == ((24, 24, 24), (80, 80, 80))


def test_planes_end_at_their_disc():
    disc = grown(shape=[32, 32], ro=4.24, refine=1)
    looks = {"picture.size": 64, "picture.background": "#ff00ff"}
    for more in ({"form.part": "dead"}, {"picture.colour_by": "concentration"}):
        pixels = np.asarray(tcaart.render(disc, looks | more))
        assert (pixels[:6, :6] == (255, 0, 255)).all() and pixels[20:44, 20:44, 1].any()
    panel = surfaces(disc, part="both", panel="pierced", depth=8)
    assert sum(soundness(part).volume for part in panel) == pytest.approx(np.pi * 7200, rel=0.02)


def test_a_tint_uses_its_whole_palette_inside(ball):
    inside = sampling.concentration(ball, "concentration")[ball.space.constraints.inside]
    assert np.quantile(inside, [0.01, 0.99]) == pytest.approx([0, 1], abs=0.01)


def test_a_mesh_that_is_domain_and_form_lines_up_and_has_one_colour():
    volume = grown(egg(), mesh="egg.stl")
    own, uncut = (soundness(surfaces(v)[0]).volume for v in (volume, grown("egg.stl")))
    assert own == pytest.approx(uncut, rel=0.02)
    looks = {"size": 96, "palette": ["#0000ff"], "cut_colour": "#ff0000", "background": "#808080"}
    red, _, blue = np.asarray(tcaart.render(volume, {"picture": looks})).astype(int).T
    assert (blue > red + 40).sum() > 1000 and not (red > blue + 40).any()


@pytest.mark.parametrize("change", ["lost", "replaced"])
def test_a_saved_volume_outlives_its_domains_file(change):
    volume = grown(egg())
    volume.save("saved.npz")
    if change == "lost":
        Path("egg.stl").unlink()
    else:
        trimesh.creation.box([10, 1, 1]).export("egg.stl")
    saved = tcaart.load_volume("saved.npz")
    assert np.array_equal(surfaces(saved)[0].vertices, surfaces(volume)[0].vertices)
    with pytest.warns(TcaartWarning, match="the whole grid counts"):
        assert tcaart.measure(saved)["fill"] == (saved.field > 0).mean()
