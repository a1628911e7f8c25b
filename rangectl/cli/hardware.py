"""The commands for bringing up a range, and for rehearsing on a simulated one."""

import contextlib
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from rangectl.cli.app import AsJson, command, print_json
from rangectl.cli.terminal import say
from rangectl.system.clock import SystemClock
from rangectl.system.errors import InputError, Interrupted

RangeFile = Annotated[
    Path, typer.Argument(metavar="RANGE", help="A range file, a plan, or the word simulated.")
]
SweepValue = Annotated[str | None, typer.Option(metavar="VALUE", help="As in a plan's sweep.")]


@command
def doctor(
    range_file: RangeFile,
    move: Annotated[bool, typer.Option("--move", help="Also move each axis 2° and back.")] = False,
    start: SweepValue = None,
    stop: SweepValue = None,
    points: SweepValue = None,
    if_bandwidth: SweepValue = None,
    power: SweepValue = None,
    as_json: AsJson = False,
) -> int:
    """Test a range's instruments. It turns RF on, and moves nothing unless asked."""
    from rangectl.cli.tables import show_findings
    from rangectl.commands.doctor import doctor as examine

    keys = ("start", "stop", "points", "if_bandwidth", "power")
    values = zip(keys, (start, stop, points, if_bandwidth, power), strict=True)
    outcome = examine(range_file, sweep={k: v for k, v in values if v is not None}, move=move)
    if as_json:
        print_json(asdict(outcome) | {"checks": [each.to_dict() for each in outcome.checks]})
    else:
        show_findings(outcome.checks)
    return outcome.exit_status


@command
def serve(
    range_file: RangeFile,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the range file here.")
    ] = None,
    real_time: Annotated[
        bool | None, typer.Option("--real-time/--instant", help="Left out: as the range says.")
    ] = None,
) -> None:
    """Put a simulated range on loopback sockets, and print the range file that reaches it."""
    from rangectl.commands.serve import serve as served_range
    from rangectl.system.files import atomic_write
    from rangectl.system.interrupts import Interrupts

    if out and out.is_file() and b"served_at" not in out.read_bytes():
        raise InputError(f"{out}: exists, and was not written by `rangectl serve`; name another")
    with Interrupts() as interrupts, served_range(range_file, real_time=real_time) as served:
        if out:
            with atomic_write(out, replace=True) as temporary:
                temporary.write_text(served.range_text, "utf-8")
        print(served.range_text, end="...\n", flush=True)
        say("Serving on this computer only. Ctrl-C stops.", stderr=True)
        with contextlib.suppress(Interrupted):
            interrupts.sleep(SystemClock(), float("inf"))
