"""The recipes that come with tcaart."""

import tomllib
from functools import cache
from pathlib import Path

from tcaart.runtime.errors import InputError, nearest

_PACKAGE = Path(__file__).parents[1]
# A wheel holds them inside the package, and a checkout beside it.
FOLDER = _PACKAGE / "_presets" if (_PACKAGE / "_presets").is_dir() else _PACKAGE.parent / "presets"

# The best-looking come first.
_MEMBERS = {
    "objects": """
        lace-vase lace-lamp lace ruffle-vase ruffle-lamp flower-ring
        leopard coral-skin zebra lace-pendant ring planter emboss vase lamp
        laser-panel pendant wall-tile""",
    "sculpture": """
        labyrinth ruffle coral plate-coral staghorn brain
        gyroid-ball gray-scott-coral swift-hohenberg scroll-wave two-tone-cube
        cahn-hilliard gierer-meinhardt three-species-box lenia-box vortex-tangle gray-scott-worms
        labyrinth-giant multiscale-box labyrinth-coarse labyrinth-fine standing-labyrinth droplets
        sheets-layered sheets-annealed labyrinth-small""",
    "flat art": """
        halftone three-species ginzburg-landau multiscale-plane gray-scott-word keller-segel
        kuramoto-sivashinsky lenia smoothlife munafo-glider schnakenberg barrio-stripes young-spots
        young-stripes barrio-spots""",
    "published science": """
        fhn-double-gyroid fhn-fddd fhn-bcc barrio-crossed-planes gray-scott-cube fhn-single-gyroid
        fhn-single-diamond fhn-fcc fhn-hexagonal fhn-lamellar fhn-perforated-lamellar
        fhn-double-gyroid-from-noise fhn-fddd-from-noise fhn-bcc-from-noise
        fhn-reduced-double-gyroid block-copolymer-double-gyroid
        barrio-labyrinth barrio-droplets barrio-bcc barrio-cylinders barrio-planes
        brusselator-double-gyroid brusselator-fddd brusselator-single-gyroid
        brusselator-single-diamond brusselator-bcc brusselator-fcc brusselator-hexagonal
        brusselator-lamellar brusselator-perforated-from-noise brusselator-reduced-single-gyroid
        gray-scott-double-gyroid gray-scott-fddd gray-scott-bcc gray-scott-fcc gray-scott-hexagonal
        gray-scott-lamellar gray-scott-perforated-lamellar
        lengyel-epstein-slab lengyel-epstein-flat-slab turing-ring""",
}
GROUPS = tuple(_MEMBERS)
"""What presets are used for."""

_GROUP_OF = {name: group for group, members in _MEMBERS.items() for name in members.split()}


def names() -> list[str]:
    return list(_names())


@cache
def _names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in FOLDER.glob("*.toml")))


def path_of(name: str) -> Path:
    if name not in names():
        close = nearest(name, names(), cutoff=0.5)
        fix = f"Did you mean {close}?" if close else "Run `tcaart presets` to list them."
        raise InputError(f"There is no preset or file named {name!r}. {fix}")
    return FOLDER / f"{name}.toml"


def thumbnail_of(name: str) -> Path:
    """Its picture, as a WebP of 360 pixels a side."""
    return FOLDER / "thumbnails" / f"{path_of(name).stem}.webp"


def presets() -> list[dict[str, str]]:
    """The name, title, model, text and group of every preset, by name."""
    return [_summary(name) for name in names()]


def grouped() -> dict[str, list[dict[str, str]]]:
    """The presets of each group, the best-looking first."""
    ranks = {name: rank for rank, name in enumerate(_GROUP_OF)}
    ranked = sorted(presets(), key=lambda preset: ranks.get(preset["name"], len(ranks)))
    return {group: [preset for preset in ranked if preset["group"] == group] for group in GROUPS}


def _summary(name: str) -> dict[str, str]:
    tables = tomllib.loads(path_of(name).read_text("utf-8"))
    return {
        "name": name,
        "title": tables["title"],
        "model": tables["model"]["name"],
        "about": tables["about"],
        "group": _GROUP_OF.get(name, GROUPS[-1]),
    }
