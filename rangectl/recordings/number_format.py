"""Numbers that do not fit the format that their file states."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from rangectl.formats.doubts import doubt
from rangectl.formats.sweeps.sweep import Extent, Origin
from rangectl.formats.sweeps.traces import FormatPlace, NumberFormat
from rangectl.model.findings import Finding, with_findings
from rangectl.recordings.guards import Purpose
from rangectl.recordings.recording import Recording, files_text
from rangectl.system.errors import InputError

RI, MA, DB = NumberFormat.RI, NumberFormat.MA, NumberFormat.DB
_POINTS_TO_REFUSE, _LARGEST_MAGNITUDE = 8, 0.1


def number_format(recording: Recording, purpose: Purpose) -> Iterator[Finding]:
    """Refuse files that all look like another format, and doubt them where only some do.

    A sweep that is normalized to itself reads 0 dB and 0°, like real and imaginary parts.
    """
    groups, suspects = defaultdict(list), defaultdict(list)
    for each in recording.origins_of(recording.heard):
        groups[each.format, each.was_radians].append(each)
    for group in groups.values():
        first, extents = group[0], np.array([each.extent for each in group])
        lows, highs = extents.min(0), extents.max(0)
        extent = Extent(lows[0], highs[1], lows[2], highs[3], extents[:, 4].sum())
        likely = _looks_like(first, extent)
        is_sure = len(groups) == 1 and len(group) > 1 and extent.points >= _POINTS_TO_REFUSE
        is_gain = (first.format, likely) == (DB, MA) and extent.high > _LARGEST_MAGNITUDE
        if likely and is_sure and not (is_gain or purpose.may_be_normalized):
            why = f"{_words(first, likely)}. It is the same in {files_text(group)}"
            raise InputError(
                with_findings(f"{first.path}:{first.format_line}: {why}", recording.findings)
            )
        looks = [(each, likely or _looks_like(each, each.extent)) for each in group]
        # One of many sweeps may look like another format by chance. One that truly is reads high.
        usual = max((_size(each) for each, own in looks if not own), default=-1.0)
        for each, own in looks:
            is_sound = own == "rad" and not (likely or each.phase_jumps)
            if own and not is_sound and (own in ("rad", "deg") or _size(each) > 3 * usual):
                suspects[_words(each, own)].append(each)
    for words, which in suspects.items():
        yield doubt("other-format", words).about(files_text(which))
    if purpose.standard:
        yield from _lone_reading(recording, purpose.standard)
        yield from _lone_reading(purpose.standard, recording)


def _lone_reading(recording: Recording, other: Recording) -> Iterator[Finding]:
    """Doubt a section's only reading if it fits another format, and is far above the other's."""
    origin, *more = recording.origins_of(recording.heard)
    first, _, second, _, points = origin.extent
    if more or points > 1 or recording.levels.max() < 100 * other.levels.max():
        return
    likely = None
    if origin.format is DB and 0 < abs(first) <= _LARGEST_MAGNITUDE:
        likely = MA if abs(second) > 1 else RI
    elif origin.format is RI and (first < -10 or (0 < first < 1 and abs(second) > 7)):
        likely = DB if first < 0 else MA
    if likely:
        yield doubt("other-format", _words(origin, likely)).about(origin.path.name)


def _looks_like(origin: Origin, extent: Extent) -> str | None:
    """Return the format or the unit of phase that the numbers suggest, if not the stated one."""
    low, high, second_low, second_high, points = extent
    second, spread = max(-second_low, second_high), second_high - second_low
    if second > 360 or points < 2:
        return None
    if origin.format is RI:
        if high < -1 and (not second or (second > 3 and spread > (high - low) / 2)):
            return DB
        return MA if spread and low >= 0 and second > max(20 * high, 7) else None
    if not spread:
        return MA if origin.format is DB and 0 < low <= high <= _LARGEST_MAGNITUDE else None
    if origin.was_radians:
        return "deg" if second_low < -20 and second_high > 20 else None
    if origin.format is DB and max(-low, high) <= 1 and (second <= 1 or (low > 0 and second > 7)):
        return RI if second <= 1 else MA
    if origin.format is MA and high / 100 < spread and second <= 10 * high < 1:
        return RI
    is_one_turn = points >= 5 and 5.3 < spread <= 6.29 and second <= 6.29
    return "rad" if is_one_turn and (second < 3.15 or second_low >= 0) else None


def _size(origin: Origin) -> float:
    """Return the largest magnitude, roughly."""
    if origin.format is DB:
        return float(10 ** (origin.extent.high / 20))
    return max(map(abs, origin.extent[: 4 if origin.format is RI else 2]))


def _words(origin: Origin, likely: str) -> str:
    place = origin.format_place
    if likely == "deg":
        return f"the phases look like degrees, not radians. If so, write Phase (deg) {place}"
    if likely == "rad":
        how = "save them in degrees; or, in a table, title them Phase (rad)"
        return f"the phases span one turn of radians, not of degrees. If they are radians, {how}"
    what = f"the numbers look like {NumberFormat(likely).text()}, not {origin.format.text()}"
    how = f"write {likely.upper()}" if place is FormatPlace.OPTION_LINE else "say so"
    return f"{what} as the format {place} says. If so, {how} there"
