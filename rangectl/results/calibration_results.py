"""The `calibration` and `reference` groups of the results file."""

from typing import Any

import numpy as np

from rangectl.calibration.acceptance import Stability
from rangectl.calibration.solving import SolvedCalibration
from rangectl.polarization import ellipse, fast_method
from rangectl.polarization.ellipse import Real
from rangectl.reduction.drift import ReferenceDrift
from rangectl.storage import hdf

_BAND, _PORTS, _NIGHT = ["frequency_hz"], ["frequency_hz", "port"], ["repeat", "frequency_hz"]


def write_calibration(
    group: Any, frequency_hz: Real, c: SolvedCalibration, stability: Stability | None
) -> None:
    hdf.scale(group, "frequency_hz", frequency_hz, "Hz")
    hdf.scale(group, "port", ["A", "B"])
    hdf.scale(group, "component", ["x", "y"])
    hdf.scale(group, "repeat", len(c.responses))
    # What is assumed must not pass for a result.
    measured = np.where(c.method.has_polarization[:, None], c.response, np.nan)
    ports = ellipse.describe(fast_method.port_polarizations(measured))
    rho_a, rho_b, _ = fast_method.paper_constants(measured)
    k = fast_method.paper_constants(measured if c.method.b_from_a else c.response).k
    arrays: list[tuple[str, list[str], Any, str, str]] = [
        ("response", [*_PORTS, "component"], c.response, "1", "R, where readings = R e"),
        ("port_axial_ratio_db", _PORTS, ports.axial_ratio_db, "dB", "as the port would transmit"),
        ("port_tilt_deg", _PORTS, ports.tilt_deg, "degree", "in the probe's own frame"),
        ("port_sense", _PORTS, ports.sense, "", "1 right, 0 linear, -1 left"),
        ("rho_a", _BAND, rho_a, "1", "port A's circular polarization ratio"),
        ("rho_b", _BAND, rho_b, "1", "port B's circular polarization ratio"),
        ("k", _BAND, k, "1", "channel B against channel A"),
        ("condition", _BAND, c.condition, "1", "the worse of the ports' and the standard's"),
        (
            "residual_db",
            _BAND,
            c.residual_db,
            "dB",
            "NaN below 3 roll angles, or 4 with the ratio method",
        ),
        ("time_s", ["repeat"], c.repeat_time_s, hdf.EPOCH_UNITS, "start of each good repeat"),
    ]
    if c.sweep_noise is not None and c.signal_to_noise_db is not None:
        arrays += [
            ("noise_db", _BAND, ellipse.decibels(c.sweep_noise), "dB", "of one sweep"),
            ("signal_to_noise_db", _BAND, c.signal_to_noise_db.min(0), "dB", "the weaker port"),
        ]
    if c.leakage is not None:
        arrays.append(("leakage", _PORTS, c.leakage, "1", "L, which is taken out of the readings"))
    if s := stability:
        arrays += [
            ("drift_db", _BAND, s.drift_db, "dB", "worst polarization error between repeats"),
            ("repeatability_db", _BAND, s.repeatability_db, "dB", "rms error of one repeat"),
            ("drift_by_repeat_db", _NIGHT, s.drift_by_repeat_db, "dB", "against the first"),
            ("gain_by_repeat_db", _NIGHT, s.gain_by_repeat_db, "dB", "against the first"),
        ]
    for name, dimensions, values, units, about in arrays:
        hdf.array(group, name, dimensions, np.ascontiguousarray(values), units, about)


def write_reference(group: Any, frequency_hz: Real, drift: ReferenceDrift) -> None:
    hdf.scale(group, "frequency_hz", frequency_hz, "Hz")
    hdf.scale(group, "repeat", len(drift.time_s))
    hdf.array(group, "time_s", ["repeat"], drift.time_s, hdf.EPOCH_UNITS, "of each return")
    for name in ("polarization_error_db", "gain_db"):
        hdf.array(group, name, _NIGHT, getattr(drift, name), "dB", "against the first return")
