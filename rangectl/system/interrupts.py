"""Ctrl-C, SIGTERM and a closed terminal, acted on only where it is safe to stop."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any, Self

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
_CONSOLE_CLOSING = (2, 5, 6)
"""Windows's close, log-off and shutdown events."""


class Interrupts:
    """While this is entered a signal is only recorded, so no exchange or write is cut short.

    Nor does Windows go to sleep, unless `may_sleep`.
    """

    def __init__(self, *, may_sleep: bool = False) -> None:
        self.cause: str | None = None
        self._at_once = False
        self._before: dict[int, Any] = {}
        self._left = threading.Event()
        self._console_handler: Any = None
        self._may_sleep, self._held = may_sleep, contextlib.ExitStack()

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for name in _CAUSES:
                number = getattr(signal, name, None)
                # Under nohup a closed terminal is meant to be ignored.
                if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
                    self._before[number] = signal.signal(number, self._on_signal)
        self._watch_console(True)
        self._held.enter_context(session_end.watching(self._on_session_end))
        if not self._may_sleep:
            self._held.enter_context(staying_awake())
        return self

    def __exit__(self, *_: object) -> None:
        self._left.set()
        self._held.close()
        self._watch_console(False)
        for number, handler in self._before.items():
            signal.signal(number, handler or signal.SIG_DFL)

    def _on_signal(self, number: int, _: object) -> None:
        self.cause = _CAUSES[signal.Signals(number).name]
        if self._at_once:
            self._at_once = False
            self.check()

    def _watch_console(self, on: bool) -> None:
        if sys.platform == "win32":
            import ctypes

            if on:
                kind = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
                self._console_handler = kind(self._on_console_event)
            ctypes.windll.kernel32.SetConsoleCtrlHandler(self._console_handler, on)

    def _on_console_event(self, event: int) -> bool:
        if event not in _CONSOLE_CLOSING:
            return False
        self._stop_and_wait(_CAUSES["SIGHUP"])
        return True

    def _on_session_end(self) -> None:
        self._stop_and_wait("Windows closing the program")

    def _stop_and_wait(self, cause: str) -> None:
        """Windows ends the process when this returns, or after five seconds."""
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
        """For a prompt or a reduction, which may stop anywhere."""
        self.check()
        self._at_once = True
        try:
            yield
        finally:
            self._at_once = False
