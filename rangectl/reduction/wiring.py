"""Signs, over a whole scan, that a port has died, did not change, or was calibrated crossed."""

from collections.abc import Iterator

import numpy as np

from rangectl.calibration.method import CROSS_POLAR_DB
from rangectl.calibration.solving import SolvedCalibration
from rangectl.model.arrays import Mask
from rangectl.model.axes import ROLL
from rangectl.model.findings import EVERYTHING, GAIN, Finding, failure, warning
from rangectl.model.flags import LOW_SIGNAL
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


def port_powers(
    a: Complex, b: Complex, power_a: Real, power_b: Real, wild: Mask
) -> tuple[Real, Mask]:
    """Return the power of each (position, port) over the band, and where the ports read alike.

    The readings are (position, frequency), and NaN where there is none. Wild ones do not count.
    """
    if wild.any():
        a, b, power_a, power_b = (np.where(wild, 0, each) for each in (a, b, power_a, power_b))
    sums = np.c_[power_a.sum(-1), power_b.sum(-1)]
    return sums, power(a - b).sum(-1) < _ALIKE / 2 * sums.sum(1)


def has_two_channels(scan: Stage, solved: SolvedCalibration | None) -> bool:
    """Tell whether the ports differ in delay. One channel reads an antenna at 45° alike twice."""
    is_recorded = scan.probe.kind is ProbeKind.RECORDED
    return scan.probe.has_two_ports or bool(is_recorded and solved and not solved.method.assumed)


def weak_standard(solved: SolvedCalibration | None, powers: Real) -> Iterator[Finding]:
    """Warn if a standard with only co-polar sweeps reads far below the antenna's peak."""
    if solved is None or not solved.method.copolar_axes:
        return
    above_db = decibels(np.nan_to_num(powers).max() / power(solved.readings).sum(1).max())
    if above_db > CROSS_POLAR_DB:
        message = (
            f"the antenna reads {above_db:.0f} dB above the standard: unless it has that much more "
            "gain, the standard was swept cross-polar, and the gains are wrong"
        )
        yield warning("weak-standard", message, GAIN)


def _quiet_port(powers: Real, noise: Real | None) -> str:
    """Say which port is far below the other, or is only noise, if either is."""
    total = powers[np.isfinite(powers).all(1)].sum(0)
    (weak, strong), floor = np.sort(total), 0.0 if noise is None else noise.sum() * len(powers)
    in_noise = weak < 2 * floor and strong > LOW_SIGNAL * floor
    if not (in_noise or weak < strong * 10 ** (-_DEAD_PORT_DB / 10)):
        return ""
    state = f"is {decibels(strong / weak):.0f} dB below the other" if weak else "reads zero"
    return f"port {'AB'[total.argmin()]} {state} over the whole measurement"


def wiring_findings(
    scan: Stage, correction: Correction, noise: Real | None, powers: Real, alike: Mask
) -> Iterator[Finding]:
    """Yield a failure for what the antenna cannot cause, or a warning for what it could."""
    kind, rolls = scan.probe.kind, np.radians(scan.positions.values[scan.done, ROLL])
    # Roll moves no power between circular ports.
    linear_ports = np.nanmedian(np.abs(stokes(correction.response)[..., 2])) < 0.5
    is_turned = linear_ports and abs(np.exp(2j * rolls).mean()) < _TURNED
    two_channels = has_two_channels(scan, correction.calibration)
    if alike.sum() == len(rolls) and (two_channels or is_turned):
        advice = " and roll; the probe was not turned"
        if two_channels:
            advice = "; check the switch and its channel"
        if two_channels and kind is ProbeKind.RECORDED:
            advice = "; check that the files are of two ports, and hold no reflection such as S11"
        message = f"A and B read the same at every position{advice}"
        yield failure("ports-alike", "ports", message, *EVERYTHING)
    elif alike.any() and not two_channels:
        message = (
            f"A and B read the same at {alike.sum():,} of {len(rolls):,} positions: unless the "
            "antenna is linear at 45° there, nothing was turned between them"
        )
        yield warning("ports-alike", message, *EVERYTHING).at_positions(alike)
    elif (quiet := _quiet_port(powers[scan.done], noise)) and is_turned:
        message = f"{quiet}, at every roll; check its cable"
        yield failure("dead-port", "ports", message, *EVERYTHING)
    elif quiet and kind not in (ProbeKind.TURNED, ProbeKind.FIXED):
        message = f"{quiet}: unless the antenna is in its null, it is dead"
        yield warning("dead-port", message, *EVERYTHING)
