"""A standard's gain or polarization that both the plan and its table give."""

import contextlib
from collections.abc import Iterator

import numpy as np

from rangectl.formats.doubts import doubt
from rangectl.formats.standards.standard_table import StandardTable, read_standard_table
from rangectl.model.findings import GAIN, Finding
from rangectl.model.units import frequency_text
from rangectl.plan.calibration import Standard
from rangectl.polarization import ellipse
from rangectl.polarization.ellipse import Real
from rangectl.system.errors import InputError

_SAME_GAIN_DB = 0.5
_SAME_POLARIZATION = 0.05**2
"""Two polarizations within 3° of tilt, or within 26 dB of each other, lose this share of power."""


def disagreements(config: Standard, frequency_hz: Real) -> Iterator[Finding]:
    """Doubt what the plan states of a standard, where its table says otherwise within the sweep."""
    if config.gain is not None and (table := _table(config, of_gain=True)):
        known_hz = table.frequency_hz
        gain_dbi = np.interp(frequency_hz, known_hz, table.gain_dbi, np.nan, np.nan)
        apart_db = np.nan_to_num(np.abs(gain_dbi - config.gain))
        if apart_db[at := apart_db.argmax()] > _SAME_GAIN_DB:
            words = (
                f"{config.file}: gives {gain_dbi[at]:.2f} dBi at {frequency_text(frequency_hz[at])}"
                f", but the plan's `gain` is {config.gain:g} dBi. Leave that out to use the table's"
            )
            yield doubt("standard-differs", words, GAIN)
    if config.states_polarization() and (table := _table(config, of_gain=False)):
        assert table.jones is not None
        axial_ratio_db = np.inf if config.axial_ratio is None else config.axial_ratio
        sense = ellipse.SENSE_CODES[config.sense or "linear"]
        x, y = ellipse.from_ellipse(axial_ratio_db, config.tilt or 0.0, sense)
        lost = ellipse.power(table.jones @ [y, -x]) / ellipse.power(table.jones).sum(-1)
        if np.interp(frequency_hz, table.frequency_hz, lost, 0, 0).max() > _SAME_POLARIZATION:
            words = (
                f"{config.file}: gives another polarization than the plan states. Leave out the "
                "plan's `sense`, `tilt` and `axial_ratio` to use the table's"
            )
            yield doubt("standard-differs", words)


def _table(config: Standard, *, of_gain: bool) -> StandardTable | None:
    """Return the table's gain or its polarization, if it clearly has that."""
    assert config.file
    with contextlib.suppress(InputError):
        table = read_standard_table(
            config.file, config.name, gain_only=of_gain, with_gain=of_gain, column=config.column
        )
        return None if any(each.binds for each in table.findings) else table
    return None
