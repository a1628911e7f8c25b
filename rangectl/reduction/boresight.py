"""Whether the rolls on boresight agree. Rolling an antenna there must not change its result."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rangectl.model.findings import EVERYTHING, Finding, warning
from rangectl.polarization import ellipse
from rangectl.polarization.ellipse import Complex, Real, decibels, power
from rangectl.polarization.frames import direction_deg
from rangectl.polarization.variances import NEPERS_PER_DB
from rangectl.storage.stage import Stage

_ON_BORESIGHT_DEG = 0.01
_MOST_ROLLS = 36
_LEAST_DB, _LEAST_IN_UNKNOWN_NOISE_DB = (-35.0, 0.3), (-20.0, 1.5)
"""The polarization error, and the difference of gain, that count as a disagreement."""
_OVER_EXPECTED = 8.0
_SHARE_OF_BAND = 0.25


class BoresightField(NamedTuple):
    """One position, by frequency."""

    jones: Complex
    """In the antenna's frame. NaN where it is flagged."""
    polarization_variance: Real
    log_power_variance: Real
    """What the budget already allows for."""


class Disagreement(NamedTuple):
    finding: Finding
    polarization_error: Real
    log_power: Real
    """(frequency,): mean squares, over the rolls that disagree with the first."""


def boresight_rows(scan: Stage, stack: str) -> list[int]:
    """With the least roll first. Empty unless there are several rolls."""
    ahead = scan.done & (direction_deg(scan.commanded_deg, stack)[0] <= _ON_BORESIGHT_DEG)
    rows = sorted(np.flatnonzero(ahead), key=lambda at: abs(scan.commanded_deg[at, 2]))
    if len(np.unique(scan.commanded_deg[ahead, 2])) < 2:
        return []
    return [int(each) for each in rows[:: (len(rows) - 1) // _MOST_ROLLS + 1]]


def disagreement(
    scan: Stage, rows: list[int], field_at: Callable[[int], BoresightField], *, noise_is_known: bool
) -> Disagreement | None:
    """None unless a roll differs from the first, well beyond its interval, in much of the band."""
    first, found = field_at(rows[0]), []
    least_error_db, least_gain_db = _LEAST_DB if noise_is_known else _LEAST_IN_UNKNOWN_NOISE_DB
    for row in rows[1:]:
        other = field_at(row)
        error = 10 ** (ellipse.polarization_error_db(other.jones, first.jones) / 10)
        log_power = np.log(power(other.jones).sum(-1) / power(first.jones).sum(-1)) ** 2
        allowed = _OVER_EXPECTED * np.add(first[1:], other[1:])
        apart = error > allowed[0] + 10 ** (least_error_db / 10)
        apart |= log_power > allowed[1] + (2 * NEPERS_PER_DB * least_gain_db) ** 2
        if apart.mean() > _SHARE_OF_BAND:
            found.append((row, np.nan_to_num(error), np.nan_to_num(log_power)))
    if not found:
        return None
    row, error, log_power = max(found, key=lambda each: each[1].mean() + each[2].mean() / 4)
    gain_db = np.sqrt(log_power.mean()) / NEPERS_PER_DB / 2
    message = (
        f"rolls {scan.commanded_deg[rows[0], 2]:g}° and {scan.commanded_deg[row, 2]:g}° disagree "
        f"on boresight, by a polarization error of {decibels(max(error.mean(), 1e-10)):.0f} dB and "
        f"{gain_db:.2f} dB of gain. Look for a flexing cable, drift, echoes, or an antenna that is "
        "not square to the roll axis"
    )
    error, log_power = np.mean([each[1:] for each in found], axis=0)
    return Disagreement(warning("rolls-disagree", message, *EVERYTHING), error, log_power)
