"""The ways to make an object, which faults matter in each, and what its materials weigh."""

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
