"""Reasons to doubt a result, as bits."""

from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.uint16]

LOW_SIGNAL = 1000.0
"""30 dB above the noise, where axial ratio is uncertain by about half a dB."""


class Flag(IntFlag):
    """Bits from 256 up are free. The results file keeps those in `more_flags`."""

    not_measured = 1
    low_signal = 2
    poor_conditioning = 4
    sense_unresolved = 8
    tilt_unresolved = 16
    gate_edge = 32
    ports_alike = 64
    no_result = 128


NO_VALUE = Flag.not_measured | Flag.no_result | Flag.ports_alike
"""Flags under which a result says nothing."""
WEAK = Flag.low_signal | Flag.poor_conditioning
"""Flags under which it is in doubt, and so is a standard made from it."""


def flag_where(condition: NDArray[np.bool], flag: Flag) -> Flags:
    return condition * np.uint16(flag)


def has_flag(flags: Flags, any_of: int) -> NDArray[np.bool]:
    return np.asarray(flags & np.uint16(any_of) != 0)


def flag_names(flags: int) -> list[str]:
    return [str(each.name) for each in Flag if flags & each]
