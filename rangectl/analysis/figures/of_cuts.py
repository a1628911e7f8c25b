"""A cut's beamwidths and sidelobe as figures, and what the whole pattern takes from its cuts."""

import numpy as np

from rangectl.analysis.figures.levels import Beamwidths
from rangectl.analysis.figures.lobes import sidelobe
from rangectl.analysis.figures.row import BETWEEN_SAMPLES, IN_BEAM_DB, Row
from rangectl.analysis.figures.whole_sphere import why_missing
from rangectl.analysis.widths import Span, top_of_lobe
from rangectl.model.axes import AZIMUTH
from rangectl.model.cuts import Cut
from rangectl.model.flags import Flags
from rangectl.polarization.ellipse import Real

_FEW = "too few positions lie in the beam"
_NOT_REACHED = "the level does not fall by 3 dB on both sides within the scan"
_ONE_SIDED = "the cut runs to only one side of boresight, and no symmetry is assumed"
_AT_THE_EDGE = "the highest sample is at the edge of the scan, so the true peak may lie beyond"
_NO_CUT = "the scan has no cut through the peak"
_SAME_PEAK_DB = 1e-3


def _judge_peak(row: Row, cut: Cut, angle_deg: Real, level_db: Real, beam: Span) -> None:
    at = int(np.nanargmax(level_db))
    if beam.is_open and not cut.closed and angle_deg[at] and angle_deg[at] in (beam.low, beam.high):
        row.doubt_peak(_AT_THE_EDGE)
    elif not beam.is_open and np.isnan(beam.width):
        row.doubt_peak(BETWEEN_SAMPLES)
    else:
        amplitude = 10 ** ((level_db - level_db[at]) / 20)
        row.note_shortfall(20 * np.log10(top_of_lobe(angle_deg, amplitude, at)))


def _add_sidelobe(row: Row, angle_deg: Real, level_db: Real, beam: Span, *, closed: bool) -> None:
    has_twin = closed and row.values.get("front_to_back_db", np.inf) < IN_BEAM_DB
    lobe = sidelobe(angle_deg, level_db, beam, closed=closed, has_twin=has_twin)
    row.give("sidelobe_db", lobe.level_db, lobe.why_not)
    if not np.isnan(lobe.ceiling_db):
        row.ranges["sidelobe_db"] = -np.inf, lobe.ceiling_db
    if has_twin:
        row.notes.append("an equal lobe straight behind counts as a main lobe")


def add_beam(rows: list[Row], cut: Cut, beams: Beamwidths, flags: Flags) -> list[Row]:
    """To the cut's rows, one for each frequency, which are given back."""
    closed, is_half = cut.closed, cut.axis == AZIMUTH and 0 in cut.angle_deg[[0, -1]]
    for at, (row, beam) in enumerate(zip(rows, beams.half_power, strict=True)):
        missing = why_missing(flags[cut.rows, at]) if beam is None else ""
        is_cut_off = beam and is_half and not closed and 0 in (beam.low, beam.high)
        open_ = _ONE_SIDED if is_cut_off else _NOT_REACHED
        row.give_span("beamwidth_deg", beam, missing, open_=open_, few=_FEW)
        if beam:
            _judge_peak(row, cut, beams.angle_deg, beams.level_db[at], beam)
        if beam and "beamwidth_deg" in row.values:
            _add_sidelobe(row, beams.angle_deg, beams.level_db[at], beam, closed=closed)
        else:
            row.lacks(row.reasons["beamwidth_deg"], "sidelobe_db")
        if beams.is_total[at]:
            row.notes.append("the co-polar level does not show this beam, so total gain is used")
        if beams.circular:
            name, span = "axial_ratio_beamwidth_deg", beams.circular[at]
            none = missing or "at the peak the axial ratio is over 3 dB, or the hand is wrong"
            open_ = "the axial ratio stays within 3 dB to the end of the scan"
            row.give_span(name, span, none, open_=open_, few=_FEW)
            if beam and span is None:
                row.ranges[name] = 0.0, 0.0
    return rows


def take_from_cuts(whole: Row, of_cuts: list[Row]) -> None:
    """Marks the cuts that miss the peak. The whole pattern gets the others' highest sidelobe."""
    peak_db = whole.values.get("peak_level_db", -np.inf)
    for row in (each for each in of_cuts if "peak_level_db" in each.values):
        row.below_peak_db = peak_db - row.values["peak_level_db"]
        if not row.is_in_beam:
            row.notes.append(f"this cut passes {row.below_peak_db:.1f} dB below the peak")
        elif row.may_be_higher and row.below_peak_db < _SAME_PEAK_DB and not whole.may_be_higher:
            whole.doubt_peak(row.may_be_higher)
    if not (through := [each for each in of_cuts if each.is_in_beam]):
        whole.lacks(_NO_CUT, "beamwidth_deg", "sidelobe_db")
        return
    lobes = [
        r.values["sidelobe_db"] - r.below_peak_db for r in through if "sidelobe_db" in r.values
    ]
    whole.give("sidelobe_db", max(lobes, default=np.nan), through[0].reasons.get("sidelobe_db", ""))
