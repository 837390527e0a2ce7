"""The arguments that commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from tcaart.runtime import files
from tcaart.runtime.errors import InputError


def file_named(text: str) -> Path:
    if files.has_last_slash(text):
        raise BadParameter(f"{text} is a folder. Give the name of a file to write")
    return Path(text)


Source = Annotated[
    str,
    Argument(
        metavar="SOURCE",
        help="A preset's name, a recipe (.toml), a saved pattern (.npz), an array (.npy), "
        "or a folder or a picture (.png) that tcaart made.",
    ),
]
Output = Annotated[
    Path, Option("--output", "-o", metavar="FILE", help="The file to write.", parser=file_named)
]
Plot = Annotated[
    Path | None,
    Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Also draw a plot: .png, .svg or .pdf.",
        parser=file_named,
    ),
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the recipe, as form.size=80. A model's key, such as the inner radius "
        "ri, may stand alone. KEY= gives a key its default. Repeatable.",
    ),
]
Seed = Annotated[
    int | None, Option(metavar="N", help="Another seed gives another pattern of the same kind.")
]
Steps = Annotated[int | None, Option(metavar="N", help="How many steps to grow for, in all.")]
Grid = Annotated[
    str | None,
    Option(
        metavar="SHAPE", help="Cells to grow in: 64 is a cube, 64x64x16 a box, 200x200 a plane."
    ),
]
On = Annotated[
    str | None,
    Option(
        metavar="FILE",
        help="Your own 3D model, outline or photograph, or a preset or a recipe, to grow the "
        "pattern on.",
    ),
]
Printable = Annotated[
    bool,
    Option("--printable", help="Change it as little as makes it print, or exit 1 and say why."),
]
Threads = Annotated[int | None, Option(metavar="N", help="Threads to use; by default, every core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Json = Annotated[bool, Option("--json", help="Print the report alone, as JSON.")]


def changes(
    settings: Settings, seed: Seed, steps: Steps, grid: Grid, on: On = None, source: str = ""
) -> dict[str, Any]:
    from tcaart.recipe import overrides

    short = {
        "run.seed": seed,
        "run.steps": steps,
        "grid.shape": grid and overrides.parse_value(grid),
    }
    chosen = overrides.parse(settings or [])
    if on is not None:
        from tcaart.simulation import sources

        key = overrides.key_for_file(on, sources.as_written(source), chosen)
        if key in chosen:
            raise InputError(f"--on and --set both give {key}. Remove one.")
        short[key] = on
    given = {path: value for path, value in short.items() if value is not None}
    return chosen | given


def examples(*commands: str) -> str:
    return "Examples:\n\n" + "\n".join(f"  tcaart {command}" for command in commands)
