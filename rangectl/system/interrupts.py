"""Ctrl-C, SIGTERM and a closed terminal, acted on only where it is safe to stop."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Self

from rangectl.system import session_end
from rangectl.system.awake import staying_awake
from rangectl.system.clock import Clock
from rangectl.system.errors import Interrupted

_CAUSES = {
    "SIGINT": "Ctrl-C",
    "SIGTERM": "SIGTERM",
    "SIGHUP": "the terminal closing",
    "SIGQUIT": "SIGQUIT",
    "SIGBREAK": "Ctrl-Break",
}
_LOOK_EVERY_S = 0.25


class Interrupts:
    """While this is entered a signal is only recorded, so no exchange or write is cut short.

    Nor does Windows go to sleep, unless `may_sleep`. That becomes true if Windows refuses.
    """

    def __init__(self, *, may_sleep: bool = False) -> None:
        self.cause: str | None = None
        self._at_once = False
        self._left = threading.Event()
        self.may_sleep, self._held = may_sleep, contextlib.ExitStack()

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for name in _CAUSES:
                number = getattr(signal, name, None)
                # Under nohup a closed terminal is meant to be ignored.
                if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
                    before = signal.signal(number, self._on_signal)
                    self._held.callback(signal.signal, number, before or signal.SIG_DFL)
        self._held.enter_context(session_end.watching(self._stop_and_wait))
        self.may_sleep = self.may_sleep or not self._held.enter_context(staying_awake())
        return self

    def __exit__(self, *_: object) -> None:
        self._left.set()
        self._held.close()

    def _on_signal(self, number: int, _: object) -> None:
        self.cause = _CAUSES[signal.Signals(number).name]
        if self._at_once:
            self._at_once = False
            self.check()

    def _stop_and_wait(self, cause: str) -> None:
        """Wait until the work has stopped. Windows ends the process then, or after five seconds."""
        self.cause = cause
        self._left.wait(4.5)

    def check(self) -> None:
        if self.cause:
            raise Interrupted(f"stopped by {self.cause}")

    def sleep(self, clock: Clock, seconds: float) -> None:
        end_s = clock.monotonic() + seconds
        self.check()
        while (left_s := end_s - clock.monotonic()) > 0:
            clock.sleep(min(left_s, _LOOK_EVERY_S))
            self.check()

    @contextlib.contextmanager
    def at_once(self) -> Iterator[None]:
        """Let a signal raise at once, in a prompt or a reduction that may stop anywhere."""
        self.check()
        self._at_once = True
        try:
            yield
        finally:
            self._at_once = False
