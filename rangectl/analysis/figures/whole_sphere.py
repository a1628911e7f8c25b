"""Directivity and efficiency, which need the whole sphere."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rangectl.analysis.figures.quadrature import Quadrature
from rangectl.analysis.figures.reasons import (
    BETWEEN_SAMPLES,
    COARSE_STEP,
    MOST_SHORTFALL_DB,
    NO_GAIN,
    ONE_POLARIZATION,
    note_shortfall,
    why_missing,
)
from rangectl.analysis.widths import MOST_CURVATURE_DB
from rangectl.model.field import Field, GainScale
from rangectl.model.figures import FigureRow, FigureRows
from rangectl.model.findings import GAIN, Finding, note, warning
from rangectl.model.flags import Flag, Flags, has_flag
from rangectl.model.units import frequency_text
from rangectl.polarization.ellipse import Real

OVER_100 = warning(
    "efficiency-over-100", "the efficiency is over 100%, which no passive antenna reaches", GAIN
)
_NOT_POLAR = note("not-polar-scan", "it needs a scan in θ and φ")
_MOST_ALTERNATION = 0.12
_ROUNDING_DB = 0.01


class SphereFigures:
    def __init__(self, field: Field, cone_deg: float | None) -> None:
        self._scale, self._cone_deg = field.scale, cone_deg
        self._quadrature = Quadrature.of(field.positions.toward)
        if isinstance(self._quadrature, Quadrature) and not field.has_polarization:
            self._quadrature = ONE_POLARIZATION

    def add_to(self, rows: list[FigureRow], gain_db: Real, flags: Flags) -> None:
        """There is a row for each frequency of the two arrays, and each has its peak level."""
        if isinstance(quadrature := self._quadrature, Finding):
            for row in rows:
                self._give(row, np.nan, quadrature)
            return
        power = 10 ** (gain_db / 10)
        if (is_wild := has_flag(flags, Flag.wild_sample)).any():
            power = quadrature.filled(power, is_wild)
        means, alternations = quadrature.mean(power), quadrature.alternation(power)
        in_cone = None if self._cone_deg is None else quadrature.mean(power, self._cone_deg)
        for at, (row, mean) in enumerate(zip(rows, means, strict=True)):
            if not mean > 0:
                self._give(row, np.nan, why_missing(flags[:, at]))
                continue
            curvature_db, shortfall_db = _at_the_peak(quadrature, power[:, at])
            if curvature_db > MOST_CURVATURE_DB or alternations[at] > _MOST_ALTERNATION * mean:
                self._give(row, np.nan, COARSE_STEP)
                row.add(BETWEEN_SAMPLES)
                continue
            self._give(row, 10 * np.log10(mean), None, shortfall_db)
            if in_cone is not None:
                share = 100 * in_cone[at] / mean if quadrature.axis == 2 else np.nan
                row.give("beam_efficiency_percent", share, _NOT_POLAR)

    def _give(
        self, row: FigureRow, mean_db: float, why_not: Finding | None, shortfall_db: float = 0.0
    ) -> None:
        peak_db = row.values.get("peak_level_db", np.nan)
        if self._scale is GainScale.DIRECTIVITY:
            row.give("directivity_dbi", peak_db, why_not)
            if abs(mean_db) > 5 * _ROUNDING_DB:
                text = (
                    f"the directivity is the file's; its mean is {10 ** (mean_db / 10):.3f}, not 1"
                )
                row.add(warning("stated-directivity", text))
        elif shortfall_db > MOST_SHORTFALL_DB:
            row.lacks(COARSE_STEP, "directivity_dbi")
        else:
            row.give("directivity_dbi", peak_db - mean_db, why_not)
        note_shortfall(row, shortfall_db)
        if self._cone_deg is not None and why_not:
            row.lacks(why_not, "beam_efficiency_percent")
        if self._scale is not GainScale.ISOTROPIC:
            mean_db, why_not = np.nan, NO_GAIN[self._scale]
        row.give("efficiency_db", mean_db, why_not)
        row.give("efficiency_percent", 100 * 10 ** (mean_db / 10), why_not)
        if mean_db > _ROUNDING_DB:
            row.add(OVER_100)


def over_100(rows: FigureRows) -> Iterator[Finding]:
    """Yield one finding for the whole band, if the efficiency is anywhere over 100%."""
    wholes = [each[0] for each in rows]
    if (is_over := np.array([OVER_100 in each.notes for each in wholes])).any():
        worst = max(wholes, key=lambda each: each.values.get("efficiency_db", -np.inf))
        text = (
            f"the efficiency is over 100%: {worst.values['efficiency_percent']:.1f}% at "
            f"{frequency_text(worst.frequency_hz)}. No passive antenna does that, so the gain is "
            "too high. In a measurement, check the standard's gain, pads and echoes"
        )
        frequency_hz = np.array([each.frequency_hz for each in wholes])
        yield replace(OVER_100, message=text).in_band(frequency_hz, is_over & (frequency_hz > 0))


def _at_the_peak(quadrature: Quadrature, power: Real) -> tuple[float, float]:
    """Return the larger second difference at the peak, and its top above the highest sample."""
    peak = int(power.argmax())
    falls_db = -10 * np.log10(np.maximum(power[quadrature.neighbours(peak)] / power[peak], 1e-10))
    curvature_db = falls_db.sum(1)
    shortfall_db = np.diff(falls_db)[:, 0] ** 2 / (8 * np.maximum(curvature_db, 1e-9))
    return float(curvature_db.max()), float(shortfall_db.sum())
