"""The terminal: messages, questions and the progress bar. All but results go to standard error."""

import contextlib
import io
import logging
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING

from rich import progress as bars
from rich.console import Console

from rangectl.system import windows_console
from rangectl.system.clock import duration_text

if TYPE_CHECKING:
    from rangectl.acquisition.journal import Progress

_BETWEEN_LINES_S, _SCANNER_S = 30.0, 0.25
_LONGEST_LINE = 10_000
_FINISH = ("", "n", "no", "q", "quit", "exit")
_SHOWN_EVENTS = ("filed", "resumed")
_RF_IS_ON = "RF is still on: this receiver cannot turn it off"
_told = set[tuple[str, str]]()
_writer, _backlog = ThreadPoolExecutor(1, "terminal"), deque[Future[None]]()
"""This thread writes a run's messages, in order, so that the run never waits for the terminal,
which takes nothing while text is selected in a Windows console, or after Ctrl-S."""


def _console(*, stderr: bool) -> Console:
    """Return a console that never reads users' text as markup, nor breaks a path across lines."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def _unless_closed(write: Callable[[], None]) -> None:
    # The terminal may have been closed, and the exit status must still be the run's.
    with contextlib.suppress(OSError, SystemExit):
        write()


def _later(write: Callable[[], None]) -> None:
    _backlog.append(_writer.submit(_unless_closed, write))


def catch_up() -> None:
    while _backlog:
        _backlog.popleft().result()


def say(text: object, style: str | None = None, *, stderr: bool = False) -> None:
    catch_up()
    _unless_closed(lambda: _console(stderr=stderr).print(text, style=style))


def _say_later(text: str, style: str | None = None) -> None:
    _later(lambda: _console(stderr=True).print(text, style=style))


class Messages(logging.Handler):
    """This shows findings, and the events that a person waits for. The log file has the rest."""

    def __init__(self, level: int) -> None:
        super().__init__(level)
        self._wait_due_s = 0.0
        self._calibration: object = None
        _told.clear()

    def emit(self, record: logging.LogRecord) -> None:
        finding, kind = getattr(record, "finding", None), getattr(record, "kind", None)
        if finding and finding.code == "calibration-reused":
            # The units of a batch share one calibration, which is named when it changes.
            is_same, self._calibration = finding == self._calibration, finding
            if is_same:
                return
        if finding:
            _told.add((finding.code, finding.message))
        if record.levelno >= logging.ERROR:
            _say_later(f"warning: {record.getMessage()}", "bold white on red")
        elif record.levelno >= logging.WARNING:
            _say_later(finding.line if finding else f"warning: {record.getMessage()}", "yellow")
        elif finding or kind in _SHOWN_EVENTS:
            _say_later(finding.line if finding else record.getMessage())
        elif kind == "wait" and time.monotonic() >= self._wait_due_s:
            self._wait_due_s = time.monotonic() + _BETWEEN_LINES_S
            _say_later(record.getMessage())


def was_told(code: str, message: str | None = None) -> bool:
    """Return whether this command has already shown a finding; with `message`, in those words."""
    return any(told == code and message in (None, words) for told, words in _told)


def _drop_typeahead() -> None:
    """Drop what was typed earlier, since a stray Enter must not confirm a mount."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with contextlib.suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)


class Display(contextlib.AbstractContextManager["Display"]):
    """The display asks questions, and shows progress: as a bar, or in lines with no terminal."""

    def __init__(self) -> None:
        self._console = _console(stderr=True)
        self._bar: bars.Progress | None = None
        self._due_s = time.monotonic() + _BETWEEN_LINES_S
        is_terminal = sys.stdin and sys.stdin.isatty()
        on_windows = windows_console.find() if is_terminal else None
        is_seen = is_terminal and (not on_windows or on_windows.can_be_answered())
        self.ask = self._ask if is_seen else None
        """It is None with no terminal: `yes | rangectl run` would confirm every mount unseen."""

    def __exit__(self, *_: object) -> None:
        self._end_bar()
        catch_up()

    def _end_bar(self) -> None:
        bar, self._bar = self._bar, None
        if bar:
            _later(bar.stop)

    def show(self, now: "Progress") -> None:
        stage, finished = now.stage.replace("_", "-"), now.done == now.total
        left = "" if now.left_s is None or finished else f"{duration_text(now.left_s)} left"
        if self._console.is_terminal:
            if self._bar is None:
                columns = stage, bars.BarColumn(), bars.MofNCompleteColumn(), "{task.description}"
                self._bar = bars.Progress(*columns, console=self._console, refresh_per_second=2)
                self._bar.add_task("", total=now.total)
                _later(self._bar.start)
            self._bar.update(self._bar.task_ids[0], completed=now.done, description=left)
            if finished:
                self._end_bar()
        elif finished or time.monotonic() > self._due_s:
            self._due_s = time.monotonic() + _BETWEEN_LINES_S
            _say_later(f"{stage}: {now.done} of {now.total} {now.unit}{left and ', '}{left}")

    def _prompt(self, question: str) -> None:
        self._end_bar()
        catch_up()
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
        """Ask for y or n. Enter alone is no answer, since a scanner may send one too many."""
        self._prompt(question)
        return _yes_or_no("Type y or n.", ("y", "yes"))

    def serials(self) -> Iterator[str]:
        """Ask for one serial number at a time; with no terminal, read standard input."""
        if not self.ask:
            yield from _piped_lines()
        while self.ask:
            self._prompt("Serial number of the next unit (type or scan it; Enter alone to finish):")
            if (answer := _typed_line()) is None or answer.lower() in _FINISH:
                return
            _wait_for_the_scanner()
            if answer.lower() not in ("y", "yes"):
                yield answer


def _typed_line() -> str | None:
    """Return what was typed, or None once the terminal has closed."""
    try:
        return input().strip()
    except UnicodeDecodeError:
        return "\0"  # No answer, and no serial number.
    except (EOFError, OSError):
        return None


def _wait_for_the_scanner() -> None:
    """Drop the second Enter of a scanner that sends CR and LF, so that it confirms nothing."""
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
    """Yield the lines that are not empty, as they come, since a program may be writing them."""
    if isinstance(sys.stdin, io.TextIOWrapper):
        # Windows would read a pipe in its code page, and take Notepad's mark for letters.
        sys.stdin.reconfigure(encoding="utf-8-sig", errors="surrogateescape", newline=None)
    while sys.stdin and (line := sys.stdin.readline(_LONGEST_LINE)):
        if line.strip():
            yield line.strip()


def show_table(rows: Sequence[Mapping[str, str]]) -> None:
    """Print rows of cells under their headings, without the columns that are empty."""
    every = ([heading, *(row[heading] for row in rows)] for heading in (rows[0] if rows else ()))
    columns = [each for each in every if set(each[1:]) - {"", "-"}]
    widths = [max(map(len, each)) for each in columns]
    for number, row in enumerate(zip(*columns, strict=True)):
        say("  ".join(map(str.ljust, row, widths)).rstrip(), None if number else "bold")
