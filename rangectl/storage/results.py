"""The results file: how it is written, and how it is read. docs/files.md describes the layout."""

import contextlib
import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from rangectl.model.assumptions import Assumption
from rangectl.model.axes import AXES
from rangectl.model.columns import COLUMNS, LEVEL, Columns, Copolar, intended_columns
from rangectl.model.field import Field, GainScale, in_memory
from rangectl.model.flags import Flag, Flags
from rangectl.model.positions import Positions
from rangectl.polarization.ellipse import Real
from rangectl.polarization.variances import BUDGETED, RESIDUAL, TERMS
from rangectl.storage import hdf
from rangectl.storage.findings import Findings
from rangectl.system.errors import InputError

_BY_RESULT = ["position", "frequency_hz"]
_GROUPS = ("measurement", "three_antenna", "calibration", "reference", "delay_profile")
_FIRST_FLAGS = 0xFF
"""The bits that `flags` holds. It is one byte wide, as in format 1."""


@dataclass(frozen=True)
class About:
    """What holds for all the results of a group."""

    antennas: list[str]
    stack: str
    copolar: Copolar
    scale: GainScale
    assumed: tuple[Assumption, ...] = ()


class FarFieldWriter:
    """Fills the `measurement` or `three_antenna` group, a block of rows at a time."""

    def __init__(
        self,
        group: Any,
        frequency_hz: Real,
        commanded_deg: Real,
        measured: NDArray[np.bool],
        about: About,
    ) -> None:
        self._group, self._scale, self._copolar = group, about.scale, about.copolar
        self._datasets: dict[str, Any] = {}
        self._last_term = RESIDUAL
        """With no echoes to speak of, and no motion, the terms are those of format 1."""
        self._checksums: list[tuple[slice, dict[str, int]]] = []
        group.attrs["about"] = json.dumps(vars(about))
        hdf.scale(group, "position", len(measured))
        hdf.scale(group, "frequency_hz", frequency_hz, "Hz")
        for name, angles in zip(AXES, commanded_deg.T, strict=True):
            hdf.array(group, f"{name}_deg", ["position"], angles, "degree", "as commanded")
        hdf.array(group, "measured", ["position"], measured.astype("u1"), "", "1 if measured")

    def write(self, rows: slice, columns: Columns) -> None:
        stored = dict(columns)
        if (flags := columns.get("flags")) is not None:
            stored["flags"] = flags.astype(np.uint8)
            if flags.max() > _FIRST_FLAGS:
                stored["more_flags"] = flags & ~np.uint16(_FIRST_FLAGS)
        for name, values in stored.items():
            if name not in self._datasets:
                self._datasets[name] = self._create(name, values.dtype)
            self._datasets[name][rows] = values
        if "largest_term" in stored:
            self._last_term = max(self._last_term, int(stored["largest_term"].max()))
        self._checksums.append((rows, {name: hdf.checksum(each) for name, each in stored.items()}))

    def finish(self, half_widths: Real | None) -> None:
        """After the last block. `half_widths` is the budget, (term, quantity, frequency)."""
        group = self._group
        used = np.flatnonzero(half_widths is not None and (half_widths > 0).any((1, 2)))
        terms = TERMS[: max([self._last_term, *used]) + 1]
        hdf.scale(group, "term", terms)
        if half_widths is not None:
            hdf.scale(group, "quantity", BUDGETED)
            about = (
                "95% half-width from each term, at the position nearest boresight; NaN if unknown"
            )
            dimensions = ["term", "quantity", "frequency_hz"]
            hdf.array(group, "budget", dimensions, half_widths[: len(terms)], "", about)
        for name, same in intended_columns(self._copolar).items():
            if same in self._datasets:
                group[name] = h5py.SoftLink(same)
        self._write_checksums(group.parent.create_group(f"{group.name}_checksums"))

    def _write_checksums(self, group: Any) -> None:
        """A block in which `more_flags` was never written holds zeros."""
        hdf.scale(group, "block", [rows.start for rows, _ in self._checksums])
        hdf.scale(group, "column", list(self._datasets))
        table = [
            [
                known[name] if name in known else hdf.checksum(dataset[rows])
                for name, dataset in self._datasets.items()
            ]
            for rows, known in self._checksums
        ]
        about = "CRC-32 of a column, from the block's first position up to the next block's"
        hdf.array(group, "checksum", ["block", "column"], np.array(table, "<u4"), "", about)

    def _create(self, name: str, dtype: Any) -> Any:
        more_flags = name == "more_flags"
        units, about = COLUMNS["flags" if more_flags else name]
        if units == LEVEL:
            units = "dBi" if self._scale is GainScale.ISOTROPIC else "dB"
        if name == self._scale.column and self._scale is GainScale.RECEIVER:
            about = "total level on the receiver's scale, uncalibrated"
        dataset = hdf.array(self._group, name, _BY_RESULT, dtype, units, about, zeros=more_flags)
        dataset.attrs["coordinates"] = " ".join(f"{each}_deg" for each in AXES)
        if name == "flags" or more_flags:
            held = [each for each in Flag if (each > _FIRST_FLAGS) == more_flags]
            dataset.attrs["flag_masks"] = np.array(held, dtype)
            dataset.attrs["flag_meanings"] = " ".join(str(each.name) for each in held)
        return dataset

    def write_top_power(self, share_db: Real) -> None:
        about = "share of the power in the top two degrees and orders of the spherical waves"
        hdf.array(self._group, "top_power_db", ["frequency_hz"], share_db, "dB", about)

    def write_antenna_names(self, names: list[str]) -> None:
        """For a group whose rows are antennas."""
        words = np.array(names, h5py.string_dtype())
        hdf.array(self._group, "antenna", ["position"], words, "", "the antenna of each row")


def read_far_fields(group: Any, path: Path) -> list[Field]:
    """One for each antenna: all the rows for a scan, or one row each for three antennas."""
    about = json.loads(group.attrs["about"])
    datasets = {name: group[name] for name in COLUMNS if name in group}
    more_flags = group.get("more_flags")

    def source(column: str, positions: Any, frequencies: Any) -> Any:
        dataset = datasets[column]
        with hdf.reading(path):
            values = dataset[positions, frequencies]
            if column != "flags":
                return values
            flags: Flags = values.astype(np.uint16)
            return flags if more_flags is None else flags | more_flags[positions, frequencies]

    format_1_scale = GainScale.ISOTROPIC if "gain_dbi" in group else GainScale.STANDARD
    whole = Field(
        antenna=about["antennas"][0],
        frequency_hz=hdf.whole(group["frequency_hz"]),
        positions=Positions.listed(
            np.stack([hdf.whole(group[f"{name}_deg"]) for name in AXES], axis=-1), about["stack"]
        ),
        measured=hdf.whole(group["measured"]) == 1,
        copolar=about["copolar"],
        scale=GainScale(about.get("scale", format_1_scale)),
        columns=tuple(datasets),
        source=source,
        assumed=tuple(map(Assumption, about.get("assumed", ()))),
        budget=hdf.whole(group["budget"]) if "budget" in group else None,
    )
    if len(about["antennas"]) == 1:
        return [whole]
    return [_one_row(whole, row, name) for row, name in enumerate(about["antennas"])]


def _one_row(whole: Field, row: int, antenna: str) -> Field:
    rows = slice(row, row + 1)
    return replace(
        whole,
        antenna=antenna,
        positions=whole.positions[rows],
        measured=whole.measured[rows],
        source=in_memory({name: whole.read(name, rows) for name in whole.columns}),
        budget=whole.budget if row == 0 else None,
    )


class Results:
    def __init__(self, file: Any, path: Path) -> None:
        self.path = path
        self.made_from: dict[str, Any] = json.loads(file.attrs["made_from"])
        self.findings = Findings.model_validate(json.loads(file.attrs["findings"]))
        three, scan = file.get("three_antenna"), file.get("measurement")
        self.three_antennas = [] if three is None else read_far_fields(three, path)
        self.measurement = None if scan is None else read_far_fields(scan, path)[0]
        self._file = file
        self.reference: Any = file.get("reference")
        """The group of returns to the reference position, if there were any."""

    def far_fields(self) -> list[Field]:
        return self.three_antennas + ([] if self.measurement is None else [self.measurement])

    def array(self, group: str, name: str) -> Any:
        """None if the run has none such."""
        with hdf.reading(self.path):
            dataset = self._file.get(f"{group}/{name}")
            return None if dataset is None else hdf.whole(dataset)

    def calibration(self, name: str) -> Any:
        return self.array("calibration", name)

    def verify(self) -> None:
        """Holds the whole file to its checksums. Raises InputError, and names what is damaged."""
        with hdf.reading(self.path):
            if not hdf.is_sealed(self._file):
                raise ValueError("its findings do not match their checksum")
            for group in (self._file[each] for each in _GROUPS if each in self._file):
                for dataset in map(group.get, group):
                    if isinstance(dataset, h5py.Dataset) and "checksum" in dataset.attrs:
                        hdf.whole(dataset)
                if (table := self._file.get(f"{group.name}_checksums")) is not None:
                    _verify_columns(group, table, self.path)


def _verify_columns(group: Any, table: Any, path: Path) -> None:
    angles_deg = np.stack([group[f"{name}_deg"][()] for name in AXES], axis=-1)
    starts, stated = hdf.whole(table["block"]), hdf.whole(table["checksum"])
    damaged, columns = np.zeros(len(angles_deg), bool), []
    for at, name in enumerate(table["column"].asstr()[()]):
        dataset = group[name]
        for block, (first, end) in enumerate(itertools.pairwise([*starts, len(damaged)])):
            if hdf.checksum(dataset[first:end]) != stated[block, at]:
                damaged[first:end] = True
                columns.append(name)
    if columns:
        raise InputError(
            f"{path}: is damaged: {', '.join(dict.fromkeys(columns))} does not match its checksum, "
            f"at or among {Positions(angles_deg).numbered_text(damaged)}"
        )


@contextlib.contextmanager
def open_results(path: Path) -> Iterator[Results]:
    with hdf.open_file(path, "results") as file:
        with hdf.reading(path):
            results = Results(file, path)
        yield results
