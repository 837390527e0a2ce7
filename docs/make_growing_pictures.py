"""Draw the strips of docs/growing.md: `python docs/make_growing_pictures.py [STRIP...]`."""

import sys
from pathlib import Path

import tcaart
from tcaart.pictures import montage

PIXELS = 220
FROM_ABOVE = ("gap", "opening")
STRIPS = {
    "accretion": (
        "coral",
        {"overhang": None},
        {
            "crowding": (0.09, 0.13, 0.18, 0.28),
            "ro": (9, 12, 16, 22),
            "ri": (1.6, 2.2, 2.8, 3.6),
            "flatness": (0.25, 0.5, 0.75, 1),
            "lift": (-0.3, 0, 0.4, 1),
            "taper": (0, 0.25, 0.5, 0.7),
            "cover": (0.4, 0.55, 0.7, 0.85),
            "overhang": (25, 40, 55, 70),
        },
    ),
    "ruffle": (
        "ruffle",
        {"expansion": 11},
        {
            "expansion": (2, 5, 10, 20),
            "falloff": (4, 8, 16, 40),
            "fold": (8, 12, 18, 28),
            "gap": (2, 3.5, 5, 6.5),
            "lift": (0, 0.4, 0.8, 1.6),
            "overhang": (25, 40, 55, 70),
            "opening": (10, 25, 40, 60),
        },
    ),
    "pattern": (
        "brain",
        {"skin.size": 50, "expansion": 2.6, "form.foot": 6},
        {"fill": (0.2, 0.35, 0.5, 0.7), "skin.wavelength": (11, 14, 18, 26)},
    ),
}
"""For each strip: a preset, changes to it, and the values of one key in each row."""


def draw(name: str) -> None:
    preset, changes, rows = STRIPS[name]
    cells = []
    for key, values in rows.items():
        for value in values:
            volume = tcaart.load_volume(preset, changes | {key: value})
            view = {"picture.size": PIXELS} | (
                {"picture.elevation": 80} if key in FROM_ABOVE else {}
            )
            cells.append((tcaart.render(volume, view), f"{key} = {value}"))
    path = Path(__file__).with_name(f"growing-{name}.webp")
    montage.arranged(cells, len(cells) // len(rows)).save(path, quality=80, method=6)


if __name__ == "__main__":
    for name in sys.argv[1:] or STRIPS:
        draw(name)
