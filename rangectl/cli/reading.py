"""The commands that read runs and leave them as they are."""

import os
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from rangectl.cli import batch_tables, tables
from rangectl.cli.app import AsJson, RunFile, command
from rangectl.cli.json_output import print_json
from rangectl.cli.terminal import say


@command
def status(run: RunFile, as_json: AsJson = False) -> None:
    """Progress and outcome of a run, also while it runs."""
    from rangectl.results.status import status as look

    summary = look(run)
    if as_json:
        print_json(summary.to_dict())
    else:
        tables.show_summary(summary)


@command
def reduce(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN.h5...", help="Or a folder of runs.")],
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
    limits: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Judge against this mask, or this plan's limits."),
    ] = None,
    as_json: AsJson = False,
) -> int:
    """Make a run's results again. What is left out is as the plan had it.

    With --limits alone, the results stay as they were last reduced, and are only judged again.
    """
    from rangectl.commands.reduce import reduce as reduce_one
    from rangectl.commands.reduce import reduce_all

    again = partial(
        reduce_one,
        calibration=calibration,
        standard=standard,
        gate=gate,
        gate_center=gate_center,
        uncertainty=uncertainty,
        limits=limits,
    )
    if len(runs) == 1 and not os.path.isdir(runs[0]):  # noqa: PTH112 (never raises)
        summary = again(runs[0])
        if as_json:
            print_json(summary.to_dict())
        else:
            tables.show_summary(summary)
        return summary.exit_status
    summaries, batch = reduce_all(runs, again)
    status = max(each.exit_status for each in summaries)
    if as_json:
        print_json({"exit_status": status, "runs": [each.to_dict() for each in summaries]})
    elif batch.runs:
        batch_tables.show_batch(batch)
    for reason in dict.fromkeys(each.reason for each in summaries if each.state == "refused"):
        say(reason, "red", stderr=True)
    return status


@command
def calibrations(
    where: Annotated[
        Path | None, typer.Argument(metavar="[RANGE]", help="A range file, plan or library folder.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List a library's calibrations with age, verdict and trend."""
    from rangectl.commands.calibrations import calibrations as listing

    filed, problems = listing(where)
    for problem in problems:
        say(f"warning: {problem}", "yellow", stderr=True)
    if as_json:
        print_json([asdict(each) | {"path": str(each.path)} for each in filed])
    else:
        tables.show_library(filed)
