"""A panel of 600 × 400 mm, against the first piece that a user makes."""

from pathlib import Path

from benchmarks import timing


def run():
    lines = ("make laser-panel --set form.size=600x400 -o panel", "make labyrinth -o cube")
    (ours, peak), (peer, _) = (timing.command(line, rounds=4) for line in lines)
    timing.costs("`make laser-panel`, 600 × 400 mm", ours, peer, "`make labyrinth`", 2)
    timing.row("Its memory", f"{peak / 1e6:.0f} MB", "", peak / 1e6, 500, most=True)
    size = Path("panel/cuts.svg").stat().st_size / 1e3
    timing.row("Its SVG", f"{size:.0f} kB", "", size, 400, most=True)
