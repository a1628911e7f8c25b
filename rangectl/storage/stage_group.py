"""A stage as a group of the run file."""

import json
import math
from dataclasses import replace
from typing import Any

import numpy as np

from rangectl.model.axes import AXES, POINTING, Axis
from rangectl.model.channel import Channel
from rangectl.model.positions import Layout, Positions
from rangectl.model.probe import Probe, ProbeKind
from rangectl.storage import hdf
from rangectl.storage.findings import findings_from, findings_json
from rangectl.storage.setup import Setup
from rangectl.storage.stage import BY_POSITION, BY_SWEEP, Stage, read_rows

_POSITION, _SWEEP = ["position"], ["position", "sweep"]
_ARRAYS = {
    "commanded_deg": ([*_POSITION, "axis"], "degree", "angles ordered"),
    "read_back_deg": ([*_POSITION, "axis"], "degree", "angles read"),
    "time_s": (_POSITION, hdf.EPOCH_UNITS, "start of the first sweep"),
    "series": (_POSITION, "", "repeat, pair, pass, or scan positions before"),
    "done": (_POSITION, "", "1 once safely stored"),
    "abandoned": (_POSITION, "", "1 if given up"),
    "stored_ahead": (_SWEEP, "", "1 if safely stored before its position was done"),
    "skipped": (_SWEEP, "", "1 if the plan leaves this sweep out"),
    "sweep_time_s": (_SWEEP, hdf.EPOCH_UNITS, "start of each sweep"),
    "sweep_read_back_deg": ([*_SWEEP, "axis"], "degree", "angles read for each sweep"),
    "probe_read_back_deg": (_SWEEP, "degree", "the probe axis as read; NaN if there is none"),
}
_CHANNEL_COLUMNS = {
    "port": "the probe's port",
    "parameter": "what the receiver measures; empty if not known",
    "state": "the antenna's port or beam; empty if it has only one",
}
_PLANNED = ("commanded_deg", "series", "skipped")
"""These arrays never change."""
_READ_APART = ("sweep_read_back_deg", "probe_read_back_deg")
"""These arrays are stored only where something moves between the sweeps of a position."""


def read_back_name(axis: Axis) -> str:
    """Return the dataset that holds the readings of an axis beyond `POINTING`."""
    return f"{axis.name}_read_back_{axis.unit}"


def _commanded_name(axis: Axis) -> str:
    return f"{axis.name}_commanded_{axis.unit}"


def duplicate(ports: str, bandwidth_hz: float) -> str:
    """Return a second copy of the ports and the bandwidth, by which damage to them shows."""
    return f"{ports} {float(bandwidth_hz)!r}"


def write_stage(group: Any, stage: Stage) -> None:
    """Write all but the sweeps and their checksums, for which it only makes room."""
    positions, bandwidth_hz = stage.positions, stage.noise_bandwidth_hz or np.nan
    group.attrs.update(
        axes=json.dumps({each.name: each.unit for each in positions.axes}),
        layout=positions.layout.value,
        setup=json.dumps(vars(stage.setup)),
        probe=json.dumps(vars(stage.probe)),
        findings=findings_json(stage.findings),
        noise_bandwidth_hz=bandwidth_hz,
        duplicate=duplicate(stage.ports, bandwidth_hz),
    )
    hdf.scale(group, "position", len(stage))
    hdf.scale(group, "sweep", len(stage.channels))
    hdf.scale(group, "frequency_hz", stage.frequency_hz, "Hz")
    hdf.scale(group, "axis", AXES)
    for name, about in _CHANNEL_COLUMNS.items():
        hdf.array(group, name, ["sweep"], [getattr(e, name) for e in stage.channels], "", about)
    about = "receiver readings; valid where done is 1"
    hdf.array(group, "sweeps", [*_SWEEP, "frequency_hz"], np.dtype("<c16"), "1", about)
    about = "CRC-32 of the sweep, its time and its axes"
    hdf.array(group, "checksum", _SWEEP, np.dtype("<u4"), "", about, zeros=True)
    for name, (dimensions, units, about) in _ARRAYS.items():
        if stage.probe.reads_apart or name not in _READ_APART:
            values = read_rows(getattr(stage, name), slice(None))
            values = values.astype("u1") if values.dtype == bool else values
            hdf.array(group, name, dimensions, values, units, about, final=name in _PLANNED)
    for axis, stored in stage.further_read_back.items():
        units, read = "degree" if axis.unit == "deg" else axis.unit, read_rows(stored, slice(None))
        commanded = positions.columns()[axis.column]
        hdf.array(group, _commanded_name(axis), _POSITION, commanded, units, "as ordered")
        hdf.array(group, read_back_name(axis), _SWEEP, read, units, "as read", final=False)


def read_stage(group: Any, stack: str) -> Stage:
    attrs, arrays = group.attrs, dict[str, Any]()
    for name in BY_POSITION:
        arrays[name] = values = hdf.whole(group[name])
        if values.dtype == np.uint8:
            # Where `done` is neither 0 nor 1, the checksums say whether the sweeps are there.
            arrays[name] = values != 0 if name == "done" else values == 1
    stated = json.loads(attrs["probe"])
    probe = Probe(ProbeKind(stated["kind"]), stated["by_hand"])
    channels = tuple(map(Channel, *(hdf.words(group[name]) for name in _CHANNEL_COLUMNS)))
    axes = tuple(Axis(*each) for each in json.loads(attrs["axes"]).items())
    further = axes[len(POINTING) :]
    commanded = [hdf.whole(group[n]) for n in ("commanded_deg", *map(_commanded_name, further))]
    positions = Positions(np.column_stack(commanded), Layout(attrs["layout"]), stack, axes)
    planned = Stage.planned(hdf.whole(group["frequency_hz"]), probe, channels, positions)
    bandwidth_hz = float(attrs["noise_bandwidth_hz"])
    if attrs["duplicate"] != duplicate(planned.ports, bandwidth_hz):
        raise ValueError(f"the ports or the noise bandwidth of {group.name} have changed")
    if group["sweeps"].shape != planned.sweeps.shape or axes[: len(POINTING)] != POINTING:
        raise ValueError(f"the sweeps of {group.name} have the wrong shape or axes")
    arrays["sweep_read_back_deg"] = np.broadcast_to(
        arrays["read_back_deg"][:, None], planned.sweep_read_back_deg.shape
    )
    arrays |= {n: group[n] for n in BY_SWEEP if probe.reads_apart or n not in _READ_APART}
    return replace(
        planned,
        sweeps=group["sweeps"],
        checksum=group["checksum"],
        further_read_back={each: group[read_back_name(each)] for each in further},
        setup=Setup.from_json(attrs["setup"]),
        findings=findings_from(attrs["findings"]),
        noise_bandwidth_hz=None if math.isnan(bandwidth_hz) else bandwidth_hz,
        **arrays,
    )
