"""The built-in shapes, which a pattern is cut to or grown in. Their tables are here."""

FOOT = 0.04
"""The share of a ball that is cut off, for it to stand on."""


SHAPES = {"box": None, "ball": (1, 1, 1 - FOOT), "cylinder": (1, 1, 1), "torus": (1, 1, 0.36)}
"""Their sides as shares of the longest, or None for the grid's. Each is in `distances`."""

SKIN_SHAPES = {
    "ball": (1, 1, 1),
    "egg": (0.76, 0.76, 1),
    "cylinder": (0.75, 0.75, 1),
    "torus": (1, 1, 0.36),
    "box": (1, 1, 1),
    "disc": (1, 1, 0),
    "rectangle": (1, 0.75, 0),
}
"""The proportions of those that a skin can grow on. Each is a function in `meshes`."""


def takes_profile(name: object) -> bool:
    return name == "cylinder"
