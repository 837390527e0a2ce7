import numpy as np
import pytest
import trimesh
from PIL import Image
from plain import on_skin
from scipy.spatial import cKDTree

import tcaart
from tcaart.simulation.steppers.surface import chebyshev, stepper

BALL = {"shape": "ball", "size": 40, "wavelength": 6}
TUBE = {"shape": "cylinder", "size": [36, 36, 40], "wavelength": 5}
MODELS = {
    "young": {"name": "young", "ri": 6, "ro": 10, "fill": 0.5},
    "custom": {"name": "custom", "f": "0.1 - u + u^2*v", "g": "0.9 - u^2*v", "Du": 1, "Dv": 20},
    "gray-scott": {"name": "gray-scott", "F": 0.037, "K": 0.06},
    "multiscale": {"name": "multiscale", "scales": [[6, 12, 0.04], [2, 4, 0.02]]},
}
ROSETTES = {"name": "gray-scott", "F": 0.04, "K": 0.063}


def crossings(volume, places):
    """How often the pattern changes sides along a closed path."""
    nearest = cKDTree(volume.arrays["points"]).query(places, 3)[1]
    sides = volume.field[nearest].mean(axis=1) > 0
    return (sides != np.roll(sides, 1)).sum()


def circle(radius, count=300):
    turns = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return radius * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])


def slopes(volume):
    """The field's gradient at the points beside an outline, by a fitted plane."""
    points, field = volume.arrays["points"].astype(float), volume.field
    near = cKDTree(points).query(points, 9)[1]
    near = near[np.ptp(np.sign(field[near[:, :4]]), axis=1) > 0]
    steps, rises = points[near] - points[near[:, :1]], field[near] - field[near[:, :1]]
    found = (np.linalg.pinv(steps, rcond=0.2) @ rises[..., None])[..., 0]
    return found / np.linalg.norm(found, axis=1, keepdims=True)


@pytest.mark.parametrize(("model", "time"), [("young", 0), ("custom", 200), ("gray-scott", 3000)])
def test_the_wavelength_is_the_one_asked(model, time):
    run = {"time": time} if time else {}
    volume = tcaart.grow(on_skin(BALL, MODELS[model], run=run))
    assert tcaart.measure(volume)["wavelength"] == pytest.approx(6, rel=0.1)
    # Waves of all directions cross a line √2 times in each wavelength.
    turns = trimesh.transformations.random_rotation_matrix(np.random.default_rng(0).random((3, 40)))
    counts = [crossings(volume, circle(20) @ turn[:3, :3] + 20) for turn in turns]
    assert 2**0.5 * 40 * np.pi / np.mean(counts) == pytest.approx(6, rel=0.17)


@pytest.mark.parametrize(
    ("model", "run"),
    [
        (MODELS["young"] | {"fill": 0.9}, {}),
        (MODELS["multiscale"], {"steps": 60}),
        (ROSETTES, {"time": 750}),
        ({"name": "custom", "equations": {"c": "laplacian(c^3 - c - laplacian(c))"}}, {"time": 60}),
    ],
)
def test_a_pattern_far_from_its_theory_has_the_wavelength_too(model, run):
    volume = tcaart.grow(on_skin(BALL, model, run=run))
    assert tcaart.measure(volume)["wavelength"] == pytest.approx(6, rel=0.1)


def test_a_continued_skin_keeps_its_pattern_and_its_recipe_grows_it_again():
    recipe = on_skin(BALL | {"size": 16}, ROSETTES, run={"time": 300})
    (early := tcaart.grow(recipe)).save("early.npz")
    with pytest.warns(tcaart.TcaartWarning, match="% of skin.wavelength"):
        later = tcaart.load_volume("early.npz", {"run.time": 750})
    assert np.array_equal(later.arrays["points"], early.arrays["points"])
    assert np.array_equal(tcaart.grow(later.recipe).field, later.field)
    with pytest.warns(tcaart.TcaartWarning, match="% of skin.wavelength"):
        last = tcaart.grow(tcaart.load(recipe, {"run.time": 760}), resume=later)
    assert np.array_equal(last.arrays["points"], early.arrays["points"])


@pytest.mark.parametrize("paints", [False, True])
def test_a_run_that_was_its_own_trial_is_not_grown_twice(paints, monkeypatch):
    monkeypatch.setattr(stepper, "_trials", {})
    monkeypatch.setattr(stepper, "_CLOSE_ENOUGH", 0.3)
    recipe = on_skin(BALL | {"size": 16}, ROSETTES, run={"time": 750})
    simulation, taken, step = tcaart.Simulation(recipe), [], chebyshev.ChebyshevSolver.step
    monkeypatch.setattr(chebyshev.ChebyshevSolver, "step", lambda *a: taken.append(1) or step(*a))
    if paints:
        simulation.paint([[0.5, 0, 0.5]], 0.2)
    simulation.step(simulation.total)
    assert len(taken) == paints * simulation.total
    volume = simulation.snapshot()  # Its recipe names the coarsening, and so has no trial.
    assert np.array_equal(tcaart.grow(volume.recipe).field, volume.field)


def test_a_snapshot_and_a_start_file_keep_the_coarsening():
    recipe = on_skin(BALL | {"size": 16}, ROSETTES, run={"time": 750})
    simulation = tcaart.Simulation(recipe)
    simulation.step(20)
    (volume := simulation.snapshot()).save("early.npz")
    assert np.array_equal(tcaart.grow(volume.recipe).field, volume.field)
    again = tcaart.load_volume(recipe, {"start.file": "early.npz", "run.steps": 0})
    assert again.field == pytest.approx(volume.field, abs=1e-5)


@pytest.mark.parametrize(
    "mesh", [trimesh.creation.icosphere(3), trimesh.creation.uv_sphere(count=[90, 14])]
)
def test_lace_is_even_however_the_ball_is_meshed(mesh):
    volume = tcaart.load_volume("lace", {"skin.shape": mesh, "skin.size": 50, "skin.up": "z"})
    measures = tcaart.measure(volume)
    assert measures["wavelength"] == pytest.approx(6, rel=0.1)
    assert measures["fill"] == pytest.approx(0.76, abs=0.02)
    assert measures["hole_spread"] < 0.25 and measures["structure"] == "network"
    assert measures["skin_area"] == pytest.approx(np.pi * 50**2, rel=0.03)
    # A honeycomb of waves this long has a hole to each 2/√3 square wavelengths.
    assert measures["holes"] == pytest.approx(np.pi * 50**2 / 36 * 0.866, rel=0.15)
    assert measures["holes"] * measures["hole_area"] == pytest.approx(
        0.24 * np.pi * 50**2, rel=0.12
    )


@pytest.mark.parametrize("flow", ["z", "around-z", ["0", "0", "1"]])
def test_stripes_follow_the_flow(flow):
    upwards = np.abs(slopes(tcaart.grow(on_skin(TUBE | {"flow": flow})))[:, 2])
    limit = np.radians(20)
    follows = upwards > np.cos(limit) if flow == "around-z" else upwards < np.sin(limit)
    assert follows.mean() > 0.85


def test_stripes_run_round_an_edge_and_along_an_image():
    across = np.tile(np.linspace(0, 255, 64), (64, 1)).astype(np.uint8)
    sheet = {"shape": "rectangle", "size": [40, 40], "wavelength": 5, "margin": 0}
    volume = tcaart.grow(on_skin(sheet | {"flow": Image.fromarray(across)}))
    assert np.abs(slopes(volume)[:, 0]).mean() > 0.95
    volume = tcaart.grow(on_skin({"shape": "disc", "size": 50, "wavelength": 5, "flow": "edges"}))
    radius = np.linspace(5, 24, 200)[:, None] * [1, 0, 0] + [25, 25, 0]
    assert crossings(volume, radius) in (6, 8)


@pytest.mark.parametrize("degree", [2, 6])
def test_diffusion_decays_a_harmonic_at_its_exact_rate_and_keeps_its_mass(degree):

    from tcaart.simulation.steppers.surface import operators

    cloud = tcaart.grow(on_skin(BALL, run={"steps": 0})).space.cloud
    matrix = operators.laplacian(cloud, cloud.near.distances) / cloud.spacing[0] ** 2
    harmonic = np.polynomial.Legendre.basis(degree)(cloud.points[:, 0] / 20 - 1)
    values = 1 + harmonic
    for _ in range(100):
        values = values + 0.05 * (matrix @ values)
    left = np.polyfit(harmonic, values, 1)[0]
    assert -np.log(left) / 5 == pytest.approx(degree * (degree + 1) / 20**2, rel=0.05)
    assert values @ cloud.areas == pytest.approx((1 + harmonic) @ cloud.areas, rel=1e-5)


def test_sizes_change_by_four_to_one_and_the_fill_follows_its_map():
    skin = TUBE | {"size": [50, 50, 70], "flow": "z", "margin": 0}
    skin["wavelength"] = {"expression": "3 * 4 ** min(max(1.5 * z - 0.25, 0), 1)"}
    volume = tcaart.grow(on_skin(skin))
    stripes = [crossings(volume, circle(25, 500) + np.array([25, 25, z])) / 2 for z in (6, 35, 65)]
    assert 50 * np.pi / np.array(stripes) == pytest.approx([3, 6, 12], rel=0.16)
    model = MODELS["young"] | {"fill": {"gradient": "z", "range": [0.15, 0.85]}}
    volume = tcaart.grow(on_skin(TUBE | {"wavelength": 4, "margin": 0}, model))
    quarters = (volume.arrays["points"][:, 2] // 10).clip(0, 3)
    fills = [(volume.field[quarters == quarter] > 0).mean() for quarter in range(4)]
    assert fills == pytest.approx([0.2375, 0.4125, 0.5875, 0.7625], abs=0.03)


def test_maps_know_curvature_thickness_and_edges():
    def waves(skin, expression):
        volume = tcaart.grow(on_skin(skin | {"wavelength": expression}, run={"steps": 0}))
        return volume.arrays["wavelength"], volume.arrays["points"][:, 2]

    assert np.median(waves(BALL, "0.3 / curvature")[0]) == pytest.approx(6, rel=0.05)
    assert np.median(waves(BALL, "thickness / 5")[0]) == pytest.approx(8, rel=0.05)
    found, z = waves(TUBE, "5 + edge / 4")
    assert found == pytest.approx(5 + np.minimum(z, 40 - z) / 4, abs=0.2)


@pytest.mark.parametrize("model", ["young", "gray-scott", "multiscale"])
def test_a_run_gives_the_same_bytes_however_it_is_cut_or_shared(model):
    skin = BALL | {"wavelength": 9, "flow": "spiral", "symmetry": "mirror-x", "pins": {"text": "I"}}
    run = {"coarsening": 1.1}
    whole = tcaart.grow(on_skin(skin, MODELS[model], run=run | {"steps": 60}), threads=3)
    tcaart.grow(on_skin(skin, MODELS[model], run=run | {"steps": 25})).save("early.npz")
    assert np.array_equal(tcaart.load_volume("early.npz", {"run.steps": 60}).field, whole.field)
    points, live = whole.arrays["points"], whole.field > 0
    tree = cKDTree(points)
    assert (live == live[tree.query(points * [-1, 1, 1] + [40, 0, 0])[1]]).mean() > 0.85
    assert live[tree.query([(20, 0, 20), (20, 2.5, 30), (20, 2.5, 10)])[1]].all()


def test_seeds_survive_a_symmetry():
    skin = BALL | {"wavelength": 7, "symmetry": "rotate-6"}
    volume = tcaart.grow(on_skin(skin, MODELS["gray-scott"], run={"time": 600, "coarsening": 1}))
    assert tcaart.measure(volume)["fill"] > 0.25


def test_a_feature_that_does_not_vary_is_named_and_any_may_set_the_fill(run):
    line = "grow emboss -o a.npz --steps 5 --set skin.shape=ball --set skin.size=30 --set"
    assert (
        "does not vary" in run(f"{line} skin.wavelength={{gradient='curvature',range=[4,9]}}").err
    )
    run(f"{line} fill=0.3+3*curvature")
    assert tcaart.measure(tcaart.load_volume("a.npz"))["fill"] == pytest.approx(0.5, abs=0.03)


def test_a_steered_skin_is_replayed():
    simulation = tcaart.Simulation(on_skin(BALL | {"wavelength": 10}))
    simulation.step(10)
    simulation.set({"model.fill": 0.8})
    simulation.step(10)
    volume = simulation.snapshot()
    assert tcaart.measure(volume)["fill"] == pytest.approx(0.8, abs=0.02)
    assert np.array_equal(tcaart.grow(volume.recipe).field, volume.field)


def test_atan2_is_an_angle():
    wavelength = "6 + atan2(y - 0.5, x - 0.5) / 2"
    volume = tcaart.grow(on_skin(TUBE | {"wavelength": wavelength}, run={"steps": 0}))
    x, y, _ = volume.arrays["points"].T - 18
    assert np.median(np.abs(volume.arrays["wavelength"] - 6 - np.arctan2(y, x) / 2)) < 0.02


@pytest.mark.parametrize("wavelength", [0.05, 300])
def test_an_impossible_wavelength_is_refused_with_a_range_that_works(wavelength, refused, run):
    message = refused(f"grow lace -o a.npz --set skin.wavelength={wavelength}")
    coarsest = message.split(" to ")[-1].split()[0]
    assert "skin.wavelength" in message and "Choose from" in message
    run(f"grow lace -o a.npz --set skin.wavelength={coarsest}")


def test_a_model_in_metres_or_on_its_side_gets_a_note(run):
    cone = trimesh.creation.cone(0.03, 0.08)
    cone.export("upright.stl")
    cone.apply_transform(trimesh.transformations.rotation_matrix(-np.pi / 2, [1, 0, 0]))
    cone.export("lying.stl")
    said = run("grow lace --on lying.stl -o a.npz --steps 2").err
    assert "skin.height" in said and 'skin.up = "y"' in said
    assert "Warning" not in run("grow lace --on upright.stl -o a.npz --set skin.height=40").err


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ("grid.shape=64", "grid.shape"),
        ("model.name=fhn-reduced", "fhn-reduced"),
        ("skin.flow=edges", "skin.flow"),
        ("skin.flow=spirl", "spiral"),
        ("skin.wavelength=edge", "edge"),
        ("skin.profile=[1,0.5]", "cylinder"),
        ("form.part=sheet", "form.part"),
        ("skin.shape=missing.stl", "missing.stl"),
    ],
)
def test_what_a_skin_cannot_do_is_refused_by_name(keys, named, refused):
    assert named in refused(f"grow lace -o a.npz --set {keys}")


def test_on_a_flat_skin_stripes_that_follow_the_curvature_follow_the_edge():
    disc = {"skin.shape": "disc", "skin.size": 30, "run.steps": 5}
    fields = [
        tcaart.load_volume("zebra", disc | {"skin.flow": f}).field for f in ("curvature", "edges")
    ]
    assert np.array_equal(*fields)
