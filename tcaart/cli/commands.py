"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

import os
import sys
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import tcaart
from tcaart.cli import console, edition_summary, help_pages, stability_summary, summary
from tcaart.cli.options import (
    Grid,
    Json,
    On,
    Output,
    Plot,
    Printable,
    Scheduler,
    Seed,
    Settings,
    Source,
    Steps,
    Threads,
    changes,
    examples,
    file_named,
)
from tcaart.runtime import files
from tcaart.runtime import threads as thread_pool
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
        raise Exit


@app.callback()
def _tcaart(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Grow Turing patterns in three dimensions, for pictures and printable objects."""


@app.command(
    epilog=examples(
        "make labyrinth",
        "make labyrinth --seed 7 --set ri=6 --set ro=7.6",
        "make lace --on model.stl --set skin.height=90 --printable",
        "make lace-vase --edition 12 --stamp",
        "make halftone --on face.jpg",
        "make mine.toml -o results",
    )
)
def make(
    source: Source,
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="DIR", help="The folder; by default, out/NAME."),
    ] = None,
    printable: Printable = False,
    edition: Annotated[
        int | None, Option(metavar="N", help="Make N numbered variations that all pass the checks.")
    ] = None,
    stamp: Annotated[bool, Option("--stamp", help="Number each of an edition underneath.")] = False,
    far: Annotated[bool, Option("--far", help="Vary an edition more boldly.")] = False,
    settings: Settings = None, seed: Seed = None, steps: Steps = None, grid: Grid = None,
    on: On = None, threads: Threads = None, as_json: Json = False,
) -> None:  # fmt: skip
    """Grow a pattern, and write its picture, its recipe and, unless it is flat, its mesh."""
    if output:
        _refuse_file_for_folder(output)
    if edition is None and (stamp or far):
        raise InputError(f"--{'stamp' if stamp else 'far'} is for an edition. Add --edition 12.")
    with console.working(threads):
        chosen = changes(settings, seed, steps, grid, on, source)
        if edition is None:
            report = tcaart.make(source, output, chosen, printable)
        else:
            options = {"stamp": stamp, "far": far, "printable": printable}
            report = tcaart.edition(source, edition, output, chosen, **options)
    if edition is None:
        summary.show(report, as_json, picture=Path(report["folder"], "picture.png"))
        has_failed = printable and not report["printable"]["passed"]
    else:
        edition_summary.show(report, as_json)
        has_failed = report["made"] < edition
    if has_failed:
        raise Exit(1)


@app.command(epilog=examples("grow labyrinth -o ten.npz", "grow ten.npz --steps 300 -o later.npz"))
def grow(
    source: Source,
    output: Output,
    settings: Settings = None, seed: Seed = None, steps: Steps = None, grid: Grid = None,
    on: On = None, threads: Threads = None, as_json: Json = False,
) -> None:  # fmt: skip
    """Grow a pattern and save it (.npz), or grow a saved one further."""
    from tcaart.jobs import reports
    from tcaart.simulation import checkpoints, sources

    output = files.as_path(output)
    with console.working(threads):
        recipe = _recipe(source, changes(settings, seed, steps, grid, on, source), output)
        files.suffix_of(output, [".npz"], "volume file")
        files.check_writable(output)
        checkpoint = checkpoints.claim_beside(output, sources.files_read(recipe, source))
        volume = _grown(source, recipe, usable=False, checkpoint=checkpoint)
        volume.save(output)
        checkpoints.discard(checkpoint)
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
    strict: Annotated[bool, Option("--strict", help="Exit 1 on a print warning.")] = False,
    printable: Printable = False,
    animate: Annotated[
        str | None,
        Option(metavar="KIND", help="A series of meshes: growth, morph, or KEY=FROM:TO."),
    ] = None,
    settings: Settings = None, seed: Seed = None, steps: Steps = None, grid: Grid = None,
    on: On = None, threads: Threads = None, as_json: Json = False,
) -> None:  # fmt: skip
    """Write a mesh (.stl, .obj, .3mf, .ply, .glb), or a volume (.npz, .npy, .vti, .tif).

    A .png is a flat pattern's height map, and a .svg or .dxf a laser's cuts. With
    picture.texture, a skin's .glb or .obj has the pattern in images.
    """
    output = files.as_path(output)
    with console.working(threads):
        recipe = _recipe(source, changes(settings, seed, steps, grid, on, source), output)
        from tcaart.jobs import export, reports, textures

        if strict and textures.is_baked(recipe, output):
            textures.check_model(recipe, "--strict")
        export.check(recipe, output, animate, printable)
        volume = _grown(source, recipe)
        report = reports.of_growth(volume) | tcaart.export(volume, output, None, animate, printable)
    summary.show(report | {"files": report.get("files", [str(output)])}, as_json)
    if (strict or printable) and report.get("mesh", {}).get("warnings"):
        raise Exit(1)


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
    output: Annotated[str, Option("--output", "-o", metavar="FILE", help="The file to write.")],
    animate: Annotated[
        str | None,
        Option(
            metavar="KIND",
            help="What moves: growth, morph, turntable, slices, or a number, as KEY=FROM:TO. "
            "A .png gets a strip of stills.",
        ),
    ] = None,
    settings: Settings = None, seed: Seed = None, steps: Steps = None, grid: Grid = None,
    on: On = None, threads: Threads = None, as_json: Json = False,
) -> None:  # fmt: skip
    """Draw a picture (.png, .webp, .jpg), outlines (.svg) or an animation (.gif, .webp, .mp4).

    With picture.texture, a folder gets a plane's seamless textures.
    """
    path = files.as_path(output)
    with console.working(threads):
        recipe = _recipe(source, changes(settings, seed, steps, grid, on, source), path)
        from tcaart.jobs import render, reports

        render.check(recipe, output, animate)
        volume = _grown(source, recipe)
        images = tcaart.render_to(volume, output, animate=animate)
    report = reports.of_growth(volume) | (images or {"files": [str(path)]})
    summary.show(report, as_json, picture=None if animate or images else path)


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
        recipe = _recipe(source, changes(settings, seed, steps, grid, on, source), output)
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
    epilog=examples(
        "stability barrio-labyrinth -o dispersion.png",
        "stability fhn-double-gyroid --pattern",
        "stability fhn-double-gyroid fhn-lamellar --pattern --vary beta=0.02:0.07:20",
    )
)
def stability(
    names: Annotated[
        list[str],
        Argument(metavar="SOURCE...", help="A preset, a recipe or a run. --pattern takes several."),
    ],
    output: Annotated[
        str | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A plot: .png, .svg or .pdf. With --pattern, also a .csv or a folder; by default, "
            "out/NAME-stability.",
        ),
    ] = None,
    pattern: Annotated[
        bool, Option("--pattern", help="Find the steady pattern, and say whether it is stable.")
    ] = False,
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=A:B:N", help="Follow it along a parameter, or grid.length."),
    ] = None,
    settings: Settings = None, seed: Seed = None, steps: Steps = None, grid: Grid = None,
    on: On = None, threads: Threads = None, as_json: Json = False,
) -> None:  # fmt: skip
    """Say which waves can grow; or, with --pattern, whether a grown pattern is stable."""
    source = names[0]
    if pattern:
        with console.working(threads):
            chosen = changes(settings, seed, steps, grid, on, source)
            from tcaart.simulation import sources

            name = f"{sources.name_of(source)} stability {(vary or [''])[0].partition('=')[0]}"
            place = output or Path("out", files.slug(name))
            report = tcaart.pattern_stability(names, place, chosen, vary=vary)
        stability_summary.show(report, as_json)
        if report["failed"]:
            raise Exit(1)
        return
    if vary or len(names) > 1:
        raise InputError("--vary, and several sources, are for steady patterns. Add --pattern.")
    plot = files.as_path(file_named(output)) if output else None
    with console.working(threads):
        report = tcaart.stability(
            _recipe(source, changes(settings, seed, steps, grid, on, source), plot), plot
        )
    summary.show(report | ({"files": [str(plot)]} if plot else {}), as_json)


@app.command(epilog=examples("presets", "presets labyrinth > mine.toml"))
def presets(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The one to print.")] = None,
    settings: Settings = None, seed: Seed = None, steps: Steps = None, grid: Grid = None,
    on: On = None, as_json: Json = False,
) -> None:  # fmt: skip
    """List the presets by use, or print one as a commented recipe to edit."""
    from tcaart.recipe import inputs, writing

    if name is not None:
        with console.working(None):
            recipe = tcaart.load(name, changes(settings, seed, steps, grid, on, name))
        rename = inputs.relative_to(Path())
        if as_json:
            console.show_json(writing.saved_tables(recipe, rename))
        else:
            text = writing.text(recipe, rename, spread=True)
            console.show(text.rstrip())
    elif as_json:
        console.show_json(tcaart.presets())
    else:
        summary.show_presets()


@app.command(
    epilog=examples(
        "gallery -o site",
        "gallery labyrinth --seeds 1..12 -o series",
        "gallery lace --variations 12 --far",
        "gallery recipes out/vase -o gallery --markdown",
    )
)
def gallery(
    sources: Annotated[
        list[str] | None,
        Argument(
            metavar="[SOURCE]...",
            help="Presets, recipes, finished runs, or folders of them; by default, every preset.",
        ),
    ] = None,
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="The folder to build in.")
    ] = Path("site"),
    seeds: Annotated[
        str | None, Option(metavar="LIST", help="A piece for each seed: 1..12, or 1,2,5.")
    ] = None,
    variations: Annotated[
        int | None, Option(metavar="N", help="Make N variations of each source.")
    ] = None,
    far: Annotated[
        bool, Option("--far", help="Make the variations differ widely.")
    ] = False,
    title: Annotated[str, Option(metavar="TEXT", help="The heading.")] = "Gallery",
    markdown: Annotated[
        bool, Option("--markdown", help="Write only a README.md and its pictures.")
    ] = False,
    with_inputs: Annotated[
        bool, Option("--with-inputs", help="Publish your photographs and models too.")
    ] = False,
    scheduler: Scheduler = None,
    settings: Settings = None, seed: Seed = None, steps: Steps = None, grid: Grid = None,
    on: On = None, threads: Threads = None, as_json: Json = False,
) -> None:  # fmt: skip
    """Build a web site of pieces, each with a 3D viewer. A rerun makes only what changed."""
    with console.working(threads):
        overrides = changes(settings, seed, steps, grid, on, (sources or ["lace"])[0])
        report = tcaart.build_gallery(
            sources or (),
            output,
            overrides,
            seeds=seeds,
            variations=variations,
            far=far,
            title=title,
            markdown=markdown,
            with_inputs=with_inputs,
            scheduler=scheduler,
        )
    summary.show_gallery(report, as_json)
    if report["failed"]:
        raise Exit(1)


@app.command(
    epilog=examples(
        "phases",
        "phases -o close --beta 0.03:0.055:101 --gamma 24:28:41",
        "phases -o slow --set Dv=5e-4 --gamma 2:3.4:29 --along 2.5",
    )
)
def phases(
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="DIR", help="The folder; by default, out/phases."),
    ] = None,
    beta: Annotated[
        str, Option(metavar="A:B:N", help="N values of beta, from A to B.")
    ] = "0:0.16:129",
    gamma: Annotated[
        str, Option(metavar="A:B:N", help="N values of gamma, from A to B.")
    ] = "20:34:43",
    along: Annotated[
        float, Option(metavar="GAMMA", help="The gamma of the plot of energies.")
    ] = 26.0,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Change Du, Dv or alpha. Repeatable."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Map FitzHugh-Nagumo's most stable structure, and plot each structure's energy."""
    from tcaart.recipe import overrides

    with console.working(None):
        chosen = overrides.parse(settings or [])
        report = tcaart.phases(output, beta=beta, gamma=gamma, along=along, overrides=chosen)
    summary.show_phases(report, as_json)


@app.command(epilog=examples("studio", "studio lace --on model.stl", "studio mine.toml"))
def studio(
    source: Annotated[
        str | None,
        Argument(
            metavar="[SOURCE]",
            help="A preset, a recipe, a saved pattern, or a picture that tcaart made. Without "
            "one, it goes on where you left off.",
        ),
    ] = None,
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="The folder that keeps the work.")
    ] = Path("out/studio"),
    port: Annotated[
        int, Option(min=0, max=65535, metavar="N", help="The port; 0 takes a free one.")
    ] = 0,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Only print the address.")
    ] = False,
    settings: Settings = None, seed: Seed = None, steps: Steps = None, grid: Grid = None,
    on: On = None, threads: Threads = None,
) -> None:  # fmt: skip
    """Find a pattern by eye, in the browser, and leave with the files."""
    import webbrowser

    from tcaart.studio.server import serve

    def announce(address: str) -> None:
        console.show(address)
        sys.stdout.flush()
        console.tell(f"The work is kept in {console.printable(str(output))}. Ctrl-C stops.")
        if not no_browser and _has_screen():
            Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    if threads is not None:  # The work is done in other processes.
        with thread_pool.using(threads):
            os.environ["TCAART_THREADS"] = str(threads)
    serve(
        source, changes(settings, seed, steps, grid, on, source or "lace"), output, port, announce
    )


@app.command(
    epilog=examples(
        "sweep labyrinth --vary fill=0.2:0.8:4 --vary ro=10,12 --grid 32 -o atlas",
        "sweep fhn-bcc-from-noise --seeds 1..50 --find bcc -o hunt",
        "sweep labyrinth --seeds 1..500 --scheduler tcp://HOST:8786 -o series",
    )
)
def sweep(
    source: Source,
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUES", help="A:B:N for N values from A to B, or a,b,c. Repeatable."),
    ] = None,
    seeds: Annotated[
        str | None, Option(metavar="LIST", help="A run for each seed: 1..5, or 1,2,5.")
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="DIR", help="The folder; by default, out/NAME-sweep."),
    ] = None,
    find: Annotated[
        str | None,
        Option(metavar="STRUCTURE", help="Stop at the first run that has it, and save its recipe."),
    ] = None,
    scheduler: Scheduler = None,
    no_pictures: Annotated[bool, Option("--no-pictures", help="Draw no thumbnails.")] = False,
    yes: Annotated[bool, Option("--yes", help="Allow more than 100,000 runs.")] = False,
    settings: Settings = None, seed: Seed = None, steps: Steps = None, grid: Grid = None,
    on: On = None, threads: Threads = None, as_json: Json = False,
) -> None:  # fmt: skip
    """Grow every combination of values, and map what is found. Run it again to continue."""
    with console.working(threads):
        report = tcaart.sweep(
            source, vary or (), output, changes(settings, seed, steps, grid, on, source),
            seeds=seeds, find=find, scheduler=scheduler, pictures=not no_pictures, yes=yes,
            announce=lambda size: console.tell(f"Sweeping {size}."),
        )  # fmt: skip
    summary.show_sweep(report, as_json, find)
    if failed := report["statuses"].get("failed"):
        runs = summary.counted(failed, "run")
        console.complain(f"{runs} failed; results.csv says why. Run this again to retry.")
        raise Exit(1)


@app.command(epilog=examples("schema -o recipe.schema.json"))
def schema(
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="The .json to write; by default, print it.",
            parser=file_named,
        ),
    ] = None,
) -> None:
    """Print the JSON Schema of a recipe, with which an editor completes and checks its keys."""
    from tcaart.recipe import json_schema

    if output is None:
        console.show(json_schema.text().rstrip())
        return
    path = files.as_path(output)
    files.suffix_of(path, [".json"], "format for a schema")  # So that no recipe is written over.
    files.check_writable(path)
    with files.writing(path) as file:
        file.write(json_schema.text().encode())


def _has_screen() -> bool:
    """Without one, a text browser might take over the terminal."""
    return sys.platform != "linux" or bool(
        {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & {*os.environ}
    )


def _refuse_file_for_folder(output: str) -> None:
    if not (suffix := Path(output).suffix.lower()):
        return
    from tcaart.jobs import export, render
    from tcaart.jobs.output_folder import names_folder

    for command, suffixes in (("export", export.SUFFIXES), ("render", render.SUFFIXES)):
        if suffix in suffixes and not names_folder(output):
            raise InputError(
                f"make fills a folder, and {output} names a file. "
                f"For that file alone, run: tcaart {command} SOURCE -o {output}"
            )


def _recipe(source: str, overrides: dict[str, Any], output: Path | None) -> "Recipe":
    """The source's recipe. An output that is the source, or a file that it reads, is refused."""
    from tcaart.simulation import sources

    recipe = sources.load(source, overrides)
    if output:
        files.refuse_if_input(output, sources.files_read(recipe, source, overrides))
    return recipe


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
