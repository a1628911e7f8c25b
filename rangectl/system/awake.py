"""Keeping a Windows computer from sleeping, which would leave RF on and an axis moving."""

import contextlib
import sys
from collections.abc import Iterator

_CONTINUOUS, _SYSTEM_REQUIRED = 0x80000000, 0x1


def _set_execution_state(state: int) -> int:
    """Return this thread's state before the call, or 0 on failure."""
    if sys.platform == "win32":
        import ctypes

        call = ctypes.WinDLL("kernel32").SetThreadExecutionState
        call.argtypes, call.restype = [ctypes.c_uint32], ctypes.c_uint32
        return int(call(state))
    return _CONTINUOUS


@contextlib.contextmanager
def staying_awake() -> Iterator[bool]:
    """Keep the computer, but not its screen, awake. Yield whether Windows agreed to that."""
    before = _set_execution_state(_CONTINUOUS | _SYSTEM_REQUIRED)
    try:
        yield bool(before)
    finally:
        _set_execution_state(_CONTINUOUS | before)
