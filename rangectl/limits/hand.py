"""Checking that an antenna has the hand that the plan's `copolar` states."""

from collections.abc import Iterator

import numpy as np

from rangectl.limits.rules import CIRCULAR
from rangectl.model.arrays import READ_VALUES, blocks
from rangectl.model.components import BORESIGHT_NULL
from rangectl.model.field import Field
from rangectl.model.findings import Finding, Severity, failure
from rangectl.model.flags import Flag, has_flag
from rangectl.plan.measurement import Measurement

_CLEARLY_DB = 1.0
"""The other hand is the stronger by this much at an axial ratio of 25 dB."""
_PLAINLY_DB = 10.0
"""It is the stronger by this much at 5.7 dB. That counts even at one frequency of the band."""


def _in_the_beam(field: Field) -> int | None:
    """Return the position nearest boresight, or else the peak; None if it lies behind."""
    parts = blocks(len(field), len(field.frequency_hz), READ_VALUES)
    levels = (field.read(field.scale.column, rows) for rows in parts)
    power = np.concatenate([np.nansum(10 ** (each / 10), axis=1) for each in levels])
    row = field.boresight()
    row = row if power[row] >= BORESIGHT_NULL * power.max() else int(power.argmax())
    return row if field.theta_deg[row] < 90.1 else None


def check_hand(config: Measurement, field: Field) -> Iterator[Finding]:
    """Yield a check unless the hand is right, in the limits' bands. A back lobe may have either."""
    hand, name = config.aut.copolar, "hand"
    if hand not in CIRCULAR or not field.has_polarization or (row := _in_the_beam(field)) is None:
        return
    judged = np.full(len(field.frequency_hz), not config.limits)
    for limit in config.limits:
        judged[field.frequencies.within(limit.band)] = True
    xpd_db, flags = field.read("xpd_db", row), field.read("flags", row)
    power = np.nan_to_num(10 ** (field.read(field.scale.column, row) / 10)) * judged
    is_wrong = (
        judged
        & (xpd_db < -_CLEARLY_DB)
        & ~has_flag(flags, Flag.sense_unresolved | Flag.wild_sample)
    )
    is_plain = is_wrong & (xpd_db < -_PLAINLY_DB) & (power >= power.max() / 10)
    if is_plain.any() or power[is_wrong].sum() > power.sum() / 2:
        other = "left" if hand == "right" else "right"
        message = (
            f"`copolar` is {hand}, but the antenna is {other}-hand at "
            f"{field.frequencies.bands_text(is_wrong)}: its cross-polar discrimination falls to "
            f"{xpd_db[is_wrong].min():.1f} dB"
        )
        yield failure("wrong-hand", name, message).in_band(field.frequency_hz, is_wrong)
    elif config.limits and field.measured.all() and np.isnan(xpd_db[judged]).all():
        message = f"`copolar` is {hand}, and there is no result to show it"
        yield Finding("wrong-hand", message, Severity.UNDECIDED, name=name)
