"""The export command."""

from pathlib import Path
from typing import Annotated

import typer

from rangectl.cli.app import RunFile, command
from rangectl.cli.terminal import say


@command
def export(run: RunFile, out: Annotated[Path, typer.Option(metavar="FILE")]) -> None:
    """Write results in the format that the suffix names."""
    from rangectl.jobs.export import export as write

    for path in write(run, out):
        say(f"Wrote {path}")
