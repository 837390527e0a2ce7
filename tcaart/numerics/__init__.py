"""Arithmetic on arrays, which knows nothing of recipes or models."""
