"""Files whose names hold their angles and port, as in az{azimuth}_roll{roll}_{port}.s1p."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from rangectl.formats.tables.angles import MOST_DEG
from rangectl.model.axes import AXES, POLAR_AXES
from rangectl.recordings.found_positions import PortLookup
from rangectl.system.errors import InputError
from rangectl.system.text import plain_signs

_FIELD = re.compile(r"\{([^{}:]*)(?::[^{}]*)?\}|\*")
_FIELDS = {
    **{name: name for name in (*AXES, "port")},
    **POLAR_AXES,
    **{"az": "azimuth", "el": "elevation", "pol": "port"},
}
_MOST_FIELDS = 8
_ANGLE = r"(?:[+-]|minus|neg|plus|pos|[mnp])?\d+(?:[.,p]\d+)?"
_AFTER_A_STAR = r"(?<![\d-])(?:(?<![a-z])|(?![a-z]))"
"""The number is taken whole, with its sign; but the m of `beam` is no minus."""


class Named(NamedTuple):
    path: Path
    fields: dict[str, float]
    """What its name gives: angles, and the port as 0 or 1."""

    def angles_deg(self) -> list[float]:
        return [self.fields.get(each, 0.0) for each in AXES]


class NamePattern:
    """Letter case does not matter, and * stands for any text."""

    def __init__(self, pattern: Path) -> None:
        self.pattern = pattern
        self._folder = next(each for each in pattern.parents if os.path.isdir(each))  # noqa: PTH112
        self._parts = pattern.relative_to(self._folder).parts
        names = [each[1] for each in _FIELD.finditer("/".join(self._parts))]
        self._fields = [
            _FIELDS.get(each.strip().lower(), each) for each in names if each is not None
        ]
        if unknown := [each for each in self._fields if each not in _FIELDS]:
            raise InputError(
                f"{{{unknown[0]}}} is not known; a pattern has {{azimuth}}, {{elevation}}, "
                "{roll} and {port}, and * for any other text"
            )
        if len(names) > _MOST_FIELDS:
            raise InputError(f"a pattern has at most {_MOST_FIELDS} fields and stars")
        if not self._fields:
            raise InputError(
                f"{pattern.name} does not say where the angles stand; write it like "
                "az{azimuth}_{port}.s2p"
            )

    def files(self, ports: PortLookup) -> tuple[list[Named], list[Path]]:
        """Those that fit, by elevation, roll and azimuth; and those that nearly do."""
        exact = re.compile(self.expression("/".join(self._parts), loose=False), re.I)
        named, near, ports_seen = [], [], []
        for path in sorted(self._candidates(self._folder, self._parts)):
            match = exact.fullmatch(plain_signs("/".join(path.parts[len(self._folder.parts) :])))
            texts = list(zip(self._fields, match.groups(), strict=True)) if match else []
            values = {(key, ports(text) if key == "port" else _number(text)) for key, text in texts}
            if match and len(values) == len(fields := dict(values)) and None not in fields.values():
                named.append(Named(path, {key: each or 0.0 for key, each in fields.items()}))
            else:
                near.append(path)
                ports_seen += [(path, t) for key, t in texts if key == "port" and ports(t) is None]
        if ports_seen and len({each.fields["port"] for each in named}) < 2:
            raise InputError(f"{ports_seen[0][0]}: {ports.refusal(ports_seen[0][1])}")
        if not named:
            raise InputError(f"no file is named like {self.pattern}{self._hint(near)}")
        return sorted(named, key=lambda each: each.angles_deg()[1:] + each.angles_deg()[:1]), near

    def _hint(self, near: list[Path]) -> str:
        names = [each.name for each in near] or sorted(_listing(self._folder))
        return (
            f"; {self._folder} has {', '.join(names[:4])}{', …' if names[4:] else ''}"
            if names
            else ""
        )

    def _candidates(self, folder: Path, parts: tuple[str, ...]) -> Iterator[Path]:
        loose = re.compile(self.expression(parts[0], loose=True), re.I)
        for name in _listing(folder):
            if loose.fullmatch(plain_signs(name)):
                yield from (
                    self._candidates(folder / name, parts[1:]) if parts[1:] else [folder / name]
                )

    @staticmethod
    def expression(text: str, *, loose: bool) -> str:
        """A loose one takes any text for a field."""
        pieces: list[str] = []
        at, text = 0, plain_signs(text)
        for field in _FIELD.finditer(text):
            literal, at = text[at : field.start()], field.end()
            if loose or field[1] is None:
                own = "[^/]*?"
            elif _FIELDS[field[1].strip().lower()] == "port":
                own = r"([^\W\d_]+|-?[^\W_]+?|[^/]+?)"
            else:
                own = f"({_ANGLE})" if literal or not pieces else f"{_AFTER_A_STAR}({_ANGLE})"
            pieces.append(re.escape(literal) + own)
        return "".join(pieces) + re.escape(text[at:])


def could_name(pattern: Path, path: Path) -> bool:
    """Whether a file that is there fits a pattern."""
    if not (_FIELD.search(str(pattern)) and path.exists()):
        return False
    whole = NamePattern.expression(pattern.resolve().as_posix(), loose=True)
    return bool(re.fullmatch(whole, plain_signs(path.as_posix()), re.I))


def hyphen_doubts(named: list[Named]) -> Iterator[str]:
    for axis in AXES:
        values = {each.fields.get(axis, 1.0) for each in named}
        if (
            len(values) > 1
            and max(values) <= 0
            and all("-" in each.path.as_posix() for each in named)
        ):
            least = min(named, key=lambda each: each.fields[axis])
            yield (
                f"no {axis} is positive: {least.path.name} was read as {least.fields[axis]:g}°. If "
                f"its hyphen is no minus sign, put it in the pattern, as in -{{{axis}}}"
            )


def _listing(folder: Path) -> list[str]:
    """With no hidden files, such as the ._ copies that macOS leaves."""
    try:
        return [each.name for each in folder.iterdir() if not each.name.startswith((".", "~$"))]
    except NotADirectoryError:
        return []
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None


def _number(text: str) -> float | None:
    """Scripts also write −7.5 as m7p5 or neg7,5."""
    sign, digits = re.split(r"(?=\d)", text.lower(), maxsplit=1)
    value = float(re.sub("[,p]", ".", digits))
    if value > MOST_DEG:
        return None
    return -value + 0.0 if sign in ("-", "minus", "neg", "m", "n") else value
