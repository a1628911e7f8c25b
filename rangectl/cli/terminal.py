"""The terminal: messages, questions and the progress bar. All but results go to standard error."""

import contextlib
import logging
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Self

from rich import progress as bars
from rich.console import Console

from rangectl.cli import windows_console
from rangectl.clock import duration_text

if TYPE_CHECKING:
    from rangectl.sequencer.journal import Progress

_SECONDS_BETWEEN_LINES = 10.0
_SHOWN_KINDS = ("note", "mount", "wait", "retake", "filed", "resumed")
_RF_IS_ON = "RF is still on: this receiver cannot turn it off"


def console(*, stderr: bool = False) -> Console:
    """Users' text is never read as markup, and a path is never broken across lines."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


class Backlog:
    """Output that a thread of its own writes, in order, so that a run never waits for it.

    A terminal takes nothing while text is selected in a Windows console, or after Ctrl-S.
    """

    def __init__(self) -> None:
        self._writer = ThreadPoolExecutor(1, "terminal")
        self._writes: deque[Future[None]] = deque()

    def add(self, write: Callable[[], None]) -> None:
        self._writes.append(self._writer.submit(_unless_closed, write))

    def finish(self) -> None:
        while self._writes:
            self._writes.popleft().result()


backlog = Backlog()


def _unless_closed(write: Callable[[], None]) -> None:
    # The terminal may have been closed, and the exit status must still be the run's.
    with contextlib.suppress(OSError, SystemExit):
        write()


def say(text: object, style: str | None = None, *, stderr: bool = False) -> None:
    backlog.finish()
    _unless_closed(lambda: console(stderr=stderr).print(text, style=style))


def _say_without_waiting(text: str, style: str | None = None) -> None:
    backlog.add(lambda: console(stderr=True).print(text, style=style))


class Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            style = "bold white on red" if record.levelno >= logging.ERROR else "yellow"
            _say_without_waiting(f"warning: {record.getMessage()}", style)
        elif getattr(record, "kind", None) in _SHOWN_KINDS:
            _say_without_waiting(record.getMessage())


def _drop_typeahead() -> None:
    """A stray Enter from an hour ago must not confirm a mount."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with contextlib.suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


class Display:
    """A bar on a terminal, and a plain line now and then anywhere else."""

    def __init__(self) -> None:
        self._console = console(stderr=True)
        self._bar: bars.Progress | None = None
        self._shown: tuple[str, float] = ("", 0.0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._end_bar()
        backlog.finish()

    def _end_bar(self) -> None:
        bar, self._bar = self._bar, None
        if bar:
            backlog.add(bar.stop)

    def show(self, now: "Progress") -> None:
        stage, finished = now.stage.replace("_", "-"), now.done == now.total
        left = "" if now.left_s is None or finished else f"{duration_text(now.left_s)} left"
        if self._console.is_terminal:
            if self._bar is None:
                columns = (
                    stage,
                    bars.BarColumn(),
                    bars.MofNCompleteColumn(),
                    "{task.fields[left]}",
                )
                self._bar = bars.Progress(*columns, console=self._console, refresh_per_second=2)
                self._bar.add_task(stage, total=now.total, left="")
                backlog.add(self._bar.start)
            self._bar.update(self._bar.task_ids[0], completed=now.done, left=left)
            if finished:
                self._end_bar()
            return
        due = self._shown[0] != stage or time.monotonic() > self._shown[1] + _SECONDS_BETWEEN_LINES
        if due or finished:
            self._shown = (stage, time.monotonic())
            count = f"{stage}: {now.done} of {now.total} {now.unit}"
            _say_without_waiting(f"{count}, {left}" if left else count)

    def asker(self) -> Callable[[str], bool] | None:
        """None with no terminal: `yes | rangectl run` would confirm every mount unseen."""
        if not (sys.stdin and sys.stdin.isatty()):
            return None
        on_windows = windows_console.find()
        return None if on_windows and not on_windows.can_be_answered() else self._ask

    def _ask(self, instruction: str) -> bool:
        self._end_bar()
        backlog.finish()
        _drop_typeahead()
        rf = "RF is off" if getattr(instruction, "rf_is_off", True) else _RF_IS_ON
        say(f"\n{instruction}. {rf}.", "bold", stderr=True)
        while True:
            say("Press Enter when that is done, or type n to stop here.", stderr=True)
            try:
                answer = input().strip().lower()
            except (EOFError, OSError):
                return False
            if answer in ("", "y", "yes", "ok", "done", "n", "no", "q"):
                return answer not in ("n", "no", "q")
            say(f"{answer!r} is not an answer.", stderr=True)


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Columns with nothing in them are left out."""
    columns = [each for each in zip(header, *rows, strict=True) if set(each[1:]) - {"", "-"}]
    widths = [max(map(len, each)) for each in columns]
    for number, row in enumerate(zip(*columns, strict=True)):
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        say(line.rstrip(), None if number else "bold")
