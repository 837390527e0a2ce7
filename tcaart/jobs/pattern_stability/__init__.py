"""`stability --pattern`: steady patterns, their eigenvalues, and their branches."""

from tcaart.jobs.pattern_stability.study import pattern_stability

__all__ = ["pattern_stability"]
