"""The modules of release 0.1.0 that have moved. Each still imports, and holds its names."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "dispersion": ("jobs.stability",),
    "errors": ("machine.errors",),
    "exporting": ("jobs.export",),
    "gallery": ("jobs.gallery",),
    "growth": ("simulation.growth",),
    "making": ("jobs.make",),
    "phase_diagram": ("jobs.phases",),
    "rendering": ("jobs.render",),
    "sources": ("simulation.sources", "simulation.growth"),
    "sweeps": ("jobs.sweeps",),
    "volume": ("simulation.volume",),
}
"""For each, the modules in which its names now live."""


class _Importer:
    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        loader: Any = self
        return ModuleSpec(name, loader) if package == "tcaart" and old in MOVED else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in reversed(MOVED[module.__name__.partition(".")[2]]):
            names = vars(import_module(f"tcaart.{home}"))
            vars(module).update({name: names[name] for name in names if name[0] != "_"})


def install() -> None:
    # First, or a __pycache__ folder that git left behind would pass for the old package.
    sys.meta_path.insert(0, _Importer())
