"""Sweeps in a table: an analyzer's CSV file, a workbook, or columns that a script wrote."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from rangectl.config.sweep import MAX_POINTS
from rangectl.errors import InputError
from rangectl.formats import table_traces
from rangectl.formats.trace_titles import usual_heading
from rangectl.formats.traces import IN_THE_HEADER, TIME_SWEEP, Block, is_reflection
from rangectl.parsing.header import stated_header
from rangectl.parsing.headings import AXIS_COLUMNS
from rangectl.parsing.rows import Rows
from rangectl.parsing.table import NoHeader, Table
from rangectl.polarization.ellipse import Real

_EXAMPLE = "Frequency (GHz), S21 (dB), Phase (deg)"
_STATE_THEM = (
    "Or say in the plan what the columns are, as in `sweep_columns: [Frequency (Hz), S21 (dB), "
    "Phase (deg)]` or `sweep_columns: [Frequency (Hz), Real, Imaginary]`"
)
_BEGIN = re.compile(r"^[ \t\"]*begin\b.*", re.I | re.M)
_FIELDFOX = r"(?im)^[\"!\s]*{}[ \t]+(.*?)[\s,;\"]*$"


def parse(path: Path, pages: dict[str, str], stated: Sequence[str]) -> list[Block]:
    """`stated` are the plan's titles, for a table whose own are of no use."""
    if "" not in pages:
        return [_block(_table(path, pages, stated))]
    return [_block(_table(path, {"": each}, stated)) for each in _channels(pages[""])]


def _channels(text: str) -> Iterator[str]:
    """Keysight's analyzers put each channel between BEGIN and END. Lines keep their numbers."""
    starts = (
        [each.start() for each in _BEGIN.finditer(text)] if "begin" in text[:50_000].lower() else []
    )
    if not starts:
        yield text
        return
    title = _with_units(text[: starts[0]])
    for start, stop in zip(starts, [*starts[1:], None], strict=True):
        yield title + "\n" * text.count("\n", starts[0], start) + _BEGIN.sub("", text[start:stop])


def _with_units(title: str) -> str:
    """A FieldFox gives titles and units in comments: DATA, FREQ UNIT and DATA UNIT."""
    names, frequency, data = (
        re.search(_FIELDFOX.format(each), title)
        for each in ("data(?! unit)", "freq unit", "data unit")
    )
    if not (names and frequency and data):
        return title
    delimiter = ";" if ";" in names[1] else ","
    titles, stated = names[1].split(delimiter), data[1].split(delimiter)
    if len(stated) != len(titles) - 1:
        stated = stated[:1] * (len(titles) - 1)
    pairs = zip(titles, [frequency[1], *stated], strict=True)
    header = delimiter.join(f"{name} ({unit})" for name, unit in pairs)
    for old, new in ((names, header), (frequency, ""), (data, "")):
        title = title.replace(old[0].strip(), new, 1)
    return title


def _is_usable(table: Table) -> bool:
    for name in table_traces.trace_names(table) if table.has("frequency") else ():
        with contextlib.suppress(InputError):
            if len(table_traces.trace_places(table, name)) == 2:
                return True
    return False


def _table(path: Path, pages: dict[str, str], stated: Sequence[str]) -> Table:
    try:
        table = Table.of(path, pages, usual_heading, _EXAMPLE)
    except NoHeader as error:
        if not (stated and pages):
            raise InputError(f"{error}. {_STATE_THEM}") from None
    else:
        if not stated or _is_usable(table):
            return table
    text = next(iter(pages.values()))
    if (header := stated_header(text, path, list(stated))) is None:
        raise InputError(
            f"{path}: its first row of numbers has not the {len(stated)} columns that the plan's "
            "`sweep_columns` names"
        )
    return Table(path, text, header, usual_heading)


def _block(table: Table) -> Block:
    if not table.has("frequency") and (table.has("time") or "power" in table.titles[0].lower()):
        raise table.refuse(TIME_SWEEP)
    table.require(["frequency"], f"; the header must be like {_EXAMPLE}")
    place = table.places(["frequency"])["frequency"]
    rows = Rows(table, [place, *table_traces.part_places(table)], MAX_POINTS, "frequencies")
    if not len(rows):
        raise table.refuse("there are no values below the header")
    if not table_traces.trace_names(table):
        raise table.refuse(_unclear(rows, place))
    frequency_hz = table_traces.frequencies_of(rows, place)
    doubts = [each.removeprefix(f"{table.path}:") for each in rows.doubts()]
    return replace(as_block(rows, frequency_hz, table.headings[place].unit), doubts=doubts)


def as_block(rows: Rows, frequency_hz: Real, unit: str) -> Block:
    table = rows.table
    return Block(
        table.path,
        "table",
        frequency_hz,
        unit,
        rows.lines,
        table_traces.traces_of(rows),
        table.header.line,
        IN_THE_HEADER,
        "\n".join(table.title_block()).lower(),
        lacking=partial(_lacking, table),
        has_positions=any(map(table.has, (*AXIS_COLUMNS, "port"))),
    )


def _unclear(rows: Rows, frequency: int) -> str:
    others = rows.table.passed_over([frequency])
    titles = ", ".join(rows.table.titles[at] for at in others)
    if len(others) == 2 and all(
        re.fullmatch(r"[\s+-]*0[0.,]*(e.*)?", each, re.I) for each in rows.sample[others[1]]
    ):
        return (
            f"there is no phase: of {titles}, the second is all zeros, as when an analyzer saves "
            "what it displays. Save the sweep as Touchstone"
        )
    return (
        f"the titles ({titles}) do not say what the numbers are. Save the sweep as Touchstone, or "
        f"with a header like {_EXAMPLE}. {_STATE_THEM}"
    )


def _lacking(table: Table, name: str) -> str:
    titles = ", ".join(table.titles[at] for at in table_traces.part_places(table))
    names = table_traces.trace_names(table)
    if all(map(is_reflection, names)):
        return (
            f"there is no column of {name}, only {titles}, which is a reflection. Save the "
            "transmission, and name it in the plan's `parameter`"
        )
    return (
        f"there is no column of {name}, only {titles}. Set the plan's `parameter` to the one that "
        "holds the data"
    )
