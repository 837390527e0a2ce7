"""The studio command."""

import os
import sys
import webbrowser
from pathlib import Path
from threading import Thread
from typing import Annotated

import typer

from tcaart.cli import console
from tcaart.cli.commands import app
from tcaart.cli.options import Grid, On, Seed, Settings, Steps, Threads, changes, examples


@app.command(epilog=examples("studio", "studio lace --on model.stl", "studio mine.toml"))
def studio(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[SOURCE]",
            help="A preset, a recipe, a saved pattern, or a picture that tcaart made. Without "
            "one, it goes on where you left off.",
        ),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder that keeps the work.")
    ] = Path("out/studio"),
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The port; 0 takes a free one.")
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    settings: Settings = None, seed: Seed = None, steps: Steps = None, grid: Grid = None,
    on: On = None, threads: Threads = None,
) -> None:  # fmt: skip
    """Find a pattern by eye, in the browser, and leave with the files."""
    from tcaart.runtime import threads as thread_pool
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


def _has_screen() -> bool:
    """Without one, a text browser might take over the terminal."""
    return sys.platform != "linux" or bool(
        {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & {*os.environ}
    )
