"""Fragile places: where a firm grip would break an object, and thickening it there."""

from tcaart.bodies.strength.fragility import FIRM_GRIP, Fragility, facts, fragile_places
from tcaart.bodies.strength.thickening import strengthened

__all__ = ["FIRM_GRIP", "Fragility", "facts", "fragile_places", "strengthened"]
