"""The two solvers of a grid, which are generated from the trees of any number of species."""
