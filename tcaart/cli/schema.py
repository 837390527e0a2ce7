"""The command that gives an editor the recipe's keys."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tcaart.cli import console
from tcaart.cli.commands import app
from tcaart.cli.options import examples
from tcaart.runtime import files


@app.command(epilog=examples("schema -o recipe.schema.json"))
def schema(
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="The .json to write; by default, print it."),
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
