"""A cut's beamwidths and sidelobe as figures, and what the whole pattern takes from its cuts."""

import numpy as np

from rangectl.analysis.figures.levels import Beamwidths
from rangectl.analysis.figures.lobes import sidelobe
from rangectl.analysis.figures.reasons import (
    BETWEEN_SAMPLES,
    FEW_IN_BEAM,
    OF_THE_PEAK,
    note_shortfall,
    why_missing,
)
from rangectl.analysis.widths import Span, top_of_lobe
from rangectl.model.axes import AZIMUTH
from rangectl.model.cuts import Cut
from rangectl.model.figures import IN_BEAM_DB, FigureRow
from rangectl.model.findings import Finding, note, warning
from rangectl.model.flags import Flags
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
_TWIN = note("twin-lobe", "an equal lobe straight behind counts as a main lobe")
_TOTAL_USED = note(
    "total-gain-used", "the co-polar level does not show this beam, so total gain is used"
)
_SAME_PEAK_DB = 1e-3


def give_span(row: FigureRow, key: str, span: Span, if_open: Finding, if_few: Finding) -> None:
    row.edges[key] = span.low, span.high
    if span.is_open:
        row.ranges[key] = span.extent, np.inf
    row.give(key, span.width, if_open if span.is_open else if_few)


def _judge_peak(
    row: FigureRow, is_closed: bool, angle_deg: Real, level_db: Real, beam: Span
) -> None:
    at = int(np.nanargmax(level_db))
    if beam.is_open and not is_closed and angle_deg[at] and angle_deg[at] in (beam.low, beam.high):
        row.add(_AT_THE_EDGE)
    elif not beam.is_open and np.isnan(beam.width):
        row.add(BETWEEN_SAMPLES)
    else:
        amplitude = 10 ** ((level_db - level_db[at]) / 20)
        note_shortfall(row, 20 * np.log10(top_of_lobe(angle_deg, amplitude, at)))


def _add_sidelobe(
    row: FigureRow, is_closed: bool, angle_deg: Real, level_db: Real, beam: Span
) -> None:
    if why_not := row.reasons.get("beamwidth_deg"):
        row.lacks(why_not, "sidelobe_db")
        return
    has_twin = is_closed and row.values.get("front_to_back_db", np.inf) < IN_BEAM_DB
    lobe = sidelobe(angle_deg, level_db, beam, closed=is_closed, has_twin=has_twin)
    row.give("sidelobe_db", lobe.level_db, lobe.why_not)
    if not np.isnan(lobe.ceiling_db):
        row.ranges["sidelobe_db"] = -np.inf, lobe.ceiling_db
    if has_twin:
        row.add(_TWIN)


def add_beam(rows: list[FigureRow], cut: Cut, beams: Beamwidths, flags: Flags) -> None:
    """Add the widths and the sidelobe to a cut's rows, of which each frequency has one."""
    is_closed, key = cut.closed, "axial_ratio_beamwidth_deg"
    is_half = cut.axis == AZIMUTH and 0 in cut.angle_deg[[0, -1]] and not is_closed
    for at, (row, beam) in enumerate(zip(rows, beams.half_power, strict=True)):
        if beam is None:
            row.lacks(why_missing(flags[cut.rows, at]), "beamwidth_deg", "sidelobe_db")
        else:
            if_open = _ONE_SIDED if is_half and 0 in (beam.low, beam.high) else _NOT_REACHED
            give_span(row, "beamwidth_deg", beam, if_open, FEW_IN_BEAM)
            _judge_peak(row, is_closed, beams.angle_deg, beams.level_db[at], beam)
            _add_sidelobe(row, is_closed, beams.angle_deg, beams.level_db[at], beam)
        if beams.is_total[at]:
            row.add(_TOTAL_USED)
        if not beams.circular:
            continue
        if span := beams.circular[at]:
            give_span(row, key, span, _STAYS_CIRCULAR, FEW_IN_BEAM)
        elif beam:
            row.reasons[key], row.ranges[key] = _NOT_CIRCULAR, (0.0, 0.0)
        else:
            row.lacks(row.reasons["beamwidth_deg"], key)


def take_from_cuts(whole: FigureRow, of_cuts: list[FigureRow]) -> None:
    """Mark the cuts that miss the peak, and give the whole pattern the others' highest sidelobe."""
    peak_db = whole.values.get("peak_level_db", -np.inf)
    for row in (each for each in of_cuts if "peak_level_db" in each.values):
        row.below_peak_db, doubt = (
            peak_db - row.values["peak_level_db"],
            row.doubt_of(OF_THE_PEAK[0]),
        )
        if not row.is_in_beam:
            row.add(
                note("cut-off-peak", f"this cut passes {row.below_peak_db:.1f} dB below the peak")
            )
        elif doubt and row.below_peak_db < _SAME_PEAK_DB and not whole.doubt_of(OF_THE_PEAK[0]):
            whole.add(doubt)
    if not (through := [each for each in of_cuts if each.is_in_beam]):
        whole.lacks(_NO_CUT, "beamwidth_deg", "sidelobe_db")
        return
    lobes = [
        r.values["sidelobe_db"] - r.below_peak_db for r in through if "sidelobe_db" in r.values
    ]
    whole.give("sidelobe_db", max(lobes, default=np.nan), through[0].reasons.get("sidelobe_db"))
