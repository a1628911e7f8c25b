"""The commands that show a run in a browser."""

import contextlib
import threading
from pathlib import Path
from typing import Annotated

import typer

from rangectl.cli.app import RunFile, command
from rangectl.cli.terminal import say
from rangectl.system.clock import SystemClock
from rangectl.system.errors import Interrupted


@command
def report(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="A run, or another program's pattern. Or a batch: several runs, or their folder.",
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Left out: RUN.html or batch.html, beside the run."),
    ] = None,
) -> None:
    """Write the report of a run, a batch or a pattern: one HTML file that needs no network."""
    from rangectl.commands.report import write_report

    say(f"Wrote {write_report(files, out)}")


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
