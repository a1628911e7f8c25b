"""Pattern B laid on pattern A: what was taken out to do so, and what difference is left."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rangectl.analysis.comparison.alignment import Turned, best_shift_m, best_turn_deg, overlap
from rangectl.analysis.comparison.pairing import common_frequencies, known_fields, pair_directions
from rangectl.model.arrays import Indices, blocks
from rangectl.model.direction_grid import UnsuitableScan
from rangectl.model.field import Field, GainScale
from rangectl.model.findings import Finding, note, warning
from rangectl.model.from_fields import far_field_of
from rangectl.model.units import frequency_text
from rangectl.nearfield.sampling import wavenumber
from rangectl.polarization.ellipse import Complex, Real, decibels, pair, power, rotate
from rangectl.polarization.frames import unit_vectors

_RESULTS_AT_ONCE = 500_000
_FITTED_FREQUENCIES, _FITTED_DIRECTIONS = 3, 6000
_MOST_INTERPOLATION_ERROR = 0.1
_SAME_SCALES = (GainScale.ISOTROPIC, GainScale.DIRECTIVITY)


@dataclass(frozen=True)
class Difference:
    """The patterns differ by this at one frequency, after B was given this phase and level."""

    pair: int
    """This is the index among the common frequencies."""
    frequency_hz: float
    difference_db: float
    """This is the worst vector difference, over A's peak field."""
    theta_deg: float
    phi_deg: float
    rms_difference_db: float
    phase_deg: float
    level_db: float

    def to_dict(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if name != "pair"}


class Overlay:
    def __init__(self, a: Field, b: Field, *, shifts: bool, turns: bool) -> None:
        """Align B with A. Raise UnsuitableScan if they share nothing, or cannot give such a fit."""
        self.a, self.b = a, b
        self.of_a, self.of_b = common_frequencies(a, b)
        a_hz, b_hz = a.frequency_hz[self.of_a], b.frequency_hz[self.of_b]
        self.frequency_hz = a_hz if a.frequencies.are_stated else b_hz
        self._most_apart = np.abs(b_hz / a_hz - 1).max()
        self.has_phase = a.has_polarization and b.has_polarization
        self.fits_level = not (a.scale is b.scale and a.scale in _SAME_SCALES)
        if (shifts or turns) and not self.has_phase:
            raise UnsuitableScan("a fit needs both polarizations, and one has only gain")
        if shifts and np.isnan(self.frequency_hz).any():
            raise UnsuitableScan("a shift needs the frequency; name it with --frequency")
        self.pairing = pair_directions(a, b, (self.of_a, self.of_b), turns=turns)
        if (self.pairing.interpolation_error or 0) > _MOST_INTERPOLATION_ERROR:
            raise UnsuitableScan(
                "the steps are so coarse that interpolation could make all of the difference; "
                "give both the same directions, or one of them finer steps"
            )
        self.shifts, self.turns = shifts, turns
        self.turn_deg, self.shift_m, self._is_shown = 0.0, np.zeros(3), np.zeros(3, bool)
        if shifts or turns:
            spread = np.linspace(0, len(a_hz) - 1, _FITTED_FREQUENCIES + 2)[1:-1]
            some = np.unique(spread.round().astype(int))
            rows = np.random.default_rng(0).permutation(len(self.pairing.own))[:_FITTED_DIRECTIONS]
            turned, k = self._turned(some, rows), wavenumber(self.frequency_hz[some])
            if turns:
                self.turn_deg = best_turn_deg(turned, shifts=shifts)
            if shifts:
                self.shift_m, self._is_shown = best_shift_m(*turned(self.turn_deg), k)

    def _turned(self, pairs: Indices, rows: Indices | slice = slice(None)) -> Turned:
        """Return what gives both fields, for a turn of B, on the axes of `pairing.own`."""
        own, other, own_is_a, error = self.pairing
        of_own, of_other = (self.of_a, self.of_b)[:: 1 if own_is_a else -1]
        fields = known_fields(own, of_own[pairs])[rows]
        theta_deg, phi_deg = own.theta_deg[rows], own.phi_deg[rows]
        sample = other.sampler(of_other[pairs], interpolate=error is not None)

        def turned(turn_deg: float) -> tuple[Complex, Complex, Real]:
            way_deg = turn_deg if own_is_a else -turn_deg
            sampled = rotate(sample(theta_deg, phi_deg - way_deg * other.can_turn), way_deg)
            a, b = (fields, sampled) if own_is_a else (sampled, fields)
            if not self.has_phase:
                a, b = (pair(np.sqrt(power(each).sum(-1)), 0) for each in (a, b))
            in_a_deg = phi_deg + (0 if own_is_a else turn_deg * other.can_turn)
            return a, b, unit_vectors(theta_deg, in_a_deg)[0]

        return turned

    def _aligned(self, pairs: Indices) -> tuple[Complex, Complex, Complex]:
        """Return A, B aligned with A, and the factor that B was given at each frequency."""
        a, b, toward = self._turned(pairs)(self.turn_deg)
        if self.shifts:
            ahead = np.outer(toward @ self.shift_m, wavenumber(self.frequency_hz[pairs]))
            b = b * np.exp(1j * ahead)[..., None]
        is_known = np.isfinite(a + b).all(-1, keepdims=True)
        a, b = np.where(is_known, a, np.nan), np.where(is_known, b, np.nan)
        factor = np.exp(1j * np.angle(overlap(a, b).sum(0)))
        if self.fits_level:
            of_a, of_b = (np.nansum(power(each), axis=(0, 2)) for each in (a, b))
            factor *= np.sqrt(of_a / np.maximum(of_b, 1e-300))
        return a, b * factor[:, None], factor

    def differences(self) -> Iterator[Difference]:
        """Yield one for each frequency at which both patterns have a result somewhere."""
        theta_deg, phi_deg = self.pairing.own.positions.direction_deg
        for block in blocks(len(self.of_a), max(len(self.a), len(self.b)), _RESULTS_AT_ONCE):
            a, b, factor = self._aligned(pairs := np.arange(block.start, block.stop))
            apart, peak = power(a - b).sum(-1), np.nan_to_num(power(a).sum(-1)).max(0)
            for at in np.flatnonzero(peak > 0):
                worst = int(np.nanargmax(apart[:, at]))
                yield Difference(
                    int(pairs[at]),
                    float(self.frequency_hz[pairs[at]]),
                    _floored_db(apart[worst, at] / peak[at]),
                    round(float(theta_deg[worst]), 6),
                    round(float(phi_deg[worst]), 6),
                    _floored_db(np.nanmean(apart[:, at]) / peak[at]),
                    float(np.angle(factor[at], deg=True)),
                    round(float(decibels(power(factor[at]))), 9) + 0.0,
                )

    def far_fields(self, pairs: Indices) -> list[Field]:
        """Return A, B aligned, and their difference over A's peak, on the common directions."""
        (a, b, _), own = self._aligned(pairs), self.pairing.own
        peak = np.sqrt(np.maximum(np.nan_to_num(power(a).sum(-1)).max(0), 1e-300))[:, None]
        place = self.frequency_hz[pairs], own.positions
        copolar = self.a.copolar if self.has_phase else 0.0
        made = (
            far_field_of(name, *place, jones, self.a.scale, copolar=copolar)
            for name, jones in ((self.a.antenna, a), (self.b.antenna, b), ("", (a - b) / peak))
        )
        gain_only = (self.a.scale.column, "flags")
        return [each if self.has_phase else replace(each, columns=gain_only) for each in made]

    def taken_out(self, differences: list[Difference]) -> Iterator[str]:
        """Yield what was done to B, in words."""
        middle = differences[len(differences) // 2]
        where = f" at {frequency_text(middle.frequency_hz)}" if len(differences) > 1 else ""
        where = " for the middle one" if where and np.isnan(middle.frequency_hz) else where
        each = " at each frequency" if len(differences) > 1 else ""
        if self.has_phase:
            yield f"a constant phase{each}: {middle.phase_deg:z.1f}°{where}"
        if self.fits_level:
            yield (
                f"a constant level{each}, since the two are not on one scale: "
                f"{middle.level_db:z.2f} dB{where}"
            )
        if self.turns:
            turn = f"a turn of B by {self.turn_deg:z.2f}° about boresight, from x toward y"
            only = "; of its polarization only, since neither has a whole turn of φ"
            yield turn if self.pairing.other.can_turn else turn + only
        if self.shifts:
            named = list(zip("xyz", self.shift_m, self._is_shown, strict=True))
            text = ", ".join(f"{axis} {1e3 * size:z.2f} mm" for axis, size, _ in named)
            unseen = ", ".join(axis for axis, _, is_shown in named if not is_shown)
            if unseen:
                text += f"; these directions do not fix {unseen}"
            yield f"a shift of B by {text}"

    def findings(self) -> Iterator[Finding]:
        """Yield what limits the comparison, and then the findings of each pattern."""
        if self.a.simulated != self.b.simulated:
            names = "AB" if self.a.simulated else "BA"
            text = f"{names[0]} is from a SIMULATED range, and {names[1]} is not"
            yield warning("simulated-against-real", text)
        if (error := self.pairing.interpolation_error) is not None:
            names = "BA" if self.pairing.own_is_a else "AB"
            yield note(
                "pattern-interpolated",
                f"{names[0]} is interpolated to the directions of {names[1]}, which may itself "
                f"make a difference of {_floored_db(error**2):.0f} dB",
            )
        if not self.has_phase:
            yield note(
                "levels-only",
                "one has only the gain in the probe's polarization, so only levels are compared. "
                "They differ from a total gain wherever the antenna is not matched to the probe",
            )
        if np.isnan(self._most_apart):
            words = "a file states no frequency, so the patterns are paired in order"
            yield note("paired-in-order", words)
        elif self._most_apart > 1e-6:
            words = f"the paired frequencies differ by up to {self._most_apart:.3%}"
            yield note("paired-frequencies-differ", words)
        for name, field in (("A", self.a), ("B", self.b)):
            yield from (each.about(name) for each in field.findings)


def _floored_db(share: float) -> float:
    """Return a share in dB, but no less than results in single precision can show."""
    return float(decibels(max(share, 1e-20)))
