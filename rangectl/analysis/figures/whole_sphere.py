"""Directivity and efficiency, which need the whole sphere."""

import numpy as np

from rangectl.analysis.figures.quadrature import PART, Quadrature
from rangectl.analysis.figures.row import BETWEEN_SAMPLES, MOST_SHORTFALL_DB, Row
from rangectl.analysis.widths import MOST_CURVATURE_DB
from rangectl.model.direction_grid import UnsuitableScan
from rangectl.model.field import Field, GainScale
from rangectl.model.flags import Flag, Flags, has_flag
from rangectl.polarization.ellipse import Real

NO_GAIN = {
    GainScale.STANDARD: "the standard's gain is not known",
    GainScale.RECEIVER: "there is no calibration, so levels are not gains",
    GainScale.DIRECTIVITY: "the file gives directivity, and not gain",
    GainScale.UNKNOWN: "the file does not give the power that was fed in",
}
TOO_COARSE = "the step is too coarse for this pattern"
OVER_100 = "the efficiency is over 100%"
_EFFICIENCY = ("efficiency_db", "efficiency_percent")
_MOST_ALTERNATION = 0.12
_ROUNDING_DB = 0.01


def why_missing(flags: Flags) -> str:
    """Of results that cannot be used."""
    if has_flag(flags, Flag.undersampled).any():
        return TOO_COARSE
    if has_flag(flags, Flag.truncated).any():
        return PART
    return "results are missing or flagged"


class SphereFigures:
    def __init__(self, far_field: Field, toward: Real, cone_deg: float | None) -> None:
        self._scale, self._cone_deg = far_field.scale, cone_deg
        self._quadrature, self.why_not = None, ""
        try:
            self._quadrature = Quadrature(toward)
        except UnsuitableScan as error:
            self.why_not = str(error)
        if not (self.why_not or far_field.has_polarization):
            self._quadrature, self.why_not = None, "only one polarization was measured"

    def add_to(self, rows: list[Row], gain_db: Real, flags: Flags) -> None:
        """One row for each frequency of the two arrays, each with its peak level."""
        if (quadrature := self._quadrature) is None:
            for row in rows:
                self._give(row, np.nan, self.why_not)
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
                self._give(row, np.nan, TOO_COARSE)
                row.doubt_peak(BETWEEN_SAMPLES)
                continue
            self._give(row, 10 * np.log10(mean), "", shortfall_db)
            if in_cone is not None:
                share = 100 * in_cone[at] / mean if quadrature.axis == 2 else np.nan
                row.give("beam_efficiency_percent", share, "it needs a scan in θ and φ")

    def _give(self, row: Row, mean_db: float, why_not: str, shortfall_db: float = 0.0) -> None:
        peak_db = row.values.get("peak_level_db", np.nan)
        if self._scale is GainScale.DIRECTIVITY:
            row.give("directivity_dbi", peak_db, why_not)
            if abs(mean_db) > 5 * _ROUNDING_DB:
                mean = 10 ** (mean_db / 10)
                row.notes.append(f"the directivity is the file's; its mean is {mean:.3f}, not 1")
        elif shortfall_db > MOST_SHORTFALL_DB:
            row.lacks(TOO_COARSE, "directivity_dbi")
        else:
            row.give("directivity_dbi", peak_db - mean_db, why_not)
        row.note_shortfall(shortfall_db)
        if self._cone_deg is not None and why_not:
            row.lacks(why_not, "beam_efficiency_percent")
        if self._scale is not GainScale.ISOTROPIC:
            row.lacks(NO_GAIN[self._scale], *_EFFICIENCY)
            return
        row.give("efficiency_db", mean_db, why_not)
        row.give("efficiency_percent", 100 * 10 ** (mean_db / 10), why_not)
        if is_over_100(row):
            row.notes.append(f"{OVER_100}, which no passive antenna reaches")


def is_over_100(row: Row) -> bool:
    return row.values.get("efficiency_db", 0) > _ROUNDING_DB


def _at_the_peak(quadrature: Quadrature, power: Real) -> tuple[float, float]:
    """The larger second difference there, and how far its top lies above the highest sample."""
    peak = int(power.argmax())
    falls_db = -10 * np.log10(np.maximum(power[quadrature.neighbours(peak)] / power[peak], 1e-10))
    curvature_db = falls_db.sum(1)
    shortfall_db = np.diff(falls_db)[:, 0] ** 2 / (8 * np.maximum(curvature_db, 1e-9))
    return float(curvature_db.max()), float(shortfall_db.sum())
