"""The `# GHz S RI R 50` line of Touchstone and MDIF files, and their lines of numbers."""

import re
from dataclasses import dataclass
from pathlib import Path

from rangectl.formats.sweeps.traces import TIME_SWEEP, Form
from rangectl.model import units
from rangectl.system.errors import InputError

EXAMPLE = "# GHz S RI R 50"
_IMPEDANCE = re.compile(r"\br[\s,;(]*[\d.+-][\d\s.,;e+*ij-]*\)?\s*(ohms?\b|ω)?")
_OTHER_KINDS = ("y", "z", "g", "h")
_TIMES = ("sec", "ms", "us", "µs", "μs", "ns", "ps", "dbm")
_WORDS = {*units.FREQUENCY.scales, *Form, *_OTHER_KINDS, *_TIMES, "s", "r"}

Line = tuple[int, str]
"""Its number, and its text."""


@dataclass(frozen=True)
class OptionLine:
    """The defaults are Touchstone's own."""

    unit: str = "ghz"
    form: Form = Form.MA
    line: int = 1


def option_words(text: str) -> list[str]:
    """Of a line in lower case. The reference impedance changes no ratio of readings."""
    return re.findall(r"[^\s,;()]+", _IMPEDANCE.sub("", text[1:]))


def are_options(words: list[str]) -> bool:
    return set(words) <= _WORDS


def read_options(path: Path, line: int, text: str) -> OptionLine:
    words, unit, form = option_words(text), OptionLine.unit, OptionLine.form
    if words.count("s") > 1 or set(words) & set(_TIMES):
        raise InputError(f"{path}:{line}: {TIME_SWEEP}")
    for word in words:
        if word in units.FREQUENCY.scales:
            unit = word
        elif word in set(Form):
            form = Form(word)
        elif word in _OTHER_KINDS:
            raise InputError(f"{path}:{line}: holds {word.upper()}-parameters; save S-parameters")
        elif word not in ("s", "r"):
            raise InputError(
                f"{path}:{line}: {word!r} is not an option; the line is like {EXAMPLE}"
            )
    return OptionLine(unit, form, line)


def line_numbers(path: Path, line: int, text: str) -> list[float]:
    """With spaces, semicolons or commas between them, or with decimal commas."""
    words = text.replace(";", " ").split()
    if "," in text:
        decimal = "." not in text and all(w.count(",") < 2 and w.strip(",") == w for w in words)
        words = " ".join(words).replace(",", "." if decimal else " ").split()
    numbers = []
    for word in words:
        try:
            numbers.append(float(word))
        except ValueError:
            raise InputError(f"{path}:{line}: {word[:40]!r} is not a number") from None
    return numbers
