"""The results of a run's calibration, and the correction that it gives the scan."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rangectl.calibration.acceptance import Stability, assess
from rangectl.calibration.cautions import require_real_sources, when
from rangectl.calibration.solving import SolvedCalibration, calibrate
from rangectl.calibration.standard import standard_with
from rangectl.conditioning.gate import TimeGate
from rangectl.conditioning.readings import gate_for, gate_for_scan
from rangectl.model.assumptions import Assumption
from rangectl.model.findings import EVERYTHING, warning
from rangectl.plan.plan import Gate
from rangectl.polarization import ellipse, fast_method
from rangectl.polarization.ellipse import Complex, Real
from rangectl.reduction.correction import Correction
from rangectl.results.part import Part, assuming, gated
from rangectl.storage import hdf
from rangectl.storage.outcome import CalibrationOutcome
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage
from rangectl.storage.tables import Array, Table

_BAND, _PORTS, _NIGHT = ["frequency_hz"], ["frequency_hz", "port"], ["repeat", "frequency_hz"]
_REJECTED = warning(
    "calibration-rejected",
    "the calibration is rejected. `rangectl reduce --calibration` gives the scan another",
    *EVERYTHING,
)


class Calibrated(NamedTuple):
    part: Part
    correction: Correction | None = None
    """It is None where there is no scan to correct, or nothing yet to correct it with."""
    gate: TimeGate | None = None
    ungated_leakage: Complex | None = None


def _table(frequency_hz: Real, c: SolvedCalibration, stability: Stability | None) -> Table:
    # What is assumed must not pass for a result.
    measured = np.where(c.method.has_polarization[:, None], c.response, np.nan)
    ports = ellipse.describe(fast_method.port_polarizations(measured))
    rho_a, rho_b, _ = fast_method.paper_constants(measured)
    *_, k = fast_method.paper_constants(measured if c.method.b_from_a else c.response)
    too_few = "NaN below 3 roll angles, or 4 with the ratio method"
    table = {
        "frequency_hz": Array(frequency_hz, "Hz"),
        "port": Array(["A", "B"]),
        "component": Array(["x", "y"]),
        "repeat": Array(len(c.responses)),
        "response": Array(c.response, "1", [*_PORTS, "component"], "R, where readings = R e"),
        "port_axial_ratio_db": Array(ports.axial_ratio_db, "dB", _PORTS, "as it would transmit"),
        "port_tilt_deg": Array(ports.tilt_deg, "degree", _PORTS, "in the probe's own frame"),
        "port_sense": Array(ports.sense, "", _PORTS, "1 right, 0 linear, -1 left"),
        "rho_a": Array(rho_a, "1", _BAND, "port A's circular polarization ratio"),
        "rho_b": Array(rho_b, "1", _BAND, "port B's circular polarization ratio"),
        "k": Array(k, "1", _BAND, "channel B against channel A"),
        "condition": Array(c.condition, "1", _BAND, "the worse of the ports' and the standard's"),
        "residual_db": Array(c.residual_db, "dB", _BAND, too_few),
        "time_s": Array(c.repeat_time_s, hdf.EPOCH_UNITS, ["repeat"], "start of each good repeat"),
    }
    if c.sweep_noise is not None and c.signal_to_noise_db is not None:
        weakest_db = c.signal_to_noise_db.min(0)
        table["noise_db"] = Array(ellipse.decibels(c.sweep_noise), "dB", _BAND, "of one sweep")
        table["signal_to_noise_db"] = Array(weakest_db, "dB", _BAND, "the weaker port")
    if c.leakage is not None:
        table["leakage"] = Array(c.leakage, "1", _PORTS, "L, which is taken out of the readings")
    for name, dimensions, about in (
        ("drift_db", _BAND, "worst polarization error between repeats"),
        ("repeatability_db", _BAND, "rms error of one repeat"),
        ("drift_by_repeat_db", _NIGHT, "against the first"),
        ("gain_by_repeat_db", _NIGHT, "against the first"),
    ):
        if stability:
            table[name] = Array(getattr(stability, name), "dB", dimensions, about)
    return table


def _ideal(run: Run, scan: Stage | None, gate: Gate | None) -> Calibrated:
    none = CalibrationOutcome(verdict="none", method="none", source=None)
    part = Part([Assumption.IDEAL_PROBE.finding], {"calibration": none})
    if scan is None:
        return Calibrated(part)
    time_gate = gate_for_scan(scan, gate)
    return Calibrated(part | gated(time_gate), Correction.of(run, time_gate), time_gate)


def _solved(run: Run, scan: Stage | None, gate: Gate | None) -> Calibrated:
    assert run.calibration
    require_real_sources(run)
    stage = run.stages["calibration"]
    assessed = assess(replace(run, plan=run.plan.model_copy(update={"gate": gate})))
    is_unfinished = stage.pending().any()
    outcome = CalibrationOutcome.of(
        verdict="unfinished" if is_unfinished else "accepted" if assessed.accepted else "rejected",
        method=run.calibration.method,
        source=run.calibration_source,
        **assessed.figures.to_dict(),
    )
    findings = [each for each in assessed.findings if not (is_unfinished and each.is_check)]
    part = Part(findings, {"calibration": outcome})
    if (ungated := assessed.calibrated) is None or assessed.is_noise:
        return Calibrated(part)
    solved, time_gate = ungated, gate_for(stage, gate)
    if time_gate:
        solved = calibrate(run, standard_with(run, gate), time_gate)
    outcome.standard, outcome.standard_origin = solved.standard.name, solved.standard.origin
    outcome.method, outcome.time = solved.method.name, when(solved.repeat_time_s[-1])
    table = _table(stage.frequency_hz, solved, assessed.stability)
    part |= Part(solved.standard.findings, tables={"calibration": table}) | gated(time_gate)
    if scan is None:
        return Calibrated(part | assuming(solved.method.assumed), None, time_gate, ungated.leakage)
    part |= Part([] if assessed.accepted else [_REJECTED])
    return Calibrated(part, Correction.of(run, time_gate, solved), time_gate, ungated.leakage)


def reduce_calibration(run: Run, gate: Gate | None, *, has_three_antennas: bool) -> Calibrated:
    scan, stage = run.stages.get("measurement"), run.stages.get("calibration")
    scan = scan if scan and scan.done.any() else None
    if stage is None:
        return _ideal(run, scan, gate) if run.plan.has_ideal_probe() else Calibrated(Part())
    if not (run.standard or has_three_antennas) or (run.is_partial() and not stage.whole_series()):
        return Calibrated(Part())
    return _solved(run, scan, gate)
