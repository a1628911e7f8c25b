"""Reasons to doubt a result, as bits."""

from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.uint16]

LOW_SIGNAL = 1000.0
"""30 dB above the noise, where axial ratio is uncertain by about half a dB."""


class Flag(IntFlag):
    """The results file keeps the bits from 256 up in `more_flags`."""

    not_measured = 1
    low_signal = 2
    poor_conditioning = 4
    sense_unresolved = 8
    tilt_unresolved = 16
    gate_edge = 32
    ports_alike = 64
    no_result = 128
    wild_sample = 256
    gate_cut = 512
    damaged = 1024
    undersampled = 2048
    truncated = 4096


WILD = Flag.wild_sample | Flag.low_signal
CUT = Flag.gate_cut | Flag.gate_edge
UNDERSAMPLED = Flag.undersampled | Flag.poor_conditioning
TRUNCATED = Flag.truncated | Flag.poor_conditioning
DAMAGED = Flag.damaged | Flag.not_measured
"""Each high bit comes with a low one, for scripts that read only the first byte."""
NO_PASS = Flag.gate_cut | Flag.undersampled | Flag.truncated
"""Flags under which a result is surely off, so that no limit passes."""
NO_INTERVAL = Flag.wild_sample | NO_PASS
"""Flags under which the error is of unknown size."""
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
