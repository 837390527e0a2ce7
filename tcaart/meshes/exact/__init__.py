"""A finish as an exact mesh: the pattern is meshed alone, and cut from the model or added to it."""
