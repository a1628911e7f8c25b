"""Telling from the slope of the sweeps' phase that the phase sign is wrong."""

from collections.abc import Iterator

import numpy as np

from rangectl.conditioning.delays import FEED_S
from rangectl.conditioning.likeness import mean_delay_s
from rangectl.conditioning.readings import first_series, port_traces, strongest_rows
from rangectl.model.findings import EVERYTHING, HAND, Finding, failure, warning
from rangectl.model.frequencies import Frequencies
from rangectl.model.units import delay_text
from rangectl.polarization.ellipse import power, stokes
from rangectl.polarization.free_space import SPEED_OF_LIGHT
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage, StageName

_CABLES_S = 60e-9
"""A phase that seems to rise is taken for aliased if the range and this much cable explain it."""
_LEAST_DELAY_S = 1e-9
_LINEAR = 2e-3
"""A standard with less circular polarization than this is its own mirror image."""
_WHOSE: dict[StageName, str] = {
    "calibration": "the standard's",
    "three_antenna": "the three antennas'",
    "measurement": "the antenna's",
}


def _is_stated(run: Run, stage: Stage) -> bool:
    of_range = run.plan.range and run.plan.range.receiver.phase_sign
    return bool(of_range or (run.plan.phase_sign and not stage.setup.is_live))


def _longest_path_s(run: Run) -> float:
    distance_m = (run.plan.range and run.plan.range.distance_m()) or 0.0
    return distance_m / SPEED_OF_LIGHT + _CABLES_S


def _spoilt(run: Run) -> tuple[str, ...]:
    """Return what the wrong sign spoils. It is more than a mirror image if phase is put to use."""
    scan, three = run.stages.get("measurement"), run.plan.three_antenna
    if not (scan.has_both_ports if scan else three is None or not three.is_gain_only()):
        return ()
    is_elliptical = run.standard and np.nanmax(abs(stokes(run.standard.jones)[:, 2])) > _LINEAR
    return EVERYTHING if is_elliptical or run.plan.near_field_m() else (HAND,)


def _delays_s(run: Run, strongest: list[int] | None) -> Iterator[tuple[StageName, float, float]]:
    """Yield the delay of each stage whose sign is not stated, and the period of its aliases."""
    frequency_hz = next(iter(run.stages.values())).frequency_hz
    if not (stretches := Frequencies(frequency_hz).even_stretches(5)):
        return
    frequency_hz = frequency_hz[part := max(stretches, key=lambda each: each.stop - each.start)]
    for name, stage in ((each, run.stages[each]) for each in _WHOSE if each in run.stages):
        is_scan = name == "measurement"
        if _is_stated(run, stage) or not (stage.done.any() if is_scan else stage.whole_series()):
            continue
        rows = (strongest or strongest_rows(stage))[:1] if is_scan else first_series(stage)
        flat = port_traces(stage, rows)[..., part].reshape(-1, len(frequency_hz))
        if (delay_s := mean_delay_s(flat[power(flat).sum(-1).argmax()], frequency_hz)) is not None:
            yield name, delay_s, 1 / Frequencies(frequency_hz).step_hz


def shown_sign(run: Run, strongest: list[int]) -> int:
    """Return 1 if the scan's phase sign is stated or seen to be right, −1 if wrong, or else 0."""
    if _is_stated(run, run.stages["measurement"]):
        return 1
    for _, delay_s, period_s in _delays_s(run, strongest):
        if _LEAST_DELAY_S <= abs(delay_s) <= period_s - _longest_path_s(run):
            return 1 if delay_s > 0 else -1
    return 0


def rising_phase(run: Run, strongest: list[int] | None = None) -> Iterator[Finding]:
    """Yield a finding if phase rises with frequency, and the plan states no phase sign.

    It is a failure for recorded sweeps, which can be run again at no cost. `strongest` are the
    scan's strongest rows, if they are known.
    """
    if not (spoils := _spoilt(run)):
        return
    falling_s = None
    for name, delay_s, period_s in _delays_s(run, strongest):
        stage, alias_s = run.stages[name], period_s + delay_s
        if delay_s > -_LEAST_DELAY_S or alias_s < _longest_path_s(run):
            falling_s = falling_s or delay_s
        elif falling_s is None or abs(delay_s + falling_s) < FEED_S:
            place = "under `receiver`" if stage.setup.is_live else "in the plan"
            message = (
                f"the phase of {_WHOSE[name]} sweeps rises with frequency, as for a delay of "
                f"{delay_text(delay_s, 3)}, which mirrors every sense. Write `phase_sign: "
                f"reversed` {place}; or `phase_sign: normal`, if the path takes "
                f"{delay_text(alias_s, 3)} or a long reference cable is the cause"
            )
            if stage.setup.is_live:
                yield warning("rising-phase", message, *spoils)
            else:
                yield failure("rising-phase", "phase sign", message, *spoils)
            return
