"""The highest sidelobe of a cut. Arrays are (frequency, angle), and amplitudes peak at 1."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rangectl.analysis.widths import directions_in, top_of_lobe
from rangectl.model.arrays import Indices, Mask
from rangectl.model.figures import IN_BEAM_DB, FigureRow
from rangectl.model.findings import note
from rangectl.polarization.ellipse import Real

_LEAST_RISE, _AS_HIGH = 10 ** (1 / 20), 10 ** (-0.5 / 20)
_ROUNDING = 1e-5
_NOISE_SIGMAS = 6.0
_FOURTH_DIFFERENCE = 0.6745 * 70**0.5
"""This is its median size, for white noise of unit deviation."""
_SAMPLES_TO_SHOW_NOISE = 4
_TWIN = note("twin-lobe", "an equal lobe straight behind counts as a main lobe")
_MISSING = note("results-missing", "results are missing along the cut")
_NONE = note("no-sidelobe", "there is no sidelobe")
_NONE_IN_SCAN = note("no-sidelobe", "there is no sidelobe within the scan")


def _prominence(amplitude: Real, in_beam: Indices) -> tuple[Real | float, Real | float]:
    """Return the factor and the amount by which a lobe must rise above the minimum before it."""
    if amplitude.shape[1] <= 2 * _SAMPLES_TO_SHOW_NOISE:
        return _LEAST_RISE, _ROUNDING
    # A pattern's power is smooth, so its fourth differences show the noise.
    local = np.maximum(sliding_window_view(amplitude, 5, axis=1).mean(2), _ROUNDING)
    noise = np.abs(np.diff(amplitude**2, 4)) / (2 * local * _FOURTH_DIFFERENCE)
    noise[in_beam < _SAMPLES_TO_SHOW_NOISE] = 0
    shares, count = np.sort(np.where(local > 0.5, noise / local, np.inf)), (local > 0.5).sum(1)
    median = np.take_along_axis(shares, np.transpose([count - 1, count]) // 2, 1).mean(1)
    ratio = (1 + np.where(count >= 2 * _SAMPLES_TO_SHOW_NOISE, median, 0)) ** _NOISE_SIGMAS
    floor = _ROUNDING + _NOISE_SIGMAS * np.median(noise, axis=1, keepdims=True)
    return np.maximum(ratio, _LEAST_RISE)[:, None], floor


def _go_round(angle_deg: Real, amplitude: Real, at: Indices) -> tuple[Real, Real]:
    """Return the samples `at` of a closed cut, which go on into the next turns."""
    turns, at = np.divmod(at, len(angle_deg))
    return angle_deg[at] + 360 * turns, amplitude[np.arange(len(amplitude))[:, None], at]


def _add(rows: list[FigureRow], x: Real, amplitude: Real, in_beam: Indices, closed: bool) -> None:
    """Add the sidelobes of a cut that lacks no sample."""
    every, peak, count = np.arange(len(rows)), amplitude.argmax(1), amplitude.shape[1]
    if closed:
        x, amplitude = _go_round(x, amplitude, peak[:, None] + np.arange(-1, count + 1))
    ratio, floor = _prominence(amplitude[:, 1:-1] if closed else amplitude, in_beam)

    def beyond(start: Indices, way: int) -> Mask:
        """Mark all from the first minimum past the half-power point, if the level rises again."""
        is_ahead = way * (np.arange(amplitude.shape[1]) - start[:, None]) >= 0
        lowest = np.minimum.accumulate(np.where(is_ahead, amplitude, np.inf)[:, ::way], 1)[:, ::way]
        has_fallen = lowest < amplitude[every, start, None] * 0.5**0.5
        rises = has_fallen & (amplitude > lowest * ratio + floor)
        return np.asarray(lowest <= np.where(rises, lowest, -1).max(1, keepdims=True))

    rising, ceiling = np.zeros((2, len(rows)))
    if closed:
        has_twin = [each.values.get("front_to_back_db", np.inf) < IN_BEAM_DB for each in rows]
        peak, again = np.full(len(rows), 1), np.full(len(rows), count + 1)
        twin = np.where(has_twin, np.abs(x - x[:, 1:2] - 180).argmin(1), again)
        is_aside = beyond(peak, 1) & beyond(twin, -1) | beyond(twin, 1) & beyond(again, -1)
        for at in np.flatnonzero(has_twin).tolist():
            rows[at].add(_TWIN)
    else:
        is_aside, ends = beyond(peak, 1) | beyond(peak, -1), amplitude[:, [0, -1]]
        rising, ceiling = (ends * is_aside[:, [0, -1]]).max(1), ends.max(1)
    xs, ys = (np.array([a[:, :-2], a[:, 1:-1], a[:, 2:]]) for a in (np.atleast_2d(x), amplitude))
    tops = amplitude.copy()
    tops[:, 1:-1] = top_of_lobe(xs, ys)
    best = (tops[:, 1:-1] * (is_aside[:, 1:-1] & (ys[1] > ys[0]) & (ys[1] >= ys[2]))).max(1)
    with np.errstate(divide="ignore"):
        levels_db = 20 * np.log10([np.maximum(best, rising) / tops[every, peak], rising, ceiling])
    for at, (level_db, rising_db, ceiling_db) in enumerate(levels_db.T.tolist()):
        if rising[at] * _AS_HIGH > best[at]:
            text = f"the highest is still rising at the end of the cut, at {rising_db:.1f} dB"
            rows[at].lacks(note("sidelobe-at-edge", text), "sidelobe_db")
        elif best[at]:
            rows[at].values["sidelobe_db"] = level_db
        else:
            rows[at].lacks(_NONE if closed else _NONE_IN_SCAN, "sidelobe_db")
            rows[at].ranges["sidelobe_db"] = -np.inf, ceiling_db


def add_sidelobes(
    rows: list[FigureRow], angle_deg: Real, level_db: Real, in_beam: Indices, *, closed: bool
) -> None:
    """Give each row that has a beamwidth the highest local maximum beyond its beam's minima."""
    count = directions_in(angle_deg) if closed else len(angle_deg)
    alike: dict[bytes, list[int]] = {}
    for at, row in enumerate(rows):
        if why_not := row.reasons.get("beamwidth_deg"):
            row.lacks(why_not, "sidelobe_db")
        else:
            alike.setdefault(np.isnan(level_db[at, :count]).tobytes(), []).append(at)
    for key, own in alike.items():
        x, missing = angle_deg[:count], np.frombuffer(key, bool)
        amplitude = 10 ** ((level_db[own] - np.nanmax(level_db[own], 1)[:, None]) / 20)
        # One sample that is missing cannot hide a lobe that the step would show.
        kept = np.flatnonzero(~missing | np.roll(missing, 1) | np.roll(missing, -1) | np.isnan(x))
        x, amplitude, missing = x[kept], amplitude[:, kept], missing[kept]
        if closed and missing.any():
            x, amplitude = _go_round(x, amplitude, missing.argmax() + np.arange(len(x)))
        known = np.flatnonzero(~np.isnan(amplitude[0]))
        if len(known) > np.ptp(known):
            is_closed = closed and not missing.any()
            _add([rows[at] for at in own], x[known], amplitude[:, known], in_beam[own], is_closed)
        else:
            for at in own:
                rows[at].lacks(_MISSING, "sidelobe_db")
