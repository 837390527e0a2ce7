import dataclasses
import json

import numpy as np
import pytest
from plain import volume_of
from plain_grips import bar_mesh, worst_stress
from scipy import ndimage
from scipy.spatial.transform import Rotation

import tcaart
from tcaart.bodies import strength
from tcaart.bodies.body import Solid
from tcaart.bodies.strength import cholesky
from tcaart.recipe.form import Form
from tcaart.recipe.processes import DENSITIES, STRENGTHS, strength_of
from tcaart.runtime import threads

PLA = Form(process="filament")
STRENGTH = strength_of("PLA", "filament")
FINGERTIP = 8


def sampled(distance, low, high, pitch=0.4, turn=(0, 0, 0)):
    """A solid from its signed distance in millimetres, and where its first sample lies."""
    rotation = Rotation.from_euler("xyz", turn, degrees=True)
    corners = rotation.apply(np.reshape(np.meshgrid(*zip(low, high, strict=True)), (3, -1)).T)
    origin = corners.min(axis=0) - 2.3 * pitch
    shape = ((corners.max(axis=0) - origin) / pitch).astype(int) + 4
    places = rotation.inv().apply(origin + pitch * np.indices(shape).reshape(3, -1).T)
    pattern = (distance(*places.T) / pitch).clip(-4, 4).reshape(shape).astype(np.float32)
    return Solid(pattern, tuple(pitch * (shape - 1.0))), origin


def facts_of(*arguments, **options):
    return strength.facts(*sampled(*arguments, **options), PLA)


def box(x, y, z, x0, x1, wide, thick):
    return np.minimum.reduce([x - x0, x1 - x, wide / 2 - abs(y), thick / 2 - abs(z)])


def rod(x, y, z, x0, x1, radius):
    return np.minimum.reduce([x - x0, x1 - x, radius - np.hypot(y, z)])


def cantilever(arm):
    return lambda x, y, z: np.maximum(box(x, y, z, -12, 0, 12, 12), arm(x, y, z))


def on_ribbons(x, y, z):
    """A cup, and a collar that stands over it on two strips of 2 × 1.2 mm."""
    wall = 0.6 - abs(np.hypot(x, y) - 12)
    tube = np.minimum(1.5 - abs(np.hypot(x, y) - 12), np.minimum(z, 50 - z))
    strips = np.minimum.reduce([wall, 1 - abs(y), z, 50 - z])
    return np.maximum(np.minimum(tube, np.maximum(26 - z, z - 40)), strips)


RIBBONS = on_ribbons, (-14, -14, 0), (14, 14, 50)


@pytest.mark.parametrize("turn", [(0, 0, 0), (20, 15, 30)])
@pytest.mark.parametrize(
    ("arm", "modulus"),
    [
        (lambda x, y, z: rod(x, y, z, -1, 40, 1), np.pi / 4),
        (lambda x, y, z: rod(x, y, z, -1, 40, 2), np.pi * 2**3 / 4),
        (lambda x, y, z: box(x, y, z, -1, 40, 6, 1.5), 6 * 1.5**2 / 6),
    ],
    ids=["wire", "rod", "strip"],
)
def test_a_cantilever_breaks_at_its_root_as_beam_theory_says(arm, modulus, turn):
    facts = facts_of(cantilever(arm), (-12, -6, -6), (40, 6, 6), turn=turn)
    lever = 40 - 3 / 8 * FINGERTIP
    assert facts["grip"] == pytest.approx(STRENGTH * modulus / lever, rel=0.2)
    assert facts["fragile"] == 1 and np.linalg.norm(facts["fragile_at"][0]) < 6


def test_what_comes_off_is_the_head_on_a_neck():
    def mace(x, y, z):
        head = 5 - np.sqrt((x - 25) ** 2 + y**2 + z**2)
        return np.maximum(head, rod(x, y, z, -1, 25, 0.8))

    facts = facts_of(cantilever(mace), (-12, -6, -6), (30, 6, 6))
    assert facts["grip"] == pytest.approx(STRENGTH * np.pi * 0.8**3 / 4 / 25, rel=0.2)
    assert facts["fragile_volume"] == pytest.approx(4 / 3 * np.pi * 125 + 40, rel=0.05)


def waist(way, at, length):
    return np.exp(-(((way - at) / length) ** 2))


def waisted_bar():
    def half(way):
        return 3 - 2 * waist(way, 0.42, 0.12)

    def place(way, u, v):
        return 50 * way, 1.3 * u * half(way), v * half(way)

    def distance(x, y, z):
        return box(x, y, z, 0, 50, 2.6 * half(x / 50), 2 * half(x / 50))

    return place, distance, False, [0, 1]


def arc(turns, half_wide, half_thick):
    def place(way, u, v):
        radius, angle = 20 + u * half_wide(way), 2 * np.pi * turns * way
        return radius * np.cos(angle), radius * np.sin(angle), v * half_thick(way)

    def distance(x, y, z):
        way = np.arctan2(y, x) % (2 * np.pi) / (2 * np.pi * turns)
        sides = np.minimum(half_wide(way) - abs(np.hypot(x, y) - 20), half_thick(way) - abs(z))
        return sides if turns == 1 else np.minimum(sides, np.maximum(y, -x))

    return place, distance, turns == 1, np.linspace(0, 1, 25)


def hook():
    """Three quarters of a ring, which a grip twists as well as bends."""
    return arc(0.75, lambda way: 1.5 + 0 * way, lambda way: 1.2 + 0 * way)


def ring_with_two_waists():
    """Statics alone cannot tell how the two share a load."""

    def thinning(way):
        return waist(way, 0.3, 0.07) + 0.8 * waist(way, 0.7, 0.07)

    return arc(1, lambda way: 2.5 - 1.2 * thinning(way), lambda way: 2.5 - 1.6 * thinning(way))


@pytest.mark.parametrize("piece", [waisted_bar, hook, ring_with_two_waists])
def test_it_agrees_with_finite_elements(piece):
    place, distance, is_closed, pressed = piece()
    mesh = bar_mesh(place, 80, is_closed)
    stress = worst_stress(mesh, [np.array(place(way, 0, 0)) for way in pressed], FINGERTIP)
    facts = facts_of(distance, mesh.p.min(axis=1), mesh.p.max(axis=1))
    assert facts["grip"] == pytest.approx(STRENGTH / stress, rel=0.2)


def test_the_factor_solves_as_a_dense_matrix_does():
    random, count = np.random.default_rng(0), 40
    pairs = np.unique(np.sort(random.integers(count, size=(90, 2))), axis=0)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    coupling, own = random.normal(size=(len(pairs), 6, 6)), random.normal(size=(count, 6, 6))
    diagonal = own @ own.transpose(0, 2, 1) + 30 * np.eye(6)
    dense = np.zeros((count, 6, count, 6))
    dense[range(count), :, range(count)] = diagonal
    for (a, b), block in zip(pairs, coupling, strict=True):
        dense[a, :, b], dense[b, :, a] = block, block.T
    loads = random.normal(size=(count, 6, 5))
    moves = cholesky.factor_of(diagonal, pairs, coupling).solve(loads)
    assert np.tensordot(dense, moves, 2) == pytest.approx(loads)


def test_a_collar_on_two_ribbons_is_fragile_and_on_a_whole_wall_is_not():
    facts = facts_of(*RIBBONS)
    assert facts["grip"] < 4 and facts["fragile"] >= 2
    assert all(abs(y) < 2 and 24 < z < 42 for _, y, z in facts["fragile_at"])
    assert facts["fragile_volume"] == pytest.approx(2 * np.pi * 12 * 3 * 10, rel=0.1)

    def walled(x, y, z):
        wall = np.minimum.reduce([0.6 - abs(np.hypot(x, y) - 12), z, 50 - z])
        return np.maximum(on_ribbons(x, y, z), wall)

    assert facts_of(walled, *RIBBONS[1:])["fragile"] == 0


def test_every_weak_bristle_is_found_and_a_loose_piece_hides_none():
    def brush(x, y, z):
        bristles = rod(x, y % 12 - 6, z % 12 - 6, -1, 24, 1)
        crumb = 2 - np.sqrt((x - 20) ** 2 + y**2 + z**2)
        return np.maximum.reduce([box(x, y, z, -8, 0, 72, 72), bristles, crumb])

    assert facts_of(brush, (-8, -36, -36), (24, 36, 36), pitch=0.7)["fragile"] == 36


def test_the_grip_follows_the_material_and_the_square_of_the_size():
    solid, _ = sampled(*RIBBONS, pitch=0.6)

    def grip(scale, **form):
        scaled = dataclasses.replace(solid, size=tuple(scale * mm for mm in solid.size))
        return strength.fragile_places(scaled, Form(**form)).grip

    assert STRENGTHS.keys() == DENSITIES.keys()
    assert grip(1, process="cast") / grip(1) == pytest.approx(STRENGTHS["silver"] / STRENGTH, 0.02)
    assert grip(1, material="wax") < grip(1) / 5
    assert grip(1e4) / grip(10) == pytest.approx(1e6, rel=0.02)
    assert grip(0.1) / grip(0.01) == pytest.approx(100, rel=0.02)


@pytest.mark.parametrize("shape", [(2, 2, 2), (3, 40, 2), (24, 24, 24)])
@pytest.mark.parametrize("share", [0, 0.02, 0.3, 0.6, 1])
def test_any_samples_give_a_report_and_only_gain(shape, share):
    pattern = (np.random.default_rng(0).random(shape) < share) - np.float32(0.5)
    solid = Solid(pattern, tuple(side - 1.0 for side in shape))
    facts = json.loads(json.dumps(strength.facts(solid, np.zeros(3), PLA), allow_nan=False))
    assert bool(facts["fragile"]) == ((facts["grip"] or np.inf) < strength.FIRM_GRIP)
    assert (strength.strengthened(solid, PLA).pattern >= pattern).all()


def starts_in_the_air(solid):
    """How many pieces of a layer have nothing under them."""
    layers = np.moveaxis(solid.signed_distance() > 0, 2, 0)
    labels = [ndimage.label(layer) for layer in layers[1:]]
    return sum(
        len(set(range(1, count + 1)) - set(own[below]))
        for (own, count), below in zip(labels, layers, strict=False)
    )


def short_neck(x, y, z):
    return np.maximum.reduce(
        [box(x, y, z, -14, 0, 12, 12), rod(x, y, z, -1, 9, 0.9), box(x, y, z, 8, 20, 12, 12)]
    )


@pytest.mark.parametrize("piece", [RIBBONS, (short_neck, (-14, -6, -6), (20, 6, 6))])
def test_thickening_is_local_starts_no_island_and_is_the_same_on_any_threads(piece):
    solid, _ = sampled(*piece, pitch=0.5)
    weak = strength.fragile_places(solid, PLA)
    with threads.using(3):
        mended = strength.strengthened(solid, PLA)
    with threads.using(1):
        again = strength.strengthened(dataclasses.replace(solid), PLA)
    assert np.array_equal(mended.pattern, again.pattern)
    assert weak.grip < strength.FIRM_GRIP < strength.fragile_places(mended, PLA).grip
    assert mended.repairs["strengthened"] == len(weak.places)
    added = np.argwhere((mended.pattern > 0) & (solid.pattern <= 0)) * solid.pitch
    assert len(added) < 0.08 * (solid.pattern > 0).sum()
    assert np.linalg.norm(added[:, None] - weak.places, axis=2).min(axis=1).max() < 16
    assert starts_in_the_air(mended) <= starts_in_the_air(solid)
    assert np.array_equal(strength.strengthened(mended, PLA).pattern, mended.pattern)


def test_what_its_envelope_keeps_thin_is_left_as_it_was():
    solid, _ = sampled(*RIBBONS, pitch=0.6)
    solid = dataclasses.replace(solid, envelope=solid.pattern)
    mended = strength.strengthened(solid, PLA)
    assert np.array_equal(mended.pattern, solid.pattern) and not mended.repairs["strengthened"]


def test_a_pierced_tile_keeps_its_straight_walls_and_its_faces():
    x, y = np.indices((81, 61)) / 2
    plan = np.maximum(abs(x - 20) - 4, 0.8 - abs(y - 3))
    pattern = np.repeat(2 * plan[..., None], 7, axis=2).clip(-4, 4).astype(np.float32)
    solid, form = Solid(pattern, (40, 30, 3), pierced=True), Form(process="filament", tileable=True)
    mended = strength.strengthened(solid, form)
    assert (
        strength.fragile_places(mended, form).grip > 2 * strength.fragile_places(solid, form).grip
    )
    assert not np.ptp(mended.pattern, axis=2).any()
    assert np.array_equal(mended.pattern[:, [0, -1]], pattern[:, [0, -1]])


def test_the_check_picture_marks_it_in_violet():
    def violet(size):
        field = sampled(short_neck, (-14, -6, -6), (20, 6, 6), pitch=0.7)[0].pattern
        look = {"picture": {"style": "check", "size": 120}}
        r, g, b = np.asarray(tcaart.render(volume_of(field, size=size, refine=1), look), int).T
        return np.count_nonzero((r > g + 40) & (b > r + 10))

    assert violet(36) > 20 > 2 * violet(360)  # A blue mark has a violet edge.
