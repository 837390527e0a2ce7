"""Reaction-diffusion: its linear theory, its starts, and two solvers."""
