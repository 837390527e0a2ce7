"""The command line: thin commands over the library."""

import gc
import sys

import typer

from tcaart.cli import console
from tcaart.cli.commands import app
from tcaart.runtime.errors import TcaartError


def main() -> None:
    console.stop_at_once_on_signals()
    # Importing and compiling make many objects and little garbage. Looking for it, then and
    # at exit, would take a fifth of a short command's time.
    gc.set_threshold(1_000_000)
    try:
        status = run(sys.argv[1:])
    finally:
        console.drop_unwritten()
    if "manifold3d" in sys.modules:  # It lists at exit any solid that garbage still holds.
        gc.collect()
    gc.freeze()
    sys.exit(status)


def run(arguments: list[str]) -> int:
    """Carry out a command, and return its exit status."""
    try:
        with console.checked_output():
            return app(arguments or ["--help"], prog_name="tcaart", standalone_mode=False) or 0
    except TcaartError as error:
        console.complain(str(error))
        return error.status
    except typer.TyperException as error:
        console.complain(
            f"{error.format_message().rstrip('.')}. See tcaart --help.".replace("?.", "?")
        )
        return 2
    except MemoryError:
        console.complain("The machine ran out of memory. Use a smaller grid or picture.")
        return 2
