"""Where a recorded standard faces the probe, if its files hold more than that position."""

from dataclasses import replace

import numpy as np

from rangectl.model.arrays import Indices, Mask
from rangectl.model.axes import AZIMUTH, ELEVATION, POINTING, ROLL
from rangectl.model.findings import note
from rangectl.model.snapping import SAME_ANGLE_DEG
from rangectl.polarization.ellipse import Real, decibels
from rangectl.polarization.frames import wrap_deg
from rangectl.recordings.recording import Recording
from rangectl.system.errors import InputError

_AS_GOOD_DB, _MOST_MISSED_DB = 0.25, 0.1
"""Angle 0 serves if it is within the first of the beam's centre; another, within the second."""
_RIPPLE_DB, _BEAM_DB = 1.0, 3.0
_OTHER_LOBE_DEG = 90.0
_A_RING = 8
"""So many rolls are a scan, and no orientations that were chosen."""


def facing_the_probe(whole: Recording, at: dict[str, float], *, gain_only: bool) -> Recording:
    """Return a standard's sweeps where it faces the probe, as if that were boresight.

    `at` is what the plan says of that place. Without it, the standard's own pattern must show it.
    """
    if not (at or whole.off_boresight.any()):
        return whole
    levels_db = decibels(whole.levels.sum(1) + 1e-300)
    where = at or _from_pattern(whole, levels_db, gain_only=gain_only)
    if not len(rows := np.flatnonzero(_is_at(whole, where))):
        spans = whole.positions.spans_text()
        raise InputError(f"no position is where `at` says; the files have {spans}")
    angles_deg = whole.positions.angles_deg
    if gain_only and any(where.values()) and len(rows) >= _A_RING:
        # Gain needs only the co-polar sweep, whether or not roll turns the standard about its beam.
        of_a_db = decibels(whole.levels[:, 0] + 1e-300)
        rows = np.array([_centre_along(ROLL, angles_deg, of_a_db, rows[of_a_db[rows].argmax()])[0]])
        where = where | {"roll": angles_deg[rows[0], ROLL]}
    # A cut may end where it began, a turn later.
    is_first = (angles_deg[rows] == angles_deg[rows[0]])[:, [AZIMUTH, ELEVATION]].all(1)
    own = whole.part(rows := rows[is_first])
    text, below_db = whole.positions.text(rows[0]), levels_db.max() - levels_db[rows].max()
    whole.understood.append(
        f"the standard is read at {text}, {below_db:.2f} dB below its peak; "
        f"passed over {len(levels_db) - len(rows):,} positions"
    )
    if any(where.values()) and not at:
        words = f"the standard's own pattern shows that it faces the probe at {text}"
        whole.findings.append(note("standard-faces", words))
    if gain_only and len(rows) == 1 and own.levels[0, 0] > 10 * own.levels[0, 1]:
        own = replace(own, origin_at=np.where([True, False], own.origin_at, -1))
    values = own.positions.values.copy()
    values[:, [AZIMUTH, ELEVATION, *[ROLL] * ("roll" in where)]] = 0
    return replace(own, positions=replace(own.positions, values=values))


def _is_at(whole: Recording, where: dict[str, float]) -> Mask:
    """Mark the positions nearest to some coordinates. With no roll among those, any will do."""
    axes = [at for at, each in enumerate(POINTING) if at != ROLL or each.name in where]
    wanted_deg = [where.get(POINTING[at].name, 0.0) for at in axes]
    apart_deg = np.abs(wrap_deg(whole.positions.angles_deg[:, axes] - wanted_deg)).max(1)
    return np.asarray(apart_deg <= min(apart_deg.min() + 1e-6, SAME_ANGLE_DEG))


def _from_pattern(whole: Recording, levels_db: Real, *, gain_only: bool) -> dict[str, float]:
    angles_deg, peak = whole.positions.angles_deg, int(levels_db.argmax())
    centre, is_clear = peak, True
    for axis in (AZIMUTH, ELEVATION):
        centre, missed_db = _centre_along(axis, angles_deg, levels_db, centre)
        is_clear &= missed_db <= _MOST_MISSED_DB
    at_zero_db = levels_db[_is_at(whole, {})].max(initial=-np.inf)
    if at_zero_db >= levels_db[centre] - _AS_GOOD_DB:
        return {}
    apart_deg = np.abs(wrap_deg(angles_deg - angles_deg[centre]))[:, [AZIMUTH, ELEVATION]].max(1)
    toward = whole.positions.toward
    is_other_lobe = (apart_deg > _OTHER_LOBE_DEG) & (toward @ toward[centre] < 0)
    is_clear &= levels_db[centre] >= levels_db[peak] - _RIPPLE_DB
    is_clear &= levels_db[is_other_lobe].max(initial=-np.inf) < levels_db[peak] - _BEAM_DB
    is_clear &= bool(apart_deg.any())
    names = [each.name for each in POINTING]
    where = dict(zip(names, angles_deg[centre].tolist(), strict=True))
    rolls: Indices = np.flatnonzero(apart_deg == 0)
    # Both ports together read the same at each roll, if that turns the standard about its beam.
    if len(rolls) == 1 or (whole.swept[rolls].all() and np.ptp(levels_db[rolls]) <= _RIPPLE_DB):
        del where["roll"]
    elif gain_only:
        is_clear &= _centre_along(ROLL, angles_deg, levels_db, centre)[1] <= _MOST_MISSED_DB
    else:
        is_clear = False
        where = where if whole.swept[rolls].all() else {key: where[key] for key in names[:ROLL]}
    if is_clear:
        return where
    stated = ", ".join(f"{k}: {v:g}" for k, v in where.items() if v or k != "elevation")
    raise InputError(
        f"the standard is strongest at {whole.positions.text(peak)}, and its files do not show "
        "for sure where it faces the probe. Say where under `calibration`, as in "
        f"`at: {{{stated}}}`"
    )


def _centre_along(axis: int, angles_deg: Real, levels_db: Real, start: int) -> tuple[int, float]:
    """Return the row nearest the beam's centre along an axis, and by how many dB it misses that.

    A parabola through the beam finds the centre, which ripple and noise hardly move.
    """
    held = np.delete(angles_deg, axis, 1)
    line = np.flatnonzero((held == held[start]).all(1))
    offsets_deg = wrap_deg(angles_deg[line, axis] - angles_deg[start, axis])
    offsets_deg, first = np.unique(offsets_deg, return_index=True)
    if len(line := line[first]) == 1:
        return start, 0.0
    at = int(np.abs(offsets_deg).argmin())
    if at in (0, len(line) - 1):
        return start, np.inf
    outside = np.flatnonzero(levels_db[line] < levels_db[start] - _BEAM_DB)
    low, high = outside[outside < at].max(initial=-1), outside[outside > at].min(initial=len(line))
    beam = slice(min(low + 1, at - 1), max(high, at + 2))
    bend, slope, _ = np.polyfit(offsets_deg[beam], levels_db[line[beam]], 2)
    if bend >= 0:
        return start, np.inf
    from_centre_deg = np.abs(offsets_deg + slope / (2 * bend))
    return int(line[from_centre_deg.argmin()]), float(-bend * from_centre_deg.min() ** 2)
