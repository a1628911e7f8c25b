"""The commands that read runs or patterns, and leave them as they are."""

import contextlib
import os
import threading
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import rangectl
from rangectl.cli.app import AsJson, RunFile, command, option, print_json, show
from rangectl.cli.terminal import say
from rangectl.system.clock import SystemClock
from rangectl.system.errors import Interrupted

_EITHER = "A run, or a pattern from TICRA, HFSS, CST, FEKO or NEC."
_FREQUENCY = (
    "Such as 15GHz, or a band: 14GHz:15GHz. May be repeated. Left out: all. For a file that "
    "states no frequency, it says what that is."
)
_FORMATS = (
    "Results as .csv, TICRA .cut or .sph, or HFSS .ffd. Raw sweeps as Touchstone .s1p or .s2p, "
    "in a folder named as FILE less its suffix."
)
Frequency = Annotated[list[str] | None, option("F", _FREQUENCY)]
Files = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help=f"{_EITHER} Or many runs, or their folder.")
]


@command
def status(run: RunFile, as_json: AsJson = False) -> None:
    """Progress and outcome of a run, also while it runs."""
    from rangectl.cli.tables import show_summary

    show(rangectl.status(run), show_summary, as_json)


@command
def reduce(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN.h5...", help="Or a folder of runs.")],
    calibration: Annotated[
        Path | None, option("CAL.h5", "Use this run's calibration; or latest.")
    ] = None,
    standard: Annotated[
        Path | None, option("FILE", "A table or three-antenna run of the standard.")
    ] = None,
    gate: Annotated[str | None, option("SPAN", "A time gate, such as 20ns; or off.")] = None,
    gate_center: Annotated[str | None, option("TIME", "Left out: the strongest arrival.")] = None,
    distance: Annotated[str | None, option("LENGTH", "From the axes to the probe, as 3m.")] = None,
    uncertainty: Annotated[
        bool | None, typer.Option("--uncertainty/--no-uncertainty", help="Left out: as planned.")
    ] = None,
    limits: Annotated[
        Path | None, option("FILE", "Judge against this mask, or this plan's limits.")
    ] = None,
    decision: Annotated[str | None, option("RULE", "guarded, simple or four-outcomes.")] = None,
    overrule: Annotated[
        list[str] | None, option("CODE", "Answer for this finding yourself. It may be repeated.")
    ] = None,
    as_json: AsJson = False,
) -> int:
    """Make a run's results again. What is left out is as the plan had it.

    With only --limits, --decision or --overrule, the rest stays as it was last reduced.
    """
    from rangectl.cli import batch_tables, tables
    from rangectl.commands.reduce import reduce_all

    again = partial(
        rangectl.reduce,
        calibration=calibration,
        standard=standard,
        gate=gate,
        gate_center=gate_center,
        distance=distance,
        uncertainty=uncertainty,
        limits=limits,
        decision=decision,
        overrule=overrule or (),
    )
    if len(runs) == 1 and not os.path.isdir(runs[0]):  # noqa: PTH112 (never raises)
        show(summary := again(runs[0]), tables.show_summary, as_json)
        return summary.exit_status
    summaries, batch = reduce_all(runs, again)
    summaries = batch.with_verdicts(summaries)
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
    from rangectl.cli.tables import show_library
    from rangectl.commands.calibrations import calibrations as listing

    filed, problems = listing(where)
    for problem in problems:
        say(f"warning: {problem}", "yellow", stderr=True)
    if as_json:
        print_json([asdict(each) | {"path": str(each.path)} for each in filed])
    else:
        show_library(filed)


@command
def metrics(
    files: Files,
    out: Annotated[
        Path | None, option("FILE.csv", "Or .xlsx. Left out: a few rows are only shown.")
    ] = None,
    frequency: Frequency = None,
    cone: Annotated[
        str | None, option("DEG", "A half-angle, for phase centre and beam efficiency.")
    ] = None,
    per_unit: Annotated[
        bool, typer.Option("--per-unit", help="One row for each run, with its verdict and margins.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """A table of gain, directivity, beamwidths, sidelobes and more; or of units' verdicts."""
    from rangectl.cli import batch_tables, figure_tables
    from rangectl.commands.metrics import tabulate
    from rangectl.storage.findings import plain

    rows, batch = tabulate(files, out, frequency, cone, per_unit)
    if as_json:
        print_json(plain(rows))
        return
    if not per_unit:
        figure_tables.show_metrics(rows)
    if per_unit or sum(bool(each.serial) for each in batch.runs) > 1:
        batch_tables.show_batch(batch)
    if out:
        say(f"Wrote {out}")


@command
def compare(
    a: Annotated[Path, typer.Argument(metavar="A", help=_EITHER)],
    b: Annotated[Path, typer.Argument(metavar="B", help="The same. It is laid on A.")],
    out: Annotated[Path | None, option("FILE.html", "A page that overlays the two.")] = None,
    frequency: Frequency = None,
    shift: Annotated[bool, typer.Option("--fit-shift", help="Take out a shift of origin.")] = False,
    turn: Annotated[
        bool, typer.Option("--fit-turn", help="Take out a turn about boresight.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Overlay two patterns, and say how far apart they are."""
    from rangectl.cli.figure_tables import show_comparison

    comparison = rangectl.compare(a, b, out, frequency=frequency, fit_shift=shift, fit_turn=turn)
    show(comparison, show_comparison, as_json)


@command
def export(
    run: Annotated[Path, typer.Argument(metavar="FILE", help=_EITHER)],
    out: Annotated[Path, option("FILE", _FORMATS)],
    frequency: Frequency = None,
    unmarked: Annotated[
        bool, typer.Option("--unmarked", help="Write .ffd though it loses marks such as SIMULATED.")
    ] = False,
) -> None:
    """Write results, or raw sweeps, in the format that the suffix names."""
    *sweeps, last = rangectl.export(run, out, frequency=frequency, unmarked=unmarked)
    listed = f"{len(sweeps):,} sweeps to {last.parent}, listed in {last.name}"
    say(f"Wrote {listed if sweeps else last}")


@command
def report(
    files: Files,
    out: Annotated[
        Path | None, option("FILE.html", "Left out: RUN.html or batch.html, beside the run.")
    ] = None,
) -> None:
    """Write the report of a run, a batch or a pattern: one HTML file that needs no network."""
    say(f"Wrote {rangectl.write_report(files, out)}")


@command
def watch(
    run: RunFile,
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="Left out: any free port.")
    ] = 0,
    no_open: Annotated[bool, typer.Option("--no-open", help="Do not open a browser.")] = False,
) -> None:
    """Show a run in the browser while it goes on. Read-only, and for this computer alone."""
    import webbrowser

    from rangectl.commands.watch import lower_priority, watching
    from rangectl.system.interrupts import Interrupts

    with Interrupts(may_sleep=True) as interrupts, watching(run, port) as server:
        if not no_open:
            # In a thread, since a browser that runs in the terminal does not return.
            threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
        lower_priority()
        server.start()
        say(f"Watching {run} at {server.url}")
        say("Ctrl-C stops watching, and leaves the run alone.", stderr=True)
        with contextlib.suppress(Interrupted):
            interrupts.sleep(SystemClock(), float("inf"))
