"""Many positions at once: a pattern of names, a table of files, or a file of labelled sweeps."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rangectl.config.fields import AXES, resolve_path
from rangectl.config.plan import Plan
from rangectl.config.recorded import RecordedSet
from rangectl.errors import InputError
from rangectl.formats import pattern_table
from rangectl.formats.band import Band
from rangectl.formats.found_positions import (
    PortNames,
    find_positions,
    missing_positions,
    position_text,
    require_both_ports,
)
from rangectl.formats.name_patterns import NamePattern
from rangectl.formats.recording import Entry, Recording, Source, files_text, read_entries
from rangectl.formats.sweep_files import is_touchstone, labelled_blocks, read_blocks
from rangectl.formats.trace_titles import with_stated
from rangectl.formats.traces import Block
from rangectl.parsing import units
from rangectl.parsing.angles import axis_places, read_angles
from rangectl.parsing.document import Place, Text, fold
from rangectl.parsing.headings import Understand
from rangectl.parsing.rows import Rows
from rangectl.parsing.table import Table, read_pages
from rangectl.polarization.ellipse import Real

_EXAMPLE = "Frequency (GHz), Azimuth (deg), Port, Magnitude (dB), Phase (deg)"
_FILE_KEYS = ("file", "a", "b")


class _Listed(NamedTuple):
    angles_deg: Sequence[float] | Real
    port: int | None
    """None where only the file can say."""
    source: Source
    place: str


class SetReader:
    def __init__(
        self, config: RecordedSet, section: str, place: str, plan: Plan, band: Band
    ) -> None:
        """`section` is calibration or measurement, and `place` the line of its `recorded`."""
        self._config, self._section, self._place = config, section, place
        self._plan, self._band, self._ports = plan, band, PortNames(config, plan)
        self._understood: list[str] = []
        self._doubts: list[str] = []

    def read(self) -> Recording:
        try:
            found = self._by_name(self._config.files) if self._config.files else self._in_table()
        except InputError as error:
            raise InputError(f"{self._place}: {error}") from None
        recording = found if isinstance(found, Recording) else self._read_files(found)
        doubts = [*self._doubts, *recording.doubts]
        if self._section == "measurement" and (missing := missing_positions(recording.angles_deg)):
            doubts.append(f"{self._config.files or self._config.table}: {missing}")
        return replace(
            recording, understood=[*self._understood, *recording.understood], doubts=doubts
        )

    def _by_name(self, pattern: Path) -> list[_Listed]:
        named, near = NamePattern(pattern).files(self._ports)
        self._understood.append(f"{pattern}: {len(named):,} files")
        if near:
            self._doubts.append(
                f"{files_text(near)}: passed over, for not quite fitting the pattern {pattern.name}"
            )
        return [_Listed(each.angles_deg, each.port, each.path, self._place) for each in named]

    def _in_table(self) -> list[_Listed] | Recording:
        path, columns = self._config.table, self._config.columns.titles()
        assert path
        if path.is_dir():
            like = f"{path.name}/az{{azimuth}}_{{port}}.s2p"
            raise InputError(
                f"{path}: is a folder; name its files, as in `recorded: {{files: '{like}'}}`"
            )
        pages, understand = read_pages(path), with_stated(columns, self._ports.words)
        if blocks := labelled_blocks(path, pages):
            return [self._labelled(each, understand) for each in blocks]
        if is_touchstone(path, pages):
            like = f"recorded: [{{a: {path.name}, b: …}}]"
            raise InputError(f"{path}: is one sweep, not a table of positions; write `{like}`")
        table = Table.of(path, pages, understand, f"{_EXAMPLE}; or name the `columns` in the plan")
        for key, title in columns.items():
            if not any(each.key == key and each.rank < 0 for each in table.headings.values()):
                titles = ", ".join(map(repr, filter(None, table.titles)))
                raise table.refuse(f"there is no column {title!r}, for {key}; there are {titles}")
        if pattern_table.has_readings(table) and not columns.keys() & set(_FILE_KEYS):
            copolar = self._section == "calibration"
            return pattern_table.read(
                table, self._config, self._ports, self._plan, self._band, may_be_copolar=copolar
            )
        if not any(map(table.has, _FILE_KEYS)):
            raise table.refuse(
                "no column holds readings or files, of "
                f"{', '.join(map(repr, filter(None, table.titles)))}. Name them in the plan, as "
                "in `columns: {azimuth: Step, port: Pol, magnitude: Level, phase: Phase}`; or, "
                "for files, `columns: {azimuth: Step, a: First, b: Second}`"
            )
        return self._table_of_files(table)

    def _labelled(self, block: Block, understand: Understand) -> _Listed:
        """By the variables of a CITI or MDIF file."""
        angles_deg, port = dict.fromkeys(AXES, 0.0), None
        for name, text in block.variables.items():
            key = heading.key if (heading := understand(name)) else ""
            key = {"theta": "azimuth", "phi": "roll"}.get(key, key)
            if key == "port" and (port := self._ports(text)) is None:
                raise block.refuse(self._ports.refusal(text))
            if heading and key in AXES:
                try:
                    angles_deg[key] = units.parse_quantity(text, units.ANGLE, bare=heading.unit)
                except ValueError as error:
                    raise block.refuse(f"{name}: {error}") from None
            known = key in (*AXES, "port")
            line = (
                f"{block.path}: {key} from {name!r}"
                if known
                else (
                    f"{block.path}: the variable {name!r} was passed over. If it is an angle or "
                    f"the port, name it under `recorded`, as in `columns: {{azimuth: {name}}}`"
                )
            )
            if line not in (lines := self._understood if known else self._doubts):
                lines.append(line)
        return _Listed([*angles_deg.values()], port, block, f"{block.path}:{block.lines[0]}")

    def _table_of_files(self, table: Table) -> list[_Listed]:
        axes, files = axis_places(table), table.places(_FILE_KEYS)
        files = {"file": files["file"]} if "file" in files and len(files) < 3 else files
        others = table.places(("port", "stage") if "file" in files else ("stage",))
        rows = Rows(table, [*axes.values(), *files.values(), *others.values()])
        angles_deg, stage = read_angles(rows, axes), rows.words(others.get("stage"))
        names, named_port = (
            {key: rows.words(at) for key, at in files.items()},
            rows.words(others.get("port")),
        )
        # The index of exported sweeps lists every stage.
        is_own = [
            self._section not in map(fold, stage.distinct) or fold(each) == self._section
            for each in stage.distinct
        ]
        listed = []
        for row in np.flatnonzero(np.array(is_own)[stage.codes]).tolist():
            port = self._ports(named_port(row)) if "port" in others else None
            if "port" in others and port is None:
                raise rows.refuse(row, self._ports.refusal(named_port(row)))
            given = {key: each(row) for key, each in names.items() if each(row)}
            if not given:
                raise rows.refuse(row, f"no file is named for {position_text(angles_deg[row])}")
            place = Place(table.path, int(rows.lines[row]))
            for key, name in given.items():
                try:
                    path = resolve_path(Text.at(name, place))
                except ValueError as error:
                    raise rows.refuse(row, error) from None
                own = port if key == "file" else "ab".index(key)
                listed.append(_Listed(angles_deg[row], own, path, table.where(place.line)))
        if not listed:
            raise table.refuse("there are no files below the header")
        used = axes | files | others
        self._understood.append(f"{table.path}: {table.describe(used)}")
        self._doubts += [
            *rows.doubts(),
            *pattern_table.passed_over(rows, self._config, used.values()),
        ]
        return listed

    def _holds_both(self, source: Source) -> bool:
        if not isinstance(self._plan.parameter, str):
            return True
        blocks = (
            read_blocks(source, self._plan.sweep_columns) if isinstance(source, Path) else [source]
        )
        return blocks[0].names_both_ports()

    def _read_files(self, listed: list[_Listed]) -> Recording:
        if listed[0].port is None:
            ports = (0, 1) if self._holds_both(listed[0].source) else (0,)
            listed = [each._replace(port=port) for each in listed for port in ports]
        port = np.array([each.port or 0 for each in listed])
        found = find_positions(np.array([each.angles_deg for each in listed]), port)
        self._doubts += [
            f"{self._config.files or self._config.table}: {each}" for each in found.doubts
        ]
        pairs: list[dict[int, _Listed]] = [{} for _ in found.angles_deg]
        for each, position, own in zip(listed, found.position.tolist(), port.tolist(), strict=True):
            if (earlier := pairs[position].setdefault(own, each)) is not each:
                raise InputError(
                    f"{each.place}: port {'ab'[own]} at "
                    f"{position_text(found.angles_deg[position])} is given twice: "
                    f"{_name(earlier)} and {_name(each)}"
                    + "".join(f". Also, {doubt}" for doubt in self._doubts)
                )

        def refuse(at: int, message: str) -> InputError:
            also = "".join(f". Also, {doubt}" for doubt in self._doubts)
            return InputError(
                f"{listed[at].place}: {message}; there is only {_name(listed[at])}{also}"
            )

        require_both_ports(found, port, refuse, may_be_copolar=self._section == "calibration")
        entries = [
            Entry(
                tuple(angles),
                (pair[0].source if 0 in pair else None, pair[1].source if 1 in pair else None),
                next(iter(pair.values())).place,
            )
            for angles, pair in zip(found.angles_deg.tolist(), pairs, strict=True)
        ]
        return read_entries(entries, self._plan, self._band)


def _name(listed: _Listed) -> str:
    source = listed.source
    return str(source) if isinstance(source, Path) else f"the sweep at line {source.lines[0]}"
