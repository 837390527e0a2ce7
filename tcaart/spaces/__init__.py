"""Where a pattern lives: a `Grid` of cells or a `Surface` of points, and what is on them."""
