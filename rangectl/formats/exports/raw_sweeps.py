"""Raw sweeps as a folder of Touchstone files, one for each sweep, with an index."""

import csv
import os
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from rangectl.formats.tables.table import as_cell
from rangectl.model.arrays import Indices, blocks
from rangectl.model.axes import AXES
from rangectl.model.units import hertz_text
from rangectl.plan.recorded import parameter_of
from rangectl.plan.three_antenna import PAIRS
from rangectl.storage.run import Run
from rangectl.storage.stage import StageName
from rangectl.system import files
from rangectl.system.errors import InputError

INDEX = "index.csv"
_HEADER = (
    *("file", "stage", "antenna", "position", "port"),
    *(f"{axis}_deg" for axis in AXES),
    *(f"{axis}_read_deg" for axis in AXES),
    *("time_utc", "measured"),
)
_LINES = {".s1p": "%s %r %r\n", ".s2p": "%s 0 0 %r %r 0 0 0 0\n"}
SUFFIXES = tuple(_LINES)


def write_sweeps(run: Run, chosen: Indices, folder: Path, suffix: str) -> list[str]:
    """The folder appears whole, or not at all. Returns the names of the files in it."""
    if os.path.lexists(folder) and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(f"{folder}: already exists; the sweeps need a new or empty folder")
    names = []
    with files.atomic_write(folder, replace=True) as temporary:
        temporary.mkdir()
        with (temporary / INDEX).open("w", encoding="utf-8", newline="") as file:
            index = csv.writer(file, lineterminator="\n")
            index.writerow(_HEADER)
            for name in run.stages:
                for row, text in _sweeps(run, name, chosen, suffix):
                    index.writerow(row)
                    if text:
                        (temporary / row[0]).write_bytes(text.encode())
                        names.append(row[0])
        if folder.exists():
            files.retry_while_in_use(folder.rmdir)
    return [*names, INDEX]


def _sweeps(
    run: Run, name: StageName, chosen: Indices, suffix: str
) -> Iterator[tuple[list[str], str]]:
    """Each sweep's row of the index, and its file; no file for one that was not measured."""
    stage = run.stages[name]
    frequencies = [hertz_text(each) for each in stage.frequency_hz[chosen]]
    remarks, labels = _remarks(run, name, suffix), _labels(stage.ports)
    for rows in blocks(len(stage), len(stage.frequency_hz) * len(stage.ports)):
        block = stage.in_memory(rows)
        sweeps, stored = block.sweeps[..., chosen], block.stored()
        for at, index in zip(*np.nonzero(~block.skipped), strict=True):
            position, port, done = rows.start + at, stage.ports[index], bool(stored[at, index])
            antenna = _antenna(run, name, position)
            commanded_deg = block.commanded_deg[at] + [0, 0, stage.probe.extra_roll_deg(port)]
            angles = [*commanded_deg, *block.sweep_read_back_deg[at, index]]
            about = [f"{each + 0.0:.12g}" if np.isfinite(each) else "" for each in angles]
            # Format 1 has one time for a whole position.
            time_s = np.fmax(block.sweep_time_s[at, index], block.time_s[at] if done else np.nan)
            row = [
                name,
                as_cell(antenna),
                str(position),
                port,
                *about,
                _time_text(time_s),
                str(done).lower(),
            ]
            if not done:
                yield ["", *row], ""
                continue
            where = ", ".join(f"{axis} {text} deg" for axis, text in zip(AXES, about, strict=False))
            head = f"! rangectl raw sweep: {name}, {antenna}, probe port {port}\n! {where}\n"
            sweep = sweeps[at, index]
            values = zip(frequencies, sweep.real.tolist(), sweep.imag.tolist(), strict=True)
            data = "".join([_LINES[suffix] % each for each in values])
            file = f"{name}_{position:0{len(str(len(stage) - 1))}}_{labels[index]}{suffix}"
            yield [file, *row], f"{head}{remarks}# Hz S RI R 50\n{data}"


def _labels(ports: str) -> list[str]:
    """a and b; or a1, b1, b2, a2 where a port is swept more than once."""
    return [
        f"{port.lower()}{ports[: at + 1].count(port)}" if ports.count(port) > 1 else port.lower()
        for at, port in enumerate(ports)
    ]


def _remarks(run: Run, name: StageName, suffix: str) -> str:
    stage = run.stages[name]
    recorded = dict.fromkeys(parameter_of(run.plan.parameter, each) for each in "ab")
    parameter = stage.setup.parameter or ", ".join(recorded)
    remarks = [f"The receiver's {parameter}, with no calibration or gate"]
    if suffix == ".s2p":
        remarks.append(
            "Only S21 holds data: S11, S12 and S22 were not measured, and their zeros mean nothing"
        )
    if name == "measurement" and run.plan.is_continuous():
        remarks.append("Sweeps that were taken in motion are interpolated to these angles")
    if stage.probe.reads_apart:
        remarks.append(f"The probe has {stage.probe.describe()}")
    if stage.setup.phase_reversed:
        remarks.append(
            "This receiver's phase sign is reversed: conjugate these values for exp(+jwt)"
        )
    if run.is_partial():
        remarks.append("PARTIAL RUN")
    if run.is_simulated():
        remarks.append("SIMULATED")
    return "".join(f"! {text}\n" for text in remarks)


def _antenna(run: Run, name: StageName, position: int) -> str:
    plan = run.plan
    if name == "three_antenna" and plan.three_antenna:
        names = plan.three_antenna.names()
        return " to ".join(names[each] for each in PAIRS[run.stages[name].series[position]])
    if name == "calibration" and run.calibration and run.calibration.standard:
        return run.calibration.standard.name
    return plan.measurement.aut.name if plan.measurement and name != "through" else "no antenna"


def _time_text(time_s: float) -> str:
    if not np.isfinite(time_s):
        return ""
    return datetime.fromtimestamp(time_s, UTC).isoformat(timespec="milliseconds")
