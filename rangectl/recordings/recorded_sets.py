"""Many positions at once: a pattern of names, a table of files, or a file of labelled sweeps."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from rangectl.formats.sweeps.frequency_grid import FrequencyGrid
from rangectl.formats.sweeps.sweep_files import is_touchstone, labelled_sets, read_trace_sets
from rangectl.formats.sweeps.table_traces import trace_names
from rangectl.formats.sweeps.trace_titles import with_stated
from rangectl.formats.tables.table import NoHeader, Table, read_pages
from rangectl.model.axes import AXES, POLAR_AXES
from rangectl.plan.plan import Plan
from rangectl.plan.recorded import RecordedSet
from rangectl.recordings.found_positions import (
    PortLookup,
    find_positions,
    position_text,
    require_both_ports,
)
from rangectl.recordings.grid_gaps import grid_doubts
from rangectl.recordings.listings import FILE_KEYS, Listed, Listing, by_variables, from_table
from rangectl.recordings.name_patterns import Named, NamePattern, hyphen_doubts
from rangectl.recordings.pattern_table import PatternTable
from rangectl.recordings.recording import (
    PositionSources,
    Recording,
    SweepSource,
    files_text,
    read_entries,
)
from rangectl.recordings.table_readings import TableReader, TableReadings
from rangectl.system.errors import InputError, with_notes

_EXAMPLE = "Frequency (GHz), Azimuth (deg), Port, Magnitude (dB), Phase (deg)"
_MOST_DOUBTS = 12


class SetReader:
    def __init__(
        self, config: RecordedSet, section: str, place: str, plan: Plan, band: FrequencyGrid
    ) -> None:
        """`section` is calibration or measurement, and `place` the line of its `recorded`."""
        self._config, self._section, self._place = config, section, place
        self._plan, self._band, self._ports = plan, band, PortLookup(config, plan)
        self._understand = functools.cache(with_stated(config.columns.titles(), self._ports.words))
        self._understood: list[str] = []
        self._doubts: list[str] = []

    def read(self) -> Recording:
        try:
            sweeps = self._by_name(self._config.files) if self._config.files else self._in_table()
        except InputError as error:
            raise InputError(f"{self._place}: {error}") from None
        recording = sweeps if isinstance(sweeps, Recording) else self._read_files(sweeps)
        doubts = [*self._doubts, *recording.doubts]
        if self._section == "measurement":
            source = self._config.files or self._config.table
            doubts += [f"{source}: {each}" for each in grid_doubts(recording.angles_deg)]
        understood = [*self._understood, *recording.understood]
        return replace(recording, understood=understood, doubts=doubts)

    def _by_name(self, pattern: Path) -> list[Listed] | Recording:
        named, near = NamePattern(pattern).files(self._ports)
        example = f"{named[0].path.name} at {position_text(np.array(named[0].angles_deg()))}"
        self._understood.append(f"{pattern}: {len(named):,} files, such as {example}")
        self._doubts += hyphen_doubts(named)
        if near:
            self._doubts.append(
                f"{files_text(near)}: passed over, for not quite fitting the pattern {pattern.name}"
            )
        named = [each._replace(fields=self._config.stated() | each.fields) for each in named]
        if self._holds_positions(named[0]):
            return self._from_tables(
                (self._table(each.path, read_pages(each.path)), each.fields) for each in named
            )
        ports = (each.fields.get("port") for each in named)
        return [
            Listed(each.angles_deg(), None if port is None else int(port), each.path, self._place)
            for each, port in zip(named, ports, strict=True)
        ]

    def _holds_positions(self, named: Named) -> bool:
        """Whether it is a table with angles or ports of its own, such as one cut."""
        pages = read_pages(named.path)
        if labelled_sets(named.path, pages) or is_touchstone(named.path, pages):
            return False
        if self._config.frequency or self._config.columns.titles():
            return True
        try:
            table = Table.of(named.path, pages, self._understand, "")
        except NoHeader:
            return False
        keys = {POLAR_AXES.get(each.key, each.key) for each in table.headings.values()}
        return bool(keys & {*AXES, "port"} - named.fields.keys())

    def _table(self, path: Path, pages: dict[str, str]) -> Table:
        table = Table.of(
            path, pages, self._understand, f"{_EXAMPLE}; or name the `columns` in the plan"
        )
        titles = ", ".join(map(repr, filter(None, table.titles)))
        for key, title in self._config.columns.titles().items():
            if not any(each.key == key and each.rank < 0 for each in table.headings.values()):
                raise table.refuse(f"there is no column {title!r}, for {key}; there are {titles}")
        if not (trace_names(table) or (self._config.table and any(map(table.has, FILE_KEYS)))):
            raise table.refuse(
                f"no column holds readings or files, of {titles}. Name them under `recorded`, as "
                "in `columns: {azimuth: Step, port: Pol, magnitude: Level, phase: Phase}`. For "
                "ports side by side, such as Co (dB) and Cross (dB), write `ports: {a: co, b: "
                "cross}`"
            )
        return table

    def _in_table(self) -> list[Listed] | Recording:
        path = self._config.table
        assert path
        if path.is_dir():
            like = f"recorded: {{files: '{path.name}/az{{azimuth}}_{{port}}.s2p'}}"
            raise InputError(f"{path}: is a folder; name its files, as in `{like}`")
        pages = read_pages(path)
        if blocks := labelled_sets(path, pages):
            return self._told(by_variables(blocks, self._config, self._ports, self._understand))
        if is_touchstone(path, pages):
            like = f"recorded: [{{a: {path.name}, b: …}}]"
            raise InputError(f"{path}: is one sweep, not a table of positions; write `{like}`")
        table = self._table(path, pages)
        if trace_names(table) and not self._config.columns.given(*FILE_KEYS):
            return self._from_tables([(table, self._config.stated())])
        return self._told(from_table(table, self._config, self._ports, self._section))

    def _told(self, listing: Listing) -> list[Listed]:
        self._understood += listing.understood
        self._doubts += listing.doubts
        return listing.sweeps

    def _from_tables(self, tables: Iterable[tuple[Table, Mapping[str, float]]]) -> Recording:
        """Each comes with what its name or the plan says of it."""
        parts: list[TableReadings] = []
        advice = ""
        for table, given in tables:
            reader = TableReader(table, self._config, self._ports, given)
            is_first = not parts
            parts += reader.read(self._plan, self._band.single_hz())
            if is_first:
                self._understood.append(f"{table.path}: {reader.understood()}")
                advice = reader.advice()
            self._doubts += reader.doubts[: max(0, _MOST_DOUBTS - len(self._doubts))]
        return PatternTable(parts, advice).recording(
            self._band, may_be_copolar=self._section == "calibration"
        )

    def _holds_both(self, source: SweepSource) -> bool:
        if not isinstance(self._plan.parameter, str):
            return True
        blocks = (
            read_trace_sets(source, self._plan.sweep_columns)
            if isinstance(source, Path)
            else [source]
        )
        return blocks[0].names_both_ports()

    def _read_files(self, listed: list[Listed]) -> Recording:
        if listed[0].port is None:
            ports = (0, 1) if self._holds_both(listed[0].source) else (0,)
            listed = [each._replace(port=port) for each in listed for port in ports]
        port = np.array([each.port or 0 for each in listed])
        positions = find_positions(np.array([each.angles_deg for each in listed]), port)
        self._doubts += [
            f"{self._config.files or self._config.table}: {each}" for each in positions.doubts
        ]
        pairs: list[dict[int, Listed]] = [{} for _ in positions.angles_deg]
        for each, position, own in zip(
            listed, positions.position.tolist(), port.tolist(), strict=True
        ):
            if (earlier := pairs[position].setdefault(own, each)) is not each:
                where = f"port {'ab'[own]} at {position_text(positions.angles_deg[position])}"
                why = f"{each.place}: {where} is given twice: {_name(earlier)} and {_name(each)}"
                raise InputError(with_notes(why, self._doubts))

        def refuse(at: int, message: str) -> InputError:
            why = f"{listed[at].place}: {message}; there is only {_name(listed[at])}"
            return InputError(with_notes(why, self._doubts))

        require_both_ports(positions, port, refuse, may_be_copolar=self._section == "calibration")
        entries = [
            PositionSources(
                tuple(angles),
                (pair[0].source if 0 in pair else None, pair[1].source if 1 in pair else None),
                next(iter(pair.values())).place,
            )
            for angles, pair in zip(positions.angles_deg.tolist(), pairs, strict=True)
        ]
        return read_entries(entries, self._plan, self._band)


def _name(listed: Listed) -> str:
    source = listed.source
    return str(source) if isinstance(source, Path) else f"the sweep at line {source.lines[0]}"
