"""Reasons to doubt a single result, as bits."""

from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

from rangectl.model.arrays import Mask

Flags = NDArray[np.uint16]
LOW_SIGNAL = 1000.0
"""This is 30 dB above the noise, where axial ratio is uncertain by about half a dB."""


class Flag(IntFlag):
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
    spoilt = 8192


NO_VALUE = Flag.not_measured | Flag.no_result | Flag.ports_alike | Flag.damaged
"""Under these flags a result says nothing."""
NO_PASS = Flag.gate_cut | Flag.undersampled | Flag.truncated
"""Under these a result is surely off, so no limit passes."""
NO_INTERVAL = Flag.wild_sample | NO_PASS
"""Under these the size of the error is not known."""
WEAK = Flag.low_signal | Flag.poor_conditioning | Flag.wild_sample
"""Under these a result is in doubt, and so is a standard made from it."""
DOUBTFUL = WEAK | NO_PASS | Flag.gate_edge
"""Under these a result has a value, which checks count and charts mark."""


def flag_where(condition: Mask, flag: Flag) -> Flags:
    return condition * np.uint16(flag)


def has_flag(flags: Flags, any_of: int) -> Mask:
    return np.asarray(flags & np.uint16(any_of) != 0)


def flag_names(flags: int) -> list[str]:
    return [str(each.name) for each in Flag if flags & each]
