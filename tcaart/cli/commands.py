"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import tcaart
from tcaart.cli import console, help_pages, summary
from tcaart.cli.options import (
    Grid,
    Json,
    On,
    Output,
    Plot,
    Seed,
    Settings,
    Source,
    Steps,
    Threads,
    changes,
    examples,
)
from tcaart.runtime import files
from tcaart.runtime.errors import InputError, warn

if TYPE_CHECKING:
    from tcaart.recipe.recipe import Recipe
    from tcaart.simulation.volume import Volume

app = help_pages.App(
    cls=help_pages.Group,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog=examples("make labyrinth", "studio", "presets", "make --help"),
)


def _version(asked: bool) -> None:
    if asked:
        console.show(f"tcaart {tcaart.__version__}")
        raise typer.Exit


@app.callback()
def _tcaart(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Grow Turing patterns in three dimensions, for pictures and printable objects."""


@app.command(
    epilog=examples(
        "make labyrinth",
        "make labyrinth --seed 7 --set ri=6 --set ro=7.6",
        "make lace --on model.stl --set skin.height=90",
        "make halftone --on face.jpg",
        "make mine.toml -o results",
    )
)
def make(
    source: Source,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="The folder; by default, out/NAME."),
    ] = None,
    settings: Settings = None, seed: Seed = None, steps: Steps = None, grid: Grid = None,
    on: On = None, threads: Threads = None, as_json: Json = False,
) -> None:  # fmt: skip
    """Grow a pattern, and write its picture, its recipe and, unless it is flat, its mesh."""
    if output:
        _refuse_file_for_folder(files.as_path(output))
    with console.working(threads):
        report = tcaart.make(source, output, changes(settings, seed, steps, grid, on, source))
    summary.show(report, as_json, picture=Path(report["folder"], "picture.png"))


@app.command(epilog=examples("grow labyrinth -o ten.npz", "grow ten.npz --steps 300 -o later.npz"))
def grow(
    source: Source,
    output: Output,
    settings: Settings = None, seed: Seed = None, steps: Steps = None, grid: Grid = None,
    on: On = None, threads: Threads = None, as_json: Json = False,
) -> None:  # fmt: skip
    """Grow a pattern and save it (.npz), or grow a saved one further."""
    from tcaart.jobs import reports
    from tcaart.simulation import checkpoints

    output = files.as_path(output)
    with console.working(threads):
        recipe = tcaart.load(source, changes(settings, seed, steps, grid, on, source))
        files.suffix_of(output, [".npz"], "volume file")
        files.check_writable(output)
        volume = _grown(source, recipe, usable=False, checkpoint=checkpoints.beside(output))
        volume.save(output)
        checkpoints.discard(checkpoints.beside(output))
    summary.show(reports.of_growth(volume) | {"files": [str(output)]}, as_json, figures=True)


@app.command(
    epilog=examples(
        "export labyrinth -o big.stl --set form.size=120",
        "export labyrinth -o mine.3mf --set form.mesh=bunny.stl --set form.min_wall=1.2 --strict",
        "export ten.npz -o open.obj --set form.part=surface --set form.smooth=laplacian",
    )
)
def export(
    source: Source,
    output: Output,
    strict: Annotated[bool, typer.Option("--strict", help="Exit 1 on a print warning.")] = False,
    animate: Annotated[
        str | None,
        typer.Option(metavar="KIND", help="A series of meshes: growth, morph, or KEY=FROM:TO."),
    ] = None,
    settings: Settings = None, seed: Seed = None, steps: Steps = None, grid: Grid = None,
    on: On = None, threads: Threads = None, as_json: Json = False,
) -> None:  # fmt: skip
    """Write a mesh (.stl, .obj, .3mf, .ply, .glb), or a volume (.npz, .npy, .vti, .tif).

    A .png is a flat pattern's height map.
    """
    output = files.as_path(output)
    with console.working(threads):
        recipe = tcaart.load(source, changes(settings, seed, steps, grid, on, source))
        from tcaart.jobs import export, reports

        export.check(recipe, output, animate)
        volume = _grown(source, recipe)
        report = reports.of_growth(volume) | tcaart.export(volume, output, animate=animate)
    summary.show(report | {"files": report.get("files", [str(output)])}, as_json)
    if strict and report.get("mesh", {}).get("warnings"):
        raise typer.Exit(1)


@app.command(
    epilog=examples(
        "render labyrinth -o large.png --set picture.size=2048",
        "render labyrinth -o turning.webp --animate turntable --set picture.size=600",
        "render young-stripes -o cut.svg --set form.size=200",
        "render labyrinth-giant -o figure.png --set picture.style=paper",
    )
)
def render(
    source: Source,
    output: Output,
    animate: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="What moves: growth, morph, turntable, slices, or a number, as KEY=FROM:TO. "
            "A .png gets a strip of stills.",
        ),
    ] = None,
    settings: Settings = None, seed: Seed = None, steps: Steps = None, grid: Grid = None,
    on: On = None, threads: Threads = None, as_json: Json = False,
) -> None:  # fmt: skip
    """Draw a picture (.png, .webp, .jpg), outlines (.svg) or an animation (.gif, .webp, .mp4)."""
    output = files.as_path(output)
    with console.working(threads):
        recipe = tcaart.load(source, changes(settings, seed, steps, grid, on, source))
        from tcaart.jobs import render, reports

        render.check(recipe, output, animate)
        volume = _grown(source, recipe)
        tcaart.render_to(volume, output, animate=animate)
    report = reports.of_growth(volume) | {"files": [str(output)]}
    summary.show(report, as_json, picture=None if animate else output)


@app.command(
    epilog=examples(
        "measure labyrinth", "measure fhn-fddd -o sheet.png", "measure cells.npy --json"
    )
)
def measure(
    source: Source, output: Plot = None,
    settings: Settings = None, seed: Seed = None, steps: Steps = None, grid: Grid = None,
    on: On = None, threads: Threads = None, as_json: Json = False,
) -> None:  # fmt: skip
    """Name a pattern's structure, and measure its topology, surface and spectrum."""
    from tcaart.jobs import reports
    from tcaart.pictures import charts

    output = output and files.as_path(output)
    with console.working(threads):
        recipe = tcaart.load(source, changes(settings, seed, steps, grid, on, source))
        if output:
            charts.check(output)
        volume = _grown(source, recipe, usable=False)
        report = reports.of_growth(volume) | tcaart.measure(volume)
        if output:
            from tcaart.pictures import measure_charts

            measure_charts.draw(volume, report, output)
            report["files"] = [str(output)]
    summary.show(report, as_json, figures=True)


@app.command(
    epilog=examples("stability fhn-double-gyroid", "stability barrio-labyrinth -o dispersion.png")
)
def stability(
    source: Source, output: Plot = None,
    settings: Settings = None, seed: Seed = None, steps: Steps = None, grid: Grid = None,
    on: On = None, threads: Threads = None, as_json: Json = False,
) -> None:  # fmt: skip
    """Say which waves can grow, and plot the dispersion relation."""
    output = output and files.as_path(output)
    with console.working(threads):
        report = tcaart.stability(
            tcaart.load(source, changes(settings, seed, steps, grid, on, source)), output
        )
    summary.show(report | ({"files": [str(output)]} if output else {}), as_json)


@app.command(epilog=examples("presets", "presets labyrinth > mine.toml"))
def presets(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The one to print.")] = None,
    settings: Settings = None, seed: Seed = None, steps: Steps = None, grid: Grid = None,
    on: On = None, as_json: Json = False,
) -> None:  # fmt: skip
    """List the presets by use, or print one as a commented recipe to edit."""
    from tcaart.recipe import applicability, inputs, writing

    if name is not None:
        with console.working(None):
            recipe = tcaart.load(name, changes(settings, seed, steps, grid, on, name))
        rename = inputs.relative_to(Path())
        if as_json:
            console.show(json.dumps(writing.tables(recipe, rename), indent=2))
        else:
            text = writing.text(recipe, rename, applicability.needless(recipe), spread=True)
            console.show(text.rstrip())
    elif as_json:
        console.show(json.dumps(tcaart.presets(), indent=2))
    else:
        _list_presets()


def _list_presets() -> None:
    from tcaart.recipe.presets import grouped, names

    width = max(map(len, names())) + 2
    for index, (group, members) in enumerate(grouped().items()):
        console.show("\n" * bool(index) + group.capitalize())
        for preset in members:
            gist = " ".join(preset["about"].split()).partition(". ")[0].rstrip(".")
            console.show(f"  {preset['name']:<{width}}{gist}.")


def _refuse_file_for_folder(output: Path) -> None:
    if not output.suffix:
        return
    from tcaart.jobs import export, render

    for command, suffixes in (("export", export.SUFFIXES), ("render", render.SUFFIXES)):
        if output.suffix.lower() in suffixes and not os.path.isdir(output):  # noqa: PTH112
            raise InputError(
                f"make fills a folder, and {output} names a file. "
                f"For that file alone, run: tcaart {command} SOURCE -o {output}"
            )


def _grown(
    source: str, recipe: "Recipe", usable: bool = True, checkpoint: Path | None = None
) -> "Volume":
    """The source's volume. Unless it must be usable, a dead or full one is only a warning."""
    from tcaart.simulation.sources import saved_volume

    volume = tcaart.grow(recipe, resume=saved_volume(source), checkpoint=checkpoint)
    if failure := volume.failure(recipe.form.level):
        if usable:
            raise failure
        warn(str(failure))
    return volume
