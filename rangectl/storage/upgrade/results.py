"""Results files of formats 1 and 2, read as today's. They are used where they cannot be remade."""

import json
from typing import Any

import numpy as np

from rangectl.model.axes import POINTING
from rangectl.model.flags import Flag, Flags, flag_where, has_flag
from rangectl.model.positions import Positions
from rangectl.storage.run import Run
from rangectl.storage.upgrade.findings import from_checks_and_notes
from rangectl.system.errors import InputError

_ACCOMPANYING = {
    Flag.wild_sample: Flag.low_signal,
    Flag.gate_cut: Flag.gate_edge,
    Flag.undersampled: Flag.poor_conditioning,
    Flag.truncated: Flag.poor_conditioning,
    Flag.damaged: Flag.not_measured,
}
"""Format 2 set one of the low bits along with each high one, whether or not it was true."""


def _is_current(group: Any) -> bool:
    return int(group.file.attrs["format_version"]) >= 3


def root_attributes(file: Any) -> dict[str, Any]:
    """Return the JSON attributes of the root. `overrides` is None where format 1 kept none."""
    names = ("made_from", "findings", "overrides")
    stored = {name: json.loads(file.attrs.get(name, "null")) for name in names}
    if not _is_current(file):
        old = stored["findings"]
        old["findings"] = from_checks_and_notes(old)
        old["has_scan"] = "measurement" in stored["made_from"]["settled"]
        for high, low in _ACCOMPANYING.items():
            old["flags"][low.name] = max(old["flags"][low.name] - old["flags"].get(high.name, 0), 0)
    return stored


def recipe(stored: dict[str, Any], run: Run) -> dict[str, Any]:
    """Return the options that results were made with, from their root attributes.

    Format 1 kept no options. Its figures tell the gate and the uncertainty, but not which files
    were used, so this raises InputError if those were not the run's own.
    """
    if stored["overrides"] is not None:
        return dict(stored["overrides"])
    old, options = stored["findings"], dict[str, Any]()
    used = old.get("calibration", {})
    is_own = not run.standard or used.get("standard_origin") in (None, run.standard.origin)
    if not is_own or used.get("source") not in (None, run.calibration_source):
        raise InputError(
            f"{run.name()}: its results were made with another calibration or standard, by a "
            "release that did not record which. Run `rangectl reduce` with the options that "
            "you want"
        )
    if gate := old.get("gate"):
        step_hz = next(iter(run.stages.values())).frequencies.step_hz
        fits = (gate["center_s"] + gate["span_s"]) * step_hz <= 1
        options["gate"] = gate if fits else {"span_s": gate["span_s"]}
    elif run.plan.gate and old["result_count"] and all(c["name"] != "gate" for c in old["checks"]):
        options["gate"] = {"span_s": None}
    if old["result_count"] and ("uncertainty" in old) != run.plan.uncertainty.enabled:
        options["uncertainty"] = "uncertainty" in old
    return options


def about(group: Any) -> dict[str, Any]:
    """Return what holds for all the results of a group."""
    stated: dict[str, Any] = json.loads(group.attrs["about"])
    if _is_current(group):
        return stated
    assumed = stated.get("assumed", [])
    return {
        "scale": "isotropic" if "gain_dbi" in group else "standard",
        "assumed": assumed,
        "surface": "sphere" if "near_field" in assumed else "far",
        "axes": [vars(each) for each in POINTING],
        "layout": Positions.listed(np.transpose([group[e.column] for e in POINTING])).layout,
    } | stated


def flags(group: Any, stored: Any, index: Any) -> Flags:
    """Return the true 16-bit flags, from those that the dataset `flags` has at this index."""
    values: Flags = stored.astype(np.uint16)
    if stored.dtype == np.uint8 and "more_flags" in group:
        values = values | group["more_flags"][index]
        for high, low in _ACCOMPANYING.items():
            values = values & ~flag_where(has_flag(values, high), low)
    return values
