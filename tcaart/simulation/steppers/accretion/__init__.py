"""Accretion on a grid: its start, the conditions in its room, and the front that advances."""
