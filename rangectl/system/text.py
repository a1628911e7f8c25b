"""The one place where a user's text file becomes a string, and a typed number a float."""

import codecs
import locale
import logging
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from rangectl.system.errors import InputError

MAX_YAML_BYTES = 8_000_000
MAX_TABLE_BYTES = 100_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
ZIP_MARK = b"PK\x03\x04"
_WORKBOOKS = (ZIP_MARK, b"\xd0\xcf\x11\xe0")
_SPACES = dict.fromkeys("\u00a0\u202f\u2009\u3000", " ") | dict.fromkeys("\u200b\ufeff", "")
_FULL_WIDTH = {chr(code + 0xFEE0): chr(code) for code in range(ord("!"), ord("~") + 1)}
_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2014\u2010\u2011", "-")
    | {"º": "°", "˚": "°", "’": "'"}
    | _FULL_WIDTH
)
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?\.?inf(inity)?", re.I | re.A)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,. '_])\d{3}(\1\d{3})*(?:(?!\1)[.,]\d+)?", re.A)
_LAST_DIGITS = re.compile(r"\.\d*(e[+-]?\d*)?$", re.I)

log = logging.getLogger(__name__)


def read_text(path: Path, max_bytes: int) -> str:
    """A file's text with LF line ends, whatever encoding it was saved in."""
    return as_text(read_bytes(path, max_bytes), path)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        if not path.is_file() and path.exists():
            raise InputError(f"{path}: is not a file")
        with path.open("rb") as file:
            size = file.seek(0, 2)
            if size > max_bytes:
                raise InputError(f"{path}: is larger than the limit of {max_bytes / 1e6:g} MB")
            file.seek(0)
            return file.read()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def as_text(raw: bytes, path: Path) -> str:
    if raw.startswith(_WORKBOOKS):
        raise InputError(f"{path}: is a workbook or an archive, not text; save it as CSV")
    if raw.startswith(b"\x89HDF"):
        raise InputError(f"{path}: is an HDF5 file, not text; to go on with a run, use `resume`")
    text = _decode(raw, path)
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    text = text.removesuffix("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n")
    text = text.replace("\r", "\n")
    for odd, plain in () if text.isascii() else _SPACES.items():
        text = text.replace(odd, plain)
    return text


def marked_encoding(raw: bytes) -> str | None:
    """The one that a file's first bytes show."""
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    head = raw[:200]
    if marked is None and head.count(0) > len(head) / 3:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return marked


def _decode(raw: bytes, path: Path) -> str:
    marked = marked_encoding(raw)
    try:
        return raw.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(f"{path}: is not valid {marked} text ({error.reason})") from None
    return raw.decode("latin-1") if b"\0" in raw else _decode_lines(raw, path)


def _decode_lines(raw: bytes, path: Path) -> str:
    """Line by line, since a UTF-8 file may have been added to in an older editor."""
    local = locale.getencoding() if sys.platform == "win32" else ""
    page = local if local.startswith("cp") and local != "cp65001" else "cp1252"
    lines, doubtful = [], []
    for number, line in enumerate(raw.splitlines(keepends=True), 1):
        try:
            lines.append(line.decode())
        except UnicodeDecodeError:
            lines.append(line.decode(page, errors="replace"))
            # These signs are alike in the European Windows code pages; letters are not.
            if re.search(r"[^\x00-\x7f°µ±–—\u00a0]", lines[-1]):
                doubtful.append(number)
    if doubtful:
        log.warning(
            "%s:%d: is not UTF-8, and was read as %s; if its letters look wrong, save it as UTF-8",
            *(path, doubtful[0], page),
        )
    return "".join(lines)


def cut_short(text: str) -> Iterator[str]:
    """A doubt, if the last line has no end, and its last number fewer digits than those above."""
    if not text[-1:].isdigit():
        return
    ends = [_LAST_DIGITS.search(each[-40:]) for each in text[-2000:].split("\n")[-5:]]
    *above, last = (len(each[0]) if each else 0 for each in ends)
    if len(above) == 4 and len(set(above)) == 1 and last < above[0]:
        yield "the last number has fewer digits than those above it. Check that the file is whole"


def plain_signs(text: str) -> str:
    """Typographic dashes, look-alike degree signs and full-width characters as ordinary ones."""
    return text if text.isascii() else text.translate(_SIGNS)


def parse_number(text: str, decimal: str | None = None, *, thousands: bool = False) -> float:
    """A number as people type it. `decimal` is the decimal mark, where the file has shown it.

    With `thousands`, the other mark may group digits, as in 18,000.

    Raises ValueError, also for a form such as 14,000 that could be read two ways.
    """
    number = plain_signs(text).strip().replace("∞", "inf")
    grouped = _GROUPED.fullmatch(number)
    if grouped:
        mark = grouped[1]
        if mark not in ",." or grouped[2] or not number[-4:].startswith(mark):
            number = number.replace(mark, "")
        elif decimal is None and mark == ",":
            small, large = number.replace(",", "."), number.replace(",", "")
            raise ValueError(
                f"{text.strip()!r} could be {small} or {large}; write the one you mean"
            )
        elif decimal not in (None, mark) and thousands:
            number = number.replace(mark, "")
        elif decimal not in (None, mark):
            raise ValueError(
                f"{text!r} has a {mark!r}, but this file's decimal mark is {decimal!r}"
            )
    number = number.replace(",", ".")
    if not _PLAIN.fullmatch(number):
        raise ValueError(f"{text!r} is not a number")
    return float(number.lower().replace(".inf", "inf"))
