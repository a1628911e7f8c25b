"""Counts and lists as messages write them."""

import itertools
from collections.abc import Iterable

from rangectl.model.units import frequency_text


def counted(count: int, noun: str) -> str:
    """Return words such as `1 row` and `1,200 rows`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def and_more(names: Iterable[str], most: int, total: int | None = None) -> str:
    """List the first few names, and count the rest. With `total`, the rest are never made."""
    shown = list(itertools.islice(names := iter(names), most))
    left = sum(1 for _ in names) if total is None else total - len(shown)
    return ", ".join(shown) + (f", and {left:,} more" if left else "")


def amount_text(value: float, unit: str, form: str = ".2f") -> str:
    """Return a value with its unit, such as `3.00 dB`, `12.0°` or `5 MHz`."""
    if unit == "Hz":
        return ("-" if value < 0 else "") + frequency_text(abs(value), 4)
    return f"{value:{form}}" + ("°" if unit == "deg" else f" {unit}".rstrip())
