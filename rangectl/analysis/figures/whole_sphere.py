"""Directivity and efficiency, which need the whole sphere."""

import numpy as np

from rangectl.analysis.figures import reasons
from rangectl.analysis.figures.beam import top_by_direction
from rangectl.analysis.figures.quadrature import Quadrature
from rangectl.model.arrays import Mask
from rangectl.model.field import Field, GainScale
from rangectl.model.figures import FigureRow
from rangectl.model.findings import Finding, note
from rangectl.model.flags import Flag, has_flag
from rangectl.polarization.ellipse import Real

_NOT_POLAR = note("not-polar-scan", "it needs a scan in θ and φ")
_MOST_ALTERNATION = 0.12
_ROUNDING_DB = 0.05


def is_resolved(quadrature: Quadrature, gain_db: Real, power: Real) -> Mask:
    """Tell at which frequencies the step is fine enough for the mean of the power."""
    is_coarse = top_by_direction(quadrature, quadrature.highest(gain_db)).is_coarse.any(0)
    alternates = quadrature.alternation(power) > _MOST_ALTERNATION * quadrature.mean(power)
    return np.asarray(~is_coarse & ~alternates)


def add_sphere_figures(
    rows: list[FigureRow],
    quadrature: Quadrature | Finding,
    part: Field,
    gain_db: Real,
    cone_deg: float | None,
) -> None:
    """Add directivity and efficiencies to the rows of `part`, which have their peak levels."""
    scale, flags = part.scale, part.read("flags")

    def give(row: FigureRow, mean: float, why_not: Finding | None) -> None:
        peak_db, mean_db = row.values.get("peak_level_db", np.nan), 10 * np.log10(mean)
        is_stated = scale is GainScale.DIRECTIVITY
        if is_stated and abs(mean_db) > _ROUNDING_DB:
            text = f"the directivity is the file's; its mean is {mean:.3f}, not 1"
            row.add(note("stated-directivity", text))
        row.give("directivity_dbi", peak_db if is_stated else peak_db - mean_db, why_not)
        if row.peak_doubt and (least_db := row.values.get("directivity_dbi")) is not None:
            row.lacks(row.peak_doubt if is_stated else reasons.COARSE_STEP, "directivity_dbi")
            row.ranges["directivity_dbi"] = least_db, np.inf
        if cone_deg is not None and why_not:
            row.lacks(why_not, "beam_efficiency_percent")
        if why_not := reasons.NO_GAIN.get(scale, why_not):
            row.lacks(why_not, "efficiency_db", "efficiency_percent")
        else:
            row.values |= {"efficiency_db": float(mean_db), "efficiency_percent": 100 * mean}

    if isinstance(quadrature, Finding):
        for row in rows:
            give(row, np.nan, quadrature)
        return
    power = 10 ** (gain_db / 10)
    if (is_wild := has_flag(flags, Flag.wild_sample)).any():
        power = quadrature.filled(power, is_wild)
    means, resolved = quadrature.mean(power), is_resolved(quadrature, gain_db, power)
    in_cone = None if cone_deg is None else quadrature.mean(power, cone_deg)
    for at, (row, mean) in enumerate(zip(rows, means.tolist(), strict=True)):
        if not mean > 0:
            give(row, np.nan, reasons.why_missing(flags[:, at]))
        elif not resolved[at]:
            give(row, np.nan, reasons.COARSE_STEP)
        else:
            give(row, mean, None)
            if in_cone is not None:
                share = 100 * in_cone[at] / mean if quadrature.is_polar else np.nan
                row.give("beam_efficiency_percent", share, _NOT_POLAR)
