"""The commands that read runs and leave them as they are."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from rangectl.cli import tables
from rangectl.cli.app import AsJson, RunFile, command, print_json
from rangectl.cli.terminal import say
from rangectl.errors import Exit


@command
def status(run: RunFile, as_json: AsJson = False) -> None:
    """Progress and outcome of a run, also while it runs."""
    from rangectl.jobs.status import status as look

    summary = look(run)
    if as_json:
        print_json(summary.to_dict())
    else:
        tables.show_summary(summary)


@command
def reduce(
    run: RunFile,
    calibration: Annotated[
        Path | None, typer.Option(metavar="CAL.h5", help="Use this run's calibration; or latest.")
    ] = None,
    standard: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table or three-antenna run of the standard."),
    ] = None,
    gate: Annotated[
        str | None, typer.Option(metavar="SPAN", help="A time gate, such as 20ns; or off.")
    ] = None,
    gate_center: Annotated[
        str | None, typer.Option(metavar="TIME", help="Left out: the strongest arrival.")
    ] = None,
    uncertainty: Annotated[
        bool | None, typer.Option("--uncertainty/--no-uncertainty", help="Left out: as planned.")
    ] = None,
    as_json: AsJson = False,
) -> int:
    """Make a run's results again. What is left out is as the plan had it."""
    from rangectl.jobs.results import reduce as again

    summary = again(
        run,
        calibration=calibration,
        standard=standard,
        gate=gate,
        gate_center=gate_center,
        uncertainty=uncertainty,
    )
    if as_json:
        print_json(summary.to_dict())
    else:
        tables.show_summary(summary)
    return Exit.LIMIT_FAILED if summary.failed_checks else Exit.DONE


@command
def calibrations(
    where: Annotated[
        Path | None, typer.Argument(metavar="[RANGE]", help="A range file, plan or library folder.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List a library's calibrations with age, verdict and trend."""
    from rangectl.jobs.calibrations import calibrations as listing

    filed, problems = listing(where)
    for problem in problems:
        say(f"warning: {problem}", "yellow", stderr=True)
    if as_json:
        print_json([asdict(each) | {"path": str(each.path)} for each in filed])
    else:
        tables.show_library(filed)
