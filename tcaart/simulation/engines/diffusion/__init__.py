"""Reaction-diffusion: its starts, its time steps, and two solvers."""
