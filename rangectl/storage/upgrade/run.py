"""A run file of format 1 or 2, seen as one of format 3. The file itself is not changed."""

import json
from collections import ChainMap
from collections.abc import Callable
from typing import Any

import numpy as np

from rangectl.model.axes import AXES, POINTING, PROBE_AXIS
from rangectl.model.findings import Finding, note
from rangectl.model.positions import Positions
from rangectl.model.probe import ProbeKind
from rangectl.storage import hdf
from rangectl.storage.findings import FiledVerdict, findings_json
from rangectl.storage.setup import Setup
from rangectl.storage.stage import STAGES, duplicate
from rangectl.storage.upgrade.findings import from_checks_and_notes, from_words
from rangectl.storage.upgrade.plan import current_plan, plan_findings

_AXES_LEFT = (*AXES, PROBE_AXIS.name)
_SIMULATED = "the standard's values are simulated"
_is_reversed = {"normal": False, "reversed": True}.__getitem__
_SETUP_KEYS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "range": ("simulated", {"real": False, "simulated": True}.__getitem__),
    "power": ("power_dbm", lambda text: float(text.removesuffix(" dBm"))),
    "source port": ("source_port", int),
    "phase sign": ("phase_reversed", _is_reversed),
    "roll direction": ("roll_reversed", _is_reversed),
    "roll offset": ("roll_offset_deg", lambda text: float(text.removesuffix("°"))),
    "probe direction": ("probe_reversed", _is_reversed),
    "probe offset": ("probe_offset_deg", lambda text: float(text.removesuffix("°"))),
    "analyzer correction": ("corrected", {"off": False, "on": True}.__getitem__),
}


class _Patched(ChainMap[str, Any]):
    """This reads like an HDF5 group. What is assigned to it or its `attrs` stays in memory."""

    def __init__(self, group: Any) -> None:
        super().__init__({}, group)
        self.name, self.attrs = group.name, ChainMap[str, Any]({}, group.attrs)


def is_old(file: Any) -> bool:
    return int(file.attrs["format_version"]) < 3


def current_setup(stored: str) -> str:
    """Return a set-up that was stored in the words of messages as JSON of its values."""
    values = {}
    for key, text in json.loads(stored).items():
        name, read = _SETUP_KEYS.get(key, (key.replace(" ", "_"), str))
        values[name] = read(text)
    return json.dumps(values)


def as_current(file: Any) -> Any:
    """Return the open file; or, for an old one, a view of it that has all that format 3 has."""
    if not is_old(file):
        return file
    if "code" in file["events"]:
        raise ValueError("its format version has changed")
    run, plan = _Patched(file), json.loads(file.attrs["plan"])
    run.attrs["plan"] = json.dumps(current_plan(plan))
    for name in ("serial", "operator"):
        run.attrs.setdefault(name, "")
    if verdict := json.loads(file.attrs["verdict"]):
        filed = FiledVerdict(figures=verdict["figures"], findings=from_checks_and_notes(verdict))
        run.attrs["verdict"] = json.dumps(filed.to_dict())
    for name in STAGES:
        if name in file:
            run[name] = _stage(file[name], plan_findings(plan) if name == "measurement" else [])
    if "standard" in file:
        run["standard"] = standard = _Patched(file["standard"])
        caution = standard.attrs.get("caution", "")
        marks = [note("standard-simulated", _SIMULATED)] if _SIMULATED in caution else []
        others = from_words([caution.replace(_SIMULATED, "").strip(";,. ")])
        standard.attrs["findings"] = findings_json([*marks, *others])
    run["status"] = status = _Patched(file["status"])
    status["axis"] = np.array(_AXES_LEFT, "S")
    status.setdefault("axes", np.full((len(_AXES_LEFT), 3), np.nan))
    run["events"] = _events(file["events"])
    return run


def _events(group: Any) -> _Patched:
    events, kinds = _Patched(group), hdf.whole(group["kind"])
    events["code"] = np.zeros(len(kinds), "S1")
    if (unsafe := kinds == b"unsafe").any():
        events["text"] = texts = hdf.whole(group["text"])
        texts[unsafe] = [each.partition(b": ")[2] for each in texts[unsafe]]
    return events


def _stage(group: Any, of_plan: list[Finding]) -> _Patched:
    stage, ports = _Patched(group), hdf.words(group["port"])
    if set(ports) - {"A", "B"}:
        raise ValueError(f"the ports of {group.name} have changed")
    attrs, stored_setup = stage.attrs, current_setup(group.attrs["setup"])
    setup = Setup.from_json(stored_setup)
    parameters = (setup.parameter or "").split(", ") if setup.is_live else [""]
    stage["parameter"] = np.array([parameters[0 if e == "A" else -1] for e in ports], "S")
    stage["state"] = np.zeros(len(ports), "S1")
    place = Positions.listed if setup.is_live else Positions.imported
    positions = place(hdf.whole(group["commanded_deg"]))
    stage["commanded_deg"] = positions.values
    attrs.update(
        axes=json.dumps({each.name: each.unit for each in POINTING}),
        layout=positions.layout.value,
        setup=stored_setup,
        findings=findings_json([*from_words(json.loads(attrs.get("doubts", "[]"))), *of_plan]),
    )
    attrs.setdefault("duplicate", duplicate("".join(ports), attrs["noise_bandwidth_hz"]))
    if group.file.attrs["format_version"] == 1:  # It had only two-port probes, and no checksums.
        live = ProbeKind.TWO_CHANNELS if len(parameters) == 2 else ProbeKind.SWITCHED
        kind = live if setup.is_live else ProbeKind.RECORDED
        attrs["probe"] = json.dumps({"kind": kind, "by_hand": False})
        by_sweep = len(positions), len(ports)
        stage.update(
            done=hdf.whole(group["done"]) == 1,
            stored_ahead=np.zeros(by_sweep, bool),
            skipped=np.zeros(by_sweep, bool),
            sweep_time_s=np.broadcast_to(np.nan, by_sweep),
            checksum=None,
        )
    return stage
