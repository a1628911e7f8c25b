"""The results file: its columns, how it is written, and how it is read."""

import contextlib
import json
from collections.abc import Iterator, Mapping, Sequence
from enum import IntFlag
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangectl.config.fields import AXES
from rangectl.polarization.ellipse import Complex, Real, from_circular
from rangectl.storage import hdf

TERMS = ("noise", "standard", "roll", "drift", "residual")
"""Of the uncertainty budget."""
BUDGETED = ("axial_ratio_db", "tilt_deg", "gain_db")
BLOCK_VALUES = 32_768
"""Results worked on at once: few enough to stay in the processor's cache."""


class Flag(IntFlag):
    not_measured = 1
    low_signal = 2
    poor_conditioning = 4
    sense_unresolved = 8
    tilt_unresolved = 16
    gate_edge = 32
    ports_alike = 64
    no_result = 128


NO_VALUE = Flag.not_measured | Flag.no_result | Flag.ports_alike
"""Flags under which a result says nothing."""
WEAK = Flag.low_signal | Flag.poor_conditioning
"""Flags under which it is in doubt, and so is a standard made from it."""

LEVEL = "level"
"""Stands for the unit of gain: dBi, or dB against a standard whose gain is not known."""
COLUMNS = {
    "axial_ratio_db": ("dB", "axial ratio; infinite if linear"),
    "tilt_deg": ("degree", "tilt from the antenna's Ludwig-3 x axis; NaN if circular"),
    "sense": ("", "1 right, 0 linear, -1 left, -128 no result"),
    "gain_dbi": (LEVEL, "total realized gain"),
    "relative_gain_db": (LEVEL, "total gain against the standard's"),
    "right_db": (LEVEL, "right-hand level"),
    "right_phase_deg": ("degree", "right-hand phase"),
    "left_db": (LEVEL, "left-hand level"),
    "left_phase_deg": ("degree", "left-hand phase"),
    "co_db": (LEVEL, "Ludwig-3 co-polar level"),
    "co_phase_deg": ("degree", "Ludwig-3 co-polar phase"),
    "cross_db": (LEVEL, "Ludwig-3 cross-polar level"),
    "cross_phase_deg": ("degree", "Ludwig-3 cross-polar phase"),
    "xpd_db": ("dB", "the intended polarization over the orthogonal one"),
    "axial_ratio_low_db": ("dB", "lower end of the 95% interval"),
    "axial_ratio_high_db": ("dB", "upper end of the 95% interval; infinite if it may be linear"),
    "tilt_uncertainty_deg": ("degree", "95% half-width; 90 if it may be circular"),
    "gain_uncertainty_db": ("dB", "95% half-width"),
    "largest_term": ("", "the budget's largest term in polarization, as an index into term"),
    "flags": ("", "reasons for doubt, as bits"),
}
"""Each is (position, frequency). A file has those that apply, and exports keep this order."""


def results_path(run_path: Path) -> Path:
    stem = run_path.stem if run_path.suffix.lower() == ".h5" else run_path.name
    return run_path.with_name(f"{stem}.results.h5")


def blocks(positions: int, frequencies: int, values: int = BLOCK_VALUES) -> Iterator[slice]:
    step = max(values // frequencies, 1)
    return (slice(at, min(at + step, positions)) for at in range(0, positions, step))


def flag_names(flags: int) -> list[str]:
    return [str(each.name) for each in Flag(flags)]


class PatternWriter:
    """Fills the `measurement` or `three_antenna` group, a block of positions at a time."""

    def __init__(
        self,
        group: Any,
        frequency_hz: Real,
        commanded_deg: Real,
        measured: NDArray[np.bool],
        about: Mapping[str, Any],
    ) -> None:
        self._group = group
        self._datasets: dict[str, Any] = {}
        group.attrs["about"] = json.dumps(about)
        hdf.scale(group, "position", len(measured))
        hdf.scale(group, "frequency_hz", frequency_hz, "Hz")
        hdf.scale(group, "term", TERMS)
        for name, angles in zip(AXES, commanded_deg.T, strict=True):
            hdf.array(group, f"{name}_deg", ["position"], angles, "degree", "as commanded")
        hdf.array(group, "measured", ["position"], measured.astype("u1"), "", "1 if measured")

    def write(self, rows: slice, columns: Mapping[str, NDArray[Any]]) -> None:
        for name, values in columns.items():
            if name not in self._datasets:
                self._datasets[name] = self._create(name, values.dtype, "gain_dbi" in columns)
            self._datasets[name][rows] = values

    def _create(self, name: str, dtype: Any, absolute: bool) -> Any:
        units, about = COLUMNS[name]
        units = ("dBi" if absolute else "dB") if units == LEVEL else units
        dataset = hdf.array(self._group, name, ["position", "frequency_hz"], dtype, units, about)
        dataset.attrs["coordinates"] = " ".join(f"{each}_deg" for each in AXES)
        if name == "flags":
            dataset.attrs["flag_masks"] = np.array(list(Flag), "u1")
            dataset.attrs["flag_meanings"] = " ".join(flag_names(255))
        return dataset

    def write_budget(self, half_widths: Real) -> None:
        hdf.scale(self._group, "quantity", BUDGETED)
        about = "95% half-width from each term, at the position nearest boresight; NaN if unknown"
        dimensions = ["term", "quantity", "frequency_hz"]
        hdf.array(self._group, "budget", dimensions, half_widths, "", about)


class Pattern:
    """Results by position and frequency. The three-antenna method's positions are its antennas."""

    def __init__(self, group: Any, path: Path) -> None:
        about = json.loads(group.attrs["about"])
        self.antennas: list[str] = about["antennas"]
        """One name for all positions, or one for each."""
        self.stack: str = about["stack"]
        self.copolar: str | float = about["copolar"]
        """`right`, `left`, or the angle of the intended linear polarization."""
        self.frequency_hz: Real = hdf.whole(group["frequency_hz"])
        self.angles_deg: Real = np.stack([hdf.whole(group[f"{n}_deg"]) for n in AXES], axis=-1)
        self.measured: NDArray[np.bool] = hdf.whole(group["measured"]) == 1
        self.budget: Real | None = hdf.whole(group["budget"]) if "budget" in group else None
        self._datasets = {name: group[name] for name in COLUMNS if name in group}
        self.columns: Sequence[str] = list(self._datasets)
        self.gain_column = "gain_dbi" if "gain_dbi" in group else "relative_gain_db"
        self._path = path

    def __len__(self) -> int:
        return len(self.measured)

    def antenna(self, position: int) -> str:
        return self.antennas[position if len(self.antennas) > 1 else 0]

    def read(
        self, column: str, positions: Any = slice(None), frequencies: Any = slice(None)
    ) -> Any:
        """Each index is a number, a slice or, for one of the two, an ascending list."""
        dataset = self._datasets[column]
        with hdf.reading(self._path):
            return dataset[positions, frequencies]

    def jones(self, positions: Any = slice(None), frequencies: Any = slice(None)) -> Complex:
        """The field on the Ludwig-3 x and y axes, scaled so that its power is the gain."""
        hands = [
            10 ** (np.asarray(self.read(f"{hand}_db", positions, frequencies), float) / 20)
            * np.exp(
                1j * np.radians(self.read(f"{hand}_phase_deg", positions, frequencies), dtype=float)
            )
            for hand in ("right", "left")
        ]
        return from_circular(*hands)


class Results:
    def __init__(self, file: Any, path: Path) -> None:
        self.path = path
        self.made_from: dict[str, Any] = json.loads(file.attrs["made_from"])
        self.findings: dict[str, Any] = json.loads(file.attrs["findings"])
        """Checks, flag counts, key figures and notes: see docs/files.md."""
        self.patterns = {
            name: Pattern(file[name], path)
            for name in ("three_antenna", "measurement")
            if name in file
        }
        self._calibration = file.get("calibration", {})
        self.reference: Any = file.get("reference")
        """The group of returns to the reference position, if there were any."""

    def calibration(self, name: str) -> Any:
        """One array of the calibration group; None if the run has none such."""
        with hdf.reading(self.path):
            return hdf.whole(self._calibration[name]) if name in self._calibration else None


@contextlib.contextmanager
def open_results(path: Path) -> Iterator[Results]:
    with hdf.open_file(path, "results") as file:
        with hdf.reading(path):
            results = Results(file, path)
        yield results
