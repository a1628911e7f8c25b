"""The commands that make runs. What they need is imported on use, so that --help is quick."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

import rangectl
from rangectl.cli.app import AsJson, RunFile, command, option, print_json, show
from rangectl.cli.terminal import Display, say
from rangectl.commands.setups import DEFAULT, STARTERS
from rangectl.system import files
from rangectl.system.errors import InputError

Plan = Annotated[Path, typer.Argument(metavar="PLAN")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="The first mount is already in place.")]
Junit = Annotated[Path | None, option("FILE", "Write the checks as JUnit XML.")]
Operator = Annotated[str | None, option("TEXT", "Who measures.")]


@command
def demo(out: Annotated[Path | None, option("RUN.h5", "The run file.")] = None) -> int:
    """Calibrate and measure on the built-in simulated range."""
    with Display() as display:
        shown = rangectl.demo(out, progress=display.show)
    status = _conclude([shown.summary], as_json=False, junit=None)
    say(
        f"Against the simulated truth, at the worst of {shown.frequencies} frequencies:\n"
        f"  on boresight, polarization error {shown.polarization_error_db:.1f} dB and gain error "
        f"{shown.gain_error_db:.3f} dB\n"
        f"  over the whole scan, polarization error {shown.scan_polarization_error_db:.1f} dB"
    )
    return status


@command
def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path(),
    setup: Annotated[
        str | None, option("NAME", f"The kind of range: {', '.join(STARTERS)}.")
    ] = None,
) -> None:
    """Write a commented plan and range file to start from."""
    written = rangectl.init(folder, setup=setup or DEFAULT)
    say("\n".join(f"Wrote {path}" for path in written))
    if setup is None:
        say(f"These are for {STARTERS[DEFAULT]}. For another range, give --setup:")
        say("\n".join(f"  {name:20}{about}" for name, about in STARTERS.items() if name != DEFAULT))
    first = f"name your files in {written[0]}, then " * (setup == "recorded")
    say(f"Next: {first}rangectl check {written[0]}")


@command
def check(plan: Plan, as_json: AsJson = False) -> None:
    """Validate a plan, list its steps, and estimate time and disk. Touches no instrument."""
    from rangectl.cli.tables import show_forecast

    show(rangectl.check(plan), show_forecast, as_json)


def _require_junit_name(junit: Path | None) -> None:
    if junit:
        if junit.suffix.lower() in (".h5", ".yaml", ".yml"):
            raise InputError(f"{junit}: is no name for a JUnit file; use one such as junit.xml")
        files.require_valid_name(junit)
        files.require_writable(junit.parent)


def _write_junit(summaries: Sequence["rangectl.Summary"], junit: Path) -> None:
    from rangectl.views.junit import write_junit

    try:
        write_junit(summaries, junit)
    except InputError as error:  # This must not change the runs' exit status.
        say(str(error), "red", stderr=True)


def _conclude(summaries: Sequence["rangectl.Summary"], as_json: bool, junit: Path | None) -> int:
    from rangectl.cli.tables import show_summary
    from rangectl.results.summary import overall_exit_status

    status, refusals = overall_exit_status(summaries), set()
    for summary in summaries:
        # Plans that share a mistake, as in their range file, need it told once.
        if summary.reason not in refusals and (not as_json or summary.run is None):
            show_summary(summary)
        if summary.state == "refused":
            refusals.add(summary.reason)
    if as_json:
        runs = [each.to_dict() for each in summaries]
        print_json(runs[0] if len(runs) == 1 else {"exit_status": status, "runs": runs})
    if junit:
        _write_junit(summaries, junit)
    return status


@command
def run(
    plans: Annotated[list[Path], typer.Argument(metavar="PLAN...")],
    out: Annotated[
        str | None, option("RUN.h5", "The run file; or a folder, for names with the time.")
    ] = None,
    serial: Annotated[
        list[str] | None, option("TEXT", "The unit's serial number. Once, or once for each plan.")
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
    _require_junit_name(junit)
    with Display() as display:
        summaries = rangectl.run_all(
            plans,
            out,
            yes=yes,
            keep_going=keep_going,
            serial=serial or None,
            operator=operator,
            ask=display.ask,
            progress=display.show,
        )
    return _conclude(summaries, as_json, junit)


@command
def resume(
    run: RunFile,
    yes: Yes = False,
    range_file: Annotated[
        Path | None, option("RANGE", "Take new addresses or tolerances from here.", "--range")
    ] = None,
    as_json: AsJson = False,
    junit: Junit = None,
) -> int:
    """Go on from the last stored position."""
    _require_junit_name(junit)
    with Display() as display:
        try:
            summary = rangectl.resume(
                run, yes=yes, range_file=range_file, ask=display.ask, progress=display.show
            )
        except InputError as error:
            summary = rangectl.Summary(None, "refused", str(error))
    return _conclude([summary], as_json, junit)


@command
def batch(
    plan: Plan,
    out: Annotated[
        Path | None, option("DIR", "The batch's folder. Left out: named after the plan.")
    ] = None,
    operator: Operator = None,
    calibrate: Annotated[
        bool, typer.Option("--calibrate", help="Calibrate again, as after a change of cables.")
    ] = False,
    max_age: Annotated[
        str | None, option("TIME", "Calibrate again after this. Left out: 8h.")
    ] = None,
    yes: Yes = False,
    as_json: AsJson = False,
    junit: Junit = None,
) -> int:
    """Test unit after unit: ask for its serial number, measure it, and show pass or fail.

    With no terminal, serial numbers are read from standard input, one on each line. To continue
    a batch, give the same command again.
    """
    from rangectl.cli import batch_tables
    from rangectl.commands.batch import Dialog, run_batch
    from rangectl.model import units

    _require_junit_name(junit)
    age_s = None if max_age is None else units.parse_option(max_age, units.DURATION, "--max-age")
    if age_s and age_s < 0:
        raise InputError(f"--max-age: {max_age} is impossible; write it like 4h")
    with Display() as display:
        confirm, ask = display.confirm if display.ask else None, display.ask
        dialog = Dialog(display.serials(), batch_tables.show_unit, confirm, ask, display.show)
        outcome = run_batch(
            plan, out, dialog, operator=operator, yes=yes, calibrate=calibrate, max_age_s=age_s
        )
    if not (display.ask or outcome.summaries()):
        raise InputError("there is no terminal to ask at, and no serial number on standard input")
    batch_tables.show_outcome(outcome, as_json=as_json, calibrate=calibrate)
    if junit:
        _write_junit(outcome.summaries(), junit)
    return outcome.exit_status
