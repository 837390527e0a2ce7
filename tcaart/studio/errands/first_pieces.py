"""A first piece from a file of the user's: a mesh, a photograph or an outline."""

import math
from collections.abc import Iterator
from pathlib import Path

from tcaart.recipe import halftones, presets, reading
from tcaart.recipe.skin import MESH_SUFFIXES, Skin
from tcaart.recipe.tables import Tables
from tcaart.runtime.errors import InputError

IMAGE_SUFFIXES = (
    ".png",
    ".jpg",
    ".jpeg",
    ".webp",
    ".tif",
    ".tiff",
    ".gif",
    ".bmp",
    ".avif",
    ".ppm",
)
SUFFIXES = (*MESH_SUFFIXES, ".svg", *IMAGE_SUFFIXES)

_KEPT, _USUAL = (40, 250), 100  # mm long: another model was not drawn at its size for a print
_WAVES = 20  # across a square of the model's area
_FINEST = 4.5  # mm of wavelength, for struts that print
_CELLS, _STEPS = 720, 16  # along a photograph's longer side: less than the preset, to be quick


def tables_for(path: Path, name: str) -> Iterator[Tables]:
    """`name` is the file's own, which the user knows it by."""
    try:
        tables = _halftone(path) if path.suffix in IMAGE_SUFFIXES else _lace(path)
    except InputError as error:
        raise InputError(str(error).replace(str(path), name).replace(path.name, name)) from None
    yield {"format": 1, "title": Path(name).stem} | tables


def _lace(path: Path) -> Tables:
    from tcaart.simulation.ground import surfaces

    skin = Skin(shape=str(path))
    up = surfaces.likely_up(skin) if skin.is_mesh else None
    own = surfaces.surface_for(skin.model_copy(update={"up": up}))
    longest = float(own.size.max())
    is_kept = skin.is_mesh and _KEPT[0] <= longest <= _KEPT[1]
    size = round(longest, 1) if is_kept else _USUAL
    width = math.sqrt(float(own.areas.sum())) * size / longest
    wavelength = round(min(max(width / _WAVES, _FINEST), width / 3), 1)
    lace = reading.read(presets.path_of("lace"))
    lace["skin"] = {"shape": str(path), "size": size, "wavelength": wavelength}
    if skin.is_mesh:
        lace["skin"]["up"] = up or "z"
    else:
        lace["picture"] |= {"azimuth": 0, "elevation": 62}
    return {name: table for name, table in lace.items() if isinstance(table, dict)}


def _halftone(path: Path) -> Tables:
    from tcaart.geometry import images

    images.brightness(path, _CELLS)  # Damage shows only on decoding.
    tables = reading.read(presets.path_of("halftone"))
    tables["model"]["fill"] = {"image": str(path), "range": tables["model"]["fill"]["range"]}
    tables["grid"]["shape"], tables["run"]["steps"] = _CELLS, _STEPS
    tables = halftones.framed(tables)
    return {name: table for name, table in tables.items() if isinstance(table, dict)}
