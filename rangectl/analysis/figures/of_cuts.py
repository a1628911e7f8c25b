"""Which cuts get rows, their beamwidths, and what the whole pattern takes from them."""

import numpy as np

from rangectl.analysis.figures import levels, reasons
from rangectl.analysis.figures.lobes import add_sidelobes
from rangectl.analysis.figures.peaks import Top, settle_peaks, top_of
from rangectl.analysis.widths import Span, circular_spans, directions_in, half_power_spans
from rangectl.model.arrays import Mask
from rangectl.model.axes import AZIMUTH, ROLL
from rangectl.model.cuts import Cut, principal_cuts
from rangectl.model.field import Field
from rangectl.model.figures import IN_BEAM_DB, FigureRow
from rangectl.model.findings import Finding, note
from rangectl.model.gaps import with_breaks
from rangectl.model.positions import Positions
from rangectl.model.snapping import SAME_ANGLE_DEG, SLACK_DEG
from rangectl.polarization.ellipse import Real

WIDTHS = ("beamwidth_deg", "axial_ratio_beamwidth_deg")
TOTAL_USED = note(
    "total-gain-used", "the co-polar level does not show this beam, so total gain is used"
)
_NOT_REACHED = note(
    "beam-not-reached", "the level does not fall by 3 dB on both sides within the scan"
)
_ONE_SIDED = note(
    "one-sided-cut", "the cut runs to only one side of boresight, and no symmetry is assumed"
)
_NOT_CIRCULAR = note(
    "not-circular", "at the peak the axial ratio is over 3 dB, or the hand is wrong"
)
_STAYS_CIRCULAR = note(
    "beam-not-reached", "the axial ratio stays within 3 dB to the end of the scan"
)


def give_span(row: FigureRow, key: str, span: Span, if_open: Finding, if_few: Finding) -> None:
    row.edges[key] = span.low, span.high
    if span.is_open:
        row.ranges[key] = span.extent, np.inf
    row.give(key, span.width, if_open if span.is_open else if_few)


def give_beam(row: FigureRow, beam: Span, if_open: Finding = _NOT_REACHED) -> None:
    give_span(row, WIDTHS[0], beam, if_open, reasons.FEW_IN_BEAM)


def give_circle(row: FigureRow, span: Span | None, *, is_known: bool) -> None:
    """Give the axial-ratio beamwidth. `is_known` says whether the peak has an axial ratio."""
    if span:
        give_span(row, WIDTHS[1], span, _STAYS_CIRCULAR, reasons.FEW_IN_BEAM)
    elif is_known:
        row.reasons[WIDTHS[1]], row.ranges[WIDTHS[1]] = _NOT_CIRCULAR, (0.0, 0.0)
    else:
        row.lacks(reasons.MISSING, WIDTHS[1])


def choose(positions: Positions, gain_db: Real, *, every: bool) -> list[Cut]:
    """Return every cut that can cross the beam, or only the principal ones."""
    level_db, theta_deg = np.fmax(gain_db, -np.inf), positions.theta_deg
    peak, pointing = int(level_db.argmax()), [c for c in positions.cuts if c.axis != ROLL]
    rolling = [c for c in positions.cuts if c.axis == ROLL and c.held_deg.any()]
    cuts = pointing or rolling
    if not every:
        through = [each for each in cuts if peak in each.rows and theta_deg[peak] > SLACK_DEG]
        cuts = [*dict.fromkeys(principal_cuts(cuts, positions.angles_deg[peak]) + through[:2])]
    # A roll cut only goes round the beam, unless both are on the horizon.
    horizons = [c for c in rolling if abs(theta_deg[c.rows[0]] - 90) < SAME_ANGLE_DEG / 2]
    if pointing and horizons:
        along_db = level_db[horizons[0].rows]
        if along_db.max() > max(level_db[peak] - IN_BEAM_DB, along_db.min() + 3):
            return [*cuts, horizons[0]]
    return cuts


def _top(cut: Cut, angle_deg: Real, gain_db: Real) -> Top:
    """Return the top in each row of (frequency, angle), as one line."""
    count = directions_in(angle_deg) if cut.closed else len(angle_deg)
    peaks = np.fmax(gain_db[:, :count], -np.inf).argmax(1)
    turns, near = np.divmod(peaks + np.arange(-2, 3)[:, None], count)
    x = angle_deg[near] + (360 * turns if cut.closed else np.where(turns, np.nan, 0))
    top = top_of(x[:, None], gain_db[np.arange(len(peaks)), near][:, None])
    # A cut that starts at boresight is taken to start at the peak.
    top.rise_db[np.isinf(top.rise_db) & (x[2] == 0)] = 0
    return top


def add_beam(rows: list[FigureRow], cut: Cut, part: Field, in_main: Mask) -> Top:
    """Add the widths and the sidelobe to a cut's rows, and return its peak's top.

    `part` is in memory. Its results `in_main`, (position, frequency), are in the main lobe.
    """

    def along(values: Real | Mask) -> Real:
        return with_breaks(values.T.astype(float), gaps)

    (level_db, is_total), gaps, closed = levels.beam_level_db(part, cut.rows), cut.gaps, cut.closed
    angle_deg, level_db = along(cut.angle_deg), along(level_db)
    beams = half_power_spans(angle_deg, level_db, closed=closed)
    is_half = cut.axis == AZIMUTH and 0 in cut.angle_deg[[0, -1]] and not closed
    for at, (row, beam) in enumerate(zip(rows, beams, strict=True)):
        if beam is None:
            row.lacks(reasons.why_missing(part.read("flags", cut.rows, at)), WIDTHS[0])
        else:
            is_one_sided = is_half and 0 in (beam.low, beam.high)
            give_beam(row, beam, _ONE_SIDED if is_one_sided else _NOT_REACHED)
    top = _top(cut, angle_deg, along(levels.read_usable(part, part.scale.column, cut.rows)))
    settle_peaks(rows, top)
    in_beam = np.array([each.samples if each else 0 for each in beams])
    add_sidelobes(rows, angle_deg, level_db, along(in_main[cut.rows]) > 0, in_beam, closed=closed)
    for at in np.flatnonzero(is_total).tolist():
        rows[at].add(TOTAL_USED)
    if levels.is_circular(part):
        ratio_db = along(levels.own_hand_axial_ratio_db(part, cut.rows))
        spans = circular_spans(angle_deg, level_db, ratio_db, closed=closed)
        at_peak = ratio_db[np.arange(len(rows)), np.fmax(level_db, -np.inf).argmax(1)]
        for row, span, is_known in zip(rows, spans, ~np.isnan(at_peak), strict=True):
            give_circle(row, span, is_known=is_known)
    return top
