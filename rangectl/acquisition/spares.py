"""Spare sweeps, which are taken only where they settle a doubt about the scan.

`repeat` reads a position of the scan again, which shows drift or a lost signal. `turned` reads it
at another roll, which tells a dead or stuck port from an antenna that only looks like one, and
checks a calibration that has only two orientations. Each has its room in the run file from the
start, and whether it is due follows from what the file holds.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rangectl.acquisition.steps import MeasurePosition, Mount, steps
from rangectl.acquisition.travel import AxisModels, out_of_reach
from rangectl.conditioning.noise import reading_noise, sweep_noise
from rangectl.model.arrays import Mask
from rangectl.model.axes import AZIMUTH, ELEVATION, ROLL
from rangectl.model.channel import Channel
from rangectl.model.findings import Finding, note
from rangectl.model.probe import PORT_B_DEG, Probe, ProbeKind
from rangectl.plan.calibration import distinct_orientations
from rangectl.polarization.ellipse import Real
from rangectl.reduction.drift import restarts_between
from rangectl.reduction.wiring import is_weak, suspected
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage, StageName

_TURNS_DEG = (45.0, -45.0, 30.0, -30.0)
_IN_THE_BEAM_DEG = 30.0
_AGAIN = slice(1, 2)
"""The first row of `repeat` is read before the scan, and this one after it."""
_ROOM_FOR_NOISE = 2.0
"""One position shows the noise only roughly, and a sweep too many costs little."""


class Due(NamedTuple):
    mount: Mount
    visits: list[MeasurePosition]
    why: Finding | None


def _like(scan: Stage, places: Real, probe: Probe, passes: object = 0) -> Stage:
    positions = replace(scan.positions[[0] * len(places)], values=places)
    planned = Stage.planned(scan.frequency_hz, probe, scan.channels, positions, passes)
    return replace(planned, setup=scan.setup, noise_bandwidth_hz=scan.noise_bandwidth_hz)


def _is_in_reach(run: Run, models: AxisModels, stage: Stage) -> bool:
    return not any(out_of_reach(run.plan, models, "turned", stage, str))


def _moves_by_hand(run: Run, stage: Stage) -> bool:
    assert run.plan.range
    scan, is_manual = run.stages["measurement"], run.plan.range.positioner.is_manual
    moves = (stage.positions.values != scan.positions.values[-1]).any(0)
    rolls = moves | (scan.probe.kind is ProbeKind.FIXED) & (np.arange(len(moves)) == ROLL)
    moved = (scan.positions.axes[each].name for each in np.flatnonzero(rolls))
    return any(map(is_manual, moved))


def _leaves_flex_open(run: Run) -> bool:
    scan, stated = run.stages["measurement"], run.plan.uncertainty
    if not (calibration := run.stages.get("calibration")) or not stated.enabled:
        return False
    rolls_deg = set(scan.commanded_deg[scan.positions.theta_deg == 0, ROLL] % 180)
    is_unchecked = distinct_orientations(calibration.commanded_deg[:, ROLL]) < 3
    is_unchecked &= len(rolls_deg) < 2
    return is_unchecked and stated.flex is None and scan.has_both_ports and not scan.probe.by_hand


def _turned(scan: Stage, *, shows_flex: bool) -> Iterator[Stage]:
    """Yield the ways to see the antenna turned against the ports, the best first.

    Two rolls hide flex from a linear antenna at some tilt, and one more between them shows it.
    """
    nearest = scan.positions.values[scan.positions.theta_deg.argmin()]
    ahead = nearest.copy()
    ahead[[AZIMUTH, ELEVATION]] = 0
    if not (has_both := scan.has_both_ports):
        scan = replace(scan, channels=(scan.channels[0], Channel("B", scan.channels[0].parameter)))
    for turn_deg in _TURNS_DEG:
        rolled = ahead + turn_deg * (np.arange(len(ahead)) == ROLL)
        places = [] if has_both and (ahead == nearest).all() else [ahead]
        places += [(ahead + rolled) / 2, rolled] if shows_flex else [rolled]
        yield _like(scan, np.array(places), scan.probe, scan.series[-1])
    if scan.probe.kind is ProbeKind.TURNED:
        yield _like(scan, nearest[None], replace(scan.probe, turn_deg=PORT_B_DEG / 2))


def with_spares(run: Run, models: AxisModels) -> Run:
    """Return a run with room for the spare sweeps that its range can take."""
    if "measurement" not in run.plan.live_sections():
        return run
    scan, spares = run.stages["measurement"], dict[StageName, Stage]()
    may_leak = scan.probe.kind is ProbeKind.SWITCHED and not scan.probe.by_hand
    ways = _turned(scan, shows_flex=_leaves_flex_open(run))
    for each in ways if scan.has_both_ports or may_leak else ():
        if _is_in_reach(run, models, each) and not _moves_by_hand(run, each):
            spares["turned"] = each
            break
    drifts = scan.probe.reads_apart and "reference" not in run.stages
    if drifts or not (spares and scan.has_both_ports):
        theta_deg = scan.positions.theta_deg
        early = theta_deg[scan.series_rows()[0]]
        row = (early if early.min() <= _IN_THE_BEAM_DEG else theta_deg).argmin()
        # As passes before and after the scan's, they change the port no more than they must.
        passes = [scan.series[0] - 1, scan.series[-1] + 1]
        spares["repeat"] = _like(scan, scan.positions.values[[row, row]], scan.probe, passes)
    return replace(run, spares=spares)


def _due(run: Run, name: StageName, rows: slice, why: Finding | None = None) -> Iterator[Due]:
    """Yield the visits that are left of these rows, as a scan of them would make them."""
    as_scan = replace(run, stages=dict(run.stages), motion=None)
    as_scan.stages.pop("reference", None)
    as_scan.stages["measurement"] = run.spares[name]
    every, wanted = list(steps(as_scan)), range(len(run.spares[name]))[rows]
    visits = [
        replace(each, visit=replace(each.visit, stage=name))
        for each in every
        if isinstance(each, MeasurePosition)
        and each.visit.stage == "measurement"
        and each.visit.row in wanted
    ]
    if visits:
        yield Due([each for each in every if isinstance(each, Mount)][-1], visits, why)


def _leaves_drift_open(run: Run) -> bool:
    scan, is_known = (
        run.stages["measurement"],
        "reference" in run.stages or run.plan.uncertainty.drift,
    )
    return (
        "repeat" in run.spares and scan.probe.reads_apart and scan.has_both_ports and not is_known
    )


def for_drift(run: Run) -> tuple[list[Due], list[Due]]:
    """Return the readings before and after a scan whose change of port is slow.

    Where a person would have to work for the first, the scan's own reading stands in for it.
    """
    if not _leaves_drift_open(run):
        return [], []
    scan = run.stages["measurement"]
    by_hand = scan.probe.by_hand or _moves_by_hand(run, run.spares["repeat"])
    before = [] if by_hand or scan.stored().any() else [*_due(run, "repeat", slice(0, 1))]
    is_slow = scan.is_in_passes() or by_hand
    return (before, [*_due(run, "repeat", _AGAIN)]) if is_slow else ([], [])


def _why_turned(run: Run, signs: Mask) -> str:
    """Say why the antenna is swept at another roll, if it is."""
    scan, calibration = run.stages["measurement"], run.stages.get("calibration")
    if not scan.has_both_ports:
        is_low = calibration and calibration.whole_series() and is_weak(scan, calibration)
        return "port A reads far less than from the standard" if is_low else ""
    if signs.any():
        why = "a port has little signal" if signs[:2].any() else "the two ports read the same"
        return f"{why} at the last position"
    return "the standard's orientations are too few to show flex" if _leaves_flex_open(run) else ""


def _doubts(run: Run) -> Iterator[tuple[StageName, slice, str]]:
    scan, repeat = run.stages["measurement"], run.spares.get("repeat")
    if for_drift(run)[1]:
        yield "repeat", _AGAIN, ""
    elif _leaves_drift_open(run) and restarts_between(run).any():
        yield "repeat", _AGAIN, "the run stopped between the two readings of a position"
    last = scan.in_memory(slice(len(scan) - 1, len(scan)))
    one_sweep = sweep_noise(last, run.plan.uncertainty, run.stages.get("calibration"))
    noise = reading_noise(last, one_sweep, None)
    signs = suspected(last, None if noise is None else noise * _ROOM_FOR_NOISE)
    is_noise = bool(signs[: len(set(scan.ports))].all())
    if scan.probe.by_hand:  # A person is asked only where results would otherwise be withheld.
        signs, is_noise = suspected(last, noise, strongly=True) & (not is_noise), False
    if why := "turned" in run.spares and _why_turned(run, signs):
        yield "turned", slice(None), why
    if not (why and signs.any()) and repeat and is_noise and not _moves_by_hand(run, repeat):
        yield "repeat", _AGAIN, "the last position is only noise"


def after_the_scan(run: Run, models: AxisModels) -> Iterator[Due]:
    """Yield the spare sweeps that a finished scan calls for."""
    taken = set[StageName]()
    for name, rows, why in _doubts(run):
        # A resume may bring a range with narrower limits.
        if name not in taken and _is_in_reach(run, models, run.spares[name]):
            taken.add(name)
            how = "turned" if name == "turned" else "at an earlier position"
            words = f"{why}, so the antenna is swept once more, {how}"
            yield from _due(run, name, rows, note("one-more-sweep", words) if why else None)
