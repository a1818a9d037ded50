"""The command line. Results go to standard output; progress, notes and errors to standard error."""

import atexit
import gc
import logging
import os
import sys

import typer

from metaseq.cli import campaigns, catalogue, solving
from metaseq.cli.terminal import Notes, say
from metaseq.core.errors import MetaseqError

app = typer.Typer(
    help="Order jobs for few tool switches, patterns for few open stacks, and cut stock in few saw cycles.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
app.command()(solving.solve)
app.command(context_settings={"allow_extra_args": True})(solving.evaluate)
app.add_typer(catalogue.generate, name="generate")
for command in catalogue.methods, campaigns.run, campaigns.report, campaigns.tune:
    app.command()(command)


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0, or 1 if runs failed, 2 for bad input, and 130 after Ctrl-C."""
    atexit.register(gc.freeze)  # Python's last collections over numba's objects would take a fifth of a second.
    logger, notes = logging.getLogger("metaseq"), Notes()
    logger.addHandler(notes)
    if os.getcwd() not in sys.path:  # As `python` does, so that "module:Class" finds the user's own file.
        sys.path.append(os.getcwd())
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="metaseq")
    except MetaseqError as error:
        say(f"error: {error}")
        sys.exit(2)
    finally:
        logger.removeHandler(notes)
