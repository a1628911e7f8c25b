"""Numbers that do not fit the format or the unit that their file states."""

from collections.abc import Iterator

import numpy as np

from rangectl.formats.sweeps.sweep import Extent, Origin
from rangectl.formats.sweeps.traces import FormatPlace, NumberFormat
from rangectl.model.units import frequency_text
from rangectl.polarization.ellipse import Real
from rangectl.recordings.recording import origins_text
from rangectl.system.errors import InputError

_TO_SUSPECT, _TO_SUSPECT_RADIANS, _TO_REFUSE = 2, 5, 8
"""How many readings it takes."""
_APART, _LARGEST_MAGNITUDE = 3.0, 0.1
_GAIN_DB = 15.0
_LOWEST_HZ, _HIGHEST_HZ = 1e5, 1.2e12
_RADIANS, _DEGREES = "radians", "degrees"
_TITLES = {
    NumberFormat.RI: "Real and Imaginary",
    NumberFormat.MA: "Magnitude (linear) and Phase (deg)",
    NumberFormat.DB: "Magnitude (dB) and Phase (deg)",
}


def _looks_like(origin: Origin, extent: Extent) -> NumberFormat | str | None:
    """What the numbers seem to be, if not what the file says."""
    low, high, second_low, second_high, points = extent
    size, second = max(-low, high), max(-second_low, second_high)
    if second > 360 or points < _TO_SUSPECT:
        return None
    if second_low == second_high:
        if origin.format is NumberFormat.RI and high < -1 and not second:
            return NumberFormat.DB
        return (
            NumberFormat.MA
            if origin.format is NumberFormat.DB and 0 < low <= high <= _LARGEST_MAGNITUDE
            else None
        )
    if origin.format is NumberFormat.RI:
        if high < -1 and second > 3 and second_high - second_low > (high - low) / 2:
            return NumberFormat.DB
        return NumberFormat.MA if low >= 0 and second > max(20 * high, 7) else None
    if origin.was_radians:
        return _DEGREES if second_low < -20 and second_high > 20 else None
    if origin.format is NumberFormat.DB and size <= 1:
        if second <= 1:
            return NumberFormat.RI
        if low > 0 and second > 7:
            return NumberFormat.MA
    turn = second_high - second_low if points >= _TO_SUSPECT_RADIANS else 0
    return (
        _RADIANS
        if second <= 6.29 and 5.3 < turn <= 6.29 and (second < 3.15 or second_low >= 0)
        else None
    )


def _text(origin: Origin, likely: NumberFormat | str) -> str:
    place = origin.format_place
    is_table = place in (FormatPlace.HEADER, FormatPlace.PLAN)
    if likely == _DEGREES:
        return f"the phases look like degrees, not radians. If so, write Phase (deg) {place}"
    if likely == _RADIANS:
        how = f"write Phase (rad) {place}" if is_table else "save them again in degrees"
        return f"the phases span one turn of radians, not of degrees. If they are radians, {how}"
    assert isinstance(likely, NumberFormat)
    word = _TITLES[likely] if is_table else likely.upper()
    if place is FormatPlace.DATA_LINE:
        word = {NumberFormat.MA: "MAGANGLE", NumberFormat.DB: "DBANGLE"}.get(likely, word)
    return (
        f"the numbers look like {likely.text}, not {origin.format.text} as the format {place} "
        f"says. If so, write {word} there"
    )


def _size(origin: Origin) -> float:
    """The largest magnitude, roughly."""
    if origin.format is NumberFormat.DB:
        return float(10 ** (origin.extent.high / 20))
    return max(map(abs, origin.extent[: 4 if origin.format is NumberFormat.RI else 2]))


def _odd_ones(group: list[Origin]) -> list[tuple[Origin, NumberFormat | str]]:
    """One of many sweeps may look like another format by chance. One that truly is reads high."""
    looks = [(each, _looks_like(each, each.extent)) for each in group]
    usual = max((_size(each) for each, own in looks if not own), default=0.0)
    return [
        (each, own)
        for each, own in looks
        if own and (own in (_RADIANS, _DEGREES) or _size(each) > _APART * usual)
    ]


def format_doubts(origins: list[Origin], *, may_be_normalized: bool) -> Iterator[str]:
    """Raises where all of them look wrong together. A sweep that is normalized to itself reads
    0 dB and 0°, which looks like real and imaginary parts."""
    by_form: dict[tuple[NumberFormat, bool], list[Origin]] = {}
    for each in origins:
        by_form.setdefault((each.format, each.was_radians), []).append(each)
    for group in by_form.values():
        low, high, second_low, second_high, points = zip(
            *(each.extent for each in group), strict=True
        )
        first = group[0]
        extent = Extent(min(low), max(high), min(second_low), max(second_high), sum(points))
        likely = _looks_like(first, extent)
        is_sure = len(origins) == len(group) > 1 and extent.points >= _TO_REFUSE
        if (first.format, likely) == (
            NumberFormat.DB,
            NumberFormat.MA,
        ) and extent.high > _LARGEST_MAGNITUDE:
            is_sure = False
        if likely and is_sure and not may_be_normalized:
            raise InputError(
                f"{first.path}:{first.format_line}: {_text(first, likely)}. "
                f"It is the same in {origins_text(group)}"
            )
        suspects: dict[str, list[Origin]] = {}
        for each, own in [(each, likely) for each in group] if likely else _odd_ones(group):
            suspects.setdefault(_text(each, own), []).append(each)
        for text, which in suspects.items():
            yield f"{origins_text(which)}: {text}"


def level_doubts(origins: list[Origin]) -> Iterator[str]:
    ratios = [
        each for each in origins if each.format is NumberFormat.DB and each.level_unit in ("", "db")
    ]
    if len(ratios) == len(origins) and (low := min(each.extent.low for each in ratios)) > _GAIN_DB:
        yield (
            f"{origins_text(ratios)}: every level is above +{low:.0f} dB. If "
            "these are losses, change their sign"
        )


def unit_doubts(origin: Origin, frequency_hz: Real) -> Iterator[str]:
    highest_hz = float(np.max(frequency_hz))
    if not _LOWEST_HZ <= highest_hz <= _HIGHEST_HZ:
        yield (
            f"{origin.path.name}: the frequencies end at {frequency_text(highest_hz)}, which is "
            f"unusual for an antenna. Check the unit {origin.format_place}"
        )
