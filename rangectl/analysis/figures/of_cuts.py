"""Which cuts get rows, their beamwidths, and what the whole pattern takes from them."""

import numpy as np

from rangectl.analysis.figures import reasons
from rangectl.analysis.figures.levels import is_circular, own_hand_axial_ratio_db, read_usable
from rangectl.analysis.figures.lobes import add_sidelobes
from rangectl.analysis.figures.reasons import FEW_IN_BEAM, OF_THE_PEAK
from rangectl.analysis.widths import Span, circular_spans, half_power_spans
from rangectl.model.arrays import Mask
from rangectl.model.axes import AZIMUTH, ROLL
from rangectl.model.cuts import Cut, principal_cuts
from rangectl.model.field import Field
from rangectl.model.figures import IN_BEAM_DB, FigureRow
from rangectl.model.findings import Finding, note, warning
from rangectl.model.gaps import with_breaks
from rangectl.model.positions import Positions
from rangectl.model.snapping import SAME_ANGLE_DEG, SLACK_DEG
from rangectl.polarization.ellipse import Real

_NOT_REACHED = note(
    "beam-not-reached", "the level does not fall by 3 dB on both sides within the scan"
)
_ONE_SIDED = note(
    "one-sided-cut", "the cut runs to only one side of boresight, and no symmetry is assumed"
)
_AT_THE_EDGE = warning(
    "peak-at-edge",
    "the highest sample is at the edge of the scan, so the true peak may lie beyond",
    *OF_THE_PEAK,
)
_NO_CUT = note("no-cut", "the scan has no cut through the peak")
_NOT_CIRCULAR = note(
    "not-circular", "at the peak the axial ratio is over 3 dB, or the hand is wrong"
)
_STAYS_CIRCULAR = note(
    "beam-not-reached", "the axial ratio stays within 3 dB to the end of the scan"
)
_TOTAL_USED = note(
    "total-gain-used", "the co-polar level does not show this beam, so total gain is used"
)
_SAME_PEAK_DB, _MOST_COPOLAR_LOSS_DB = 1e-3, 4.0
_FORWARD_DEG = 30.0


def give_span(row: FigureRow, key: str, span: Span, if_open: Finding, if_few: Finding) -> None:
    row.edges[key] = span.low, span.high
    if span.is_open:
        row.ranges[key] = span.extent, np.inf
    row.give(key, span.width, if_open if span.is_open else if_few)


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


def _beam_level_db(part: Field, cut: Cut) -> tuple[Real, Mask]:
    """Return the level (angle, frequency) that shows the beam, and where that is the total gain."""
    copolar = "copolar_db" if part.has_polarization else part.scale.column
    total_db, copolar_db = (read_usable(part, n, cut.rows) for n in (part.scale.column, copolar))
    known_db = np.nan_to_num(total_db, nan=-np.inf)
    peak_db, peak = known_db.max(0), known_db.argmax(0)
    is_total = copolar_db[peak, np.arange(len(peak))] < peak_db - _MOST_COPOLAR_LOSS_DB
    if part.has_polarization and not is_circular(part):
        # Far from boresight, Ludwig's axes are not the antenna's own polarization.
        ahead_db = known_db[part.theta_deg[cut.rows] <= _FORWARD_DEG].max(0, initial=-np.inf)
        is_total |= ahead_db < peak_db - 10 * np.log10(2)
    return np.where(is_total, total_db, copolar_db), is_total


def add_beam(rows: list[FigureRow], cut: Cut, part: Field) -> None:
    """Add the widths and the sidelobe to a cut's rows. `part` is in memory."""
    (level_db, is_total), gaps, closed = _beam_level_db(part, cut), cut.gaps, cut.closed
    angle_deg, level_db = with_breaks(cut.angle_deg, gaps), with_breaks(level_db.T, gaps)
    beams, shortfalls_db = half_power_spans(angle_deg, level_db, closed=closed)
    peak_deg = angle_deg[np.fmax(level_db, -np.inf).argmax(1)]
    is_half = cut.axis == AZIMUTH and 0 in cut.angle_deg[[0, -1]] and not closed
    for at, (row, beam) in enumerate(zip(rows, beams, strict=True)):
        if beam is None:
            row.lacks(reasons.why_missing(part.read("flags", cut.rows, at)), "beamwidth_deg")
            continue
        if_open = _ONE_SIDED if is_half and 0 in (beam.low, beam.high) else _NOT_REACHED
        give_span(row, "beamwidth_deg", beam, if_open, FEW_IN_BEAM)
        if beam.is_open and not closed and peak_deg[at] and peak_deg[at] in (beam.low, beam.high):
            row.add(_AT_THE_EDGE)
        elif not beam.is_open and beam.samples < 2:
            row.add(reasons.BETWEEN_SAMPLES)
        else:
            reasons.note_shortfall(row, shortfalls_db[at])
    in_beam = np.array([each.samples if each else 0 for each in beams])
    add_sidelobes(rows, angle_deg, level_db, in_beam, closed=closed)
    for at in np.flatnonzero(is_total).tolist():
        rows[at].add(_TOTAL_USED)
    if is_circular(part):
        key = "axial_ratio_beamwidth_deg"
        ratio_db = with_breaks(own_hand_axial_ratio_db(part, cut.rows).T, gaps)
        spans = circular_spans(angle_deg, level_db, ratio_db, closed=closed)
        for row, beam, span in zip(rows, beams, spans, strict=True):
            if beam is None:
                row.lacks(row.reasons["beamwidth_deg"], key)
            elif span:
                give_span(row, key, span, _STAYS_CIRCULAR, FEW_IN_BEAM)
            else:
                row.reasons[key], row.ranges[key] = _NOT_CIRCULAR, (0.0, 0.0)


def take_from_cuts(whole: FigureRow, of_cuts: list[FigureRow]) -> None:
    """Mark the cuts that miss the peak, and give the whole pattern the others' highest sidelobe."""
    peak_db = whole.values.get("peak_level_db", -np.inf)
    for row in (each for each in of_cuts if "peak_level_db" in each.values):
        below_db = row.below_peak_db = peak_db - row.values["peak_level_db"]
        doubt = row.doubt_of(OF_THE_PEAK[0])
        if not row.is_in_beam:
            row.add(note("cut-off-peak", f"this cut passes {below_db:.1f} dB below the peak"))
        elif doubt and below_db < _SAME_PEAK_DB and not whole.doubt_of(OF_THE_PEAK[0]):
            whole.add(doubt)
    if not (through := [each for each in of_cuts if each.is_in_beam]):
        whole.lacks(_NO_CUT, "beamwidth_deg", "sidelobe_db")
        return
    lobes = [each.values.get("sidelobe_db", np.nan) - each.below_peak_db for each in through]
    whole.give("sidelobe_db", np.fmax.reduce(lobes), through[0].reasons.get("sidelobe_db"))
