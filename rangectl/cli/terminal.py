"""The terminal: messages, questions and the progress bar. All but results go to standard error."""

import contextlib
import io
import logging
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Self

from rich import progress as bars
from rich.console import Console

from rangectl.system import windows_console
from rangectl.system.clock import duration_text

if TYPE_CHECKING:
    from rangectl.acquisition.journal import Progress

_SECONDS_BETWEEN_LINES = 10.0
_LONGEST_LINE = 10_000
_SCANNER_S = 0.25
_FINISH = ("", "n", "no", "q", "quit", "exit")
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
        elif hasattr(record, "finding") or getattr(record, "kind", None) in _SHOWN_KINDS:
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

    def _prompt(self, question: str) -> None:
        self._end_bar()
        backlog.finish()
        _drop_typeahead()
        say(f"\n{question}", "bold", stderr=True)

    def _ask(self, instruction: str) -> bool:
        rf = "RF is off" if getattr(instruction, "rf_is_off", True) else _RF_IS_ON
        self._prompt(f"{instruction}. {rf}.")
        if getattr(instruction, "turns_roll", False):
            say("Positive roll is clockwise, as seen from the probe.", stderr=True)
        how = "Press Enter when that is done, or type n to stop here."
        return _yes_or_no(how, ("", "y", "yes", "ok", "done"))

    def confirm(self, question: str) -> bool:
        """Enter alone is no answer, since a scanner may send one too many."""
        self._prompt(question)
        return _yes_or_no("Type y or n.", ("y", "yes"))

    def serials(self) -> Iterator[str]:
        """Asked for one at a time; with no terminal, the lines of standard input."""
        if not self.asker():
            yield from _piped_lines()
            return
        while True:
            self._prompt("Serial number of the next unit (type or scan it; Enter alone to finish):")
            if (answer := _typed_line()) is None or answer.lower() in _FINISH:
                return
            _wait_for_the_scanner()
            if answer.lower() not in ("y", "yes"):
                yield answer


def _typed_line() -> str | None:
    """None once the terminal has closed."""
    try:
        return input().strip()
    except UnicodeDecodeError:
        return "\0"  # No answer, and no serial number.
    except (EOFError, OSError):
        return None


def _wait_for_the_scanner() -> None:
    """One that ends a code with CR and LF presses Enter twice. The second must confirm nothing."""
    time.sleep(_SCANNER_S)
    _drop_typeahead()


def _yes_or_no(how: str, yes: Sequence[str]) -> bool:
    while True:
        say(how, stderr=True)
        if (answer := _typed_line()) is None or answer.lower() in ("n", "no", "q"):
            return False
        if answer.lower() in yes:
            return True
        _wait_for_the_scanner()
        say(f"{answer!r} is not an answer.", stderr=True)


def _piped_lines() -> Iterator[str]:
    """Those that are not empty. They are read as they come, since a program may be writing them."""
    if isinstance(sys.stdin, io.TextIOWrapper):
        # Windows would read a pipe in its code page, and take Notepad's mark for letters.
        sys.stdin.reconfigure(encoding="utf-8-sig", errors="surrogateescape", newline=None)
    while sys.stdin and (line := sys.stdin.readline(_LONGEST_LINE)):
        if line.strip():
            yield line.strip()


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Columns with nothing in them are left out."""
    columns = [each for each in zip(header, *rows, strict=True) if set(each[1:]) - {"", "-"}]
    widths = [max(map(len, each)) for each in columns]
    for number, row in enumerate(zip(*columns, strict=True)):
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        say(line.rstrip(), None if number else "bold")
