"""The part of a report that is about the probe's calibration, and drift since."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np

from rangectl.calibration.acceptance import limits_bind
from rangectl.plan.calibration import Accept
from rangectl.polarization.ellipse import Real, decibels, power, wrap_tilt
from rangectl.storage.outcome import CalibrationOutcome
from rangectl.storage.results import Results
from rangectl.storage.run import Run
from rangectl.views.band import MOST_FREQUENCIES
from rangectl.views.headline import Tile
from rangectl.views.packing import Json, middle, pack, spread
from rangectl.views.wording import UNKNOWN, number

_MOST_TIMES = 2000


def tiles(figures: CalibrationOutcome | None) -> Iterator[Tile]:
    if figures is None or figures.repeats is None:
        return
    if figures.planned_repeats > 1:
        yield Tile("Good repeats", f"{figures.repeats} of {figures.planned_repeats}")
    label = "Signal-to-noise"
    if figures.signal_to_noise_db is None:
        yield Tile(label, UNKNOWN, "the noise was not measured or stated")
    else:
        yield Tile(label, number(figures.signal_to_noise_db, 1, "dB"), "the weaker port, at worst")
    if figures.condition is not None and figures.method != "copolar":
        yield Tile("Condition number", number(figures.condition), "1 is ideal")
    if figures.residual_db is None:
        yield Tile("Residual", UNKNOWN, "it needs 3 roll angles, or 4 with the ratio method")
    for label, value_db, remark in (
        ("Residual", figures.residual_db, "at worst"),
        ("Drift", figures.drift_db, "polarization error between repeats, at worst"),
        ("Repeatability", figures.repeatability_db, "rms error of one repeat, at worst"),
        ("Change", figures.change_db, "against the last accepted calibration"),
    ):
        if value_db is not None:
            yield Tile(label, number(value_db, 1, "dB"), remark)


def _chart(key: str, title: str, unit: str, traces: dict[str, Any], **more: Any) -> Json:
    packed = {name: pack(np.asarray(values, float)) for name, values in traces.items()}
    return {"key": key, "title": title, "unit": unit, "traces": packed} | more


def _measured(traces: dict[str, Any]) -> dict[str, Any]:
    return {name: values for name, values in traces.items() if not np.isnan(values).all()}


def _band_charts(results: Results, kept: Any, accept: Accept | None) -> Iterator[Json]:
    def read(name: str) -> Any:
        values = results.array("calibration", name)
        return None if values is None or np.isnan(values).all() else values[kept]

    if (ratio := read("port_axial_ratio_db")) is not None:
        ports = {"port A": ratio[:, 0], "port B": ratio[:, 1]}
        yield _chart("port-ratio", "Axial ratio of the ports", "dB", _measured(ports))
    if (tilt := read("port_tilt_deg")) is not None:
        off = {"port A, from 0°": tilt[:, 0], "port B, from 90°": wrap_tilt(tilt[:, 1] - 90)}
        yield _chart("port-tilt", "Tilt of the ports", "degrees", _measured(off))
    if (k := read("k")) is not None:
        yield _chart(
            "k-size", "Magnitude of k, channel B against A", "dB", {"k": decibels(power(k))}
        )
        yield _chart("k-phase", "Phase of k", "degrees", {"k": np.angle(k, deg=True)}, wraps=180)
    for name, title, unit, limit in (
        ("residual_db", "Residual", "dB", None),
        ("signal_to_noise_db", "Signal-to-noise", "dB", accept and accept.signal_to_noise),
        ("condition", "Condition number", "", accept and accept.condition),
    ):
        # With no port's polarization measured, the condition number is 1 by assumption.
        if (values := read(name)) is not None and (ratio is not None or name != "condition"):
            yield _chart(name, title, unit, {title.lower(): values}, limit=limit)
    if (drift := read("drift_db")) is not None:
        traces = {"drift": drift, "repeatability": read("repeatability_db")}
        limit = accept and accept.drift
        yield _chart("drift", "Drift and repeatability across the band", "dB", traces, limit=limit)


def _time_charts(
    key: str,
    when: str,
    time_s: Real,
    error_db: Any,
    gain_db: Any,
    limit: float | None,
    has_polarization: bool = True,
) -> Iterator[Json]:
    """Arrays are (time, frequency), against the first time."""
    kept = spread(len(time_s), _MOST_TIMES)
    times = [datetime.fromtimestamp(each).isoformat(" ", "milliseconds") for each in time_s[kept]]
    error_db, gain_db = np.array(error_db[kept], float), gain_db[kept]
    error_db[0] = np.nan  # The first against itself is only rounding.
    errors = {"worst frequency": np.fmax.reduce(error_db, 1), "best": np.fmin.reduce(error_db, 1)}
    gains = {
        "highest in the band": np.fmax.reduce(gain_db, 1),
        "lowest": np.fmin.reduce(gain_db, 1),
    }
    title = f"Polarization drift {when}, against the first"
    if has_polarization:
        yield _chart(f"{key}-error", title, "dB", errors, times=times, limit=limit)
    yield _chart(f"{key}-gain", f"Gain drift {when}", "dB", gains, times=times)


def calibration_figures(run: Run, results: Results, thinned: list[str]) -> Json | None:
    if (frequency_hz := results.array("calibration", "frequency_hz")) is None:
        return None
    count = len(frequency_hz)
    kept = spread(count, MOST_FREQUENCIES, [middle(frequency_hz)])
    if len(kept) < count:
        thinned.append(f"The calibration is shown at {len(kept):,} of {count:,} frequencies.")
    used = results.outcome.calibration
    judged = used and not used.source and used.verdict != "unfinished" and limits_bind(run)
    accept = (run.calibration.accept or Accept()) if judged and run.calibration else None
    charts = list(_band_charts(results, kept, accept))
    if (drift_db := results.array("calibration", "drift_by_repeat_db")) is not None:
        time_s, gain_db = (
            results.array("calibration", "time_s"),
            results.array("calibration", "gain_by_repeat_db"),
        )
        limit = accept.drift if accept else None
        charts[:0] = _time_charts("night", "through the repeats", time_s, drift_db, gain_db, limit)
    ports = np.flatnonzero(~np.isnan(results.array("calibration", "port_axial_ratio_db")).all(0))
    columns = {
        name: pack(results.array("calibration", f"port_{name}")[kept].T[ports])
        for name in ("axial_ratio_db", "tilt_deg", "sense")
    }
    constants = _measured(
        {n: results.array("calibration", n)[kept] for n in ("rho_a", "rho_b", "k")}
    )
    return {
        "frequency_hz": frequency_hz[kept].tolist(),
        "names": [f"port {'AB'[each]}" for each in ports],
        "columns": columns,
        "constants": {
            n: [pack(np.abs(v)), pack(np.angle(v, deg=True))] for n, v in constants.items()
        },
        "charts": charts,
    }


def reference_charts(results: Results, thinned: list[str]) -> list[Json]:
    """Drift during a scan, from its returns to the reference position."""
    if (time_s := results.array("reference", "time_s")) is None:
        return []
    if len(time_s) > _MOST_TIMES:
        thinned.append(f"Drift is shown for up to {_MOST_TIMES:,} of {len(time_s):,} returns.")
    error_db, gain_db = (
        results.array("reference", e) for e in ("polarization_error_db", "gain_db")
    )
    polarized = results.measurement is None or results.measurement.has_polarization
    return [
        *_time_charts("reference", "at the reference", time_s, error_db, gain_db, None, polarized)
    ]
