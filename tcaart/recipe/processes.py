"""The ways to make an object, which faults matter in each, and what materials weigh and bear."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Process:
    material: str
    thinnest: float
    """Millimetres of wall."""

    faults: tuple[str, ...]
    """Those that warn, beside the ones that always do."""

    escape: float = 0
    """Millimetres across the narrowest way out, for resin or powder."""


PROCESSES = {
    "filament": Process("PLA", 0.8, ("islands", "reach", "bed")),
    "resin": Process("resin", 0.6, ("islands", "trapped"), escape=1),
    "powder": Process("nylon", 0.8, ("trapped",), escape=2),
    "cast": Process("silver", 0.8, ("cavities", "section")),
    "laser": Process("plywood", 1.0, ()),
}
ANY_PROCESS = Process("PLA", 0.8, ("cavities", "overhang", "bed"))

DENSITIES = {
    "PLA": 1.24,
    "PETG": 1.27,
    "ABS": 1.04,
    "ASA": 1.07,
    "TPU": 1.21,
    "resin": 1.18,
    "nylon": 1.01,
    "wax": 0.95,
    "plywood": 0.68,
    "MDF": 0.75,
    "acrylic": 1.19,
    "aluminium": 2.7,
    "steel": 7.9,
    "brass": 8.5,
    "bronze": 8.8,
    "copper": 8.96,
    "silver": 10.36,
    "gold": 15.5,
    "platinum": 20.7,
}
"""Grams in a cubic centimetre. Silver is sterling, gold 18 carat, and platinum 950."""

STRENGTHS = {
    "PLA": 60,
    "PETG": 50,
    "ABS": 40,
    "ASA": 42,
    "TPU": 30,
    "resin": 50,
    "nylon": 45,
    "wax": 5,
    "plywood": 40,
    "MDF": 25,
    "acrylic": 65,
    "aluminium": 150,
    "steel": 400,
    "brass": 200,
    "bronze": 200,
    "copper": 120,
    "silver": 170,
    "gold": 280,
    "platinum": 200,
}
"""Megapascals, in round figures: a plastic breaks at that, and a cast metal bends for good."""

_LAYER_BONDS = {"filament": 0.6, "resin": 0.9, "powder": 0.9, "cast": 1.0, "laser": 1.0}
_FILAMENTS = ("PLA", "PETG", "ABS", "ASA", "TPU")


def strength_of(material: str, process: str | None) -> float:
    """Megapascals across the layers, where a print is weakest."""
    usual = "filament" if material in _FILAMENTS else "cast"
    return STRENGTHS[material] * _LAYER_BONDS[process or usual]
