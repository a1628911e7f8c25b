"""A series of orientations that are compared in phase: its flex, and breaks and delays in it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangectl.model.findings import POLARIZATION, Finding, failure, note, warning
from rangectl.model.probe import ProbeKind
from rangectl.plan.uncertainty import Assumed, Uncertainty
from rangectl.polarization.ellipse import Real
from rangectl.polarization.flex import Flex
from rangectl.polarization.uncertainty import K95
from rangectl.polarization.variances import NEPERS_PER_DB
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage, StageName, read_rows
from rangectl.system.clock import duration_text

_LONG_SERIES_S = 600.0
_LEAST_FLEX_DEG, _FLEX_DEG_PER_HZ, _NEPERS_PER_RADIAN = 2.0, 0.3e-9, 0.15
"""This flex is assumed where the orientations cannot show it. docs/metrology.md has its source."""
_UNCHANGED_DEG, _UNCHANGED_DB = 3.0, 1.0
_WHOSE = {"calibration": "the standard's", "three_antenna": "the three antennas'"}


def mark_deg(run: Run, stage: Stage) -> float | None:
    """Return the standard deviation of the angles of a sweep, or None if nothing suggests one."""
    stated, config = run.plan.uncertainty, run.plan.range
    axes = {"roll": stated.roll}
    if stage.probe.kind is ProbeKind.TURNED and stage.has_both_ports:
        axes["probe"] = stated.probe
    by_hand = [*filter(config.positioner.is_manual, config.positioner.axes)] if config else []
    spreads = [Assumed[k.upper()].unless(e).value if k in by_hand else e for k, e in axes.items()]
    known = [each for each in spreads if each is not None]
    return float(np.linalg.norm(known)) / K95 if known else None


def with_drift(flex: Flex | None, stage: Stage) -> Flex | None:
    """Widen the uncertainty where a small change may have come between any two readings."""
    if flex is None or (stage.has_both_ports and not stage.probe.reads_apart):
        return flex
    drift = np.minimum(flex.seen.imag, np.radians(_UNCHANGED_DEG)) / K95
    return flex._replace(sigma=flex.sigma.real + 1j * np.hypot(flex.sigma.imag, drift))


def flex_changes(
    flex: Flex | None, stated: Uncertainty, frequency_hz: Real
) -> tuple[list[NDArray[Any]], Mapping[str, str]]:
    """Return one sigma of the flex that is left, in gain and in phase, and what that assumes.

    Each is the logarithm of a change over a quarter turn, by frequency.
    """
    if flex:
        return [flex.sigma.real + 0j, 1j * flex.sigma.imag], {}
    phase_deg = np.maximum(_LEAST_FLEX_DEG, _FLEX_DEG_PER_HZ * frequency_hz)
    assumed = {"cable flex": f"±{phase_deg.max():.2g}°"}
    if stated.flex is not None:
        phase_deg, assumed = np.full(len(frequency_hz), stated.flex), {}
    return [np.radians(phase_deg) / K95 * part for part in (_NEPERS_PER_RADIAN + 0j, 1j)], assumed


def _change(flex: Flex) -> str:
    """Return how much the readings changed between orientations, or nothing if it is little."""
    phase_deg = np.degrees(np.median(flex.seen.imag))
    gain_db = np.median(flex.seen.real) / NEPERS_PER_DB
    is_little = phase_deg <= _UNCHANGED_DEG and gain_db <= _UNCHANGED_DB
    return "" if is_little else f"{phase_deg:.1f}° and {gain_db:.2f} dB"


def _resumes_inside(run: Run, stage: Stage, rows: slice) -> tuple[bool, bool]:
    """Return whether a resume came within the series, and whether within one orientation."""
    resumed_s = np.array([each.time_s for each in run.events if each.kind == "resumed"])
    if not resumed_s.size:
        return False, False
    times_s = np.c_[stage.time_s[rows], read_rows(stage.sweep_time_s, rows)][..., None]
    before, after = (times_s < resumed_s).any(1), (times_s >= resumed_s).any(1)
    return bool((before.any(0) & after.any(0)).any()), bool((before & after).any())


def _joined(
    run: Run, name: StageName, rows: slice, flex: Flex | None, *, cancels: bool
) -> Finding | None:
    """Judge sweeps that lie on both sides of a resume, which set the receiver up again."""
    is_joined, splits_ports = _resumes_inside(run, run.stages[name], rows)
    # A reused calibration has another run's events, and brings this finding with it.
    if not is_joined or (name == "calibration" and run.calibration_source):
        return None
    joined = f"{_WHOSE[name]} sweeps were joined across a resume"
    advice = "Measure again at a terminal, with no break"
    if flex is None:
        why = "and are too few to show whether the receiver changed then"
        return warning("joined-series", f"{joined}, {why}. {advice}", POLARIZATION)
    if (splits_ports or not cancels) and (change := _change(flex)):
        message = f"{joined}, and differ by {change}. {advice}"
        return failure("joined-series", "joined series", message, POLARIZATION)
    return None


def _slow(run: Run, name: StageName, rows: slice) -> Finding | None:
    """Doubt orientations that were swept far apart in time, and are too few to show drift."""
    span_s = float(np.ptp(run.stages[name].time_s[rows]))
    if not (span_s > _LONG_SERIES_S and run.plan.uncertainty.flex is None):
        return None
    message = (
        f"{_WHOSE[name]} orientations were swept {duration_text(span_s)} apart, and are too few "
        "to show how far the phase drifted. Measure again more quickly or with more of them, or "
        "state the most that it can have changed as `uncertainty.flex`"
    )
    return warning("slow-orientations", message, POLARIZATION)


def series_findings(
    run: Run,
    name: StageName,
    series: Sequence[slice],
    flexes: Sequence[Flex | None],
    *,
    cancels: bool,
) -> list[Finding]:
    """Return one finding of each kind about a stage's series, which showed these flexes.

    With `cancels`, a change between whole orientations does no harm.
    """
    found = list[Finding | None]()
    for rows, flex in zip(series, flexes, strict=True):
        found.append(joined := _joined(run, name, rows, flex, cancels=cancels))
        if flex is None:
            found.append(_slow(run, name, rows))
        elif flex.taken_out.any() and not joined and (change := _change(flex)):
            message = f"{_WHOSE[name]} readings changed by {change} with roll, which is taken out"
            found.append(note("flex-taken-out", message))
    return list({each.code: each for each in found if each}.values())
