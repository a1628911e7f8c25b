"""The highest sidelobe of a cut. Arrays are (frequency, angle), and amplitudes peak at 1."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rangectl.analysis.figures import reasons
from rangectl.analysis.widths import directions_in, top_of_lobe
from rangectl.model.arrays import Indices, Mask
from rangectl.model.figures import IN_BEAM_DB, FigureRow
from rangectl.model.findings import note
from rangectl.polarization.ellipse import Real

LEAST_RISE, _AS_HIGH = 10 ** (1 / 20), 10 ** (-0.5 / 20)
ROUNDING = 1e-5
_FOURTH_DIFFERENCE = 0.6745 * 70**0.5
"""This is its median size, for white noise of unit deviation."""
SAMPLES_TO_SHOW_NOISE = 4
_FINE_STEP = 0.42
"""At a step of more than this share of the beamwidth, a lobe's top or its nulls may be missed."""
SHARP_DB = 3.0
"""The samples show the shape of a top whose second difference is less than this."""
_TWIN = note("twin-lobe", "an equal lobe straight behind counts as a main lobe")
_NONE = note("no-sidelobe", "there is no sidelobe within the scan")


class Sidelobe(NamedTuple):
    """Levels are against the peak."""

    level_db: float
    """This is −∞ if there is none."""
    ceiling_db: float
    """A lobe that is lost in the noise, or lies beyond the scan, is taken to be below this."""
    rises_on: bool = False
    """The lobe is at the edge of the scan, and its top is beyond."""
    step_deg: float = 0
    """The beam or the lobe has at most this step. It is 0 if the samples show their shapes."""
    across_deg: float = 0
    """The lobe has this step from one cut to the next, in the same way."""
    hidden_db: float = -np.inf
    """Results that are missing may hide a lobe this high."""


def give_sidelobe(row: FigureRow, found: Sidelobe, beamwidth_deg: float) -> None:
    """Give the level; or else the reason, and what the level is known to lie between."""
    level_db, most_db = found.level_db, np.inf
    if found.step_deg > _FINE_STEP * beamwidth_deg:
        why_not = reasons.COARSE_STEP
    elif found.hidden_db > level_db:
        why_not, most_db = reasons.MISSING, max(found.hidden_db, found.ceiling_db)
    elif level_db == -np.inf:
        why_not, most_db = _NONE, found.ceiling_db
    elif found.rises_on:
        text = f"the highest is still rising at the edge of the scan, at {level_db:.1f} dB"
        why_not = note("sidelobe-at-edge", text)
    else:
        row.values["sidelobe_db"] = float(level_db)
        return
    row.lacks(why_not, "sidelobe_db")
    row.ranges["sidelobe_db"] = float(level_db), float(most_db)


def prominence(windows: Real, in_beam: Indices, samples: int) -> tuple[Real, Real]:
    """Return the factor and the amount by which a lobe must rise above the minimum before it.

    `windows` are (row, window, 5), from a pattern with so many `samples`.
    """
    if windows.shape[1] <= SAMPLES_TO_SHOW_NOISE:
        return np.full((len(windows), 1), LEAST_RISE), np.full((len(windows), 1), ROUNDING)
    # A pattern's power is smooth, so its fourth differences show the noise.
    local, sigmas = np.maximum(windows.mean(2), ROUNDING), max(6, 3 + np.log(samples) / 2)
    noise = np.abs(windows**2 @ [1, -4, 6, -4, 1]) / (2 * local * _FOURTH_DIFFERENCE)
    noise[in_beam < SAMPLES_TO_SHOW_NOISE] = 0
    shares, count = np.sort(np.where(local > 0.5, noise / local, np.inf)), (local > 0.5).sum(1)
    median = np.take_along_axis(shares, np.transpose([count - 1, count]) // 2, 1).mean(1)
    ratio = (1 + np.where(count >= 2 * SAMPLES_TO_SHOW_NOISE, median, 0)) ** max(6, np.log(samples))
    floor = ROUNDING + sigmas * np.median(noise, axis=1, keepdims=True)
    return np.maximum(ratio, LEAST_RISE)[:, None], floor


def _go_round(angle_deg: Real, amplitude: Real, at: Indices) -> tuple[Real, Real]:
    """Return the samples `at` of a closed cut, which go on into the next turns."""
    turns, at = np.divmod(at, len(angle_deg))
    return angle_deg[at] + 360 * turns, amplitude[np.arange(len(amplitude))[:, None], at]


def _add(rows: list[FigureRow], x: Real, amplitude: Real, in_beam: Indices, closed: bool) -> None:
    """Add the sidelobes of a cut that lacks no sample. The amplitude is negative in the beam."""
    every, peak, count = np.arange(len(rows)), np.abs(amplitude).argmax(1), amplitude.shape[1]
    if closed:
        x, amplitude = _go_round(x, amplitude, peak[:, None] + np.arange(-1, count + 1))
    in_main, amplitude = amplitude < 0, np.abs(amplitude)
    windows = sliding_window_view(amplitude, 5, axis=1) if count > 4 else amplitude[:, :0]
    ratio, floor = prominence(windows, in_beam, count)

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
        rising, ceiling = (ends * (is_aside & ~in_main)[:, [0, -1]]).max(1), ends.max(1)
    xs, ys = (np.array([a[:, :-2], a[:, 1:-1], a[:, 2:]]) for a in (np.atleast_2d(x), amplitude))
    tops = amplitude.copy()
    tops[:, 1:-1] = top_of_lobe(xs, ys)
    lobes = tops[:, 1:-1] * ((is_aside & ~in_main)[:, 1:-1] & (ys[1] > ys[0]) & (ys[1] >= ys[2]))
    best, is_sharp = lobes.max(1), ys[1] ** 2 > ys[0] * ys[2] * 10 ** (SHARP_DB / 20)
    both = [lobes.argmax(1), np.clip(peak - 1, 0, lobes.shape[1] - 1)]
    steps_deg = (is_sharp * (xs[2] - xs[0]) / 2)[every, both].max(0)
    with np.errstate(divide="ignore", invalid="ignore"):
        highest = np.maximum(best, rising) / tops[every, peak]
        levels_db = 20 * np.log10([highest, np.maximum(ceiling, floor[:, 0])])
    each = (*levels_db.tolist(), (rising * _AS_HIGH > best).tolist(), steps_deg.tolist())
    for row, found in zip(rows, map(Sidelobe, *each), strict=True):
        give_sidelobe(row, found, row.values["beamwidth_deg"])


def add_sidelobes(
    rows: list[FigureRow],
    angle_deg: Real,
    level_db: Real,
    in_main: Mask,
    in_beam: Indices,
    *,
    closed: bool,
) -> None:
    """Give each row that has a beamwidth the highest local maximum beyond its beam's minima.

    Samples `in_main` belong to the main lobe, as the other side of a ring does.
    """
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
        amplitude[in_main[own]] *= -1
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
                rows[at].lacks(reasons.MISSING, "sidelobe_db")
