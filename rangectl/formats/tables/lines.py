"""A large text file of numbers, perhaps gzipped, read in order and a piece at a time."""

import contextlib
import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np

from rangectl.formats.tables.numbers import cut_short, numbers_in, numbers_in_bulk
from rangectl.model.findings import Finding
from rangectl.polarization.ellipse import Real
from rangectl.system.errors import InputError
from rangectl.system.text import decode, plain_spaces, require_file

MAX_BYTES = 2_000_000_000
_LONGEST_LINE, _LONGEST_BLANK = 10_000, 1_000_000
_CHARACTERS_AT_ONCE, _LINES_AT_ONCE = 1_000_000, 20_000
_LARGEST = 1e30


class Lines:
    """These are the lines of a file that are not blank."""

    def __init__(self, path: Path, stream: TextIO) -> None:
        self.path, self._stream = path, stream
        self.number = 0
        """This is the number of the last line that was taken."""
        self.findings: list[Finding] = []
        self._lines: list[str] = []
        self._numbers: list[int] = []
        self._at = self._read_lines = self._read_characters = 0
        self._read_more()
        self.head = "\n".join(self._lines)
        """The first megabyte or so shows the format."""

    def error(self, cause: object, number: int | None = None) -> InputError:
        return InputError(f"{self.path}:{max(number or self.number, 1)}: {cause}")

    def _read_more(self) -> bool:
        text = self._stream.read(_CHARACTERS_AT_ONCE) + self._stream.readline(_LONGEST_LINE + 2)
        self._read_characters += len(text)
        if self._read_characters > MAX_BYTES:
            raise InputError(f"{self.path}: is larger than the limit of {MAX_BYTES / 1e9:g} GB")
        if "\0" in text:
            raise InputError(f"{self.path}: is not a text file")
        lines = plain_spaces(text).removesuffix("\n").split("\n")
        if len(longest := max(lines, key=len)) > _LONGEST_LINE:
            cause = f"the line is longer than the limit of {_LONGEST_LINE:,} characters"
            raise self.error(cause, self._read_lines + lines.index(longest) + 1)
        kept = [at for at, line in enumerate(lines) if line and not line.isspace()]
        if not kept and len(text) >= _LONGEST_BLANK:
            raise self.error("a megabyte of blank lines follows", self._read_lines)
        self.findings += cut_short(text)
        self._lines = self._lines[self._at :] + [lines[at] for at in kept]
        self._numbers = self._numbers[self._at :] + [self._read_lines + at + 1 for at in kept]
        self._at, self._read_lines = 0, self._read_lines + len(lines)
        return bool(text)

    def _have(self, count: int) -> int:
        while len(self._lines) - self._at < count and self._read_more():
            pass
        return min(count, len(self._lines) - self._at)

    def peek(self, ahead: int = 0) -> str:
        """Return the next line, or one after it, stripped. It is empty at the end of the file."""
        return self._lines[self._at + ahead].strip() if self._have(ahead + 1) > ahead else ""

    def next_number(self) -> int:
        return self._numbers[self._at] if self._have(1) else self.number + 1

    def take(self, what: str = "the next line") -> str:
        if not (line := self.peek()):
            raise self.error(f"the file ends before {what}. Check that it is whole")
        self.number, self._at = self._numbers[self._at], self._at + 1
        return line

    def values(self, count: int, what: str) -> list[float]:
        """Take one line of so many numbers."""
        line, cause = self.take(what), ""
        try:
            values = numbers_in(line, count)
            if len(values) == count and all(abs(each) < _LARGEST for each in values):
                return values
        except ValueError as error:
            cause = f": {error}"
        raise self.error(f"expected {what}, and found {line[:60]!r}{cause}")

    def count(self, value: float, what: str, most: int, least: int = 1) -> int:
        """Return a number from the last line as a count, or refuse it."""
        if not (value.is_integer() and least <= value <= most):
            raise self.error(
                f"{what} is {value:g}, and must be a whole number, {least} to {most:,}"
            )
        return int(value)

    def table(self, rows: int, columns: int, *, to_the_end: bool = False) -> Real:
        """Take rows of numbers. With `to_the_end`, the file may end before `rows` are read."""
        parts, left = [np.zeros((0, columns))], rows
        while left and (count := self._have(min(left, _LINES_AT_ONCE))):
            parts.append(self._piece(count, columns))
            left -= count
        if left and not to_the_end:
            cause = f"the file ends after {rows - left:,} of {rows:,} rows. Check that it is whole"
            raise self.error(cause)
        return np.concatenate(parts)

    def _piece(self, count: int, columns: int) -> Real:
        values = numbers_in_bulk(self._lines[self._at : self._at + count], columns)
        if values is not None and values.shape[1] == columns and (np.abs(values) < _LARGEST).all():
            self._at += count
            self.number = self._numbers[self._at - 1]
            return values
        return np.array([self.values(columns, f"a row of {columns} numbers") for _ in range(count)])


@contextlib.contextmanager
def open_lines(path: Path) -> Iterator[Lines]:
    try:
        require_file(path, MAX_BYTES)
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
            encoding = decode(stream.read(4096), path)[1].replace("ascii", "utf_8")
            stream.seek(0)
            with io.TextIOWrapper(stream, encoding, "replace") as text:
                yield Lines(path, text)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: is a gzip file that is damaged or cut short") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
