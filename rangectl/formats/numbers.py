"""Arrays as lines of text, several times faster than formatting each number in Python.

A cell is a row of bytes padded with NUL, wherever it falls; `lines` squeezes the padding out.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Cells = NDArray[np.uint8]
"""The last axis holds the bytes of one cell."""

_DIGITS = 8
_DECIMALS = 11
_POWERS = 10.0 ** np.arange(_DECIMALS + 1)


def word_cells(words: Iterable[str]) -> Cells:
    padded = np.array([each.encode() for each in words], "S")
    return padded.view(np.uint8).reshape(len(padded), -1)


@cache
def _groups() -> tuple[NDArray[np.uint32], ...]:
    """Return tables of four characters: the whole part, the first decimals, and later ones.

    The second half of each is for a negative number, or for digits with only zeros after them.
    """
    whole = [f"{sign}{n}" for sign in ("", "-") for n in range(1000)]
    first, later = [f".{n:03}" for n in range(1000)], [f"{n:04}" for n in range(10_000)]
    first += [each.rstrip("0").rstrip(".") for each in first]
    later += [each.rstrip("0") for each in later]
    return tuple(np.array(each, "S4").view(np.uint32) for each in (whole, first, later))


def number_cells(values: Any) -> Cells:
    """Return cells as `%.8g` writes them, except that NaN is empty and zero has no sign."""
    values = np.asarray(values, np.float64)
    size = np.abs(values)
    ordinary = (size >= 1e-4) & (size < 999)
    size = np.where(ordinary, size, 1.0)
    decimals = _DIGITS - 1 - np.floor(np.log10(size)).astype(np.intp).clip(-4, 2)
    scaled = (np.rint(size * _POWERS[decimals]) * _POWERS[_DECIMALS - decimals]).astype(np.int64)
    high = scaled // 10**8
    low = scaled - high * 10**8
    whole, second = high // 1000, low // 10_000
    third = low - second * 10_000
    wholes, firsts, laters = _groups()
    text = np.empty((*values.shape, 4), np.uint32)
    text[..., 0] = wholes[whole + 1000 * (values < 0)]
    text[..., 1] = firsts[high - whole * 1000 + 1000 * (low == 0)]
    text[..., 2] = laters[second + 10_000 * (third == 0)]
    text[..., 3] = laters[third + 10_000]
    if not ordinary.all():
        strings = text.view("S16")[..., 0]
        strings[~ordinary] = b""
        others = ~ordinary & ~np.isnan(values)
        strings[others] = [b"%.8g" % (each + 0.0) for each in values[others].tolist()]
    return text.view(np.uint8)


def lines(columns: Sequence[Cells], separator: str) -> bytes:
    """Return one line for each element of the shape that the columns broadcast to."""
    shape = np.broadcast_shapes(*(each.shape[:-1] for each in columns))
    width = sum(each.shape[-1] + 1 for each in columns)
    text, at = np.full((*shape, width), ord(separator), np.uint8), 0
    for each in columns:
        text[..., at : at + each.shape[-1]] = each
        at += each.shape[-1] + 1
    text[..., -1] = ord("\n")
    return text.tobytes().translate(None, b"\0")


def field_lines(field: Any) -> bytes:
    """Return a line for each of the fields (..., 2), with both parts of both components."""
    parts = [part for n in (0, 1) for part in (field[..., n].real, field[..., n].imag)]
    return lines([number_cells(each) for each in parts], " ")
