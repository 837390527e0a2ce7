"""Sweeps: one recipe grown over a grid of values, on every core or on a cluster."""

from tcaart.jobs.sweeps.sweeping import sweep

__all__ = ["sweep"]
