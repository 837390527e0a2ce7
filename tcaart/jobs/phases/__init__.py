"""Which periodic structure has the lowest Lyapunov functional, over the γ-β plane."""

from tcaart.jobs.phases.study import phases

__all__ = ["phases"]
