import manifold3d
import numpy as np
import pytest
from plain import SOONER, preset_volume, valid_solid

import tcaart
from tcaart.studio.live import frames

PRESETS = {preset["name"]: preset for preset in tcaart.presets()}

BODIES = {"lamp": 1, "vase": 1, "pendant": 1, "wall-tile": 1, "gyroid-ball": 1, "two-tone-cube": 2}

# A height, and the width of the hole there.
BORES = {"lace-lamp": (1.5, 40), "ring": (4, 17.3), "planter": (1.5, 10)}
BORES |= {"ruffle-lamp": (1.5, 40), "flower-ring": (0.2, 17.3)}

# At step 10: the fill, the Euler number and the wavelength.
FIGURES = {
    "labyrinth": (0.555, -180, 17),
    "labyrinth-fine": (0.49, -1900, 8.2),
    "labyrinth-coarse": (0.575, -40, 26),
    "labyrinth-giant": (0.44, -28, 32),
    "labyrinth-small": (0.55, -25, 17),
}


def plainer(name, recipe):
    """A piece to be printed is meshed as it is, and so is the first that a user makes."""
    if name == "labyrinth" or recipe.skin or recipe.form.process or not recipe.is_object:
        return {}
    return {"form.refine": 1} | ({"form.tiles": 1} if recipe.form.is_box else {})


def water_held(mesh):
    vase = manifold3d.Manifold(manifold3d.Mesh(mesh.vertices.astype("f4"), mesh.faces.astype("u4")))
    air = manifold3d.Manifold.cube((100, 100, 125)).translate((-8, -8, 1)) - vase
    return sorted(part.volume() for part in air.decompose())[-2]


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_explains_itself_and_makes_a_valid_piece(name):
    assert PRESETS[name]["title"] and len(PRESETS[name]["about"]) > 100
    volume = preset_volume(name)
    if name in SOONER and not volume.recipe.skin:
        assert tcaart.Simulation(name).step(1) == 1  # at its full size
    report = tcaart.make(volume, "made", {"picture.size": 64} | plainer(name, volume.recipe))
    assert 0 < report["fill"] < 1 if "fill" in report else report["tips"]
    assert frames.preview(volume).packet  # as the studio first shows it
    if len(report["shape"]) == 3 or "points" in report:
        mesh = valid_solid("made/model.stl")
        assert mesh.bounds[0, 2] == 0 and report["mesh"]["valid"]
    if volume.recipe.form.process or name in BODIES:
        assert not report["mesh"]["warnings"]
    if name in BODIES:
        assert report["mesh"]["bodies"] == BODIES[name] and report["mesh"]["thin"] < 0.02
    if name == "vase":
        assert water_held(mesh) > 250_000
    if name in BORES:
        height, bore = BORES[name]
        hole = min(
            mesh.section([0, 0, 1], [0, 0, height]).discrete, key=lambda at: np.ptp(at[:, 0])
        )[:, :2]
        assert np.ptp(hole, axis=0) == pytest.approx([bore, bore], abs=0.02)


@pytest.mark.parametrize("name", FIGURES)
def test_the_figures_of_skrodzki_and_polthier(name):
    fill, euler, wavelength = FIGURES[name]
    measures = tcaart.measure(preset_volume(name))
    assert measures["fill"] == pytest.approx(fill, abs=0.011)
    assert measures["euler"] == pytest.approx(euler, rel=0.12)
    assert measures["wavelength"] == pytest.approx(wavelength, rel=0.06)
    assert measures["components"] == measures["dead_components"] == 1


def test_droplets_are_separate_and_the_printed_density_kills_them():
    measures = tcaart.measure(preset_volume("droplets"))
    assert measures["fill"] == pytest.approx(0.01, abs=0.004)
    assert measures["euler"] == measures["components"] == pytest.approx(100, abs=20)
    assert not np.any(tcaart.load_volume("droplets", {"start.density": 0.9999}).field > 0)


@pytest.mark.parametrize(
    ("weight", "fill"), [(0.34, 0.31), (0.28, 0.39), (0.24, 0.46), (0.2, 0.59)]
)
def test_young_from_spots_to_stripes(weight, fill):
    volume = tcaart.load_volume("young-spots", {"inhibition": weight})
    assert tcaart.measure(volume)["fill"] == pytest.approx(fill, abs=0.015)
