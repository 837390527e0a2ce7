"""Grow Turing patterns in three dimensions, and turn them into pictures and printable objects.

recipe = tcaart.load("labyrinth", {"model.ri": 4, "model.ro": 5})
volume = tcaart.grow(recipe)
tcaart.render(volume).save("labyrinth.png")
tcaart.export(volume, "labyrinth.stl")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tcaart.errors import InputError, PatternError, TcaartError, TcaartWarning
from tcaart.version import __version__

if TYPE_CHECKING:
    from tcaart.dispersion import stability
    from tcaart.exporting import export
    from tcaart.gallery import build_gallery
    from tcaart.growth import grow
    from tcaart.making import make
    from tcaart.measures import measure
    from tcaart.meshes import mesh
    from tcaart.phase_diagram import phases
    from tcaart.pictures import render
    from tcaart.recipe.presets import presets
    from tcaart.recipe.schema import Recipe
    from tcaart.rendering import render_to
    from tcaart.sources import load, load_volume
    from tcaart.sweeps import sweep
    from tcaart.volume import Volume

# Imported at first use, so that `tcaart --help` does not wait for Numba and SciPy.
_HOMES = {
    "Recipe": "recipe.schema",
    "Volume": "volume",
    "build_gallery": "gallery",
    "export": "exporting",
    "grow": "growth",
    "load": "sources",
    "load_volume": "sources",
    "make": "making",
    "measure": "measures",
    "mesh": "meshes",
    "phases": "phase_diagram",
    "presets": "recipe.presets",
    "render": "pictures",
    "render_to": "rendering",
    "stability": "dispersion",
    "sweep": "sweeps",
}

__all__ = [
    "InputError",
    "PatternError",
    "Recipe",
    "TcaartError",
    "TcaartWarning",
    "Volume",
    "__version__",
    "build_gallery",
    "export",
    "grow",
    "load",
    "load_volume",
    "make",
    "measure",
    "mesh",
    "phases",
    "presets",
    "render",
    "render_to",
    "stability",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tcaart' has no attribute {name!r}")
    return getattr(import_module(f"tcaart.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
