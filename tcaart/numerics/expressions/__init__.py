"""Arithmetic as data: parsed into a checked tree, which is evaluated, derived or compiled."""
