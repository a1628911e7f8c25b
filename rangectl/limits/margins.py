"""The one judge: from the margins of some values to a check. A missing value never passes.

Limits on results, limits on figures and a calibration's acceptance all end here.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from rangectl.model.arrays import Mask
from rangectl.model.findings import Finding, Severity
from rangectl.model.frequencies import Frequencies
from rangectl.model.verdict import Decision
from rangectl.model.words import amount_text
from rangectl.polarization.ellipse import Real


class Margins(NamedTuple):
    """These values are judged together. The arrays broadcast to the shape of `room`."""

    room: Real
    """Each value lies this far inside its bounds. It is NaN where that cannot be told."""
    describe: Callable[[tuple[int, ...]], str]
    """This gives the value at an index of `room`, and where it lies."""
    frequencies: Any
    """Each value has this index into the frequencies."""
    positions: Any = None
    """Each value has this row of the scan, if it has one."""
    is_exact: Mask | bool = True
    """This is false where only the sign of `room` is known."""
    ends: tuple[Real, Real] | None = None
    """These are the least and the most room within each 95% interval, or NaN where it has none."""


def room_within(low: Any, high: Any, least: Any, most: Any) -> Real:
    """Return the margin of a value that lies from `least` to `most`. An infinite bound is none."""
    with np.errstate(invalid="ignore"):
        above = np.where(low == -np.inf, np.inf, least - low)
        return np.asarray(np.minimum(above, np.where(high == np.inf, np.inf, high - most)))


def rooms_of_interval(low: Any, high: Any, least: Any, most: Any) -> tuple[Real, Real]:
    """Return the `ends` of values whose intervals run from `least` to `most`."""
    return room_within(low, high, least, most), room_within(low, high, most, least)


def decide(
    code: str,
    name: str,
    wording: str,
    unit: str | None,
    frequency_hz: Real,
    parts: Iterable[Margins],
    *,
    remarks: Sequence[str] = (),
    lacking: Sequence[str] = (),
    decision: Decision = Decision.SIMPLE,
) -> Finding:
    """Judge values against a limit, which `wording` states. With no `unit` there is no margin.

    `lacking` is what the limit asks for and was not measured. With any, it cannot pass.
    """
    unit = "dB" if unit in ("dBi", "dBic") else unit
    total = broken = missing = crossed = outside = bare = 0
    reach, is_guarded = 0.0, decision is not Decision.SIMPLE
    margin, worst = None, ""
    in_band, rows = np.zeros(len(frequency_hz), bool), [np.zeros(0, int)]
    for room, describe, frequencies, positions, is_exact, ends in parts:
        total, missing = total + room.size, missing + int(np.isnan(room).sum())
        fails = beyond = room < 0
        if is_guarded:
            least, most = np.where(
                np.isnan(room), np.nan, ends or np.full((2, *room.shape), np.nan)
            )
            crosses = (least < 0) & (most >= 0)
            crossed, beyond = crossed + int(crosses.sum()), fails & ~crosses
            bare += int((np.isnan(least) & ~np.isnan(room)).sum())
            reach = min(reach, float(least[crosses].min(initial=0)))
            fails = beyond if decision is Decision.GUARDED else fails
        outside += int(beyond.sum())
        if fails.any():
            broken += int(fails.sum())
            in_band[np.broadcast_to(frequencies, room.shape)[fails]] = True
            if positions is not None:
                rows.append(np.unique(np.broadcast_to(positions, room.shape)[fails]))
        exact = room if is_exact is True else np.where(is_exact, room, np.nan)
        lowest = float(np.fmin.reduce(exact, axis=None, initial=np.nan))
        if not np.isnan(lowest) and (margin is None or lowest < margin):
            margin, worst = lowest, describe(tuple(np.argwhere(exact == lowest)[0]))
    words = [f"must be {wording}" + ("" if total else ", but there is no result to judge")]
    if margin is not None and unit is not None:
        words.append(f"worst {worst}, margin {amount_text(margin, unit)}")
    elif worst and broken:
        words.append(f"found {worst}")
    if broken:
        bands = Frequencies(frequency_hz).bands_text(in_band)
        words.append(f"{broken:,} of {total:,} results fail, at {bands}")
    if missing:
        words.append(f"{missing:,} of {total:,} results are missing or unresolved")
    if crossed and not outside:
        by = f", by up to {amount_text(-reach, unit)}" if unit and np.isfinite(reach) else ""
        words.append(f"the 95% interval crosses the limit in {crossed:,} of {total:,} results{by}")
    if bare:
        some = "" if bare == total - missing else f"{bare:,} results are "
        words.append(f"{some}judged on the value, with no interval")
    is_incomplete = missing or lacking or not total
    is_open = is_incomplete or crossed
    is_conditional = crossed and not outside and (broken or not is_incomplete)
    return (
        Finding(
            code,
            "; ".join(filter(None, [*words, *remarks, *lacking])),
            Severity.FAILED if broken else Severity.UNDECIDED if is_open else Severity.PASSED,
            name=name,
            margin=None if unit is None else margin,
            unit=unit or "" if total else "",
            interval="crosses" if crossed else "missing" if bare else "",
            conditional=bool(is_conditional) and decision is Decision.FOUR_OUTCOMES,
        )
        .in_band(frequency_hz, in_band)
        .at_positions(np.bincount(np.concatenate(rows)) > 0)
    )
