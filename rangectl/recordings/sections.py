"""Reading the `recorded` of a plan's section: a list, a pattern of names, or one file."""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from rangectl.formats.sweeps.frequency_grid import FrequencyGrid
from rangectl.formats.sweeps.sweep_files import is_touchstone, labelled_sets
from rangectl.formats.sweeps.table_traces import trace_names
from rangectl.formats.tables.headings import words_of
from rangectl.formats.tables.table import NoHeader, Table, read_pages
from rangectl.model.axes import POLAR_AXES, ROLL, SCAN_AXES
from rangectl.model.positions import position_text
from rangectl.plan.fields import Section, error_at, suggestion
from rangectl.plan.plan import LoadedPlan
from rangectl.plan.recorded import RecordedSet
from rangectl.recordings import file_lists
from rangectl.recordings.file_lists import FILE_KEYS, NAME_THE_COLUMNS, Listed, list_files
from rangectl.recordings.grid_findings import grid_findings
from rangectl.recordings.guards import require_ports, require_two_traces
from rangectl.recordings.name_patterns import named_files
from rangectl.recordings.pattern_tables import list_tables
from rangectl.recordings.recording import Listing, Recording, assemble
from rangectl.recordings.source import Source
from rangectl.system.errors import InputError

_EXAMPLE = "Frequency (GHz), Azimuth (deg), Port, Magnitude (dB), Phase (deg)"


def read_section(
    loaded: LoadedPlan,
    grid: FrequencyGrid,
    recorded: Sequence[Section] | RecordedSet,
    section: str,
    key: str = "recorded",
) -> Recording:
    """Return the sweeps under a key of the plan, with rolls and port b as rangectl counts them."""
    plan = loaded.plan
    if isinstance(recorded, RecordedSet):
        source = Source(recorded, plan, grid)
        try:
            listing = _list_set(source, section)
            listing = listing._replace(coordinates=source.in_degrees(listing.coordinates))
            recording = assemble(listing, plan.stack(), source.findings)
            require_ports(recording, may_be_copolar=section == "calibration")
        except InputError as error:
            raise error_at(loaded.document, section, key)(error) from None
        recording.understood.extend(source.understood)
        for each in grid_findings(recording.positions) if section == "measurement" else ():
            recording.findings.append(each.about(recorded.files or recorded.table))
    else:
        listed, rows = [], []
        for row, entry in enumerate(map(dict, recorded)):
            place = str(loaded.document.place(section, key, row))
            at = {name: entry[name] for name in SCAN_AXES if entry.get(name) is not None}
            for port, path in enumerate([entry.get("file") or entry["a"], entry.get("b")]):
                if path:
                    listed.append(Listed({**at, "port": port}, path, place))
                    rows.append(row)
        listing = list_files(listed, plan, grid)._replace(position=np.array(rows))
        recording = assemble(listing, plan.stack(), [])
    require_two_traces(recording)
    if plan.roll_sign == "reversed":
        recording.positions.values[:, ROLL] = 0.0 - recording.rolls_deg
        recording.understood.append("the sign of each roll is changed")
    if plan.probe_sign == "reversed":
        recording.sweeps[:, 1] *= -1
        recording.understood.append("the sign of port b is changed")
    return recording


def _list_set(source: Source, section: str) -> Listing:
    if source.config.files:
        return _by_name(source.config.files, source)
    path = source.config.table
    assert path
    if path.is_dir():
        like = f"recorded: {{files: '{path.name}/az{{azimuth}}_{{port}}.s2p'}}"
        raise InputError(f"{path}: is a folder; name its files, as in `{like}`")
    pages = read_pages(path)
    if sets := labelled_sets(path, pages):
        return list_files([*file_lists.by_variables(sets, source)], source.plan, source.grid)
    if is_touchstone(path, pages):
        like = f"recorded: [{{a: {path.name}, b: …}}]"
        raise InputError(f"{path}: is one sweep, not a table of positions; write `{like}`")
    table = _table(path, pages, source)
    if trace_names(table) and not source.config.columns.given(*FILE_KEYS):
        return list_tables([(table, source.config.stated())], source)
    return list_files([*file_lists.in_table(table, source, section)], source.plan, source.grid)


def _by_name(pattern: Path, source: Source) -> Listing:
    stated = source.config.stated()
    named = named_files(pattern, source)
    for path, fields in named.items():
        source.compare(path, fields, stated)
        named[path] = stated | fields
    first, fields = next(iter(named.items()))
    where = position_text({axis: fields.get(name, 0) for name, axis in SCAN_AXES.items()})
    source.understood.append(f"{pattern}: {len(named):,} files, such as {first.name} at {where}")
    if _holds_positions(first, fields, source):
        tables = ((_table(path, read_pages(path), source), own) for path, own in named.items())
        return list_tables(tables, source)
    return list_files([Listed(own, path) for path, own in named.items()], source.plan, source.grid)


def _holds_positions(path: Path, known: Collection[str], source: Source) -> bool:
    """Tell whether a file is a table with angles or ports of its own, such as one cut."""
    pages = read_pages(path)
    if labelled_sets(path, pages) or is_touchstone(path, pages):
        return False
    if source.config.frequency or source.config.columns.titles():
        return True
    try:
        table = Table.of(path, pages, source.heading_of, "")
    except NoHeader:
        return False
    keys = {POLAR_AXES.get(each.key, each.key) for each in table.headings.values()}
    return bool(keys & {*SCAN_AXES, "port"}.difference(known))


def _table(path: Path, pages: dict[str, str], source: Source) -> Table:
    example = f"{_EXAMPLE}; or name the `columns` in the plan"
    if (sheet := source.config.sheet) and len(pages) > 1:
        if not (own := {k: text for k, text in pages.items() if words_of(k) == words_of(sheet)}):
            raise InputError(f"{path}: has no sheet {sheet!r}; {suggestion(sheet, pages)}")
        pages = own
    table = Table.of(path, pages, source.heading_of, example)
    titles = ", ".join(map(repr, filter(None, table.titles)))
    for key, title in source.config.columns.titles().items():
        if not any(each.key == key and each.rank < 0 for each in table.headings.values()):
            raise table.refuse(f"there is no column {title!r}, for {key}; there are {titles}")
    if not (trace_names(table) or (source.config.table and table.every(*FILE_KEYS))):
        raise table.refuse(
            f"no column holds readings or files, of {titles}. {NAME_THE_COLUMNS}. For ports side "
            "by side, such as Co (dB) and Cross (dB), write `ports: {a: co, b: cross}`"
        )
    return table
