"""The commands that make runs. Jobs are imported where used, so that --help is quick."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rangectl.cli import tables
from rangectl.cli.app import AsJson, RunFile, command
from rangectl.cli.json_output import print_json
from rangectl.cli.terminal import Display, say
from rangectl.commands.setups import DEFAULT, STARTERS
from rangectl.system.errors import InputError

if TYPE_CHECKING:
    from rangectl.results.summary import Summary

Yes = Annotated[bool, typer.Option("--yes", "-y", help="The first mount is already in place.")]
Junit = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the checks as JUnit XML.")]
Operator = Annotated[str | None, typer.Option(metavar="TEXT", help="Who measures.")]


@command
def demo(
    out: Annotated[Path | None, typer.Option(metavar="RUN.h5", help="The run file.")] = None,
) -> int:
    """Calibrate and measure on the built-in simulated range."""
    from rangectl.commands import starters

    with Display() as display:
        shown = starters.demo(out, progress=display.show)
    tables.show_summary(shown.summary)
    say(
        f"\nAgainst the simulated truth, at the worst of {shown.frequencies} frequencies:\n"
        f"  on boresight, polarization error {shown.polarization_error_db:.1f} dB, axial ratio "
        f"{shown.axial_ratio_error_db:.3f} dB, gain {shown.gain_error_db:.3f} dB\n"
        f"  over the whole scan, polarization error {shown.scan_polarization_error_db:.1f} dB"
    )
    return shown.summary.exit_status


@command
def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path(),
    setup: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"The kind of range: {', '.join(STARTERS)}.")
    ] = None,
) -> None:
    """Write a commented plan and range file to start from."""
    from rangectl.commands import starters

    written = starters.init(folder, setup=setup or DEFAULT)
    for path in written:
        say(f"Wrote {path}")
    if setup is None:
        say(f"These are for {STARTERS[DEFAULT]}. For another range, give --setup:")
        for name, about in STARTERS.items():
            if name != DEFAULT:
                say(f"  {name:20}{about}")
    say(f"Next: rangectl check {written[0]}")


@command
def check(plan: Annotated[Path, typer.Argument(metavar="PLAN")], as_json: AsJson = False) -> None:
    """Validate a plan, list its steps, and estimate time and disk. Touches no instrument."""
    from rangectl.commands.check import check as dry_run

    forecast = dry_run(plan)
    if as_json:
        print_json(forecast.to_dict())
    else:
        tables.show_forecast(forecast)


def _conclude(summaries: Sequence["Summary"], as_json: bool, junit: Path | None) -> int:
    from rangectl.results.summary import overall_exit_status

    status = overall_exit_status(summaries)
    refusals = set()
    for summary in summaries:
        # Plans that share a mistake, as in their range file, need it told once.
        if summary.reason not in refusals and (not as_json or summary.run is None):
            tables.show_summary(summary)
        if summary.state == "refused":
            refusals.add(summary.reason)
    if as_json:
        runs = [each.to_dict() for each in summaries]
        print_json(runs[0] if len(runs) == 1 else {"exit_status": status, "runs": runs})
    write_junit_file(summaries, junit)
    return status


def write_junit_file(summaries: Sequence["Summary"], junit: Path | None) -> None:
    """A failure does not change the runs' exit status."""
    from rangectl.views.junit import write_junit

    try:
        if junit:
            write_junit(summaries, junit)
    except InputError as error:
        say(str(error), "red", stderr=True)


def require_junit_name(junit: Path | None) -> None:
    from rangectl.system.files import require_valid_name, require_writable

    if junit and junit.suffix.lower() in (".h5", ".yaml", ".yml"):
        raise InputError(f"{junit}: is no name for a JUnit file; use one such as junit.xml")
    if junit:
        require_valid_name(junit)
        require_writable(junit.parent)


@command
def run(
    plans: Annotated[list[Path], typer.Argument(metavar="PLAN...")],
    out: Annotated[
        str | None,
        typer.Option(metavar="RUN.h5", help="The run file; or a folder, for names with the time."),
    ] = None,
    serial: Annotated[
        list[str] | None,
        typer.Option(metavar="TEXT", help="The unit's serial number. Once, or once for each plan."),
    ] = None,
    operator: Operator = None,
    yes: Yes = False,
    keep_going: Annotated[
        bool, typer.Option("--keep-going", help="Go on to the next plan after one that fails.")
    ] = False,
    as_json: AsJson = False,
    junit: Junit = None,
) -> int:
    """Acquire, reduce and summarize. Never overwrites a run."""
    from rangectl.commands.run import run_all

    require_junit_name(junit)
    with Display() as display:
        summaries = run_all(
            plans,
            out,
            yes=yes,
            keep_going=keep_going,
            serial=serial or None,
            operator=operator,
            ask=display.asker(),
            progress=display.show,
        )
    return _conclude(summaries, as_json, junit)


@command
def resume(
    run: RunFile,
    yes: Yes = False,
    range_file: Annotated[
        Path | None,
        typer.Option(
            "--range",
            metavar="RANGE",
            help="Take new addresses or tolerances from here.",
        ),
    ] = None,
    as_json: AsJson = False,
    junit: Junit = None,
) -> int:
    """Go on from the last stored position."""
    from rangectl.commands.run import resume as resume_run
    from rangectl.results.summary import Summary

    require_junit_name(junit)
    with Display() as display:
        try:
            summary = resume_run(
                run, yes=yes, range_file=range_file, ask=display.asker(), progress=display.show
            )
        except InputError as error:
            summary = Summary(None, "refused", str(error))
    return _conclude([summary], as_json, junit)
