"""The commands that show a run in a browser."""

from pathlib import Path
from typing import Annotated

import typer

from rangectl.cli.app import RunFile, command
from rangectl.cli.terminal import say


@command
def report(
    run: RunFile,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Left out: RUN.html, beside the run.")
    ] = None,
) -> None:
    """Write a run's report: one interactive HTML file that needs no network."""
    from rangectl.jobs.report import write_report

    say(f"Wrote {write_report(run, out)}")
