"""The three-antenna method: three polarizations, and three gains, with no standard."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rangectl.polarization.ellipse import (
    Complex,
    Real,
    circular,
    from_circular,
    power,
    stokes,
    unit,
)
from rangectl.polarization.fast_method import Degenerate
from rangectl.polarization.free_space import SPEED_OF_LIGHT

UNUSABLE_CONDITION = 100.0
_LEAST_ROOT_EVIDENCE = 0.25
_FIRST, _SECOND = [0, 0, 1], [1, 2, 2]


class ThreeAntennaSolution(NamedTuple):
    jones: Complex
    """The Jones vectors have unit length, and are (antenna, frequency, 2)."""
    coupling: Real
    """Two matched copies of each (antenna, frequency) would give this |S21|."""
    condition: Real
    """At each frequency, the weakest term of any pair magnifies noise this much, and at least 1."""
    root_evidence: Real
    """At each frequency, the nominal tilts prefer this root to the other by this much."""


def _turns(rolls_deg: Real) -> Complex:
    return np.asarray(np.exp(1j * np.radians(rolls_deg)[:, None] * [-1, 1]))


def residual(readings: Complex, rolls_deg: Real) -> Real:
    """Return the share of a pair's power that no two antennas explain: zero with two rolls."""
    turns = _turns(rolls_deg)
    left_over = readings - turns @ np.linalg.pinv(turns) @ readings
    return np.asarray(power(left_over).sum(0) / power(readings).sum(0))


def coupling_of(matched: Real) -> Real:
    """Return each antenna's coupling, from |S21| of the three pairs with matched polarizations."""
    return np.asarray(matched[_FIRST] * matched[_SECOND] / matched[[2, 1, 0]])


def solve(
    readings: Sequence[Complex], rolls_deg: Sequence[Real], nominal_tilt_deg: Real
) -> ThreeAntennaSolution:
    """Solve the pairs (1,2), (1,3) and (2,3), each of which has its readings by orientation.

    A pair reads R₁R₂·exp(−jχ) + L₁L₂·exp(jχ), and the ratio of those terms is k of equation (16).
    A nominal tilt that is not known is NaN.
    """
    pairs = zip(readings, rolls_deg, strict=True)
    right, left = np.stack([np.linalg.pinv(_turns(rolls)) @ each for each, rolls in pairs], axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        k = right / left
        # Equations (13) to (15) take three roots, whose signs need not agree: take one.
        first = np.sqrt(k[0] * k[1] / k[2])
        rho = np.stack([first, k[0] / first, k[1] / first])
        s = stokes(from_circular(rho, 1))
        nominal = np.radians(2 * nominal_tilt_deg)[:, None]
        evidence = np.nansum(s[..., 0] * np.cos(nominal) + s[..., 1] * np.sin(nominal), axis=0)
        jones = unit(from_circular(np.where(evidence < 0, -rho, rho), 1))
        r, l = (power(each) for each in circular(jones))  # noqa: E741
        both_right, both_left = r[_FIRST] * r[_SECOND], l[_FIRST] * l[_SECOND]
        product = np.sqrt((power(right) + power(left)) / (both_right + both_left))
        coupling = coupling_of(product)
        condition = 0.5 / np.sqrt(np.minimum(both_right, both_left).min(axis=0))
    return ThreeAntennaSolution(
        jones, coupling, np.where(np.isnan(condition), np.inf, condition), np.abs(evidence)
    )


def gain(coupling: Real, frequency_hz: Real, distance_m: float) -> Real:
    """Return realized gain as a power ratio, by Friis's equation."""
    return np.asarray(coupling * 4 * np.pi * distance_m * frequency_hz / SPEED_OF_LIGHT)


def usable_frequencies(solution: ThreeAntennaSolution, names: Sequence[str]) -> Real:
    """Return 1 where there is a solution, else NaN. Raise unless most of the band has one."""
    ill = solution.condition > UNUSABLE_CONDITION
    if np.mean(ill) >= 0.5:
        with np.errstate(invalid="ignore"):
            roundness = np.median(np.abs(stokes(solution.jones)[..., 2]), axis=1)
        round_ = [name for name, each in zip(names, roundness, strict=True) if each > 0.9]
        which = " and ".join(round_) or "an antenna"
        raise Degenerate(
            f"the pairs are ill-conditioned: {which} {'are' if len(round_) > 1 else 'is'} too "
            "near circular, so rolling tells almost nothing. Use antennas far from circular"
        )
    unsettled = solution.root_evidence < _LEAST_ROOT_EVIDENCE
    if np.mean(unsettled) >= 0.5:
        raise Degenerate(
            "the nominal tilt does not settle which way the tilts lie; give it, within 30°, "
            "for an antenna that is far from circular"
        )
    return np.where(ill | unsettled, np.nan, 1.0)
