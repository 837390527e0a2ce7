"""A package for each family of models. Its `stepper` module takes a run's steps."""
