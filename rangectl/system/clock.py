"""Time as a dependency, so that a simulated night takes seconds."""

import time
from datetime import datetime
from typing import Protocol

_WAKE_UP_S = 0.5e-3
"""A sleeping process wakes about this late. A wait polls for that long, to end on time."""


class Clock(Protocol):
    def now(self) -> float:
        """Return the seconds since the Unix epoch."""

    def monotonic(self) -> float:
        """Return the seconds from any fixed origin, for deadlines."""

    def sleep(self, seconds: float) -> None: ...


class SystemClock:
    def now(self) -> float:
        return time.time()

    def monotonic(self) -> float:
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        end_s = time.perf_counter() + seconds
        if seconds > _WAKE_UP_S:
            time.sleep(seconds - _WAKE_UP_S)
        while time.perf_counter() < end_s:
            pass


class VirtualClock:
    """This clock advances only in `sleep`."""

    def __init__(self, start_s: float | None = None) -> None:
        self._start_s = time.time() if start_s is None else start_s
        self._elapsed_s = 0.0

    def now(self) -> float:
        return self._start_s + self._elapsed_s

    def monotonic(self) -> float:
        return self._elapsed_s

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            # The floor keeps a wait for a deadline from stalling on rounding.
            self._elapsed_s += max(seconds, 1e-6)


def local_time(epoch_s: float) -> str:
    """Return the time in ISO 8601, in this computer's time zone and with its offset."""
    return datetime.fromtimestamp(epoch_s).astimezone().isoformat(" ", "seconds")


def duration_text(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    if seconds < 7200:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 172800 else f"{seconds / 86400:.1f} days"
