"""The beam of the whole pattern: its peak, the rows that pass through it, and its sidelobe."""

import numpy as np

from rangectl.analysis.figures import levels, of_cuts, reasons
from rangectl.analysis.figures.lobes import give_sidelobe
from rangectl.analysis.figures.peaks import Top, only_at_least, settle_peaks, top_of
from rangectl.analysis.figures.planes import plane_rows
from rangectl.analysis.figures.rings import Rings
from rangectl.analysis.figures.whole_lobes import Lobes, find_lobes
from rangectl.model.cuts import Cut
from rangectl.model.field import Field
from rangectl.model.figures import IN_BEAM_DB, FigureRow, FigureRows
from rangectl.model.findings import Finding, note
from rangectl.model.positions import Positions
from rangectl.model.quantities import PHASE_CENTER
from rangectl.polarization.ellipse import Real

OPPOSITE = np.cos(np.radians(0.25))
OFF_BEAM_DB = 6.0
"""What stays this far below the pattern's peak does not show the beam."""
_OF_THE_BEAM = (*of_cuts.WIDTHS, "sidelobe_db")
_FROM_THE_PEAK = (*PHASE_CENTER, "phase_center_residual_deg", "phase_center_cone_deg")
_SAME_PEAK_DB, _COARSE_STEP = 1e-3, 0.55
_NO_CUT = note("no-cut", "the scan has no cut through the peak")
_NO_PLANE = note("cut-off-peak", "this cut is no plane through the beam's axis")


def misses_the_beam(row: FigureRow, why: Finding) -> None:
    """Empty those of a row's figures that mean nothing without the pattern's true beam."""
    has = row.values | row.reasons
    for key in (e for e in (*_OF_THE_BEAM, "front_to_back_db", *_FROM_THE_PEAK) if e in has):
        row.lacks(why, key)
        row.ranges.pop(key, None)
        row.edges.pop(key, None)


def top_by_direction(rings: Rings, level_db: Real) -> Top:
    """Return the top of each frequency's peak. `level_db` is (direction, frequency)."""
    peaks, (near, angle_deg) = np.fmax(level_db[:-1], -np.inf).argmax(0), rings.lines
    return top_of(angle_deg[..., peaks], level_db[near[..., peaks], np.arange(len(peaks))])


def _is_plane(cut: Cut, positions: Positions) -> bool:
    first, second = positions.toward[cut.rows[:2]]
    chord = 2 * np.sin(np.radians(cut.angle_deg[1] - cut.angle_deg[0]) / 2)
    return bool(np.linalg.norm(second - first) > 0.99 * chord)


def _least_db(row: FigureRow) -> float:
    """Return the least that a cut's sidelobe can be, against the pattern's peak."""
    least_db = row.values.get("sidelobe_db", row.ranges.get("sidelobe_db", [-np.inf])[0])
    return least_db - row.below_peak_db


def _take_sidelobe(whole: FigureRow, cuts: list[FigureRow]) -> None:
    """Give the whole pattern the sidelobe of the worst of some cuts."""
    # A fan beam has no edge in its wide plane, where the cut is all beam and no sidelobe.
    cuts = [c for c in cuts if c.ranges.get("beamwidth_deg", (0,))[0] < 360] or cuts
    worst = max(cuts, key=lambda c: (_least_db(c), c.ranges.get("sidelobe_db", [np.inf])[-1]))
    if why_not := worst.reasons.get("sidelobe_db"):
        whole.lacks(why_not, "sidelobe_db")
        ends_db = worst.ranges.get("sidelobe_db", (-np.inf, np.inf))
        whole.ranges["sidelobe_db"] = _least_db(worst), ends_db[1] - worst.below_peak_db
    else:
        whole.values["sidelobe_db"] = _least_db(worst)


def _give_sidelobe(
    whole: FigureRow, lobes: Lobes, through: list[FigureRow], hidden_db: float
) -> None:
    """Give the sidelobe of a scan of many cuts. The rows `through` the peak have its widths."""
    found = lobes.sidelobe._replace(hidden_db=max(lobes.sidelobe.hidden_db, hidden_db))
    width_deg = min((e.values.get("beamwidth_deg", np.inf) for e in through), default=np.inf)
    holding = [e for e in through if e.below_peak_db < _SAME_PEAK_DB and _least_db(e) > -np.inf]
    in_cuts_db = max(map(_least_db, holding), default=-np.inf)
    # Between cuts that are too far apart, the main lobe's own ridge looks like separate lobes.
    is_coarse = found.across_deg > _COARSE_STEP * width_deg and found.level_db > in_cuts_db + 0.5
    if whole.peak_doubt and whole.peak_doubt.code == "peak-at-edge":
        whole.lacks(whole.peak_doubt, "sidelobe_db")
    elif is_coarse or any(e.reasons.get("beamwidth_deg") == reasons.FEW_IN_BEAM for e in through):
        whole.lacks(reasons.COARSE_STEP, "sidelobe_db")
        whole.ranges["sidelobe_db"] = in_cuts_db, np.inf
    elif not lobes.cuts_are_planes and in_cuts_db > max(found.level_db + 0.5, found.hidden_db):
        _take_sidelobe(whole, holding)
    else:
        give_sidelobe(whole, found, width_deg)


def _lobes(wholes: list[FigureRow], rings: Rings, part: Field, level_db: Real) -> dict[int, Lobes]:
    """Return the lobes at each frequency that has results. `level_db` is by direction."""
    found, toward, direction = {}, part.positions.toward, rings.by_position(len(part))
    for at in np.flatnonzero(np.isfinite(level_db).any(0)).tolist():
        own_db, behind = np.ascontiguousarray(level_db[:, at]), direction[:0]
        if wholes[at].values.get("front_to_back_db", np.inf) < IN_BEAM_DB:
            peak = toward[(direction == np.nanargmax(own_db)).argmax()]
            behind = direction[toward @ -peak > OPPOSITE]
        found[at] = find_lobes(rings, own_db, behind)
    return found


def _planes(
    rings: Rings, part: Field, level_db: Real, lobes: dict[int, Lobes]
) -> dict[int, list[FigureRow]]:
    """Return the rows of planes at each frequency where the scan's cuts will not do."""
    own = [at for at, each in lobes.items() if not (each.cuts_are_planes and rings.is_raster)]
    if not (own and rings.is_surface):
        return {}
    level_db, ratio_db = level_db[:, own], None
    if levels.is_circular(part):
        ratio_db = rings.highest(levels.own_hand_axial_ratio_db(part, slice(None))[:, own])
    top = top_by_direction(rings, level_db)
    rows = plane_rows(rings, part.frequency_hz[own], level_db, ratio_db, top)
    return dict(zip(own, rows, strict=True))


def _place_cut(row: FigureRow, below_db: float, *, is_plane: bool) -> None:
    """Mark a cut that does not show the beam's own width, and empty it if it shows none."""
    row.below_peak_db = 0.0 if np.isnan(below_db) else float(below_db)
    why = note("cut-off-peak", f"this cut passes {below_db:.1f} dB below the peak")
    if below_db > OFF_BEAM_DB or not is_plane:
        row.add(why := why if below_db > OFF_BEAM_DB else _NO_PLANE)
        misses_the_beam(row, why)
    elif below_db > IN_BEAM_DB:
        row.add(why)


def _leave_open(rows: list[FigureRow], unfinished: list[FigureRow], part: Field) -> None:
    """Empty one frequency's figures, where the true beam may lie among the missing results."""
    why = reasons.MISSING if part.measured.all() else reasons.UNFINISHED
    for row in (rows[0], *unfinished):
        only_at_least(row, why)
    for row in rows:
        misses_the_beam(row, why)


def beam_rows(
    wholes: list[FigureRow],
    by_cut: dict[Cut, list[FigureRow]],
    rings: Rings | None,
    part: Field,
    gain_db: Real,
) -> FigureRows:
    """Complete the rows with the beam's figures, and return them by frequency with any planes."""
    peaks_db = np.fmax.reduce(gain_db)
    hidden_db = levels.hidden_db(part, gain_db) - peaks_db
    lobes, planes, in_main = {}, {}, np.zeros(gain_db.shape, bool)
    if rings:
        level_db, is_total = levels.beam_level_db(part, slice(None))
        lobes = _lobes(wholes, rings, part, level_db := rings.highest(level_db))
        planes, direction = _planes(rings, part, level_db, lobes), rings.by_position(len(part))
        for at, own in lobes.items():
            in_main[:, at] = own.in_main[direction]
            for row in planes.get(at, []) if is_total[at] else []:
                row.add(of_cuts.TOTAL_USED)
    below_db = np.array([peaks_db - np.fmax.reduce(gain_db[cut.rows]) for cut in by_cut])
    tops = [of_cuts.add_beam(rows, cut, part, in_main) for cut, rows in by_cut.items()]
    for (cut, rows), own_db in zip(by_cut.items(), below_db, strict=True):
        is_plane = bool(planes and rings and rings.is_raster and _is_plane(cut, part.positions))
        for at, row in enumerate(rows):
            # A ring has one plane, and any other only grazes it.
            is_own = at not in planes or (is_plane and len(planes[at]) > 1)
            _place_cut(row, own_db[at], is_plane=is_own)
    if rings and (rings.is_surface or not tops):
        settle_peaks(wholes, top_by_direction(rings, rings.highest(gain_db)))
    elif tops:
        holds_peak, every = below_db[:, None] < _SAME_PEAK_DB, zip(*tops, strict=True)
        settle_peaks(wholes, Top(*(np.where(holds_peak, each, 0).max(0) for each in every)))
    found, unfinished = [], [own for c, own in by_cut.items() if not part.measured[c.rows].all()]
    for at, whole in enumerate(wholes):
        found.append(rows := [whole, *planes.get(at, []), *(each[at] for each in by_cut.values())])
        if not (through := [each for each in rows[1:] if each.is_in_beam]):
            whole.lacks(_NO_CUT, "beamwidth_deg", *["sidelobe_db"] * (at not in lobes))
        if at in lobes:
            _give_sidelobe(whole, lobes[at], through, hidden_db[at])
        elif through:
            _take_sidelobe(whole, through)
        if hidden_db[at] > -IN_BEAM_DB:
            _leave_open(rows, [each[at] for each in unfinished], part)
    return found
