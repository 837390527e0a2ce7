"""Which periodic structure has the lowest Lyapunov functional, over the γ-β plane."""

from tcaart.phase_diagram.study import phases

__all__ = ["phases"]
