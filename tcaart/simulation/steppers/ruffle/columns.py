"""What each vertex of a growing sheet carries, after its place and its freedom."""

ORIGIN = slice(4, 7)
"""Where it lay on the first shape, in millimetres."""

NAMES = ("age", "rate", "lead", "nearest", "painted")
"""A volume keeps the rest under these names."""

AGE, RATE, LEAD, NEAREST, PAINTED = range(7, 12)
