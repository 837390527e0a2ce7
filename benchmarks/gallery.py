"""A gallery's rebuild with nothing changed, against its first build."""

from benchmarks import timing

PRESETS = (
    "labyrinth labyrinth-small labyrinth-coarse droplets young-spots young-stripes "
    "gyroid-ball pendant two-tone-cube wall-tile fhn-single-gyroid brusselator-bcc"
)


def run():
    line = f"gallery {PRESETS} -o site"
    first = timing.command(line)[0]
    again = timing.command(line, rounds=3)[0]
    timing.costs("Rebuilding a gallery of 12 presets", again, first, "its first build", 0.05)
