"""The fields that a reader finds, gathered by frequency into a far field."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rangectl.analysis.power_balance import over_100
from rangectl.formats.tables.lines import Lines
from rangectl.model.assumptions import Assumption
from rangectl.model.field import Field, GainScale
from rangectl.model.findings import Severity, note
from rangectl.model.from_fields import angles_of, far_field_of
from rangectl.model.positions import Positions
from rangectl.model.units import LEAST_HZ, frequency_text
from rangectl.plan.measurement import MAX_POSITIONS
from rangectl.polarization.ellipse import Complex, Real, decibels, power
from rangectl.polarization.free_space import FREE_SPACE_OHM

MAX_VALUES = 20_000_000
"""This limits directions times frequencies."""
NO_MISMATCH = note(
    "no-mismatch", "the file's gain leaves out mismatch, which a measured gain includes"
)
NEAR_FIELD = "it holds a near field, which has no gain and no pattern; save the far field"
SEVERAL_PATTERNS = "it holds several patterns for one frequency; save each in a file of its own"
_LARGEST_FIELD, _SAME_FIELD, _MOST_HZ = 1e15, 1e-3, 1e16
_SOLVERS_ERROR_DB = 0.5


def root_gain_per_volt(power_w: float) -> float:
    """Return √G for one peak volt of rE, from G = 4π · |rE|² / (2η · P)."""
    return math.sqrt(2 * math.pi / (FREE_SPACE_OHM * power_w))


def complex_pairs(columns: Real) -> Complex:
    """Return two components from the first four columns: real, imaginary, real, imaginary."""
    return np.ascontiguousarray(columns[:, :4]).view(complex)


def scaled_to_level(fields: Complex, level_db: Real) -> Complex:
    """Scale fields so that their power at the peak is what a column of levels says."""
    total = power(fields).sum(-1)
    peak = int(total.argmax())
    return np.asarray(fields * 10 ** (min(level_db[peak], 300) / 20) / (np.sqrt(total[peak]) or 1))


class _Pattern(NamedTuple):
    frequency_hz: float
    line: int
    angles: list[Real]
    fields: list[Complex]


class Collected:
    def __init__(self, lines: Lines) -> None:
        self._lines, self._values = lines, 0
        self._patterns: dict[object, _Pattern] = {}
        self.scale, self.simulated = GainScale.ISOTROPIC, False
        self.is_own = False
        """rangectl wrote the file, and so has marked whatever is in doubt."""
        self.findings = lines.findings

    def __len__(self) -> int:
        return len(self._patterns)

    def require_room(self, directions: int, frequencies: int = 1) -> int:
        if directions > MAX_POSITIONS:
            limit = f"{directions:,} directions is above the limit of {MAX_POSITIONS:,}"
            raise self._lines.error(limit)
        if self._values + directions * frequencies > MAX_VALUES:
            limit = f"directions times frequencies is above the limit of {MAX_VALUES:,}"
            raise self._lines.error(f"{limit}; save fewer frequencies in one file")
        return directions

    def begin(self, frequency_hz: float = math.nan) -> None:
        """Begin the next frequency, or go on with one that has come before."""
        if frequency_hz < LEAST_HZ or frequency_hz > _MOST_HZ:
            raise self._lines.error(f"a frequency of {frequency_hz:g} Hz is impossible")
        key = object() if math.isnan(frequency_hz) else frequency_hz
        self._own = self._patterns.setdefault(
            key, _Pattern(frequency_hz, self._lines.number, [], [])
        )

    def add(self, theta_deg: Real | float, phi_deg: Real | float, jones: Complex) -> None:
        """Add directions, with their fields on the Ludwig-3 axes."""
        self._values += self.require_room(len(jones))
        angles = np.stack(np.broadcast_arrays(theta_deg, phi_deg), -1).round(9)
        if not ((np.abs(angles) <= 720).all() and (np.abs(jones) < _LARGEST_FIELD).all()):
            raise self._lines.error("the rows up to here hold an impossible angle or field")
        # Most files have the same directions at every frequency, which are then kept once.
        earlier = next(iter(self._patterns.values())).angles[len(self._own.angles) :][:1]
        self._own.angles.append(next((a for a in earlier if np.array_equal(a, angles)), angles))
        self._own.fields.append(jones.astype(np.complex64))

    def require_grid(self) -> None:
        """Refuse missing rows, in a format that does not say how many are to come."""
        theta, phi = self._own.angles[-1].T
        if len(np.unique(theta)) * len(np.unique(phi)) > len(theta):
            raise self._lines.error(
                "the directions up to here fill no grid in θ and φ, so rows are missing; "
                "save or copy the whole file again"
            )

    def _once_each(self, own: _Pattern) -> tuple[Real, Complex]:
        """Drop a direction that comes again, and a φ that closes the turn."""
        angles, fields = np.concatenate(own.angles), np.concatenate(own.fields)
        own.fields.clear()
        theta, phi = angles.T
        # A step such as 1/3° is written rounded, and so falls just short of the turn.
        keys = theta + 1j * ((phi - phi.min()).round(6) % 360 if np.ptp(theta) else phi)
        _, first, same = np.unique(keys, return_index=True, return_inverse=True)
        repeats = (angles == angles[first[same]]).all(1) & (theta % 180 != 0)
        apart = np.abs(fields - fields[first[same]])[repeats].max(initial=0)
        if apart > _SAME_FIELD * np.abs(fields).max():
            raise self._lines.error(SEVERAL_PATTERNS, own.line)
        first.sort()
        return angles_of(theta[first], phi[first]), fields[first]

    def has_peak(self, unit: float) -> bool:
        """Tell whether every pattern peaks at the file's unit of field, as if normalized."""
        peaks = (max(power(f).sum(-1).max() for f in e.fields) for e in self._patterns.values())
        return all(abs(each / unit**2 - 1) < _SAME_FIELD / 2 for each in peaks)

    def far_field(self, antenna: str) -> Field:
        if doubt := next(
            (e for e in self.findings if e.binds or e.severity is Severity.FAILED), None
        ):
            raise self._lines.error(f"{doubt.message}. If it is, end its last line")
        if Assumption.NEAR_FIELD.finding in self.findings:
            raise self._lines.error(NEAR_FIELD, 1)
        if not (patterns := [each for each in self._patterns.values() if each.fields]):
            raise self._lines.error("the file holds no far field")
        frequency_hz = np.sort([each.frequency_hz for each in patterns])
        if np.isnan(frequency_hz).any():
            frequency_hz[:] = np.nan
        else:
            patterns.sort(key=lambda each: each.frequency_hz)
        angles, fields = self._once_each(patterns[0])
        positions = Positions.imported(angles)
        jones = np.empty((len(angles), len(patterns), 2), np.complex64)
        jones[:, 0] = fields
        for at, each in enumerate(patterns[1:], 1):
            own, fields = self._once_each(each)
            is_same = np.array_equal(own, angles)
            if not (is_same or np.array_equal(Positions.imported(own).values, positions.values)):
                raise self._lines.error(
                    f"the pattern at {frequency_text(frequency_hz[at])} has other directions than "
                    f"the first ({len(own):,} against {len(angles):,}). Check that it is whole",
                    each.line,
                )
            jones[:, at] = fields
        if not jones.any():
            raise self._lines.error("the field is zero in every direction")
        field = far_field_of(antenna, frequency_hz, positions, jones, self.scale)
        if not self.is_own:
            # The field would work out all of its columns to give these two.
            with np.errstate(divide="ignore"):
                gain_db = decibels(power(jones).sum(-1))
            gains = field.holding(
                {"gain_dbi": gain_db, "flags": np.zeros(gain_db.shape, np.uint16)}
            )
            self.findings += over_100(gains, _SOLVERS_ERROR_DB)
        assumed = tuple(each for each in Assumption if each.finding in self.findings)
        findings = tuple(dict.fromkeys(self.findings))
        return replace(field, findings=findings, assumed=assumed, simulated=self.simulated)
