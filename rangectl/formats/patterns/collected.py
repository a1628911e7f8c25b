"""The fields that a reader finds, gathered by frequency into a far field."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rangectl.formats.tables.lines import Lines
from rangectl.model.field import Field, GainScale
from rangectl.model.findings import EVERYTHING, Finding, warning
from rangectl.model.from_fields import angles_of, far_field_of
from rangectl.model.positions import Positions
from rangectl.model.units import frequency_text
from rangectl.plan.measurement import MAX_POSITIONS
from rangectl.polarization.ellipse import Complex, Real, pair, power, rotate
from rangectl.polarization.free_space import FREE_SPACE_OHM

MAX_VALUES = 20_000_000
"""This limits directions times frequencies."""
NO_MISMATCH = warning(
    "no-mismatch", "the file's gain leaves out mismatch, which a measured gain includes"
)
_LARGEST_FIELD = 1e15
_SAME_FIELD = 1e-3


def root_gain_per_volt(power_w: float) -> float:
    """Return √G for one peak volt of rE, from G = 4π · |rE|² / (2η · P)."""
    return math.sqrt(2 * math.pi / (FREE_SPACE_OHM * power_w))


def complex_pairs(columns: Real) -> Complex:
    """Return two components from the first four columns: real, imaginary, real, imaginary."""
    return pair(columns[:, 0] + 1j * columns[:, 1], columns[:, 2] + 1j * columns[:, 3])


def ludwig3(theta_phi: Complex, phi_deg: Real | float) -> Complex:
    """Return the Ludwig-3 components from Eθ and Eφ. It holds for negative θ too."""
    return rotate(theta_phi, phi_deg)


def scaled_to_level(fields: Complex, level_db: Real) -> Complex:
    """Scale fields so that their power at the peak is what a column of levels says."""
    total = power(fields).sum(-1)
    peak = int(total.argmax())
    return np.asarray(fields * 10 ** (min(level_db[peak], 300) / 20) / (np.sqrt(total[peak]) or 1))


@dataclass
class _Set:
    frequency_hz: float
    line: int
    angles: list[Real]
    fields: list[Complex]


class Collected:
    def __init__(self, lines: Lines) -> None:
        self._lines, self._values = lines, 0
        self._sets: list[_Set] = []
        self.scale, self.simulated = GainScale.ISOTROPIC, False
        self.notes: list[Finding | str] = []

    def __len__(self) -> int:
        return len(self._sets)

    def require_room(self, directions: int, frequencies: int = 1) -> int:
        if directions > MAX_POSITIONS:
            limit = f"{directions:,} directions is above the limit of {MAX_POSITIONS:,}"
            raise self._lines.error(limit)
        if self._values + directions * frequencies > MAX_VALUES:
            raise self._lines.error(
                f"directions times frequencies is above the limit of {MAX_VALUES:,}; "
                "save fewer frequencies in one file"
            )
        return directions

    def begin(self, frequency_hz: float = math.nan) -> None:
        """Begin the next frequency."""
        if not (math.isnan(frequency_hz) or 1e3 <= frequency_hz <= 1e16):
            raise self._lines.error(f"a frequency of {frequency_hz:g} Hz is impossible")
        self._sets.append(_Set(frequency_hz, self._lines.number, [], []))

    def add(self, theta_deg: Real | float, phi_deg: Real | float, jones: Complex) -> None:
        """Add directions, with their fields on the Ludwig-3 axes."""
        self._values += self.require_room(len(jones))
        angles = np.stack(np.broadcast_arrays(theta_deg, phi_deg), -1).round(9)
        if not (np.abs(angles) <= 720).all() or not (np.abs(jones) < _LARGEST_FIELD).all():
            raise self._lines.error(
                "the rows up to here hold an angle or a field that is impossible"
            )
        own, first = self._sets[-1], self._sets[0]
        # Most files have the same directions at every frequency, which are then kept once.
        at = len(own.angles)
        is_same = at < len(first.angles) and np.array_equal(angles, first.angles[at])
        own.angles.append(first.angles[at] if is_same else angles)
        own.fields.append(jones.astype(np.complex64))

    def note_if_no_grid(self) -> None:
        """Warn of missing rows, in a format that does not say how many are to come."""
        theta, phi = self._sets[-1].angles[-1].T
        if len(np.unique(theta)) * len(np.unique(phi)) > len(theta):
            words = "its directions do not fill a grid. Check that the file is whole"
            self.notes.append(warning("missing-positions", words))

    def _by_frequency(self) -> list[_Set]:
        sets = [each for each in self._sets if each.fields]
        if any(math.isnan(each.frequency_hz) for each in sets):
            return [replace(each, frequency_hz=math.nan) for each in sets]
        merged: dict[float, _Set] = {}
        for each in sets:
            if (first := merged.setdefault(each.frequency_hz, each)) is not each:
                first.angles, first.fields = first.angles + each.angles, first.fields + each.fields
        return [merged[each] for each in sorted(merged)]

    def _once_each(self, own: _Set) -> tuple[Real, Complex]:
        """A direction that comes again is dropped, and so is a φ that closes the turn."""
        angles, fields = np.concatenate(own.angles), np.concatenate(own.fields)
        own.fields.clear()
        theta, phi = angles.T
        keys = theta.round(6) + 1j * ((phi - phi.min()).round(6) % 360 if np.ptp(theta) else phi)
        _, first, same = np.unique(keys, return_index=True, return_inverse=True)
        repeats = (angles == angles[first[same]]).all(1) & (theta % 180 != 0)
        apart = np.abs(fields - fields[first[same]])[repeats].max(initial=0)
        if apart > _SAME_FIELD * np.abs(fields).max():
            words = "it holds several patterns for one frequency, and the first is used"
            self.notes.append(warning("several-patterns", words, *EVERYTHING))
        first.sort()
        return angles[first], fields[first]

    def far_field(self, antenna: str) -> Field:
        if not (sets := self._by_frequency()):
            raise self._lines.error("the file holds no far field")
        angles, fields = self._once_each(sets[0])
        jones = np.empty((len(angles), len(sets), 2), np.complex64)
        jones[:, 0] = fields
        for at, each in enumerate(sets[1:], 1):
            own, fields = self._once_each(each)
            if own.shape != angles.shape or np.abs(own - angles).max() > 1e-6:
                raise self._lines.error(
                    f"the pattern at {frequency_text(each.frequency_hz)} has other directions than "
                    f"the first ({len(own):,} against {len(angles):,}). Check that it is whole",
                    each.line,
                )
            jones[:, at] = fields
        if not jones.any():
            raise self._lines.error("the field is zero in every direction")
        frequency_hz = np.array([each.frequency_hz for each in sets])
        far_field = far_field_of(
            antenna, frequency_hz, Positions.imported(angles_of(*angles.T)), jones, self.scale
        )
        findings = (
            warning("pattern-file", each) if isinstance(each, str) else each
            for each in dict.fromkeys([*self.notes, *self._lines.doubts])
        )
        return replace(far_field, findings=tuple(findings), simulated=self.simulated)
