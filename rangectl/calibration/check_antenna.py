"""What a check antenna says of the calibration or the three antennas that measured it."""

import contextlib

import numpy as np

from rangectl.calibration.solving import SolvedCalibration, calibrate
from rangectl.conditioning.gate import GateMisses
from rangectl.conditioning.motion.on_grid import on_grid
from rangectl.conditioning.readings import gate_for, port_readings
from rangectl.limits.scope import BORESIGHT, positions_in
from rangectl.plan.measurement import Expectation
from rangectl.polarization import ellipse
from rangectl.polarization.ellipse import Complex
from rangectl.polarization.fast_method import measure
from rangectl.polarization.frames import twist_deg
from rangectl.storage.run import Run

_BAND_WIDE = 0.75
"""Noise or an echo can flip a nearly linear antenna's sense, but over half the band at most."""
_CLEARLY = 1.5
"""An error of this many tolerances is a clear one, whatever the full reduction would correct."""


def unexpected(
    expect: Expectation, jones: Complex, share: float = 0.5, tolerances: float = 1.0
) -> str | None:
    """Name what is unexpected at over this share of the frequencies that have a value."""
    described = ellipse.describe(jones[np.isfinite(jones).all(-1)])
    wrong = {}
    if expect.sense:
        wrong["sense"] = described.sense != ellipse.SENSE_CODES[expect.sense]
    if expect.axial_ratio is not None:
        apart_db = np.abs(described.axial_ratio_db - expect.axial_ratio)
        wrong["axial ratio"] = apart_db > tolerances * expect.axial_ratio_tolerance
    if expect.tilt is not None:
        apart_deg = np.abs(ellipse.wrap_tilt(described.tilt_deg - expect.tilt))
        wrong["tilt"] = apart_deg > tolerances * expect.tilt_tolerance
    return next((what for what, at in wrong.items() if at.sum() > share * at.size), None)


def failed_check(run: Run, solved: SolvedCalibration | None) -> str | None:
    """Name what the run's own calibration gets wrong of its check antenna, across the band."""
    scan, config = run.stages.get("measurement"), run.plan.measurement
    if run.calibration_source or not (solved and scan and config and config.aut.expect):
        return None
    if not (ahead := scan.done & positions_in(BORESIGHT, scan.positions)).any():
        return None
    gate, rows = None, slice(row := int(ahead.argmax()), row + 1)
    with contextlib.suppress(GateMisses):
        if gate := gate_for(run.stages["calibration"], run.plan.gate):
            solved = calibrate(run, solved.standard, gate)
    readings = port_readings(on_grid(run).stages["measurement"], rows, gate).values
    if solved.leakage is not None:
        readings = readings - solved.leakage
    turn_deg = twist_deg(scan.read_back_deg[rows], run.plan.stack())
    jones = ellipse.rotate(measure(solved.response, readings)[0], -turn_deg)
    # Only the sense of a near field is that of the far field.
    tolerances = np.inf if run.plan.near_field_m() else _CLEARLY
    return unexpected(config.aut.expect, jones, _BAND_WIDE, tolerances)
