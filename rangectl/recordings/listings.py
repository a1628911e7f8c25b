"""Sweeps that a file lists with their angles: a table of files, or a CITI or MDIF file."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rangectl.formats.sweeps.traces import TraceSet
from rangectl.formats.tables.angles import MOST_DEG, axis_places, read_angles
from rangectl.formats.tables.headings import HeadingOf
from rangectl.formats.tables.rows import Rows
from rangectl.formats.tables.table import Table
from rangectl.model import units
from rangectl.model.axes import AXES, POLAR_AXES
from rangectl.plan.document import Place, Text, fold
from rangectl.plan.fields import resolve_path
from rangectl.plan.recorded import RecordedSet
from rangectl.polarization.ellipse import Real
from rangectl.recordings.found_positions import PortLookup, position_text
from rangectl.recordings.recording import PORTS, SweepSource
from rangectl.recordings.table_readings import passed_over

FILE_KEYS = ("file", "a", "b")
_NUMBER = re.compile(r"[\d\s.,eE+-]+")


class Listed(NamedTuple):
    angles_deg: Sequence[float] | Real
    port: int | None
    """None where only the file can say."""
    source: SweepSource
    place: str


class Listing(NamedTuple):
    sweeps: list[Listed]
    understood: list[str]
    doubts: list[str]


def by_variables(
    blocks: Sequence[TraceSet], config: RecordedSet, ports: PortLookup, understand: HeadingOf
) -> Listing:
    path, stated = blocks[0].path, config.stated()
    headings = {name: understand(name) for each in blocks for name in each.variables}
    keys = {name: POLAR_AXES.get(each.key, each.key) for name, each in headings.items() if each}
    keys = {name: key for name, key in keys.items() if key in (*AXES, "port")}
    sweeps = []
    for block in blocks:
        angles_deg, port = {each: stated.get(each, 0.0) for each in AXES}, None
        for name, text in block.variables.items():
            if keys.get(name) == "port" and (port := ports(text)) is None:
                raise block.refuse(ports.refusal(text))
            if (heading := headings[name]) and (axis := keys.get(name)) in AXES:
                angles_deg[axis] = _angle(block, name, heading.unit)
        sweeps.append(Listed([*angles_deg.values()], port, block, f"{path}:{block.lines[0]}"))
    return Listing(
        sweeps,
        [f"{path}: {key} from {name!r}" for name, key in keys.items()],
        [
            f"{path}: the variable {name!r} was passed over. If it is an angle or the port, name "
            f"it under `recorded`, as in `columns: {{azimuth: {name}}}`"
            for name in headings
            if name not in keys
        ],
    )


def _angle(block: TraceSet, name: str, unit: str) -> float:
    try:
        angle_deg = units.parse_quantity(block.variables[name], units.ANGLE, bare=unit)
    except ValueError as error:
        raise block.refuse(f"{name}: {error}") from None
    if abs(angle_deg) > MOST_DEG:
        raise block.refuse(f"{name}: {angle_deg:g} is impossible: it is beyond ten turns")
    return angle_deg


def from_table(table: Table, config: RecordedSet, ports: PortLookup, section: str) -> Listing:
    """Of the index of exported sweeps, which lists every stage, only `section` is taken."""
    axes, files = axis_places(table), table.places(FILE_KEYS)
    files = {"file": files["file"]} if "file" in files and len(files) < 3 else files
    used = axes | files | table.places(("port", "stage") if "file" in files else ("stage",))
    rows = Rows(table, used.values())
    for at in files.values():
        if rows.sample and all(_NUMBER.fullmatch(each) for each in rows.sample[at]):
            raise table.refuse(
                f"{table.titles[at]!r} holds numbers, not the names of files, and no column holds "
                "readings. Name them under `recorded`, as in `columns: {azimuth: H, magnitude: "
                "Level, phase: Phase}`"
            )
    fixed_deg = [0.0 if each in axes else config.stated().get(each, 0.0) for each in AXES]
    angles_deg = read_angles(rows, axes) + fixed_deg
    names = {key: rows.words(at) for key, at in files.items()}
    port_words, stages = rows.words(used.get("port")), rows.words(used.get("stage"))
    is_own = np.array([fold(each) == section for each in stages.distinct])
    sweeps = []
    for row in np.flatnonzero((is_own | ~is_own.any())[stages.codes]).tolist():
        port = ports(port_words(row)) if "port" in used else None
        if "port" in used and port is None:
            raise rows.refuse(row, ports.refusal(port_words(row)))
        if not (given := {key: each(row) for key, each in names.items() if each(row)}):
            raise rows.refuse(row, f"no file is named for {position_text(angles_deg[row])}")
        place = Place(table.path, int(rows.lines[row]))
        for key, name in given.items():
            try:
                path = resolve_path(Text.at(name, place))
            except ValueError as error:
                raise rows.refuse(row, error) from None
            own = port if key == "file" else PORTS.index(key)
            sweeps.append(Listed(angles_deg[row], own, path, table.where(place.line)))
    if not sweeps:
        raise table.refuse("there are no files below the header")
    doubts = [*map(str, rows.doubts()), *passed_over(rows, config, used)]
    return Listing(sweeps, [f"{table.path}: {table.describe(used)}"], doubts)
