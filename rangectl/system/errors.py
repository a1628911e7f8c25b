"""What can go wrong, and the exit status that each kind gives."""

from enum import IntEnum


class Exit(IntEnum):
    DONE = 0
    LIMIT_FAILED = 1
    REFUSED = 2
    STOPPED = 3
    WAITING = 4


class RangectlError(Exception):
    """The message of such an error is written for the operator."""


class InputError(RangectlError):
    """A plan, file or option cannot be used."""


class NoSuchColumn(InputError):
    """A table lacks the column that the plan names."""


class CalibrationError(InputError):
    """Calibration data is missing, does not fit, or cannot be solved."""


class NoPolarization(CalibrationError):
    """A standard's file gives only its gain."""


class Fault(RangectlError):
    """Something failed on the range. `advice` says what to do, and ends the message."""

    def __init__(self, message: str, advice: str = "") -> None:
        super().__init__(f"{message}. {advice}" if advice else message)
        self.advice = advice


class TransientFault(Fault):
    """Reconnecting and measuring the position again may cure such a fault."""


class LinkFault(TransientFault):
    """An instrument did not answer, or its answer was not one to this question."""


class DataFault(TransientFault):
    """An instrument answered, but with an error, a wrong setting or an impossible trace."""


class MotionFault(Fault):
    """An axis stalled, hit a limit or refused a move. This is never retried."""


class DiskFault(Fault):
    """The run file could not be written."""


class Interrupted(Fault):
    """Ctrl-C, SIGTERM or a closed terminal stopped the work."""


class NeedsPerson(RangectlError):
    """The run is waiting for an operator to mount or turn something."""
