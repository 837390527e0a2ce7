"""Runs of colour, in sRGB. By depth they go from the outside in, and by height from the foot up."""

PALETTES = {
    "lagoon": ("#22b3ae", "#12879a", "#125a86"),
    "cobalt": ("#5b8be0", "#2450b4", "#142a78"),
    "celadon": ("#b9dcc8", "#7db8a0", "#3f8573"),
    "terracotta": ("#d4835a", "#b85c38", "#82361f"),
    "patina": ("#3f8f80", "#7d6a3a", "#c58a45", "#e9b873"),
    "gold": ("#f6cf72", "#d9992f", "#8f5512"),
    "reef": ("#ffd9b0", "#ff8a6b", "#e8456b", "#8c1d5a"),
    "ember": ("#ffd166", "#f77f2a", "#d62839", "#5a1030"),
    "moss": ("#d6e27a", "#7fb04a", "#2f7a45", "#16402f"),
    "orchid": ("#f7c6e0", "#c86bc4", "#7a3fb0", "#32206e"),
    "aurora": ("#7a2ff0", "#2a7bff", "#19e3d0", "#d8ff7a"),
    "sunset": ("#2e2a72", "#9a3a8c", "#f0605d", "#ffc46b"),
    "bone": ("#f4ecdc", "#d9c7a5", "#9c8260"),
}
