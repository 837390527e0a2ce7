"""Directing a pattern: maps of parameters, the form that it grows in, and its symmetry."""
