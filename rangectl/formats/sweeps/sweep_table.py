"""Sweeps in a table: an analyzer's CSV file, a workbook, or columns that a script wrote."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from rangectl.formats.sweeps import table_traces
from rangectl.formats.sweeps.analyzer_csv import plain_tables
from rangectl.formats.sweeps.trace_titles import usual_heading
from rangectl.formats.sweeps.traces import TIME_SWEEP, Block, FormatPlace, is_reflection
from rangectl.formats.tables.header import stated_header
from rangectl.formats.tables.headings import AXIS_COLUMNS
from rangectl.formats.tables.rows import Rows
from rangectl.formats.tables.table import NoHeader, Table
from rangectl.plan.sweep import MAX_POINTS
from rangectl.polarization.ellipse import Real
from rangectl.system.errors import InputError

_EXAMPLE = "Frequency (GHz), S21 (dB), Phase (deg)"
_STATE_THEM = (
    "Or say in the plan what the columns are, as in `sweep_columns: [Frequency (Hz), S21 (dB), "
    "Phase (deg)]` or `sweep_columns: [Frequency (Hz), Real, Imaginary]`"
)


def parse(path: Path, pages: dict[str, str], stated: Sequence[str]) -> list[Block]:
    """`stated` are the plan's titles, for a table whose own say too little."""
    every = [{"": each} for each in plain_tables(pages[""])] if "" in pages else [pages]
    return [_block(*_table(path, each, stated)) for each in every]


def _is_clear(table: Table) -> bool:
    """Whether its titles give a whole trace, with every unit."""
    for name in table_traces.trace_names(table) if table.has("frequency") else ():
        with contextlib.suppress(InputError):
            used = table_traces.trace_places(table, name) | table.places(["frequency"])
            units = (
                table.headings[at].unit or key in ("real", "imaginary") for key, at in used.items()
            )
            if len(used) == 3 and all(units):
                return True
    return False


def _table(path: Path, pages: dict[str, str], stated: Sequence[str]) -> tuple[Table, FormatPlace]:
    """Also where its format is stated."""
    own = None
    try:
        own = Table.of(path, pages, usual_heading, _EXAMPLE)
    except NoHeader as error:
        if not stated:
            raise InputError(f"{error}. {_STATE_THEM}") from None
    if own and (not stated or _is_clear(own)):
        return own, FormatPlace.HEADER
    text = own.text if own else next(iter(pages.values()))
    if (header := stated_header(text, path, list(stated))) is None:
        raise InputError(
            f"{path}: its first row of numbers does not have the {len(stated)} columns that the "
            "plan's `sweep_columns` names"
        )
    table = Table(path, text, header, usual_heading)
    if own:
        _require_agreement(own, table)
    return table, FormatPlace.PLAN


def _require_agreement(own: Table, stated: Table) -> None:
    """The plan may add to what a title says, but not contradict it."""
    for at in own.headings.keys() & stated.headings.keys():
        old, new = own.headings[at], stated.headings[at]
        is_vague = old.key == "angle" or (old.key == "magnitude" and not old.unit)
        other_trace = (
            old.trace != new.trace and old.trace and (new.trace or is_reflection(old.trace))
        )
        if other_trace or (old.key != new.key and not is_vague and new.key != "angle"):
            raise own.refuse(
                f"this file's title {own.titles[at]!r} is not the {stated.titles[at]!r} that the "
                "plan's `sweep_columns` has in its place"
            )


def _frequencies(table: Table) -> tuple[Rows, int]:
    """Some analyzers give each trace a column of frequencies."""
    first, *others = table.best(
        [at for at, each in table.headings.items() if each.key == "frequency"]
    )
    rows = Rows(
        table, [first, *others, *table_traces.part_places(table)], MAX_POINTS, "frequencies"
    )
    if not len(rows):
        raise table.refuse("there are no values below the header")
    for at in others:
        rows.refuse_any(
            rows.needed(at) != rows.needed(first), "its two columns of frequency differ"
        )
    return rows, first


def _block(table: Table, format_place: FormatPlace) -> Block:
    if not table.has("frequency") and (table.has("time") or "power" in table.titles[0].lower()):
        raise table.refuse(TIME_SWEEP)
    table.require(["frequency"], f"; the header must be like {_EXAMPLE}")
    rows, place = _frequencies(table)
    if not table_traces.trace_names(table):
        raise table.refuse(_unclear(rows, place))
    block = as_block(rows, table_traces.frequencies_of(rows, place), table.headings[place].unit)
    doubts = [each.removeprefix(f"{table.path}:") for each in rows.doubts()]
    return replace(block, doubts=doubts, format_place=format_place)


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
        FormatPlace.HEADER,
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
            "what it displays. Save the sweep as Touchstone. For gain alone, write "
            "`sweep_columns: [Frequency (Hz), S21 (dB), unused]` in the plan"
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
