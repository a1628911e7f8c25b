"""A field in the results file: the groups `measurement` and `three_antenna`."""

import itertools
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from rangectl.model.assumptions import Assumption
from rangectl.model.axes import Axis
from rangectl.model.field import Blocks, Field, GainScale, Surface
from rangectl.model.flags import Flag
from rangectl.model.positions import Layout, Positions
from rangectl.model.quantities import COLUMNS, LEVEL, repeated_columns
from rangectl.polarization.variances import BUDGETED, TERMS
from rangectl.storage import hdf
from rangectl.storage.tables import Array, write_table
from rangectl.storage.upgrade import results as upgrade
from rangectl.system.errors import InputError

_BY_RESULT = ["position", "frequency_hz"]
_UNITS = {"deg": "degree"}


def _write_outline(group: Any, field: Field, antennas: list[str]) -> None:
    positions = field.positions
    about = {name: getattr(field, name) for name in ("copolar", "scale", "assumed", "surface")}
    about |= {"antennas": antennas, "stack": positions.stack, "layout": positions.layout}
    group.attrs["about"] = json.dumps(about | {"axes": [vars(each) for each in positions.axes]})
    if "position" in group:
        return
    table = {
        "position": Array(len(field)),
        "frequency_hz": Array(field.frequency_hz, "Hz"),
        "term": Array(TERMS),
        "measured": Array(field.measured.astype("u1"), "", ["position"], "1 if measured"),
    }
    for axis, values in zip(positions.axes, positions.values.T, strict=True):
        unit = _UNITS.get(axis.unit, axis.unit)
        table[axis.column] = Array(values, unit, ["position"], "as commanded")
    if field.budget is not None:
        text = "95% half-width from each term, at the position nearest boresight; NaN if unknown"
        table["quantity"] = Array(BUDGETED)
        table["budget"] = Array(field.budget, "", ["term", "quantity", "frequency_hz"], text)
    if len(antennas) > 1:
        table["antenna"] = Array(antennas, "", ["position"], "the antenna of each row")
    write_table(group, table)


def _column(group: Any, field: Field, name: str, dtype: Any) -> Any:
    if name in group:
        if COLUMNS[name].unit == LEVEL:
            group[name].attrs["units"] = field.unit_of(name)
        return group[name]
    label = COLUMNS[name].label
    if name == field.scale.column and field.scale is GainScale.RECEIVER:
        label += " on the receiver's scale, uncalibrated"
    dataset = hdf.array(group, name, _BY_RESULT, dtype, field.unit_of(name), label)
    dataset.attrs["coordinates"] = " ".join(field.positions.columns())
    if name == "flags":
        dataset.attrs["flag_masks"] = np.array(list(Flag), dtype)
        dataset.attrs["flag_meanings"] = " ".join(str(each.name) for each in Flag)
    return dataset


def write_field(
    file: Any, name: str, outline: Field, parts: Blocks, antennas: Sequence[str] = ()
) -> Field:
    """Write a field block by block, and return it as read from the file. It may be there already.

    `antennas` name the rows, if each row is another antenna.
    """
    group, datasets, starts, checksums = file.require_group(name), dict[str, Any](), [], []
    _write_outline(group, outline, list(antennas or [outline.antenna]))
    for rows, columns in parts:
        for key, values in columns.items():
            if key not in datasets:
                datasets[key] = _column(group, outline, key, values.dtype)
            datasets[key][rows] = values
        starts.append(rows.start)
        checksums.append([hdf.checksum(each) for each in columns.values()])
    for key, same in repeated_columns(outline.copolar).items():
        if same in datasets and key not in group:
            group[key] = h5py.SoftLink(same)
    text = "CRC-32 of a column, from the block's first position up to the next block's"
    checksum = Array(np.array(checksums, "<u4"), "", ["block", "column"], text)
    table = {"block": Array(starts), "column": Array(list(datasets)), "checksum": checksum}
    file.pop(f"{name}_checksums", None)
    write_table(file.create_group(f"{name}_checksums"), table)
    return replace(outline, columns=tuple(datasets), source=lambda key, *at: datasets[key][at])


def write_antennas(file: Any, name: str, fields: Sequence[Field]) -> None:
    """Write fields of one position each as the rows of one group."""
    first, rows = fields[0], np.zeros(len(fields), int)
    outline = replace(first, positions=first.positions[rows], measured=first.measured[rows])
    stored = [key for key in first.columns if COLUMNS[key].compute]
    columns = {key: np.concatenate([each.read(key) for each in fields]) for key in stored}
    write_field(file, name, outline, [(slice(0, len(rows)), columns)], [e.antenna for e in fields])


def _positions(group: Any, about: dict[str, Any]) -> Positions:
    axes = tuple(Axis(**each) for each in about["axes"])
    values = np.stack([hdf.whole(group[each.column]) for each in axes], axis=-1)
    return Positions(values, Layout(about["layout"]), about["stack"], axes)


def read_fields(group: Any, path: Path) -> list[Field]:
    """Return a field for each antenna: all the rows of a scan, or one row each."""
    about = upgrade.about(group)
    datasets = {key: group[key] for key, each in COLUMNS.items() if each.compute and key in group}

    def source(column: str, *index: Any) -> Any:
        with hdf.reading(path):
            values = datasets[column][index]
            return upgrade.flags(group, values, index) if column == "flags" else values

    whole = Field(
        antenna=about["antennas"][0],
        frequency_hz=hdf.whole(group["frequency_hz"]),
        positions=_positions(group, about),
        measured=hdf.whole(group["measured"]) == 1,
        copolar=about["copolar"],
        scale=GainScale(about["scale"]),
        columns=tuple(datasets),
        source=source,
        assumed=tuple(map(Assumption, about["assumed"])),
        budget=hdf.whole(group["budget"]) if "budget" in group else None,
        surface=Surface(about["surface"]),
    )
    return [whole] if len(about["antennas"]) == 1 else whole.by_antenna(about["antennas"])


def verify_columns(group: Any, table: Any, path: Path) -> None:
    """Raise InputError, which names the place, unless each block matches its checksum."""
    starts, stated = hdf.whole(table["block"]), hdf.whole(table["checksum"])
    damaged, columns = np.zeros(len(group["position"]), bool), []
    for at, name in enumerate(table["column"].asstr()[()]):
        dataset = group[name]
        for block, (first, end) in enumerate(itertools.pairwise([*starts, len(damaged)])):
            if hdf.checksum(dataset[first:end]) != stated[block, at]:
                damaged[first:end] = True
                columns.append(name)
    if columns:
        raise InputError(
            f"{path}: is damaged: {', '.join(dict.fromkeys(columns))} does not match its checksum, "
            f"at or among {_positions(group, upgrade.about(group)).numbered_text(damaged)}"
        )
