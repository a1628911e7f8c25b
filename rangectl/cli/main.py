"""The `rangectl` program."""

import io
import logging
import os
import sys
import traceback
from functools import partial
from typing import Annotated

import typer

# Importing these registers their commands, in the order of --help.
from rangectl.cli import running, reading, hardware  # noqa: F401  # isort: skip
from rangectl.cli.app import app
from rangectl.cli.terminal import Messages, say
from rangectl.system.errors import Exit


def _version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        say(f"rangectl {metadata.version('rangectl')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    logger, messages = logging.getLogger("rangectl"), Messages(logging.INFO)
    context.call_on_close(partial(logger.setLevel, logger.level))
    logger.setLevel(min(logging.INFO, logger.getEffectiveLevel()))
    logger.addHandler(messages)
    context.call_on_close(lambda: logger.removeHandler(messages))


def main() -> None:
    # Windows would write to a file or a pipe in a code page that has no θ.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")
    try:
        app(prog_name="rangectl")
    except Exception:
        # Python's own status for a crash is 1, which here would mean a finished run.
        say(f"{traceback.format_exc()}This is a bug in rangectl; please report it.", stderr=True)
        sys.exit(Exit.STOPPED)
    finally:
        for stream in (sys.stdout, sys.stderr):
            try:
                stream.flush()
            except OSError:  # A closed terminal would otherwise turn the status into 120.
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
