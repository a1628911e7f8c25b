"""A large text file of numbers, perhaps gzipped, read in order and a piece at a time."""

import codecs
import contextlib
import gzip
import re
import zlib
from collections.abc import Iterator
from io import BufferedIOBase, IncrementalNewlineDecoder
from pathlib import Path

import numpy as np

from rangectl.polarization.ellipse import Real
from rangectl.system.errors import InputError
from rangectl.system.text import cut_short, marked_encoding

MAX_BYTES = 2_000_000_000
_LONGEST_LINE = 10_000
_LONGEST_BLANK = 1_000_000
_BYTES_AT_ONCE = 1_000_000
_LINES_AT_ONCE = 20_000
_GZIP_MARK = b"\x1f\x8b"
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)|(?<=\d)(?=[+-]\d{3}$)")
_LARGEST = 1e30


def _separators(line: str, columns: int) -> dict[int, str]:
    """A comma is a decimal mark where the line has its columns without it."""
    cells = line.replace(";", " ").split()
    is_decimal = len(cells) == columns and not any(each.endswith(",") for each in cells[:-1])
    return str.maketrans({";": " ", ",": "." if is_decimal else " "})


def numbers_in(line: str, columns: int = 0) -> list[float]:
    """Raises ValueError for a cell that is not a finite number."""
    values = []
    for cell in line.translate(_separators(line, columns)).split():
        try:
            values.append(float(_FORTRAN_EXPONENT.sub("e", cell)))
        except ValueError:
            values.append(np.nan)
        if not abs(values[-1]) < _LARGEST:
            raise ValueError(f"{cell[:30]!r} is not a number")
    return values


class Lines:
    """Blank lines are passed over, and counted."""

    def __init__(self, path: Path, stream: BufferedIOBase) -> None:
        self.path, self._stream = path, stream
        self.number = 0
        """Of the last line that was taken."""
        self.doubts: list[str] = []
        self._lines: list[str] = []
        self._numbers: list[int] = []
        self._at = self._read_lines = self._read_bytes = 0
        self._rest, self._ended = "", False
        first = self._bytes()
        decoder = codecs.getincrementaldecoder(marked_encoding(first) or "utf-8")("replace")
        self._decoder = IncrementalNewlineDecoder(decoder, translate=True)
        self._add(first)
        self.head = "\n".join(self._lines)
        """The first megabyte or so, from which to tell the format."""

    def error(self, cause: object, number: int | None = None) -> InputError:
        return InputError(f"{self.path}:{max(number or self.number, 1)}: {cause}")

    def _bytes(self) -> bytes:
        try:
            raw = self._stream.read(_BYTES_AT_ONCE)
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise InputError(f"{self.path}: is a gzip file that is damaged or cut short") from None
        self._read_bytes += len(raw)
        if self._read_bytes > MAX_BYTES:
            raise InputError(f"{self.path}: is larger than the limit of {MAX_BYTES / 1e9:g} GB")
        return raw

    def _add(self, raw: bytes) -> None:
        self._ended = not raw
        text = self._rest + self._decoder.decode(raw, self._ended).replace("\x1a", "")
        if "\0" in text:
            raise InputError(f"{self.path}: is not a text file")
        if self._ended:
            self.doubts += cut_short("\n".join([*self._lines[-4:], text]))
            text += "\n"
        *lines, self._rest = text.split("\n")
        if max(map(len, [*lines, self._rest])) > _LONGEST_LINE:
            number = next(n for n, t in enumerate([*lines, self._rest]) if len(t) > _LONGEST_LINE)
            cause = f"the line is longer than the limit of {_LONGEST_LINE:,} characters"
            raise self.error(cause, self._read_lines + number + 1)
        kept = [at for at, line in enumerate(lines) if line and not line.isspace()]
        if not kept and len(raw) >= _LONGEST_BLANK:
            raise self.error("a megabyte of blank lines follows", self._read_lines)
        gone = max(self._at - 4, 0)
        self._lines = self._lines[gone:] + [lines[at] for at in kept]
        self._numbers = self._numbers[gone:] + [self._read_lines + at + 1 for at in kept]
        self._at, self._read_lines = self._at - gone, self._read_lines + len(lines)

    def _have(self, count: int) -> int:
        while len(self._lines) - self._at < count and not self._ended:
            self._add(self._bytes())
        return min(count, len(self._lines) - self._at)

    def peek(self, ahead: int = 0) -> str:
        """The next line, stripped, or one after it. Empty at the end of the file."""
        return self._lines[self._at + ahead].strip() if self._have(ahead + 1) > ahead else ""

    def next_number(self) -> int:
        return self._numbers[self._at] if self._have(1) else self.number + 1

    def take(self, what: str = "the next line") -> str:
        if not (line := self.peek()):
            raise self.error(f"the file ends before {what}. Check that it is whole")
        self.number, self._at = self._numbers[self._at], self._at + 1
        return line

    def values(self, count: int, what: str) -> list[float]:
        """One line of so many numbers."""
        line = self.take(what)
        with contextlib.suppress(ValueError):
            if len(values := numbers_in(line, count)) == count:
                return values
        raise self.error(f"expected {what}, and found {line[:60]!r}")

    def count(self, value: float, what: str, most: int, least: int = 1) -> int:
        """A number from the last line."""
        if not (value.is_integer() and least <= value <= most):
            raise self.error(
                f"{what} is {value:g}, and must be a whole number, {least} to {most:,}"
            )
        return int(value)

    def table(self, rows: int, columns: int, *, to_the_end: bool = False) -> Real:
        """With `to_the_end`, `rows` is only the most that are read."""
        parts, left = [np.zeros((0, columns))], rows
        while left and (count := self._have(min(left, _LINES_AT_ONCE))):
            parts.append(self._piece(count, columns))
            left -= count
        if left and not to_the_end:
            cause = f"the file ends after {rows - left:,} of {rows:,} rows. Check that it is whole"
            raise self.error(cause)
        return np.concatenate(parts)

    def _piece(self, count: int, columns: int) -> Real:
        lines = self._lines[self._at : self._at + count]
        if "," in lines[0] or ";" in lines[0]:
            lines = "\n".join(lines).translate(_separators(lines[0], columns)).split("\n")
        with contextlib.suppress(ValueError):
            if lines[0].strip():
                values = np.loadtxt(lines, ndmin=2, comments=None)
                if values.shape == (count, columns) and (np.abs(values) < _LARGEST).all():
                    self._at += count
                    self.number = self._numbers[self._at - 1]
                    return values
        return np.array([self.values(columns, f"a row of {columns} numbers") for _ in range(count)])


@contextlib.contextmanager
def open_lines(path: Path) -> Iterator[Lines]:
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'is not a file' if path.exists() else 'no such file'}")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: is larger than the limit of {MAX_BYTES / 1e9:g} GB")
        with path.open("rb") as file:
            is_packed = file.peek(2).startswith(_GZIP_MARK)
            yield Lines(path, gzip.GzipFile(fileobj=file) if is_packed else file)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
