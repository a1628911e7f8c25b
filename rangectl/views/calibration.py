"""The charts of the probe's calibration, and of the drift since."""

from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np

from rangectl.model.frequencies import Frequencies
from rangectl.plan.calibration import Accept
from rangectl.polarization.ellipse import Real, decibels, power, wrap_tilt
from rangectl.storage.results import Results
from rangectl.storage.run import Run
from rangectl.views.packing import MOST_FREQUENCIES, Json, Thinned, chart, pack, pack_each

_MOST_TIMES = 2000


def _measured(traces: dict[str, Any]) -> dict[str, Any]:
    return {name: v for name, v in traces.items() if v is not None and not np.isnan(v).all()}


def _band_charts(read: Callable[[str], Any], accept: Accept | None) -> Iterator[Json]:
    ratio, tilt, k = read("port_axial_ratio_db"), read("port_tilt_deg"), read("k")
    ports = _measured({"port A": ratio[:, 0], "port B": ratio[:, 1]})
    yield chart("port-ratio", "Axial ratio of the ports", "dB", ports)
    tilts = {"port A, from 0°": tilt[:, 0], "port B, from 90°": wrap_tilt(tilt[:, 1] - 90)}
    yield chart("port-tilt", "Tilt of the ports", "degrees", _measured(tilts))
    size, phase = (_measured({"k": each}) for each in (decibels(power(k)), np.angle(k, deg=True)))
    yield chart("k-size", "Magnitude of k, channel B against A", "dB", size)
    yield chart("k-phase", "Phase of k", "degrees", phase, wraps=180)
    for names, title, unit, side, key in (
        (["residual_db"], "Residual", "dB", "max", ""),
        (["signal_to_noise_db"], "Signal-to-noise", "dB", "min", "signal_to_noise"),
        # With no port's polarization measured, the condition number is 1 by assumption.
        (["condition"] if ports else [], "Condition number", "", "max", "condition"),
        (["drift_db", "repeatability_db"], "Drift and repeatability", "dB", "max", "drift"),
    ):
        if traces := _measured({n.removesuffix("_db").replace("_", "-"): read(n) for n in names}):
            limit = {"name": "limit", side: getattr(accept, key) if accept and key else None}
            yield chart(names[0], title, unit, traces, limits=[limit])


def _time_charts(
    when: str, time_s: Real, error_db: Real, gain_db: Real, thinned: Thinned
) -> tuple[Json, Json]:
    """Chart the drift of polarization and gain. Arrays are (time, frequency), against the first."""
    kept = thinned.choose(f"Drift {when}", len(time_s), "times", _MOST_TIMES)
    times = [datetime.fromtimestamp(each).isoformat(" ", "milliseconds") for each in time_s[kept]]
    x = {"values": times, "title": "local time", "type": "date"}
    error_db, gain_db = np.array(error_db[kept], float), gain_db[kept]
    error_db[0] = np.nan  # The first against itself is only rounding.
    errors = {"worst frequency": np.fmax.reduce(error_db, 1), "best": np.fmin.reduce(error_db, 1)}
    gains = {"highest in band": np.fmax.reduce(gain_db, 1), "lowest": np.fmin.reduce(gain_db, 1)}
    return (
        chart("error", f"Polarization drift {when}, against the first", "dB", errors, x=x),
        chart("gain", f"Gain drift {when}", "dB", gains, x=x),
    )


def calibration_figures(run: Run, results: Results, thinned: Thinned) -> Json | None:
    whole, used = partial(results.array, "calibration"), results.outcome.calibration
    if (frequency_hz := whole("frequency_hz")) is None:
        return None
    kept = thinned.frequencies("The calibration", Frequencies(frequency_hz), MOST_FREQUENCIES)

    def read(name: str) -> Any:
        return None if (values := whole(name)) is None else values[kept]

    judged = used and not used.source and used.verdict != "unfinished"
    accept = (run.calibration.accept or Accept()) if judged and run.calibration else None
    charts = [each for each in _band_charts(read, accept) if each["traces"]]
    if (drift_db := whole("drift_by_repeat_db")) is not None:
        arrays = whole("time_s"), drift_db, whole("gain_by_repeat_db")
        error, gain = _time_charts("through the repeats", *arrays, thinned)
        charts[:0] = error | {"limits": [{"name": "limit", "max": accept and accept.drift}]}, gain
    ports = np.flatnonzero(~np.isnan(whole("port_axial_ratio_db")).all(0))
    columns = {n: read(f"port_{n}").T[ports] for n in ("axial_ratio_db", "tilt_deg", "sense")}
    constants = _measured({name: read(name) for name in ("rho_a", "rho_b", "k")})
    return {
        "frequency_hz": frequency_hz[kept].tolist(),
        "names": [f"port {'AB'[each]}" for each in ports],
        "columns": pack_each(columns),
        "constants": {n: [pack(abs(v)), pack(np.angle(v, deg=True))] for n, v in constants.items()},
        "charts": charts,
    }


def reference_charts(results: Results, thinned: Thinned) -> list[Json]:
    """Chart the drift during a scan, from its returns to the reference position."""
    read = partial(results.array, "reference")
    if (time_s := read("time_s")) is None:
        return []
    arrays = time_s, read("polarization_error_db"), read("gain_db")
    error, gain = _time_charts("at the reference", *arrays, thinned)
    is_polarized = results.measurement is None or results.measurement.has_polarization
    return [error, gain] if is_polarized else [gain]
