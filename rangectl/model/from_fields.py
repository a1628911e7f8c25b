"""A far field from complex components in memory, as other programs' files give them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangectl.model.components import Components, Copolar, intended_copolar
from rangectl.model.field import Field, GainScale
from rangectl.model.flags import Flag
from rangectl.model.frequencies import Frequencies
from rangectl.model.positions import Positions
from rangectl.model.quantities import Columns, columns_of
from rangectl.polarization.ellipse import Real, circular, power


class _Source:
    """This works out every column of a block at once, since a reader usually wants several."""

    def __init__(self, jones: NDArray[Any], copolar: Copolar, scale: GainScale) -> None:
        self._jones, self._copolar, self._level = jones, copolar, scale.level
        self._last: tuple[tuple[slice, slice], Columns] | None = None

    def columns(self, positions: Any, frequencies: Any) -> Columns:
        jones = self._jones[positions, frequencies]
        shape, flat = jones.shape[:-1], jones.reshape(-1, 2).astype(complex)
        with np.errstate(divide="ignore", invalid="ignore"):
            flags = np.zeros(len(flat), np.uint16)
            columns = columns_of(Components(circular(flat), flags, self._copolar), self._level)
        # A field of zero is a result, though it has no polarization.
        columns["flags"][(flat == 0).all(-1)] &= ~np.uint16(Flag.no_result)
        return {name: values.reshape(shape)[()] for name, values in columns.items()}

    def __call__(self, column: str, positions: Any, frequencies: Any) -> Any:
        if not (isinstance(positions, slice) and isinstance(frequencies, slice)):
            return self.columns(positions, frequencies)[column]
        if self._last is None or self._last[0] != (positions, frequencies):
            self._last = (positions, frequencies), self.columns(positions, frequencies)
        return self._last[1][column].copy()


def angles_of(theta_deg: Real, phi_deg: Real) -> Real:
    """Return (position, 3) with θ, which may be negative, as the azimuth and φ as the roll."""
    return np.stack([theta_deg + 0.0, np.zeros(len(theta_deg)), phi_deg + 0.0], -1)


def far_field_of(
    antenna: str,
    frequency_hz: Real,
    positions: Positions,
    jones: NDArray[Any],
    scale: GainScale = GainScale.ISOTROPIC,
    *,
    copolar: Copolar | None = None,
) -> Field:
    """Wrap `jones` (position, frequency, 2) on Ludwig-3 axes. Its power is the level."""
    if copolar is None:
        level = np.nan_to_num(power(jones[:, Frequencies(frequency_hz).mid_band]).sum(-1))
        ahead, peak = positions.nearest_boresight(), int(level.argmax())
        copolar = intended_copolar(*jones[[ahead, peak]].astype(complex))
    source = _Source(jones, copolar, scale)
    measured, names = np.ones(len(positions), bool), tuple(source.columns(0, 0))
    return Field(antenna, frequency_hz, positions, measured, copolar, scale, names, source)
