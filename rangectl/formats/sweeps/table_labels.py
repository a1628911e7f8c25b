"""Lines such as `Frequency: 24.5 GHz` or `Phi = 90`, above a table or above each block of it."""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from rangectl.formats.sweeps.table_traces import LEAST_BARE_HZ
from rangectl.formats.sweeps.trace_titles import DIMENSIONS
from rangectl.formats.tables.coordinates import parse_coordinate
from rangectl.formats.tables.headings import AXIS_COLUMNS
from rangectl.formats.tables.table import Table
from rangectl.model import units
from rangectl.model.axes import POLAR_AXES, SCAN_AXES
from rangectl.system.text import plain_signs

_KEYS = {
    "frequency": r"(?:(?:test|cw|measurement) )?freq[^\W\d]*\.?|f",
    **{key: "|".join(column.names) for key, column in AXIS_COLUMNS.items()},
    "port": r"pol(?:ari[sz]ation)?|port|probe",
}
_NAME = "|".join(f"(?P<{key}>{names})" for key, names in _KEYS.items())
_LABEL = re.compile(
    rf"(?:^[\W_]*|[\t;,] *|  )(?:cut )?(?:{_NAME})(?: angle| cut)?\b *"
    r"(?:[(\[/] *(?P<unit>[a-z°]+) *[)\]]?)?[\s:=,;\"]+",
    re.I,
)
_LINE = re.compile(rf"\n(?![-\d])([^\w\n]*(?:cut )?(?:{_NAME})\b.*)", re.I)
_AXIS_LINE = re.compile(r"^.*?\b(?:az|el|roll|theta|phi|[θϑφϕ]).*", re.M)
_NEXT_FIELD = re.compile(r"(?:[\t;,]|  )\s*[^\W\d][^:=\t;,]*[:=].*")

PortOf = Callable[[str], int | None]


class Label(NamedTuple):
    line: int
    value: float
    """It is in Hz or its axis's unit; or 0 for port a, and 1 for port b."""
    unit: str
    """The line gives this unit, if any."""


def take_labels(table: Table, keys: Collection[str], port_of: PortOf) -> dict[str, list[Label]]:
    """Return the labels of `keys`, and take those below the header out of the table's text."""
    labels: dict[str, list[Label]] = {key: [] for key in keys}

    def add(line: int, text: str) -> bool:
        wanted = {key: value for key, value in _values(text, port_of).items() if key in labels}
        for key, value in wanted.items():
            labels[key].append(Label(line, *value))
        return bool(wanted)

    for number, text in enumerate(table.title_block(), 1):
        add(number, text)
    # Of two in the title, such as a start and a stop, neither is the rows' own.
    labels = {key: each if len(each) == 1 else [] for key, each in labels.items()}
    number, counted = 1, 0

    def blank(match: re.Match[str]) -> str:
        nonlocal number, counted
        number, counted = number + table.text.count("\n", counted, match.start(1)), match.start(1)
        return "\n" if number > table.header.last_line and add(number, match[1]) else match[0]

    if keys:
        table.text = _LINE.sub(blank, table.text)
    # A lone `Polarization: V` is more likely the antenna's.
    return {key: each for key, each in labels.items() if len(each) > (key == "port")}


def header_angles(header: str) -> dict[str, float]:
    """Return the coordinates that the comments above a sweep give, each only once."""
    found = [e for line in _AXIS_LINE.findall(header) for e in _values(line, lambda _: 0).items()]
    keys = [key for key, _ in set(found)]
    return {key: value for key, (value, _) in found if key in SCAN_AXES and keys.count(key) == 1}


def _values(text: str, port_of: PortOf) -> dict[str, tuple[float, str]]:
    text = plain_signs(text[:500])
    matches, values = list(_LABEL.finditer(text)), {}
    for label, stop in zip(matches, [*(each.start() for each in matches[1:]), None], strict=False):
        key = next(POLAR_AXES.get(each, each) for each in _KEYS if label[each])
        unit = (label["unit"] or "").lower()
        written = _NEXT_FIELD.sub("", text[label.end() : stop]).strip(' \t,;"')
        written = re.sub(r"[\s,;\"]+(?=[a-z°]+$)", " ", written, flags=re.I)
        value = port_of(written) if key == "port" else _number(written, key, unit)
        if value is not None:
            values[key] = value, unit or "".join(re.findall(r"[a-z°]+$", written.lower()))
    return values


def _number(written: str, key: str, unit: str) -> float | None:
    if unit and unit not in DIMENSIONS[key].scales:
        return None
    try:
        if key != "frequency":
            return parse_coordinate(written, key, unit)
        value = units.parse_quantity(written, units.FREQUENCY, bare=unit)
    except ValueError:
        return None
    return value if unit or written[-1].isalpha() or value >= LEAST_BARE_HZ else None
