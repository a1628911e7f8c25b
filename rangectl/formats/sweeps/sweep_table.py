"""Sweeps in a table: an analyzer's CSV file, a workbook, or columns that a script wrote."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rangectl.formats.sweeps import table_traces
from rangectl.formats.sweeps.analyzer_csv import plain_tables
from rangectl.formats.sweeps.trace_titles import usual_heading
from rangectl.formats.sweeps.traces import TIME_SWEEP, FormatPlace, TraceSet, is_reflection
from rangectl.formats.tables.header import stated_header
from rangectl.formats.tables.table import NoHeader, Table
from rangectl.model.axes import POLAR_AXES, SCAN_AXES
from rangectl.system.errors import InputError

_EXAMPLE = "Frequency (GHz), S21 (dB), Phase (deg)"
_STATE_THEM = (
    "Or say in the plan what the columns are, as in `sweep_columns: [Frequency (Hz), S21 (dB), "
    "Phase (deg)]` or `sweep_columns: [Frequency (Hz), Real, Imaginary]`. A column of zeros is no "
    "phase: write `unused` for it, which gives gain alone"
)


def parse(path: Path, pages: dict[str, str], stated: Sequence[str]) -> list[TraceSet]:
    """Read a file's tables. `stated` are the plan's titles, for one whose own say too little."""
    every = [{"": each} for each in plain_tables(pages[""])] if "" in pages else [pages]
    return [_trace_set(*_table(path, each, stated)) for each in every]


def _is_clear(table: Table) -> bool:
    """Tell whether a table's titles give a whole trace, with every unit."""
    for name in table_traces.trace_names(table):
        with contextlib.suppress(InputError):
            used = table_traces.trace_places(table, name) | table.places(["frequency"])
            bare = {key for key, at in used.items() if not table.headings[at].unit}
            if len(used) == 3 and bare <= {"real", "imaginary"}:
                return True
    return False


def _table(path: Path, pages: dict[str, str], stated: Sequence[str]) -> tuple[Table, FormatPlace]:
    own = None
    try:
        own = Table.of(path, pages, usual_heading, _EXAMPLE)
    except NoHeader as error:
        if not stated:
            raise InputError(f"{error}. {_STATE_THEM}") from None
    if own and (not stated or _is_clear(own)):
        return own, FormatPlace.HEADER
    text = own.text if own else next(iter(pages.values()))
    if (header := stated_header(text, path, stated)) is None:
        why = f"does not have the {len(stated)} columns that the plan's `sweep_columns` names"
        raise InputError(f"{path}: its first row of numbers {why}")
    table = Table(path, text, header, usual_heading, own.sheet if own else next(iter(pages)))
    table.other_sheets = own.other_sheets if own else [*pages][1:]
    if own:
        _require_agreement(own, table)
    return table, FormatPlace.PLAN


def _require_agreement(own: Table, stated: Table) -> None:
    """Refuse titles in the plan that contradict the table's own. They may add to them."""
    for at in own.headings.keys() & stated.headings.keys():
        old, new = own.headings[at], stated.headings[at]
        is_vague = "angle" in (old.key, new.key) or (old.key == "magnitude" and not old.unit)
        is_other = old.trace not in ("", new.trace) and (new.trace or is_reflection(old.trace))
        # Units are compared by their size, as deg and ° are one.
        scales = old.dimension.scales if old.dimension else {}
        sizes = {(scales[e.unit], e.unit.startswith("lin")) for e in (old, new) if e.unit in scales}
        if is_other or len(sizes) > 1 or (old.key != new.key and not is_vague):
            raise own.refuse(
                f"this file's title {own.titles[at]!r} is not the {stated.titles[at]!r} that the "
                "plan's `sweep_columns` has in its place"
            )


def _trace_set(table: Table, format_place: FormatPlace) -> TraceSet:
    if not table.has("frequency") and (table.has("time") or "power" in table.titles[0].lower()):
        raise table.refuse(TIME_SWEEP)
    table.require(["frequency"], f"; the header must be like {_EXAMPLE}")
    # Some analyzers give each trace a column of frequencies.
    first, *others = table.best(table.every("frequency"))
    axes = {POLAR_AXES.get(h.key, h.key): at for at, h in table.headings.items()}
    axes = {key: at for key, at in axes.items() if key in SCAN_AXES}
    rows = table_traces.read_rows(table, [first, *others, *axes.values()])
    for at in others:
        rows.refuse_any(
            rows.needed(at) != rows.needed(first), "its two columns of frequency differ"
        )
    if not table_traces.trace_names(table):
        titles = ", ".join(table.titles[at] for at in table.passed_over([first]))
        raise table.refuse(
            f"the titles ({titles}) do not say what the numbers are. Save the sweep as Touchstone, "
            f"or with a header like {_EXAMPLE}. {_STATE_THEM}"
        )
    traces = table_traces.trace_set(rows, *table_traces.frequencies_of(rows, first))
    columns = {key: rows.numbers(at, strict=False) for key, at in axes.items()}
    held = {key: float(each[0]) for key, each in columns.items() if (each == each[0]).all()}
    return replace(traces, findings=list(rows.findings()), format_place=format_place, held=held)
