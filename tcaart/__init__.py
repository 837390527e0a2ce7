"""Grow Turing patterns in three dimensions, and turn them into pictures and printable objects.

recipe = tcaart.load("labyrinth", {"model.ri": 4, "model.ro": 5})
volume = tcaart.grow(recipe)
tcaart.render(volume).save("labyrinth.png")
tcaart.export(volume, "labyrinth.stl")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tcaart.runtime import notebooks, piece_maker
from tcaart.runtime.errors import InputError, PatternError, TcaartError, TcaartWarning
from tcaart.version import __version__

if TYPE_CHECKING:
    from tcaart.jobs.editions import edition
    from tcaart.jobs.export import export
    from tcaart.jobs.gallery import build_gallery
    from tcaart.jobs.make import make
    from tcaart.jobs.pattern_stability import pattern_stability
    from tcaart.jobs.phases import phases
    from tcaart.jobs.render import render_to
    from tcaart.jobs.stability import stability
    from tcaart.jobs.sweeps import sweep
    from tcaart.measures import measure
    from tcaart.meshes import mesh
    from tcaart.pictures import render
    from tcaart.recipe.presets import presets
    from tcaart.recipe.recipe import Recipe
    from tcaart.simulation.growth import grow, load_volume
    from tcaart.simulation.loop import Simulation
    from tcaart.simulation.sources import load
    from tcaart.simulation.volume import Volume

# Imported at first use, so that `tcaart --help` does not wait for Numba and SciPy.
_MODULES = {
    "Recipe": "recipe.recipe",
    "Simulation": "simulation.loop",
    "Volume": "simulation.volume",
    "build_gallery": "jobs.gallery",
    "edition": "jobs.editions",
    "export": "jobs.export",
    "grow": "simulation.growth",
    "load": "simulation.sources",
    "load_volume": "simulation.growth",
    "make": "jobs.make",
    "measure": "measures",
    "mesh": "meshes",
    "pattern_stability": "jobs.pattern_stability",
    "phases": "jobs.phases",
    "presets": "recipe.presets",
    "render": "pictures",
    "render_to": "jobs.render",
    "stability": "jobs.stability",
    "sweep": "jobs.sweeps",
}

__all__ = [
    "InputError",
    "PatternError",
    "Recipe",
    "Simulation",
    "TcaartError",
    "TcaartWarning",
    "Volume",
    "__version__",
    "build_gallery",
    "edition",
    "export",
    "grow",
    "load",
    "load_volume",
    "make",
    "measure",
    "mesh",
    "pattern_stability",
    "phases",
    "presets",
    "render",
    "render_to",
    "stability",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'tcaart' has no attribute {name!r}")
    return getattr(import_module(f"tcaart.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


notebooks.draw_with(lambda volume: __getattr__("render")(volume))
piece_maker.register(lambda *given: import_module("tcaart.jobs.piece_meshes").make(*given))
