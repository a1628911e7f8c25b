"""Directivity and efficiency, which need the whole sphere."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rangectl.analysis.figures import reasons
from rangectl.analysis.figures.quadrature import Quadrature
from rangectl.analysis.widths import MOST_CURVATURE_DB
from rangectl.model.field import Field, GainScale
from rangectl.model.figures import FigureRow, FigureRows
from rangectl.model.findings import GAIN, Finding, note, warning
from rangectl.model.flags import Flag, has_flag
from rangectl.model.units import frequency_text
from rangectl.polarization.ellipse import Real

OVER_100 = warning(
    "efficiency-over-100", "the efficiency is over 100%, which no passive antenna reaches", GAIN
)
_NOT_POLAR = note("not-polar-scan", "it needs a scan in θ and φ")
_MOST_ALTERNATION = 0.12
_ROUNDING_DB = 0.01


def add_sphere_figures(
    rows: list[FigureRow],
    quadrature: Quadrature | Finding,
    part: Field,
    gain_db: Real,
    cone_deg: float | None,
) -> None:
    """Add directivity and efficiencies to the rows of `part`, which have their peak levels."""
    scale, flags = part.scale, part.read("flags")

    def give(row: FigureRow, mean: float, why_not: Finding | None, shortfall_db: float = 0) -> None:
        peak_db, mean_db = row.values.get("peak_level_db", np.nan), 10 * np.log10(mean)
        if scale is GainScale.DIRECTIVITY:
            row.give("directivity_dbi", peak_db, why_not)
            if abs(mean_db) > 5 * _ROUNDING_DB:
                text = f"the directivity is the file's; its mean is {mean:.3f}, not 1"
                row.add(warning("stated-directivity", text))
        elif shortfall_db > reasons.MOST_SHORTFALL_DB:
            row.lacks(reasons.COARSE_STEP, "directivity_dbi")
        else:
            row.give("directivity_dbi", peak_db - mean_db, why_not)
        reasons.note_shortfall(row, shortfall_db)
        if cone_deg is not None and why_not:
            row.lacks(why_not, "beam_efficiency_percent")
        if why_not := reasons.NO_GAIN.get(scale, why_not):
            row.lacks(why_not, "efficiency_db", "efficiency_percent")
        else:
            row.values |= {"efficiency_db": float(mean_db), "efficiency_percent": 100 * mean}
            row.notes += [OVER_100] if mean_db > _ROUNDING_DB else []

    if isinstance(quadrature, Finding):
        for row in rows:
            give(row, np.nan, quadrature)
        return
    power = 10 ** (gain_db / 10)
    if (is_wild := has_flag(flags, Flag.wild_sample)).any():
        power = quadrature.filled(power, is_wild)
    means, (curvature_db, shortfall_db) = quadrature.mean(power), _at_the_peaks(quadrature, power)
    alternates = quadrature.alternation(power) > _MOST_ALTERNATION * means
    in_cone = None if cone_deg is None else quadrature.mean(power, cone_deg)
    for at, (row, mean) in enumerate(zip(rows, means.tolist(), strict=True)):
        if not mean > 0:
            give(row, np.nan, reasons.why_missing(flags[:, at]))
        elif curvature_db[at] > MOST_CURVATURE_DB or alternates[at]:
            give(row, np.nan, reasons.COARSE_STEP)
            row.add(reasons.BETWEEN_SAMPLES)
        else:
            give(row, mean, None, shortfall_db[at])
            if in_cone is not None:
                share = 100 * in_cone[at] / mean if quadrature.axis == 2 else np.nan
                row.give("beam_efficiency_percent", share, _NOT_POLAR)


@np.errstate(invalid="ignore")
def _at_the_peaks(quadrature: Quadrature, power: Real) -> tuple[Real, Real]:
    """Return the larger second difference at each peak, and its top above the highest sample."""
    peaks, which = np.unique(power.argmax(0), return_inverse=True)
    beside = np.array([quadrature.neighbours(each) for each in peaks])[which].T
    shares = power[beside, np.arange(len(which))] / power.max(0)
    falls_db = -10 * np.log10(np.maximum(shares, 1e-10))
    curvature_db = falls_db.sum(0)
    shortfall_db = (falls_db[1] - falls_db[0]) ** 2 / (8 * np.maximum(curvature_db, 1e-9))
    return curvature_db.max(0), shortfall_db.sum(0)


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
