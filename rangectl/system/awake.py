"""Keeping a Windows computer from sleeping, which would leave RF on and an axis moving."""

import contextlib
import logging
import sys
from collections.abc import Iterator

log = logging.getLogger(__name__)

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
def staying_awake() -> Iterator[None]:
    """Keep the computer, but not its screen, awake. Windows ends this if the process is killed."""
    before = _set_execution_state(_CONTINUOUS | _SYSTEM_REQUIRED)
    if not before:
        log.warning("Windows refused to stay awake; turn sleep off in its power settings")
    try:
        yield
    finally:
        _set_execution_state(_CONTINUOUS | before)
