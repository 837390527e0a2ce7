"""The code that steps each family of models: on a grid, and in `surface/` on a skin."""
