"""The batch command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rangectl.cli import batch_tables, tables
from rangectl.cli.app import AsJson, command
from rangectl.cli.json_output import print_json
from rangectl.cli.running import Junit, Operator, Yes, require_junit_name, write_junit_file
from rangectl.cli.terminal import Display, say
from rangectl.model import units
from rangectl.system.errors import InputError

if TYPE_CHECKING:
    from rangectl.commands.batch import BatchOutcome


def _seconds(text: str) -> float:
    seconds = units.parse_option(text, units.DURATION, "--max-age")
    if seconds < 0:
        raise InputError(f"--max-age: {text} is impossible; write it like 4h")
    return seconds


def _show(outcome: "BatchOutcome", calibrate: bool) -> None:
    from rangectl.results.summary import command_text

    if (measured := outcome.folder.batch()).runs:
        say("")
        batch_tables.show_batch(measured)
        folder, table = str(outcome.folder.path), str(outcome.folder.path / "batch.xlsx")
        say(f"The table:  {command_text('metrics', folder, '--per-unit', '--out', table)}")
        say(f"The report: {command_text('report', folder)}")
    for each in outcome.folder.unreadable:
        say(f"Not counted: {each.reason}", "bold red")
    if outcome.stopped_by:
        say("")
        tables.show_summary(outcome.stopped_by, hints=False)
        without = ", without --calibrate" if calibrate else ""
        say(f"To continue the batch, give the same command again{without}.", "bold")
        if outcome.stopped_by.state == "waiting":
            say(tables.ADD_YES)


@command
def batch(
    plan: Annotated[Path, typer.Argument(metavar="PLAN")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The batch's folder. Left out: named after the plan."),
    ] = None,
    operator: Operator = None,
    calibrate: Annotated[
        bool, typer.Option("--calibrate", help="Calibrate again, as after a change of cables.")
    ] = False,
    max_age: Annotated[
        str | None, typer.Option(metavar="TIME", help="Calibrate again after this. Left out: 8h.")
    ] = None,
    yes: Yes = False,
    as_json: AsJson = False,
    junit: Junit = None,
) -> int:
    """Test unit after unit: ask for its serial number, measure it, and show pass or fail.

    With no terminal, serial numbers are read from standard input, one on each line. To continue
    a batch, give the same command again.
    """
    from rangectl.commands.batch import Dialog, run_batch
    from rangectl.storage.findings import plain

    require_junit_name(junit)
    with Display() as display:
        ask = display.asker()
        confirm = display.confirm if ask else None
        outcome = run_batch(
            plan,
            out,
            Dialog(display.serials(), batch_tables.show_unit, confirm, ask, display.show),
            operator=operator,
            yes=yes,
            calibrate=calibrate,
            max_age_s=None if max_age is None else _seconds(max_age),
        )
    stopped_by, counts = outcome.stopped_by, outcome.folder.batch().yield_()
    if not (ask or outcome.summaries()):
        raise InputError("there is no terminal to ask at, and no serial number on standard input")
    if as_json:
        print_json(
            {"exit_status": outcome.exit_status, "stopped_by": stopped_by and stopped_by.to_dict()}
            | {"unreadable": [each.reason for each in outcome.folder.unreadable]}
            | counts._asdict()
            | {"yield_percent": counts.percent, "runs": plain(outcome.folder.batch().rows())}
        )
    else:
        _show(outcome, calibrate)
    write_junit_file(outcome.summaries(), junit)
    return outcome.exit_status
