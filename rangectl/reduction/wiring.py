"""Signs, over a whole scan, that a port has died, did not change, or was calibrated crossed."""

import numpy as np

from rangectl.calibration.method import CROSS_POLAR_DB
from rangectl.calibration.solving import SolvedCalibration
from rangectl.model.arrays import Mask
from rangectl.model.findings import Finding, failure
from rangectl.model.flags import LOW_SIGNAL, Flag, Flags, flag_where
from rangectl.model.probe import ProbeKind
from rangectl.polarization.ellipse import Complex, Real, decibels, power, stokes
from rangectl.reduction.correction import Correction
from rangectl.storage.stage import Stage

_ALIKE = 1e-3
"""Ports that agree within 3% over a whole sweep are more likely a stuck switch than an antenna."""
_DEAD_PORT_DB = 40.0
"""A dead port still reads what leaks from the other."""
_TURNED = 0.95
"""Rolls whose doubled angles have a mean vector shorter than this span some 20° or more."""


def weak_standard(solved: SolvedCalibration | None, peak_power: float) -> str:
    """Empty unless a standard with only co-polar sweeps reads far below the antenna's peak."""
    if solved is None or not solved.method.copolar_axes:
        return ""
    above_db = decibels(peak_power / power(solved.readings).sum(1).max())
    if above_db <= CROSS_POLAR_DB:
        return ""
    return (
        f"the antenna reads {above_db:.0f} dB above the standard: unless it has that much more "
        "gain, the standard was swept cross-polar, and the gains are wrong"
    )


class Wiring:
    def __init__(self, scan: Stage, correction: Correction, noise: Real | None) -> None:
        """`noise` is the variance of a reading, by frequency."""
        rolls_deg, kind = scan.commanded_deg[scan.done, 2], scan.probe.kind
        self._positions = len(rolls_deg)
        # Roll moves no power between circular ports.
        linear_ports = np.nanmedian(np.abs(stokes(correction.response)[..., 2])) < 0.5
        self._turned = linear_ports and abs(np.exp(2j * np.radians(rolls_deg)).mean()) < _TURNED
        self._noise = None if noise is None else float(noise.sum()) * self._positions
        self._power, self._alike = np.zeros(2), 0
        self._one_port = kind in (ProbeKind.TURNED, ProbeKind.FIXED)
        self._advice = "check the switch and its channel"
        if kind is ProbeKind.RECORDED:
            self._advice = (
                "check that the files are of two ports, and hold no reflection such as S11"
            )
        solved = correction.calibration
        # Two channels differ in delay. One channel reads a linear antenna at 45° alike twice.
        self._two_channels = scan.probe.has_two_ports or bool(
            kind is ProbeKind.RECORDED and solved and not solved.method.assumed
        )

    def add(self, a: Complex, b: Complex, power_a: Real, power_b: Real, wild: Mask) -> Flags:
        """Takes a block, (position, frequency), with NaN for no reading. Gives its flags."""
        if wild.any():
            a, b, power_a, power_b = (np.where(wild, 0, each) for each in (a, b, power_a, power_b))
        sums = np.array([power_a.sum(-1), power_b.sum(-1)])
        self._power += sums[:, np.isfinite(sums).all(0)].sum(1)
        alike = power(a - b).sum(-1) < _ALIKE / 2 * sums.sum(0)
        self._alike += int(alike.sum())
        return flag_where(alike[:, None] & self._two_channels, Flag.ports_alike)

    def _quiet_port(self) -> str | None:
        weak, strong = np.sort(self._power)
        in_noise = self._noise and weak < 2 * self._noise and strong > LOW_SIGNAL * self._noise
        if not (in_noise or weak < strong * 10 ** (-_DEAD_PORT_DB / 10)):
            return None
        name = "AB"[self._power.argmin()]
        state = f"is {decibels(strong / weak):.0f} dB below the other" if weak else "reads zero"
        return f"port {name} {state} over the whole measurement"

    def checks_and_notes(self) -> tuple[list[Finding], list[str]]:
        """What the antenna cannot cause is a failed check. What it could cause is a note."""
        if self._alike == self._positions and self._two_channels:
            message = f"A and B read the same at every position; {self._advice}"
            return [failure("ports", "ports", message)], []
        if self._alike == self._positions and self._turned:
            message = "A and B read the same at every position and roll; the probe was not turned"
            return [failure("ports", "ports", message)], []
        if self._alike and not self._two_channels:
            return [], [
                f"A and B read the same at {self._alike:,} of {self._positions:,} positions: "
                "unless the antenna is linear at 45° there, nothing was turned between them"
            ]
        if (quiet := self._quiet_port()) is None:
            return [], []
        if self._turned:
            return [failure("ports", "ports", f"{quiet}, at every roll; check its cable")], []
        if self._one_port:
            return [], []
        return [], [f"{quiet}: unless the antenna is in its null, it is dead"]
