"""Making a run file, whole and at its final size, and reading one back.

Nothing is added to the file afterwards: see `recorder`. docs/files.md describes the layout.
"""

import contextlib
import json
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, get_args

import numpy as np

from rangectl.model.axes import RANGE_AXES
from rangectl.nearfield.probe import ProbePattern
from rangectl.plan.calibration import Calibration
from rangectl.plan.plan import Plan
from rangectl.plan.stored import restore
from rangectl.storage import hdf
from rangectl.storage.findings import FiledVerdict, findings_from, findings_json
from rangectl.storage.motion import read_motion, write_motion
from rangectl.storage.recorder import KEPT_EVENTS, Recorder
from rangectl.storage.run import Event, KnownStandard, Previous, Run, State, Status
from rangectl.storage.stage import STAGES
from rangectl.storage.stage_group import read_stage, write_stage
from rangectl.storage.upgrade.run import as_current
from rangectl.system import files

_STATUS_BYTES = {"state": 16, "reason": 3000, "question": 512, "host": 256}
_EVENT_BYTES = {"kind": 16, "text": 400, "code": 40}
_AS_JSON = ("identities", "versions", "night_end_s", "calibration_source")


def _event_capacity(run: Run) -> int:
    pending = sum(int(each.pending().sum()) * len(each.visits()) for each in run.stages.values())
    return len(run.events) + (min(200 + 8 * pending, 20_000) if pending else KEPT_EVENTS + 1)


def size_bytes(run: Run) -> int:
    size = (8 + sum(_EVENT_BYTES.values())) * _event_capacity(run) + 150_000
    for stage in run.stages.values():
        axes, sweeps = len(stage.axes), len(stage.channels)
        size += 16 * math.prod(stage.sweeps.shape) + (16 + 14 * sweeps) * len(stage)
        size += 8 * axes * (2 + sweeps) * len(stage)
    size += run.probe_pattern.planes.nbytes if run.probe_pattern else 0
    return size + (run.motion.size_bytes() if run.motion else 0)


def create_run(path: Path, run: Run) -> None:
    files.require_new(path)
    files.require_space(path, size_bytes(run))
    with files.atomic_write(path, replace=False) as temporary:
        write_run(temporary, run)


def write_run(path: Path, run: Run, *, sealed: bool = True) -> None:
    """Write and sync a new file. Unless it is `sealed`, its text does not match its checksum."""
    with hdf.create(path, "run") as file:
        _write_header(file, run)
        for name, stage in run.stages.items():
            write_stage(file.create_group(name), stage)
        if run.standard:
            _write_standard(file.create_group("standard"), run.standard, run)
        if run.previous:
            _write_previous(file.create_group("previous_calibration"), run.previous, run)
        if run.probe_pattern:
            _write_probe_pattern(file.create_group("probe_pattern"), run.probe_pattern)
        if run.motion:
            write_motion(file.create_group("motion"), run.motion)
        _write_status(file, run)
        hdf.seal(file)
        if not sealed:
            file.attrs["checksum"] = ~file.attrs["checksum"]
    with Recorder(path) as recorder:
        for name, stage in run.stages.items():
            recorder.fill(name, stage)
        if run.motion:
            recorder.fill_motion(run.motion)
        for event in run.events:
            recorder.log(event, sync=False)
        recorder.store_axes(run.axes_left, sync=False)
        recorder.set_status(run.status)


def _write_header(file: Any, run: Run) -> None:
    file.attrs.update(
        run_id=run.run_id,
        created_s=run.created_s,
        serial=run.serial,
        operator=run.operator,
        simulated=int(run.is_simulated()),
        plan=run.plan.model_dump_json(),
        plan_path=run.plan_path.encode(errors="replace").decode(),
        calibration_plan=run.calibration.model_dump_json() if run.calibration else "null",
        verdict=json.dumps(run.verdict.to_dict() if run.verdict else None),
        **{key: json.dumps(getattr(run, key)) for key in _AS_JSON},
    )


def _write_standard(group: Any, standard: KnownStandard, run: Run) -> None:
    group.attrs.update(
        name=standard.name, origin=standard.origin, findings=findings_json(standard.findings)
    )
    hdf.scale(group, "frequency_hz", run.stages["calibration"].frequency_hz, "Hz")
    hdf.scale(group, "component", ["x", "y"])
    hdf.scale(group, "quantity", ["ellipticity_deg", "tilt_deg", "gain_db"])
    hdf.array(group, "jones", ["frequency_hz", "component"], standard.jones, "1", "polarization")
    hdf.array(group, "sigma", ["quantity", "frequency_hz"], standard.sigma, "", "one sigma")
    if standard.gain_dbi is not None:
        hdf.array(group, "gain_dbi", ["frequency_hz"], standard.gain_dbi, "dBi", "realized gain")


def _write_previous(group: Any, previous: Previous, run: Run) -> None:
    hdf.scale(group, "frequency_hz", run.stages["calibration"].frequency_hz, "Hz")
    hdf.scale(group, "port", ["A", "B"])
    hdf.scale(group, "component", ["x", "y"])
    write, dimensions = (
        partial(hdf.array, group, final=False),
        ["frequency_hz", "port", "component"],
    )
    write("response", dimensions, previous.response, "1", "the probe's response")
    write("level_db", ["frequency_hz"], previous.level_db, "dB", "of the response")


def _write_probe_pattern(group: Any, probe: ProbePattern) -> None:
    hdf.scale(group, "frequency_hz", probe.frequency_hz, "Hz")
    hdf.scale(group, "plane", ["E", "H"])
    hdf.scale(group, "theta_deg", np.linspace(0, 180, probe.planes.shape[-1]), "degree")
    dimensions = ["frequency_hz", "plane", "theta_deg"]
    hdf.array(group, "field", dimensions, probe.planes, "1", "over the field on the probe's axis")


def _write_status(file: Any, run: Run) -> None:
    status, events = file.create_group("status"), file.create_group("events")
    write, capacity = partial(hdf.array, final=False), _event_capacity(run)
    for name, size in _STATUS_BYTES.items():
        write(status, name, [], np.zeros((), f"S{size}"), "", "UTF-8 text")
    hdf.scale(status, "axis", RANGE_AXES)
    hdf.scale(status, "whereabouts", ["from", "to", "zero_in_doubt"])
    about = "where each axis was last known to be"
    write(status, "axes", ["axis", "whereabouts"], np.dtype("<f8"), "", about)
    hdf.scale(events, "event", capacity)
    write(events, "time_s", ["event"], np.full(capacity, np.nan), hdf.EPOCH_UNITS, "when")
    for name, size in _EVENT_BYTES.items():
        write(events, name, ["event"], np.zeros(capacity, f"S{size}"), "", "UTF-8 text")


@contextlib.contextmanager
def open_run(path: Path) -> Iterator[Run]:
    """Yield the run as it stands now. Its sweeps can be read while the context lasts."""

    def is_sealed() -> bool:
        with hdf.reading(path):
            return hdf.is_sealed(file)

    with hdf.open_file(path, "run") as file:
        with hdf.reading(path):
            run = replace(_read(as_current(file)), path=path, is_sealed=is_sealed)
        yield run


def _text(raw: bytes) -> Any:
    return raw.decode(errors="replace")


def _read(file: Any) -> Run:
    # The status is read first, so that a run that says it is complete has all its flags set.
    status = {name: _text(file["status"][name][()]) for name in _STATUS_BYTES}
    if status["state"] not in get_args(State):
        raise ValueError(f"its state is {status['state']!r}")
    attrs, events = file.attrs, _read_events(file["events"])
    calibration, verdict = json.loads(attrs["calibration_plan"]), json.loads(attrs["verdict"])
    if calibration and "calibration" not in file:
        raise ValueError("the calibration's sweeps are missing")
    plan = restore(Plan, json.loads(attrs["plan"]))
    stages = {name: read_stage(file[name], plan.stack()) for name in STAGES if name in file}

    def arrays(group: str, *names: str) -> list[Any]:
        return [hdf.whole(file[group][each]) for each in names]

    previous = probe_pattern = None
    if "previous_calibration" in file:
        previous = Previous(*arrays("previous_calibration", "response", "level_db"))
    if "probe_pattern" in file:
        probe_pattern = ProbePattern(*arrays("probe_pattern", "frequency_hz", "field"))
    left = zip(hdf.words(file["status"]["axis"]), arrays("status", "axes")[0].tolist(), strict=True)
    return Run(
        created_s=float(attrs["created_s"]),
        plan=plan,
        stages=stages,
        calibration=restore(Calibration, calibration) if calibration else None,
        standard=_read_standard(file["standard"]) if "standard" in file else None,
        previous=previous,
        probe_pattern=probe_pattern,
        status=Status(**status),
        axes_left={
            name: (at, to, bool(doubt)) for name, (at, to, doubt) in left if math.isfinite(at + to)
        },
        events=events,
        verdict=FiledVerdict.model_validate(verdict) if verdict else None,
        motion=read_motion(file["motion"], stages["measurement"]) if "motion" in file else None,
        run_id=str(attrs["run_id"]),
        plan_path=str(attrs["plan_path"]),
        serial=str(attrs["serial"]),
        operator=str(attrs["operator"]),
        **{key: json.loads(attrs[key]) for key in _AS_JSON},
    )


def _read_events(group: Any) -> tuple[Event, ...]:
    times_s = hdf.whole(group["time_s"])
    count = int(np.isfinite(times_s).sum())
    if not np.isfinite(times_s[:count]).all():
        raise ValueError("the event log has a hole in it")
    texts = (map(_text, group[name][:count]) for name in _EVENT_BYTES)
    return tuple(map(Event, times_s.tolist(), *texts))


def _read_standard(group: Any) -> KnownStandard:
    return KnownStandard(
        name=str(group.attrs["name"]),
        origin=str(group.attrs["origin"]),
        jones=hdf.whole(group["jones"]),
        gain_dbi=hdf.whole(group["gain_dbi"]) if "gain_dbi" in group else None,
        sigma=hdf.whole(group["sigma"]),
        findings=findings_from(group.attrs["findings"]),
    )
