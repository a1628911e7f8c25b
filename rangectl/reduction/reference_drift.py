"""How the results at the reference position change from one return to the next."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rangectl.model.arrays import blocks
from rangectl.model.components import Single
from rangectl.model.findings import EVERYTHING, POLARIZATION, Finding, failure
from rangectl.polarization.ellipse import Complex, Real, decibels, polarization_error_db, power
from rangectl.polarization.variances import DRIFT, NEPERS_PER_DB
from rangectl.reduction.boresight import exceeds
from rangectl.reduction.correction import Correction
from rangectl.reduction.fixed_errors import FixedError
from rangectl.storage.stage import Stage

_MOST_DRIFT_DB = (-18.0, 1.0)
"""A polarization error, or a change of gain, of this size between returns fails the run."""


class ReferenceDrift(NamedTuple):
    """This holds each return against the first, by (return, frequency)."""

    time_s: Real
    polarization_error_db: Single
    gain_db: Single

    def error(self) -> FixedError:
        polarization = (10 ** (self.polarization_error_db[1:] / 10)).mean(0)
        log_power = ((self.gain_db[1:] * np.log(10) / 10) ** 2).mean(0)
        return FixedError.shapeless(DRIFT, polarization, log_power)

    def findings(self, noise_share: Real | float) -> Iterator[Finding]:
        """Fail a range that drifts far. `noise_share` is the noise over the reference's power."""
        error = np.nanmax(10 ** (self.polarization_error_db / 10), 0)
        gain_db = np.nanmax(np.abs(self.gain_db), 0)
        errors = np.array([error, (2 * NEPERS_PER_DB * gain_db) ** 2])
        if any(off := exceeds(errors, np.outer([2, 8], noise_share), _MOST_DRIFT_DB)):
            message = (
                f"the returns to the reference differ by {np.nanmedian(gain_db):.2f} dB of gain "
                f"and a polarization error of {decibels(max(np.nanmedian(error), 1e-10)):.0f} dB, "
                "so the range changed during the scan. Let it warm up, and check its cables"
            )
            spoils = EVERYTHING if off[1] else [POLARIZATION]
            yield failure("reference-drifts", "drift", message, *spoils)


def reference_drift(reference: Stage, correction: Correction) -> ReferenceDrift:
    def field(rows: slice) -> Complex:
        readings = correction.readings(reference, rows, mend=True)
        return correction.field(readings.values[reference.done[rows]])

    start = int(reference.done.argmax())
    first, errors, gains = field(slice(start, start + 1)), [], []
    for jones in map(field, blocks(len(reference), len(reference.frequency_hz))):
        errors.append(polarization_error_db(jones, first).astype(np.float32))
        gains.append(decibels(power(jones).sum(-1) / power(first).sum(-1)).astype(np.float32))
    return ReferenceDrift(reference.time_s[reference.done], *map(np.concatenate, (errors, gains)))
