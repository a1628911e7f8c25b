"""Signs, over a whole scan, that a port has died or the switch has stuck since the calibration."""

import numpy as np

from rangectl.pattern.checks import Check
from rangectl.pattern.flags import LOW_SIGNAL
from rangectl.polarization.ellipse import Complex, Real, decibels, stokes

_BURIED_DB = 40.0
"""A dead port still reads what leaks from the other."""
_TURNED = 0.95
"""Rolls whose doubled angles have a mean vector shorter than this span some 20° or more."""


class Wiring:
    def __init__(self, response: Complex, rolls_deg: Real, noise: Real | None) -> None:
        """`rolls_deg` is of the measured positions, and `noise` is by frequency."""
        self._positions = len(rolls_deg)
        # Roll moves no power between circular ports.
        linear_ports = np.nanmedian(np.abs(stokes(response)[..., 2])) < 0.5
        self._turned = linear_ports and abs(np.exp(2j * np.radians(rolls_deg)).mean()) < _TURNED
        self._noise = None if noise is None else float(noise.sum()) * self._positions
        self._power, self._alike = np.zeros(2), 0

    def add(self, power_a: Real, power_b: Real, alike: int) -> None:
        """A block of positions: (position, frequency), with NaN where there is no reading."""
        for port, each in enumerate((power_a, power_b)):
            self._power[port] += np.nansum(each.sum(-1))
        self._alike += alike

    def _quiet_port(self) -> str | None:
        weak, strong = np.sort(self._power)
        in_noise = self._noise and weak < 2 * self._noise and strong > LOW_SIGNAL * self._noise
        if not (in_noise or weak < strong * 10 ** (-_BURIED_DB / 10)):
            return None
        name, gap_db = "AB"[self._power.argmin()], decibels(strong / weak)
        return f"port {name} is {gap_db:.0f} dB below the other over the whole measurement"

    def findings(self) -> tuple[list[Check], list[str]]:
        """What cannot be the antenna's doing is a failed check. What could be is a note."""
        if self._alike == self._positions:
            message = "A and B read the same at every position; check the switch and its channel"
            return [Check("ports", False, message)], []
        if (quiet := self._quiet_port()) is None:
            return [], []
        if self._turned:
            return [Check("ports", False, f"{quiet}, at every roll; check its cable")], []
        return [], [f"{quiet}: unless the antenna is in its null, it is dead"]
