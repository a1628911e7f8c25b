"""The one place where a user's text file becomes a string, and a written number a float."""

import locale
import math
import re
from pathlib import Path

from charset_normalizer import from_bytes

from rangectl.system.errors import InputError

MAX_YAML_BYTES = 8_000_000
MAX_TABLE_BYTES = 100_000_000
ZIP_MARK = b"PK\x03\x04"

_ENCODINGS = ["ascii", "utf_8", "utf_32", "utf_16", locale.getencoding(), "cp1252", "latin_1"]
"""The first that fits is used. The library's own ranking is for prose, and misreads `±0.5`."""
_SPACES = dict.fromkeys("\u00a0\u202f\u2009\u3000", " ") | dict.fromkeys("\u200b\ufeff\x1a", "")
_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2014\u2010\u2011", "-")
    | {"º": "°", "˚": "°", "’": "'"}
    | {chr(code + 0xFEE0): chr(code) for code in range(ord("!"), ord("~") + 1)}
)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,. '_])\d{3}(\1\d{3})*(?:(?!\1)[.,]\d+)?", re.A)
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])d(?=[+-]?\d)|(?<=\d)(?=[+-]\d{3}$)")


def read_text(path: Path, max_bytes: int) -> str:
    """Return a file's text with LF line ends, whatever encoding it was saved in."""
    return as_text(read_bytes(path, max_bytes), path)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        require_file(path, max_bytes)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def require_file(path: Path, max_bytes: int) -> None:
    if not path.is_file():
        raise InputError(f"{path}: {'is not a file' if path.exists() else 'no such file'}")
    if path.stat().st_size > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes / 1e6:,g} MB")


def decode(raw: bytes, path: Path) -> tuple[str, str]:
    """Return the text in these bytes, and its encoding."""
    # Only whether an encoding fits is asked, so a short sample of the text is enough.
    found = from_bytes(
        raw,
        steps=1,
        chunk_size=32,
        threshold=math.inf,
        cp_isolation=_ENCODINGS,
        preemptive_behaviour=False,
    )
    best = next((e for name in _ENCODINGS for e in found if name in e.could_be_from_charset), None)
    if best is None or "\0" in str(best):
        raise InputError(f"{path}: is not a text file; save it as text in UTF-8")
    return str(best), best.encoding


def as_text(raw: bytes, path: Path) -> str:
    if raw.startswith((ZIP_MARK, b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: is a workbook or an archive, not text; save it as CSV")
    if raw.startswith(b"\x89HDF"):
        raise InputError(f"{path}: is an HDF5 file, not text; to go on with a run, use `resume`")
    text = plain_spaces(decode(raw, path)[0])
    for end in ("\r\r\n", "\r\n", "\r") if "\r" in text else ():
        text = text.replace(end, "\n")
    return text


def plain_spaces(text: str) -> str:
    """Replace no-break spaces, and remove invisible marks such as that of the byte order."""
    for odd, plain in _SPACES.items():
        text = text.replace(odd, plain)
    return text


def plain_signs(text: str) -> str:
    """Replace typographic dashes, look-alike degree signs and full-width characters."""
    return text if text.isascii() else text.translate(_SIGNS)


def parse_number(text: str, decimal: str | None = None, *, thousands: bool = False) -> float:
    """Return a number as people and programs write it, or raise ValueError.

    `decimal` is the decimal mark, where the file has shown it. With `thousands`, the other mark
    may group digits. A form such as 14,000 is refused where it could be read two ways.
    """
    number = plain_signs(text).strip().lower().replace("∞", "inf").replace(".inf", "inf")
    if grouped := _GROUPED.fullmatch(number):
        mark = grouped[1]
        is_one_mark = mark in ",." and not grouped[2] and number[-4] == mark
        if not is_one_mark or (thousands and decimal not in (None, mark)):
            number = number.replace(mark, "")
        elif decimal is None and mark == ",":
            both = f"{number.replace(',', '.')} or {number.replace(',', '')}"
            raise ValueError(f"{text.strip()!r} could be {both}; write the one you mean")
        elif decimal not in (None, mark):
            raise ValueError(f"{text!r} has a {mark!r}, but the file's decimal mark is {decimal!r}")
    try:
        return float(_FORTRAN_EXPONENT.sub("e", number.replace(",", ".")).replace("_", " "))
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not a number") from None
