"""A stage as a group of the run file."""

import json
import math
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from rangectl.model.axes import AXES
from rangectl.model.channel import channels_of
from rangectl.model.findings import warning
from rangectl.model.positions import Positions
from rangectl.model.probe import Probe, ProbeKind
from rangectl.storage import hdf
from rangectl.storage.setup import Setup
from rangectl.storage.stage import BY_POSITION, BY_SWEEP, Stage, read_rows

_POSITION, _SWEEP = ["position"], ["position", "sweep"]
_STAGE_ARRAYS = {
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
_PLANNED = ("commanded_deg", "series", "skipped")
"""These never change."""
_READ_APART = ("sweep_read_back_deg", "probe_read_back_deg")
"""These are stored only where something moves between the sweeps of a position."""


def _duplicate(ports: str, bandwidth_hz: float) -> str:
    """Of what no checksum covers."""
    return f"{ports} {float(bandwidth_hz)!r}"


def write_stage(group: Any, stage: Stage) -> None:
    group.attrs.update(
        setup=json.dumps(stage.setup.as_text()),
        probe=json.dumps(vars(stage.probe)),
        noise_bandwidth_hz=stage.noise_bandwidth_hz or np.nan,
        duplicate=_duplicate(stage.ports, stage.noise_bandwidth_hz or np.nan),
    )
    if stage.findings:
        group.attrs["doubts"] = json.dumps([*map(str, stage.findings)])
    hdf.scale(group, "position", len(stage))
    hdf.scale(group, "sweep", len(stage.ports))
    hdf.scale(group, "frequency_hz", stage.frequency_hz, "Hz")
    hdf.scale(group, "axis", AXES)
    ports = np.array(list(stage.ports), h5py.string_dtype())
    hdf.array(group, "port", ["sweep"], ports, "", "the probe's port")
    about = "receiver readings; valid where done is 1"
    hdf.array(group, "sweeps", [*_SWEEP, "frequency_hz"], np.dtype("<c16"), "1", about)
    about = "CRC-32 of the sweep, its time and its angles"
    hdf.array(group, "checksum", _SWEEP, np.dtype("<u4"), "", about, zeros=True)
    for name, (dimensions, units, about) in _STAGE_ARRAYS.items():
        if name in _READ_APART and not stage.probe.reads_apart:
            continue
        values = read_rows(getattr(stage, name), slice(None))
        values = values.astype("u1") if values.dtype == bool else values
        hdf.array(group, name, dimensions, values, units, about, final=name in _PLANNED)


def read_stage(group: Any, stack: str) -> Stage:
    # `done` is read first, so that the values that it marks are already there.
    done, is_format_1 = hdf.whole(group["done"]), "probe" not in group.attrs
    # Where the flag is neither 0 nor 1, the checksums say whether the sweeps are there.
    arrays: dict[str, Any] = {"done": done == 1 if is_format_1 else done != 0}
    for name in BY_POSITION:
        if name not in arrays and not (is_format_1 and name not in group):
            values = hdf.whole(group[name])
            arrays[name] = values == 1 if values.dtype == np.uint8 else values
    setup = Setup.from_text(json.loads(group.attrs["setup"]))
    if is_format_1:
        probe = _format_1_probe(setup)
    else:
        stated = json.loads(group.attrs["probe"])
        probe = Probe(ProbeKind(stated["kind"]), stated["by_hand"])
        stored = (each for each in BY_SWEEP if probe.reads_apart or each not in _READ_APART)
        arrays |= {name: group[name] for name in (*stored, "checksum")}
    ports, bandwidth_hz = (
        "".join(group["port"].asstr()[()]),
        float(group.attrs["noise_bandwidth_hz"]),
    )
    planned = Stage.planned(
        hdf.whole(group["frequency_hz"]),
        probe,
        channels_of(ports),
        Positions.listed(hdf.whole(group["commanded_deg"]), stack),
    )
    duplicate = _duplicate(ports, bandwidth_hz)
    if set(ports) - set("AB") or group.attrs.get("duplicate", duplicate) != duplicate:
        raise ValueError(f"the ports or the noise bandwidth of {group.name} have changed")
    if group["sweeps"].shape != planned.sweeps.shape:
        raise ValueError(f"the sweeps of {group.name} have the wrong shape")
    if not probe.reads_apart:
        angles_deg = arrays["read_back_deg"][:, None]
        arrays["sweep_read_back_deg"] = np.broadcast_to(angles_deg, (len(planned), len(ports), 3))
    return replace(
        planned,
        sweeps=group["sweeps"],
        setup=setup,
        findings=tuple(
            warning("recording", each) for each in json.loads(group.attrs.get("doubts", "[]"))
        ),
        noise_bandwidth_hz=None if math.isnan(bandwidth_hz) else bandwidth_hz,
        **arrays,
    )


def _format_1_probe(setup: Setup) -> Probe:
    if not setup.is_live:
        return Probe(ProbeKind.RECORDED)
    two_parameters = "," in (setup.parameter or "")
    return Probe(ProbeKind.TWO_CHANNELS if two_parameters else ProbeKind.SWITCHED)
