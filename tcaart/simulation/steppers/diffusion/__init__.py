"""Reaction-diffusion, and any other equations: a run's start, steps, checks and advice."""
