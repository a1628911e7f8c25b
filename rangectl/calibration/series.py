"""A series of orientations that are compared in phase: its flex, and breaks and delays in it."""

from collections.abc import Iterable, Iterator, Mapping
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


def joined_series(
    run: Run, name: StageName, series: Iterable[tuple[slice, Flex | None]], *, cancels: bool
) -> Iterator[Finding]:
    """Judge sweeps that lie on both sides of a resume, which set the receiver up again.

    With `cancels`, a change between whole orientations does no harm.
    """
    stage = run.stages[name]
    joined = f"{_WHOSE[name]} sweeps were joined across a resume"
    advice = "Measure again at a terminal, with no break"
    for rows, flex in series:
        is_joined, splits_ports = _resumes_inside(run, stage, rows)
        if is_joined and flex is None:
            why = "and two orientations cannot show whether the receiver changed then"
            message = f"{joined}, {why}. {advice}, or leave out `orientations`"
            yield warning("joined-series", message, POLARIZATION)
            return
        if is_joined and flex and (splits_ports or not cancels) and (change := _change(flex)):
            message = f"{joined}, and differ by {change}. {advice}"
            yield failure("joined-series", "joined series", message, POLARIZATION)
            return


def slow_series(
    run: Run, name: StageName, series: Iterable[tuple[slice, Flex | None]]
) -> Iterator[Finding]:
    """Doubt orientations that were swept far apart in time, and are too few to show drift."""
    spans = [np.ptp(run.stages[name].time_s[rows]) for rows, flex in series if flex is None]
    longest_s = max((float(each) for each in spans if np.isfinite(each)), default=0.0)
    if longest_s > _LONG_SERIES_S and run.plan.uncertainty.flex is None:
        message = (
            f"{_WHOSE[name]} orientations were swept {duration_text(longest_s)} apart, and two "
            "cannot show how far the phase drifted. Leave out `orientations`, or state the most "
            "that it can have changed as `uncertainty.flex`"
        )
        yield warning("slow-orientations", message, POLARIZATION)


def flex_taken_out(name: StageName, found: Iterable[Flex | None]) -> Iterator[Finding]:
    """Tell of a cable that flexes much, although the results are free of it."""
    for change in (_change(each) for each in found if each and each.taken_out.any()):
        if change:
            message = f"{_WHOSE[name]} readings changed by {change} with roll, which is taken out"
            yield note("flex-taken-out", message)
            return
