"""The top of a beam or a lobe, which may lie between the samples or beyond the scan."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rangectl.analysis.widths import MOST_CURVATURE_DB
from rangectl.model.arrays import Mask
from rangectl.model.figures import FigureRow
from rangectl.model.findings import Finding, note
from rangectl.polarization.ellipse import Real

SAME_LEVEL_DB = 0.1
"""A highest sample that is this near to the top counts as the top."""
_MOST_RISE_DB = 0.5
_FLAT_DB, _SYMMETRIC_DB, _SYMMETRIC, _LOWEST_DB = 0.02, 1.0, 0.01, -40.0
_WITHIN_THE_BEAM_DB = 20.0
"""Up to this second difference, the samples beside a peak are above an aperture's sidelobes."""
_AT_THE_EDGE = note(
    "peak-at-edge", "the highest sample is at the edge of the scan, so the true peak may lie beyond"
)
_BETWEEN = note(
    "peak-between-samples", "the step is coarse, so the true peak may be higher than any sample"
)
_INTERPOLATED = note("peak-between-samples", "the peak is interpolated between the samples")


class Top(NamedTuple):
    """This is what a parabola through a high sample and those beside it shows."""

    rise_db: Real
    """The top lies this far above the sample. That is infinite if it lies beyond the scan."""
    offset_deg: Real
    curvature_db: Real
    """This is the second difference. It is large where the step is coarse."""
    step_deg: Real
    skew_db: Real
    """The two sides differ by up to this."""
    skew: Real
    """That is this share of the middle sample's field."""

    @property
    def is_coarse(self) -> Mask:
        return self.curvature_db > MOST_CURVATURE_DB


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def top_of(angle_deg: Real, level_db: Real, db_per_decade: float = 60) -> Top:
    """Fit lines of five samples, (5, ...), about the middle one. A missing sample is NaN.

    A beam's top is nearest to a parabola in the cube root of the field, and a sidelobe's in the
    field itself, for which `db_per_decade` is 20.
    """
    x, level_db = angle_deg - angle_deg[2], level_db - level_db[2]
    lacks = np.isnan(x + level_db)
    is_edge = lacks[1] != lacks[3]
    three = np.add.outer(range(3), 1 + is_edge * np.where(lacks[1], 1, -1))
    x, own_db = np.take_along_axis(x, three, 0), np.take_along_axis(level_db, three, 0)
    before, after = np.diff(10 ** (own_db / db_per_decade), axis=0) / np.diff(x, axis=0)
    bend = (after - before) / (x[2] - x[0])
    slope = before - bend * (x[0] + x[1])
    is_top = (bend < 0) & ~(own_db > 0).any(0)
    rise_db = np.where(is_top, db_per_decade * np.log10(1 - slope**2 / (4 * bend)), 0)
    offset_deg = np.where(is_top, -slope / (2 * bend), 0)
    is_beyond = np.where(lacks[1], offset_deg < 0, offset_deg > 0) & (rise_db > SAME_LEVEL_DB)
    is_beyond |= ~is_top & (np.fmin(level_db[1], level_db[3]) < -_FLAT_DB)
    curvature_db = np.nan_to_num(2 * own_db[1] - own_db[0] - own_db[2]) * ~is_edge
    rise_db[is_edge & is_beyond] = np.inf
    sides_db = np.maximum(level_db, _LOWEST_DB)
    skew_db = np.fmax.reduce(np.abs(sides_db - sides_db[::-1]))
    skew = np.fmax.reduce(10 ** (sides_db / 20) - 10 ** (sides_db[::-1] / 20))
    return Top(rise_db, offset_deg, curvature_db, np.nan_to_num(x[2] - x[0]) / 2, skew_db, skew)


def only_at_least(row: FigureRow, why: Finding) -> None:
    """Empty a peak that may be higher than the highest sample. That sample is still its least."""
    why = replace(why, spoils=("peak_gain_dbi", "directivity_dbi"))
    if "peak_gain_dbi" in row.values:
        row.ranges["peak_gain_dbi"] = row.values["peak_gain_dbi"], np.inf
        row.lacks(why, "peak_gain_dbi")
    row.add(why)


def settle_peaks(rows: list[FigureRow], top: Top) -> None:
    """Raise each row's peak to its top, or empty it. The arrays of `top` are (line, row)."""
    # However coarse the step, a sample with the same levels on both sides is on the top.
    # On boresight, where a beam is aimed, its low sidelobes need not be as alike.
    is_aimed = np.array([row.values.get("peak_theta_deg") == 0 for row in rows], bool)
    is_skewed = (top.skew_db > _SYMMETRIC_DB) & ~(is_aimed & (top.skew < _SYMMETRIC))
    is_aside = np.where(top.curvature_db > _WITHIN_THE_BEAM_DB, is_skewed, top.rise_db > _FLAT_DB)
    rises_db, is_missed = top.rise_db.sum(0), (top.is_coarse & is_aside).sum(0)
    for row, rise_db, missed in zip(rows, rises_db.tolist(), is_missed.tolist(), strict=True):
        if "peak_level_db" not in row.values:
            continue
        if missed or rise_db > _MOST_RISE_DB:
            only_at_least(row, _AT_THE_EDGE if rise_db == np.inf else _BETWEEN)
        elif rise_db > SAME_LEVEL_DB:
            for key in {"peak_level_db", "peak_gain_dbi"}.intersection(row.values):
                row.values[key] += rise_db
            row.add(_INTERPOLATED)
