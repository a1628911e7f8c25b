"""Making a run file, whole and at its final size, and reading one back.

Nothing is added to the file afterwards: see `recorder`.
"""

import contextlib
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, cast, get_args

import numpy as np

from rangectl.model.arrays import blocks
from rangectl.model.axes import AXES, POINTING, RANGE_AXES, Axis
from rangectl.model.channel import Channel
from rangectl.model.positions import Layout, Positions
from rangectl.model.probe import PORT_B_DEG, Probe, ProbeKind
from rangectl.nearfield.probe import ProbePattern
from rangectl.plan.calibration import Calibration
from rangectl.plan.plan import Plan
from rangectl.plan.stored import restore
from rangectl.storage import datasets, hdf
from rangectl.storage.datasets import Table, blanks, of_axis, read_back_name
from rangectl.storage.findings import FiledVerdict, findings_from, findings_json
from rangectl.storage.motion import EXTRAS, MotionLog
from rangectl.storage.recorder import KEPT_EVENTS, Recorder
from rangectl.storage.run import Event, KnownStandard, Previous, Run, State, Status
from rangectl.storage.setup import Setup
from rangectl.storage.stage import SPARES, STAGES, Stage, duplicate, read_rows
from rangectl.storage.upgrade.findings import current_findings
from rangectl.storage.upgrade.plan import with_signs_unstated
from rangectl.storage.upgrade.run import as_current
from rangectl.system import files

_AS_TEXT = ("run_id", "plan_path", "serial", "operator")
_AS_JSON = ("identities", "versions", "night_end_s", "calibration_source")
_SCALE_UNITS = {"frequency_hz": "Hz", "theta_deg": "degree"}
_WRITTEN_VALUES = 500_000


class _Group(NamedTuple):
    table: Table
    dimensions: Mapping[str, Any]
    """Each is a count, numbers or words."""
    values: Mapping[str, Any] = {}
    """A dataset that has none here is written blank."""
    attrs: Mapping[str, Any] = {}


def _stage_table(probe: Probe, axes: tuple[Axis, ...]) -> Table:
    table = datasets.BY_POSITION | datasets.CHANNELS | datasets.STAGE
    for axis in axes[len(POINTING) :]:
        table |= of_axis(axis)
    return table | (datasets.READ_APART if probe.reads_apart else {})


def _stage_group(stage: Stage) -> _Group:
    positions, bandwidth_hz = stage.positions, stage.noise_bandwidth_hz or np.nan
    values = vars(stage) | {"commanded_deg": stage.commanded_deg}
    values |= {name: [getattr(e, name) for e in stage.channels] for name in datasets.CHANNELS}
    for axis, read in stage.further_read_back.items():
        values.update(zip(of_axis(axis), (positions.columns()[axis.column], read), strict=True))
    dimensions = {"position": len(stage), "sweep": len(stage.channels), "axis": AXES}
    attrs = {
        "axes": json.dumps({each.name: each.unit for each in positions.axes}),
        "layout": positions.layout.value,
        "setup": json.dumps(vars(stage.setup)),
        "probe": json.dumps(vars(stage.probe)),
        "findings": findings_json(stage.findings),
        "noise_bandwidth_hz": bandwidth_hz,
        "duplicate": duplicate(stage.ports, bandwidth_hz),
    }
    table = _stage_table(stage.probe, positions.axes)
    return _Group(table, dimensions | {"frequency_hz": stage.frequency_hz}, values, attrs)


def _groups(run: Run) -> Iterator[tuple[str, _Group]]:
    yield from ((name, _stage_group(each)) for name, each in run.stages.items())
    if "measurement" in run.stages:
        yield from ((name, _stage_group(each)) for name, each in run.spares.items())
    if stage := run.stages.get("calibration"):
        jones = {"frequency_hz": stage.frequency_hz, "component": ["x", "y"]}
    if known := run.standard:
        table = datasets.STANDARD | ({} if known.gain_dbi is None else datasets.STANDARD_GAIN)
        dimensions = jones | {"quantity": ["ellipticity_deg", "tilt_deg", "gain_db"]}
        findings = findings_json(known.findings)
        attrs = {"name": known.name, "origin": known.origin, "findings": findings}
        yield "standard", _Group(table, dimensions, vars(known), attrs)
    if run.previous:
        dimensions = jones | {"port": ["A", "B"]}
        yield "previous_calibration", _Group(datasets.PREVIOUS, dimensions, vars(run.previous))
    if probe := run.probe_pattern:
        theta_deg = np.linspace(0, 180, probe.planes.shape[-1])
        planes = {"frequency_hz": probe.frequency_hz, "plane": ["E", "H"], "theta_deg": theta_deg}
        yield "probe_pattern", _Group(datasets.PROBE_PATTERN, planes, {"field": probe.planes})
    if motion := run.motion:
        dimensions = motion.dimensions() | {"end": ["first", "after_last"], "extra": EXTRAS}
        values = {**vars(motion), **motion.records}
        yield "motion", _Group(datasets.MOTION, dimensions, values, {"axis": motion.axis})
    whereabouts = {"axis": RANGE_AXES, "whereabouts": ["from", "to", "zero_in_doubt"]}
    yield "status", _Group(datasets.STATUS, whereabouts)
    pending = sum(int(each.pending().sum()) * len(each.visits()) for each in run.stages.values())
    room = min(200 + 8 * pending, 20_000) if pending else KEPT_EVENTS + 1
    yield "events", _Group(datasets.EVENTS, {"event": len(run.events) + room})


def size_bytes(run: Run) -> int:
    size = 150_000 + 4 * sum(map(len, run.stages.values()))  # For HDF5 itself, and the scales.
    for _, group in _groups(run):
        size += sum(each.nbytes for each in blanks(group.table, **group.dimensions).values())
    return size


def create_run(path: Path, run: Run) -> None:
    files.require_new(path)
    files.require_space(path, size_bytes(run))
    with files.atomic_write(path, replace=False) as temporary:
        write_run(temporary, run)


def write_run(path: Path, run: Run, *, sealed: bool = True) -> None:
    """Write and sync a new file. Unless it is `sealed`, its text does not match its checksum."""
    stages, spares = (
        {name: each.with_checksums() for name, each in own.items()}
        for own in (run.stages, run.spares)
    )
    run = replace(run, stages=stages, spares=spares)
    with hdf.create(path, "run") as file:
        file.attrs.update(
            created_s=run.created_s,
            simulated=int(run.is_simulated()),
            plan=run.plan.model_dump_json(),
            calibration_plan=run.calibration.model_dump_json() if run.calibration else "null",
            verdict=json.dumps(run.verdict.to_dict() if run.verdict else None),
            **{key: getattr(run, key).encode(errors="replace").decode() for key in _AS_TEXT},
            **{key: json.dumps(getattr(run, key)) for key in _AS_JSON},
        )
        for name, group in _groups(run):
            _write_group(file.create_group(name), group)
        hdf.seal(file)
        if not sealed:
            file.attrs["checksum"] = ~file.attrs["checksum"]
    with Recorder(path, only=("events", "status")) as recorder:
        for event in run.events:
            recorder.log(event, sync=False)
        recorder.store_axes(run.axes_left, sync=False)
        recorder.set_status(run.status)


def _write_group(target: Any, group: _Group) -> None:
    """Write every byte of every dataset, which reserves the disk's space."""
    target.attrs.update(group.attrs)
    for name, each in group.dimensions.items():
        hdf.scale(target, name, each, _SCALE_UNITS.get(name))
    for name, blank in blanks(group.table, **group.dimensions).items():
        kind, dimensions, dtype, *described = group.table[name]
        values = blank if group.values.get(name) is None else group.values[name]
        if kind == "large":
            dataset = hdf.array(target, name, dimensions.split(), blank.dtype, *described)
            for rows in blocks(len(blank), blank[0].size, _WRITTEN_VALUES):
                dataset[rows] = read_rows(values, rows)
        else:
            values = np.asarray(values, "u1" if dtype == "?" else dtype)
            hdf.array(target, name, dimensions.split(), values, *described, final=kind == "fixed")


@contextlib.contextmanager
def open_run(path: Path, *, checked: bool = False) -> Iterator[Run]:
    """Yield the run as it stands now. Its sweeps can be read while the context lasts.

    It takes half the time if the file is known to be `checked`: just made, or just opened.
    """

    def is_sealed() -> bool:
        with hdf.reading(path):
            return hdf.is_sealed(file)

    with hdf.reading(path):
        file = hdf.open_unchecked(path) if checked else hdf.open_file(path, "run")
    with file:
        with hdf.reading(path):
            run = replace(_read(as_current(file)), path=path, is_sealed=is_sealed)
        yield run


def _arrays(group: Any, table: Table) -> dict[str, Any]:
    """Return the datasets of a table. The large ones stay in the file."""
    found = {}
    for name, (kind, _, dtype, *_) in table.items():
        if kind == "large":
            values = group[name]
        else:
            values = (hdf.words if dtype == "U" else hdf.whole)(hdf.member(group, name))
        if dtype == "?":  # Where `done` is neither 0 nor 1, the checksums say what is there.
            values = values != 0 if name == "done" else values == 1
        found[name] = values
    return found


def _text(raw: bytes) -> Any:
    return raw.decode(errors="replace")


@lru_cache(maxsize=4)
def _restored_plan(text: str) -> Plan:
    return restore(Plan, with_signs_unstated(json.loads(text)))


def _read(file: Any) -> Run:
    # The status is read first, so that a run that says it is complete has all its flags set.
    status = _arrays(file["status"], datasets.STATUS)
    left = zip(hdf.words(file["status"]["axis"]), status.pop("axes").tolist(), strict=True)
    if _text(status["state"]) not in get_args(State):
        raise ValueError(f"its state is {_text(status['state'])!r}")
    attrs, events = file.attrs, _read_events(file["events"])
    calibration, verdict = json.loads(attrs["calibration_plan"]), json.loads(attrs["verdict"])
    if calibration and "calibration" not in file:
        raise ValueError("the calibration's sweeps are missing")
    plan = _restored_plan(attrs["plan"])
    stages, spares = (
        {name: _read_stage(file[name], plan.stack()) for name in names if name in file}
        for names in (STAGES, SPARES)
    )
    previous = probe_pattern = None
    if "previous_calibration" in file:
        previous = Previous(**_arrays(file["previous_calibration"], datasets.PREVIOUS))
    if group := file.get("probe_pattern"):
        probe_pattern = ProbePattern(hdf.whole(group["frequency_hz"]), hdf.whole(group["field"]))
    return Run(
        created_s=float(attrs["created_s"]),
        plan=plan,
        stages=stages,
        spares=spares,
        calibration=restore(Calibration, calibration) if calibration else None,
        standard=_read_standard(file["standard"]) if "standard" in file else None,
        previous=previous,
        probe_pattern=probe_pattern,
        status=Status(**{name: _text(each) for name, each in status.items()}),
        axes_left={
            name: (at, to, bool(doubt)) for name, (at, to, doubt) in left if math.isfinite(at + to)
        },
        events=events,
        verdict=FiledVerdict.model_validate(verdict) if verdict else None,
        motion=_read_motion(file["motion"], stages["measurement"]) if "motion" in file else None,
        **{key: cast(Any, str(attrs[key])) for key in _AS_TEXT},
        **{key: json.loads(attrs[key]) for key in _AS_JSON},
    )


def _read_stage(group: Any, stack: str) -> Stage:
    attrs, stated = group.attrs, json.loads(group.attrs["probe"])
    probe = Probe(ProbeKind(stated["kind"]), stated["by_hand"], stated.get("turn_deg", PORT_B_DEG))
    axes = tuple(Axis(*each) for each in json.loads(attrs["axes"]).items())
    arrays = _arrays(group, _stage_table(probe, axes))
    channels = tuple(map(Channel, *map(arrays.pop, datasets.CHANNELS)))
    further = {each: arrays.pop(read_back_name(each)) for each in axes[len(POINTING) :]}
    commanded = np.column_stack([arrays.pop(name) for name in [*arrays] if "commanded" in name])
    positions = Positions(commanded, Layout(attrs["layout"]), stack, axes)
    frequency_hz = hdf.whole(hdf.member(group, "frequency_hz"))
    planned = Stage.planned(frequency_hz, probe, channels, positions)
    bandwidth_hz = float(attrs["noise_bandwidth_hz"])
    if attrs["duplicate"] != duplicate(planned.ports, bandwidth_hz):
        raise ValueError(f"the ports or the noise bandwidth of {group.name} have changed")
    if arrays["sweeps"].shape != planned.sweeps.shape or axes[: len(POINTING)] != POINTING:
        raise ValueError(f"the sweeps of {group.name} have the wrong shape or axes")
    alike = np.broadcast_to(arrays["read_back_deg"][:, None], planned.sweep_read_back_deg.shape)
    arrays.setdefault("sweep_read_back_deg", alike)
    return replace(
        planned,
        further_read_back=further,
        setup=(setup := Setup.from_json(attrs["setup"])),
        findings=current_findings(findings_from(attrs["findings"]), is_live=setup.is_live),
        noise_bandwidth_hz=None if math.isnan(bandwidth_hz) else bandwidth_hz,
        **arrays,
    )


def _read_motion(group: Any, scan: Stage) -> MotionLog:
    arrays, axis = _arrays(group, datasets.MOTION), group.attrs["axis"]
    speed, by_axis = float(arrays.pop("speed_to_put_back")), scan.records(slice(None))[1:]
    return MotionLog(
        axis=axis,
        frequency_hz=hdf.whole(group["frequency_hz"]),
        positions=arrays.pop("positions"),
        sweeps=arrays.pop("sweeps"),
        most_readings=len(group["reading"]),
        records=arrays,
        unread=np.isnan(np.dstack(by_axis)[..., [each.name for each in scan.axes].index(axis)]),
        speed_to_put_back=speed if 0 < speed < math.inf else None,
    )


def _read_events(group: Any) -> tuple[Event, ...]:
    times_s, *texts = _arrays(group, datasets.EVENTS).values()
    count = int(np.isfinite(times_s).sum())
    if not np.isfinite(times_s[:count]).all():
        raise ValueError("the event log has a hole in it")
    return tuple(map(Event, times_s.tolist(), *(map(_text, each[:count]) for each in texts)))


def _read_standard(group: Any) -> KnownStandard:
    return KnownStandard(
        name=str(group.attrs["name"]),
        origin=str(group.attrs["origin"]),
        gain_dbi=hdf.whole(group["gain_dbi"]) if "gain_dbi" in group else None,
        findings=current_findings(findings_from(group.attrs["findings"])),
        **_arrays(group, datasets.STANDARD),
    )
