"""Random recipes across all sections: none ends in a traceback, and no key is ignored in silence.

RANDOM_RECIPES=500 runs more of them, and tries every key of each.
"""

import contextlib
import hashlib
import os
import random
import warnings

import numpy as np
import pytest
import trimesh
from PIL import Image

import tcaart

THOROUGH = int(os.environ.get("RANDOM_RECIPES", 0))

SLOPE = {"gradient": "x", "range": [0.9, 1.1]}
PINS = [
    [{"text": "I", "size": 0.5}],
    [{"image": "ramp.png", "size": 0.4, "state": "dead"}],
    [{"mesh": "ball.stl", "size": 0.4}],
]
REACTION = {
    "start.amplitude": [0.05],
    "run.dt": [0.007],
    "run.laplacian": ["exact"],
    "run.noise": [0.01],
    "run.noise_kind": ["gaussian"],
    "run.solver": ["euler", "spectral"],
    "run.tolerance": [1e-3],
}
SEEDS = {"start.kind": ["cube", "plane", "structure"], "start.size": [5], "start.fill": [0.5]}

# What each model needs, and then the keys that it may be given.
MODELS = [
    (
        {"model.name": "young", "model.ri": 3, "model.ro": 4, "model.inhibition": 0.9},
        {
            "model.threshold": [2, "3 * x", {"image": "ramp.png", "range": [-3, 3]}],
            "model.tie": ["keep"],
            "model.angle": [30],
            "start.kind": ["cube"],
            "start.density": [0.4],
            "run.engine": ["fft", "sparse"],
            "run.temperature": [6],
            "run.cooling": [4],
            "run.changes": [[{"step": 2, "set": {"inhibition": SLOPE}}]],
        },
    ),
    (
        {"model.name": "multiscale", "model.scales": [[3, 6, 0.05], [1, 2, 0.02]], "run.steps": 12},
        {},
    ),
    (
        {"model.name": "brusselator", "run.steps": 60},
        REACTION | SEEDS | {"model.B": [4.4], "grid.length": [0.2]},
    ),
    ({"model.name": "gray-scott", "run.steps": 60}, REACTION | SEEDS | {"model.K": [0.06]}),
    ({"model.name": "fhn-reduced", "run.steps": 60}, REACTION | {"model.beta": [0.07]}),
]
ANY_MODEL = {
    "grid.boundary": ["zero-flux"],
    "grid.domain": ["ball", "cylinder", "box", "ball.stl"],
    "grid.wall": [5],
    "grid.pins": PINS,
    "grid.symmetry": ["mirror-x", "mirror-z", "rotate-4", "rotate-3"],
    "run.seed": [7],
    "run.until": ["stable"],
    "form.size": [43, [40, 30, 20]],
    "form.part": ["dead", "sheet", "both", "surface"],
    "form.thickness": [4],
    "form.fill": [0.35],
    "form.smooth": ["none", "taubin", "laplacian"],
    "form.passes": [3],
    "form.shape": ["ball", "cylinder", "torus"],
    "form.mesh": ["ball.stl"],
    "form.profile": [[0.6, 1, 0.7]],
    "form.wall": [6],
    "form.liner": [3],
    "form.straight": [True],
    "form.base": [5],
    "form.rim": [7],
    "form.frame": [4],
    "form.panel": ["relief", "pierced"],
    "form.depth": [12],
    "form.tiles": [2, [1, 2, 1]],
    "form.wavelength": [25],
    "form.tileable": [True],
    "form.pieces": ["all", "largest", "join"],
    "form.cavities": ["fill"],
    "form.min_wall": [4],
    "form.max_triangles": [900],
    "form.height": [37],
    "form.foot": [3],
    "form.overhang": [45],
    "form.add": [{"shape": "loop", "size": 6, "anchor": "top"}],
    "form.subtract": [{"shape": "cylinder", "size": 17}],
    "picture.size": [[40, 24]],
    "picture.aspect": [1.5],
    "picture.style": ["bronze", "check", "paper"],
    "picture.palette": ["ember"],
    "picture.colour_by": ["height", "concentration"],
    "picture.cut_colour": ["red"],
    "picture.background": ["navy", "transparent"],
    "picture.azimuth": [80],
    "picture.elevation": [50],
    "picture.zoom": [1.5],
    "picture.projection": ["orthographic"],
    "picture.cutaway": ["half"],
    "picture.slice": [0.4],
    "picture.slices": [2],
}

# These are obeyed, and may yet change nothing: there may be no tie, crumb, cavity or cut face, a
# run may not settle, faces may match already, and a solver may be the one that would be chosen.
MAY_FIND_NOTHING_TO_DO = {
    *("model.tie", "run.engine", "run.solver", "run.until", "run.tolerance"),
    *("form.pieces", "form.cavities", "form.max_triangles", "form.tileable", "form.overhang"),
    "picture.cut_colour",
}

# So may these beside another key: a tile rounds its wavelength to whole patterns, a cube is
# symmetric already, and a slice may be all solid.
UNLESS = {
    "form.wavelength": "form.tileable",
    "grid.symmetry": "start.kind",
    "picture.style": "picture.slice",
}


def random_recipe(seed):
    draw = random.Random(seed)
    needed, own = draw.choice([MODELS[0], *MODELS])
    shape = draw.choice([[20, 20, 20], [20, 20, 16], [20, 20, 20], [32, 32], [48]])
    base = needed | {
        "grid.shape": shape,
        "picture.size": 32,
        "form.refine": 1 if len(shape) > 1 else None,
    }
    recipe_of(base)  # Were it refused, every key would be left out, and nothing tried.
    keys = draw.sample(list(ANY_MODEL), 7) + draw.sample(list(own), min(len(own), 2))
    choices = {key: draw.choice((ANY_MODEL | own)[key]) for key in keys}
    chosen = {}
    for _ in range(2):  # A key may need one that comes after it.
        for key, value in choices.items():
            with contextlib.suppress(tcaart.InputError):
                recipe_of(base | chosen | {key: value})
                chosen[key] = value
    return base, chosen, draw


def recipe_of(keys):
    """As a file would give it, with no key taking another's place."""
    tables = {}
    for path, value in keys.items():
        section, name = path.split(".")
        tables.setdefault(section, {})[name] = value
    return tcaart.load(tables)


def outcome(keys):
    """A digest of all that the recipe gives, or None if it is refused; and its warnings."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("error")
        warnings.simplefilter("always", tcaart.TcaartWarning)
        try:
            volume = tcaart.grow(recipe_of(keys))
            parts = [
                volume.field,
                repr(tcaart.measure(volume)).encode(),
                tcaart.render(volume).tobytes(),
            ]
            if volume.field.ndim > 1:
                parts.append(repr(tcaart.export(volume, "a.ply")).encode())
                parts.append(np.fromfile("a.ply", np.uint8))
        except tcaart.TcaartError as error:
            assert "\n" not in str(error)
            return None, ""
    digest = hashlib.sha256(b"".join(map(bytes, parts))).hexdigest()
    return digest, " ".join(str(warning.message) for warning in said)


@pytest.mark.filterwarnings("ignore::tcaart.TcaartWarning")
@pytest.mark.parametrize("seed", range(THOROUGH or 30))
def test_every_key_has_an_effect_or_a_warning(seed):
    trimesh.creation.icosphere(2, radius=20).export("ball.stl")
    Image.linear_gradient("L").save("ramp.png")
    base, chosen, draw = random_recipe(seed)
    whole, said = outcome(base | chosen)
    doubted = [key for key in chosen if key not in MAY_FIND_NOTHING_TO_DO and key not in said]
    if "blank plate" in said:
        doubted = [key for key in doubted if not key.startswith("form.")]
    for key in doubted if THOROUGH else draw.sample(doubted, min(len(doubted), 2)):
        rest = {other: value for other, value in chosen.items() if other != key}
        if whole and outcome(base | rest)[0] == whole:
            explained = chosen.get(UNLESS.get(key)) or recipe_of(base | rest) == recipe_of(
                base | chosen
            )
            assert explained, f"{key} in {base | chosen}"
