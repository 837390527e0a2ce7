"""Steady patterns of a reaction on a grid: finding them, their eigenvalues, and their branches."""
