"""Draw the strips of docs/growing.md: `python docs/make_growing_pictures.py [MODEL...]`."""

import sys
from pathlib import Path

import tcaart
from tcaart.pictures import montage

PIXELS = 220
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
}
"""For each model: a preset, changes to it, and the values of one key in each row."""


def draw(model: str) -> None:
    preset, changes, rows = STRIPS[model]
    cells = []
    for key, values in rows.items():
        for value in values:
            volume = tcaart.load_volume(preset, changes | {key: value})
            cells.append((tcaart.render(volume, {"picture.size": PIXELS}), f"{key} = {value}"))
    path = Path(__file__).with_name(f"growing-{model}.webp")
    montage.arranged(cells, len(cells) // len(rows)).save(path, quality=80, method=6)


if __name__ == "__main__":
    for name in sys.argv[1:] or STRIPS:
        draw(name)
