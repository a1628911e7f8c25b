"""Raw sweeps as a folder of Touchstone files, one for each sweep, with an index."""

import csv
import itertools
import os
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from rangectl.formats.tables.table import as_cell
from rangectl.model.arrays import Indices, blocks
from rangectl.model.axes import ROLL, Axis
from rangectl.model.channel import Channel
from rangectl.model.units import hertz_text
from rangectl.plan.recorded import parameter_of
from rangectl.plan.three_antenna import PAIRS
from rangectl.storage.outcome import Outcome
from rangectl.storage.run import Run
from rangectl.storage.stage import StageName
from rangectl.system import files
from rangectl.system.errors import InputError

_INDEX = "index.csv"
_LINES = {".s1p": "%s %r %r\n", ".s2p": "%s 0 0 %r %r 0 0 0 0\n"}
_ONLY_S21 = "Only S21 holds data: S11, S12 and S22 were not measured, and their zeros mean nothing"
_IN_MOTION = "Sweeps that were taken in motion are interpolated to these angles"
_REVERSED = "This receiver's phase sign is reversed: conjugate these values for exp(+jwt)"


def write_sweeps(
    run: Run, outcome: Outcome | None, chosen: Indices, folder: Path, suffix: str
) -> list[Path]:
    """Write a folder that appears whole, or not at all. Return the files in it."""
    if os.path.lexists(folder) and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(f"{folder}: already exists; the sweeps need a new or empty folder")
    axes, paths = max((each.positions.axes for each in run.stages.values()), key=len), []
    header = ["file", "stage", "antenna", "position", "port", *(each.column for each in axes)]
    header += [*(f"{each.name}_read_{each.unit}" for each in axes), "time_utc", "measured"]
    marks, remarks = _marks(run, outcome), {n: _remarks(run, n, suffix) for n in run.stages}
    with files.atomic_write(folder, replace=True) as temporary:
        temporary.mkdir()
        with (temporary / _INDEX).open("w", encoding="utf-8", newline="") as file:
            index = csv.writer(file, lineterminator="\n")
            index.writerow([*header, *marks])
            stages = (_sweeps(run, n, axes, chosen, suffix, remarks[n]) for n in run.stages)
            for row, text in itertools.chain.from_iterable(stages):
                index.writerow([*row, *marks.values()])
                if text:
                    (temporary / row[0]).write_bytes(text.encode())
                    paths.append(folder / row[0])
        if folder.exists():
            files.retry_while_in_use(folder.rmdir)
    return [*paths, folder / _INDEX]


def _sweeps(
    run: Run, name: StageName, axes: tuple[Axis, ...], chosen: Indices, suffix: str, remarks: str
) -> Iterator[tuple[list[str], str]]:
    """Yield each sweep's row of the index, and its file's text if it was measured."""
    stage = run.stages[name]
    frequencies, labels = list(map(hertz_text, stage.frequency_hz[chosen])), _labels(stage.channels)
    for rows in blocks(len(stage), len(stage.frequency_hz) * len(stage.channels)):
        block = stage.in_memory(rows)
        sweeps, stored = block.sweeps[..., chosen], block.stored()
        read = np.dstack([block.sweep_read_back_deg, *block.further_read_back.values()])
        # A sweep with no time of its own has its position's.
        times_s = np.fmax(block.sweep_time_s, np.where(stored, block.time_s[:, None], np.nan))
        for at, index in np.argwhere(~block.skipped):
            position, port = rows.start + at, stage.channels[index].port
            places = np.full((2, len(axes)), np.nan)
            places[:, : read.shape[-1]] = block.positions.values[at], read[at, index]
            places[0, ROLL] += stage.probe.extra_roll_deg(port)
            texts = [f"{each + 0.0:.12g}" if np.isfinite(each) else "" for each in places.flat]
            antenna, time = _antenna(run, name, position), _time_text(times_s[at, index])
            row = [name, as_cell(antenna), str(position), port, *texts, time]
            if not stored[at, index]:
                yield ["", *row, "false"], ""
                continue
            own = zip(stage.positions.axes, texts, strict=False)
            where = ", ".join(f"{axis.name} {text} {axis.unit}" for axis, text in own)
            head = f"! rangectl raw sweep: {name}, {antenna}, probe port {port}\n! {where}\n"
            sweep = sweeps[at, index]
            values = zip(frequencies, sweep.real.tolist(), sweep.imag.tolist(), strict=True)
            data = "".join([_LINES[suffix] % each for each in values])
            file = f"{name}_{position:0{len(str(len(stage) - 1))}}_{labels[index]}{suffix}"
            yield [file, *row, "true"], f"{head}{remarks}# Hz S RI R 50\n{data}"


def _marks(run: Run, outcome: Outcome | None) -> dict[str, str]:
    """Return the index's last columns. They are the same in each row, and only those that apply."""
    marks = {"simulated": "true" * run.is_simulated()}
    if outcome:
        marks |= {key: " ".join(getattr(outcome, key)) for key in ("overruled", "emptied_by")}
    return {key: text for key, text in marks.items() if text}


def _labels(channels: tuple[Channel, ...]) -> list[str]:
    """Return a and b; or a1, b1, b2, a2 where a port is swept more than once."""
    ports = [each.port.lower() for each in channels]
    repeats = (ports[: at + 1].count(port) for at, port in enumerate(ports))
    return [f"{p}{n}" if ports.count(p) > 1 else p for p, n in zip(ports, repeats, strict=True)]


def _remarks(run: Run, name: StageName, suffix: str) -> str:
    stage, recorded = run.stages[name], run.plan.parameter
    known = (each.parameter or parameter_of(recorded, each.port.lower()) for each in stage.channels)
    remarks = {
        f"The receiver's {', '.join(dict.fromkeys(known))}, with no calibration or gate": True,
        _ONLY_S21: suffix == ".s2p",
        _IN_MOTION: name == "measurement" and run.plan.is_continuous(),
        f"The probe has {stage.probe.describe()}": stage.probe.reads_apart,
        _REVERSED: stage.setup.phase_reversed,
        "PARTIAL RUN": run.is_partial(),
        "SIMULATED": run.is_simulated(),
    }
    return "".join(f"! {text}\n" for text, applies in remarks.items() if applies)


def _antenna(run: Run, name: StageName, position: int) -> str:
    plan = run.plan
    if name == "three_antenna" and plan.three_antenna:
        names = plan.three_antenna.names()
        return " to ".join(names[each] for each in PAIRS[run.stages[name].series[position]])
    if name == "calibration" and run.calibration and run.calibration.standard:
        return run.calibration.standard.name
    return plan.measurement.aut.name if plan.measurement and name != "through" else "no antenna"


def _time_text(time_s: float) -> str:
    is_known = np.isfinite(time_s)
    return datetime.fromtimestamp(time_s, UTC).isoformat("T", "milliseconds") if is_known else ""
