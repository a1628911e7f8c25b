"""Sweeps that are read one by one: from files, or from the blocks of a CITI or MDIF file."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rangectl.formats.sweeps.frequency_grid import FrequencyGrid
from rangectl.formats.sweeps.sweep import Origin, choose_trace, read_sweep
from rangectl.formats.sweeps.sweep_files import read_trace_sets
from rangectl.formats.sweeps.table_labels import header_angles
from rangectl.formats.sweeps.traces import TraceSet
from rangectl.formats.tables.coordinates import axis_places, parse_coordinate, read_coordinates
from rangectl.formats.tables.rows import Rows
from rangectl.formats.tables.table import Table
from rangectl.model.axes import POLAR_AXES, SCAN_AXES
from rangectl.plan.document import Place, Text, fold
from rangectl.plan.fields import resolve_path
from rangectl.plan.plan import Plan
from rangectl.plan.recorded import parameter_of
from rangectl.polarization.ellipse import Complex
from rangectl.recordings.recording import PORTS, Listing
from rangectl.recordings.source import Source, differing
from rangectl.system.errors import InputError

FILE_KEYS = ("file", *PORTS)
NAME_THE_COLUMNS = (
    "Name them under `recorded`, as in `columns: {azimuth: Step, port: Pol, magnitude: Level, "
    "phase: Phase}`"
)


class Listed(NamedTuple):
    fields: Mapping[str, float]
    """These are its coordinates, and its port as 0 or 1 unless only the file can say."""
    file: Path | TraceSet
    named_at: str = ""
    """This is the line of another file that names it."""

    def place(self) -> str:
        file = self.file
        return self.named_at or (
            str(file) if isinstance(file, Path) else f"{file.path}:{file.lines[0]}"
        )


def list_files(listed: Sequence[Listed], plan: Plan, grid: FrequencyGrid) -> Listing:
    """Return a listing that reads each file once, also where it holds both ports."""

    @lru_cache(1)
    def trace_sets(file: Path | TraceSet) -> list[TraceSet]:
        return read_trace_sets(file, plan.sweep_columns) if isinstance(file, Path) else [file]

    if "port" not in listed[0].fields:
        both = (
            not isinstance(plan.parameter, str) or trace_sets(listed[0].file)[0].names_both_ports()
        )
        ports = range(2 if both else 1)
        listed = [e._replace(fields={**e.fields, "port": port}) for e in listed for port in ports]
    keys = {key for each in listed for key in each.fields}
    columns = {key: np.array([each.fields.get(key, 0.0) for each in listed]) for key in keys}
    port = columns["port"].astype(np.intp)
    of_port_a = {each.file for each in listed if not each.fields.get("port")}

    def read(listed: Listed, port: str) -> tuple[Complex, Origin]:
        file = listed.file
        sets, name = trace_sets(file), parameter_of(plan.parameter, port)
        # A two-port file has one transmission, whichever of the probe's ports it is of.
        if file not in of_port_a and not any(name in each.traces for each in sets):
            name = parameter_of(plan.parameter, "a")
        traces, name = choose_trace(sets, name, port)
        values, origin = read_sweep(traces, name, grid)
        # The header of a file of many sweeps is not that of any one.
        said: dict[str, Any] = {} if traces.variables else header_angles(traces.comments)
        said |= {**traces.held, "frequency": grid.hz}
        keys = said.keys() & listed.fields.keys()
        found = [e for k in keys for e in differing(k, said[k], listed.fields[k])]
        return values, replace(origin, findings=(*origin.findings, *found)) if found else origin

    def readings() -> Iterator[tuple[int, Complex, Origin]]:
        for at, each in enumerate(listed):
            try:
                yield at, *read(each, PORTS[port[at]])
            except InputError as error:
                raise InputError(f"{each.named_at}: {error}" if each.named_at else error) from None

    coordinates = {key: columns[key] for key in keys & SCAN_AXES.keys()}
    return Listing(coordinates, port, lambda at: listed[at].place(), readings())


def by_variables(sets: Sequence[TraceSet], source: Source) -> Iterator[Listed]:
    """Yield the sweeps of a CITI or MDIF file, whose variables are the axes and the port."""
    path, stated = sets[0].path, source.config.stated()
    headings = {name: source.heading_of(name) for each in sets for name in each.variables}
    keys = {name: POLAR_AXES.get(each.key, each.key) for name, each in headings.items() if each}
    keys = {name: key for name, key in keys.items() if key in (*SCAN_AXES, "port")}
    source.understood += [f"{path}: {key} from {name!r}" for name, key in keys.items()]
    unread = {n: [e.variables.get(n, "") for e in sets] for n in headings if n not in keys}
    source.doubt_unread(path, unread, {*keys.values(), *stated})
    for traces in sets:
        fields = dict(stated)
        for name, text in traces.variables.items():
            if keys.get(name) == "port":
                if (port := source.port_of(text)) is None:
                    raise traces.refuse(source.why_no_port(text))
                fields["port"] = port
            elif name in keys and (heading := headings[name]):
                try:
                    fields[keys[name]] = parse_coordinate(text, keys[name], heading.unit)
                except ValueError as error:
                    raise traces.refuse(f"{name}: {error}") from None
                source.note_unit(keys[name], heading.unit or not text[-1].isdigit(), path)
        source.compare(f"{path}:{traces.lines[0]}", fields, stated)
        yield Listed(fields, traces)


def in_table(table: Table, source: Source, section: str) -> Iterator[Listed]:
    """Yield the files that a table names. An export's index has every stage; `section` is taken."""
    axes, files = axis_places(table), table.places(FILE_KEYS)
    files = {"file": files["file"]} if "file" in files and len(files) < 3 else files
    used = axes | files | table.places(("port", "stage") if "file" in files else ("stage",))
    rows = Rows(table, used.values(), what="files")
    for at in files.values():
        if all(re.fullmatch(r"[\d\s.,eE+-]+", each) for each in rows.sample[at]):
            why = f"{table.titles[at]!r} holds numbers, not the names of files"
            raise table.refuse(f"{why}, and no column holds readings. {NAME_THE_COLUMNS}")
    source.understood.append(f"{table.path}: {table.describe(used)}")
    source.note_unread(rows, used, source.config.stated())
    stated, stages = source.config.stated(), rows.words(used.get("stage"))
    is_own = np.array([fold(each) == section for each in stages.distinct])
    own = np.flatnonzero((is_own | ~is_own.any())[stages.codes])
    columns: dict[str, Any] = {k: each[own] for k, each in read_coordinates(rows, axes).items()}
    source.compare(table.where(), columns, stated)
    if "port" in used:
        columns["port"] = source.ports_in(rows, used["port"], own)
    names = {key: rows.words(at) for key, at in files.items()}
    for at, row in enumerate(own.tolist()):
        if not (given := {key: each(row) for key, each in names.items() if each(row)}):
            raise rows.refuse(row, "no file is named on this line")
        place = Place(table.path, int(rows.lines[row]))
        fields = stated | {key: each[at] for key, each in columns.items()}
        for key, name in given.items():
            try:
                path = resolve_path(Text.at(name, place))
            except ValueError as error:
                raise rows.refuse(row, error) from None
            port = {} if key == "file" else {"port": PORTS.index(key)}
            yield Listed(fields | port, path, table.where(place.line))
