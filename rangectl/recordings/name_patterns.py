"""Files whose names hold their angles and port, as in az{azimuth}_roll{roll}_{port}.s1p."""

import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from rangectl.formats.tables.coordinates import FARTHEST
from rangectl.model.axes import POLAR_AXES, SCAN_AXES
from rangectl.model.findings import EVERYTHING, warning
from rangectl.model.words import and_more
from rangectl.recordings.source import Source
from rangectl.system.errors import InputError
from rangectl.system.text import plain_signs

_FIELD = re.compile(r"\{([^{}:]*)(?::[^{}]*)?\}|\*")
_FIELDS = {
    **{name: name for name in (*SCAN_AXES, "port")},
    **POLAR_AXES,
    **{"az": "azimuth", "el": "elevation", "pol": "port"},
}
_MOST_FIELDS = 8
_ANGLE = r"(?:[+-]|minus|neg|plus|pos|[mnp])?\d+(?:[.,p]\d+)?"
_AFTER_A_STAR = r"(?<![\d-])(?:(?<![a-z])|(?![a-z]))"
"""The number is taken whole, with its sign; but the m of `beam` is no minus."""

Named = dict[Path, dict[str, float]]
"""Each file has what its name gives: coordinates, and the port as 0 or 1."""


def named_files(pattern: Path, source: Source) -> Named:
    """Return the files that fit a pattern, with azimuth changing fastest."""
    folder = next(each for each in pattern.parents if os.path.isdir(each))  # noqa: PTH112
    below = pattern.relative_to(folder)
    keys, exact = _keys(below), _expression(below.as_posix(), loose=False)
    named: Named = {}
    near, odd_ports = [], []
    port_of = cache(source.port_of)
    for path in _candidates(folder, below.parts):
        match = exact.fullmatch(plain_signs("/".join(path.parts[len(folder.parts) :])))
        texts = list(zip(keys, match.groups(), strict=True)) if match else []
        values = {(key, (port_of if key == "port" else _number)(text)) for key, text in texts}
        fields = {key: value for key, value in values if value is not None}
        if match and len(fields) == len(values):
            named[path] = fields
        else:
            near.append(path.name)
            odd_ports += [(path, t) for k, t in texts if k == "port" and port_of(t) is None]
    if odd_ports and len({each["port"] for each in named.values()}) < 2:
        raise InputError(f"{odd_ports[0][0]}: {source.why_no_port(odd_ports[0][1])}")
    if not named:
        others = and_more(near or _listing(folder), 4) or "no files"
        raise InputError(f"no file is named like {pattern}; {folder} has {others}")
    if near:
        words = (
            f"{and_more(near, 4)}: passed over, for not quite fitting the pattern {pattern.name}"
        )
        source.findings.append(warning("unread-file", words, *EVERYTHING))
    for axis in SCAN_AXES.keys() & keys:
        at = {fields[axis]: path for path, fields in reversed(named.items())}
        if len(at) > 1 and max(at) <= 0 and all("-" in each.as_posix() for each in named):
            words = (
                f"no {axis} is positive: {at[min(at)].name} was read as {min(at):g}. If its "
                f"hyphen is no minus sign, put it in the pattern, as in -{{{axis}}}"
            )
            source.findings.append(warning("hyphen-as-minus", words, *EVERYTHING))
    fastest, *slower = SCAN_AXES
    return dict(sorted(named.items(), key=lambda e: [e[1].get(k, 0) for k in (*slower, fastest)]))


def could_name(pattern: Path, path: Path) -> bool:
    """Tell whether a file that is there fits a pattern."""
    if not (_FIELD.search(str(pattern)) and path.exists()):
        return False
    whole = _expression(pattern.resolve().as_posix(), loose=True)
    return bool(whole.fullmatch(plain_signs(path.as_posix())))


def _keys(pattern: Path) -> list[str]:
    names = [each[1] for each in _FIELD.finditer(pattern.as_posix())]
    keys = [_FIELDS.get(each.strip().lower(), each) for each in names if each is not None]
    if unknown := [each for each in keys if each not in _FIELDS]:
        known = ", ".join(f"{{{each}}}" for each in SCAN_AXES)
        advice = f"a pattern has {known} and {{port}}, and * for any other text"
        raise InputError(f"{{{unknown[0]}}} is not known; {advice}")
    if len(names) > _MOST_FIELDS:
        raise InputError(f"a pattern has at most {_MOST_FIELDS} fields and stars")
    if not keys:
        advice = "write it like az{azimuth}_{port}.s2p"
        raise InputError(f"{pattern.name} does not say where the angles stand; {advice}")
    return keys


def _expression(text: str, *, loose: bool) -> re.Pattern[str]:
    """Return a pattern as a regular expression. A loose one takes any text for a field."""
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
    return re.compile("".join(pieces) + re.escape(text[at:]), re.I)


def _candidates(folder: Path, parts: tuple[str, ...]) -> Iterator[Path]:
    loose = _expression(parts[0], loose=True)
    for name in _listing(folder):
        if loose.fullmatch(plain_signs(name)):
            yield from _candidates(folder / name, parts[1:]) if parts[1:] else [folder / name]


def _listing(folder: Path) -> list[str]:
    """Return a folder's names without hidden files, such as the ._ copies that macOS leaves."""
    try:
        return sorted(e.name for e in folder.iterdir() if not e.name.startswith((".", "~$")))
    except NotADirectoryError:
        return []
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None


def _number(text: str) -> float | None:
    """Read an angle in a name. Scripts also write −7.5 as m7p5 or neg7,5."""
    sign, digits = re.split(r"(?=\d)", text.lower(), maxsplit=1)
    value = float(re.sub("[,p]", ".", digits))
    if value > FARTHEST:
        return None
    return -value + 0.0 if sign in ("-", "minus", "neg", "m", "n") else value
