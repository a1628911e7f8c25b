"""Files whose names hold their angles and port, as in az{azimuth}_roll{roll}_{port}.s1p."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path

from rangectl.formats.doubts import doubt
from rangectl.formats.sweeps.traces import is_reflection
from rangectl.formats.tables.coordinates import FARTHEST
from rangectl.model.axes import POLAR_AXES, SCAN_AXES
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
_LIKE_A_NUMBER = re.compile(r"[\W_]*(minus|neg|plus|pos|[a-z])?[\W_]*\d|[oil]+$", re.I)
_NUMBER = re.compile(r"(?:(?<![\d.])-)?\d+(?:[.,]\d+)?")
_AROUND_A_NAME = re.compile(r"^(copy|kopie|copie|copia) (of|von|de) |(\.[a-z]\w{1,3})+$")

Named = dict[Path, dict[str, float]]
"""Each file has what its name gives: coordinates, and the port as 0 or 1."""


def named_files(pattern: Path, source: Source) -> Named:
    """Return the files that fit a pattern, with azimuth changing fastest."""
    folder = next(each for each in pattern.parents if os.path.isdir(each))  # noqa: PTH112
    below = pattern.relative_to(folder)
    keys, exact = _keys(below), _expression(below.as_posix(), loose=False)
    named: Named = {}
    near, odd_ports, hyphens = [], [], defaultdict(list)
    loose = _expression(below.as_posix(), loose=True)
    port_of = cache(source.port_of)
    for path in _candidates(folder, below.parts):
        name = plain_signs("/".join(path.parts[len(folder.parts) :]))
        match = exact.fullmatch(name)
        texts = list(zip(keys, match.groups(), strict=True)) if match else []
        values = {(key, (port_of if key == "port" else _number)(text)) for key, text in texts}
        fields = {key: value for key, value in values if value is not None}
        if match and len(fields) == len(values):
            named[path] = fields
            for key, text in texts:
                hyphens[key].append(text.startswith("-"))
        elif any(key == "port" and is_reflection(text.upper()) for key, text in texts):
            continue  # The antenna's match is often saved beside its sweeps.
        elif (parts := loose.fullmatch(name)) and all(
            key == "port" or _LIKE_A_NUMBER.match(text)
            for key, text in zip(keys, parts.groups(), strict=True)
        ):
            near.append(path)
            odd_ports += [(path, t) for k, t in texts if k == "port" and port_of(t) is None]
    if odd_ports and len({each["port"] for each in named.values()}) < 2:
        raise InputError(f"{odd_ports[0][0]}: {source.why_no_port(odd_ports[0][1])}")
    if not named:
        others = and_more([each.name for each in near] or _listing(folder), 4) or "no files"
        raise InputError(f"no file is named like {pattern}; {folder} has {others}")
    if near := list(dict.fromkeys([*near, *_misnamed(named)])):
        words = (
            f"{and_more((each.name for each in near), 4)}: the name almost fits the pattern "
            f"{pattern.name}. Rename such a file if it belongs to the scan, or move it if not"
        )
        source.findings.append(doubt("unread-file", words))
    for axis in SCAN_AXES.keys() & keys:
        at = {fields[axis]: path for path, fields in reversed(named.items())}
        if len(at) > 1 and all(hyphens[axis]):
            words = (
                f"every {axis} has a hyphen before it, so {at[min(at)].name} reads as "
                f"{min(at):g}. If that is no minus sign, put it in the pattern, as in -{{{axis}}}"
            )
            source.findings.append(doubt("hyphen-as-minus", words))
    fastest, *slower = SCAN_AXES
    return dict(sorted(named.items(), key=lambda e: [e[1].get(k, 0) for k in (*slower, fastest)]))


def _misnamed(named: Collection[Path]) -> Iterator[Path]:
    """Yield the files beside those read whose names differ by a slip, and that add a position.

    A slip is another suffix, other marks between the words, or one letter more or less.
    Another antenna's set has many such names, or other numbers where these all have the same. A
    picture or a backup of a sweep has a position that was read.
    """

    def stem(name: str) -> str:
        return _AROUND_A_NAME.sub("", plain_signs(name).lower())

    def shape(name: str) -> str:
        return re.sub(r"[\W_]", "", _NUMBER.sub("0", stem(name)))

    def numbers(name: str) -> tuple[float, ...]:
        return tuple(float(each.replace(",", ".")) for each in _NUMBER.findall(stem(name)))

    by_folder = defaultdict(set)
    for path in named:
        by_folder[path.parent].add(path.name)
    for folder, names in by_folder.items():
        if not (others := sorted(set(_listing(folder)) - names)):
            continue
        shapes, read = set(map(shape, names)), set(map(numbers, names))
        held = {at: e[0] for at, e in enumerate(zip(*read, strict=False)) if len(set(e)) == 1}
        by_shape, counts = defaultdict(list), set(map(len, read))
        for name in others:
            place = numbers(name)
            fits = len(place) in counts and all(place[at] == v for at, v in held.items())
            if fits and place not in read:
                by_shape[shape(name)].append(folder / name)
        for own_shape, paths in by_shape.items():
            letters = [(Counter(own_shape), Counter(each)) for each in shapes]
            slips = min(((own - other) + (other - own)).total() for own, other in letters)
            if slips <= (len(paths) <= max(2, len(read) / 2)):
                yield from paths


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
            own = "[^/]*?" if field[1] is None else "([^/]*?)"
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
