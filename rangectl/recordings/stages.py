"""A plan's recorded sweeps, as the stages that a live run would have filled."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rangectl.formats.doubts import doubt
from rangectl.formats.sweeps.frequency_grid import FrequencyGrid
from rangectl.model.axes import POINTING, PROBE_AXIS, ROLL
from rangectl.model.channel import channels_of
from rangectl.model.findings import Finding
from rangectl.model.probe import Probe, ProbeKind
from rangectl.model.units import frequency_text
from rangectl.model.words import counted
from rangectl.plan.calibration import Calibration, Swept, distinct_orientations
from rangectl.plan.fields import Problem, error_at
from rangectl.plan.plan import LoadedPlan, Plan
from rangectl.recordings import guards, repeats, suspicions
from rangectl.recordings.facing import facing_the_probe
from rangectl.recordings.guards import Purpose
from rangectl.recordings.number_format import number_format
from rangectl.recordings.recording import Recording, files_text
from rangectl.recordings.rolled_antenna import find_partners, require_rolled
from rangectl.recordings.sections import read_section
from rangectl.storage.setup import Setup
from rangectl.storage.stage import Stage, StageName
from rangectl.system.errors import InputError

_MOST_OF_A_CODE = 10
_COMPUTED_NULL = 1e-10
_Section = tuple[StageName, Recording, Purpose]
_Guard = Callable[[Recording, Purpose], Iterator[Finding]]


def recorded_stages(loaded: LoadedPlan) -> dict[StageName, Stage]:
    plan, grid = loaded.plan, FrequencyGrid(loaded.plan.sweep)
    stages: dict[StageName, Stage] = {}
    recordings = []
    for name, recording, purpose in _sections(loaded, grid):
        recordings.append(recording)
        _examine(name, recording, purpose)
        stages[name] = _stage(name, recording, purpose, plan, grid)
    for name, first in list(stages.items())[:1]:
        findings = (*first.findings, *_findings_of_plan(plan, list(stages.values())))
        findings += tuple(suspicions.headers(recordings, plan))
        if not plan.three_antenna:  # A through has no range in its path.
            findings += tuple(suspicions.short_delays(recordings, grid.hz))
        stages[name] = replace(
            first, findings=findings, understood=(*first.understood, grid.text())
        )
    return stages


def _sections(loaded: LoadedPlan, grid: FrequencyGrid) -> Iterator[_Section]:
    plan, antenna, standard = loaded.plan, None, None
    if plan.measurement and plan.measurement.recorded:
        # The antenna's sweeps choose the frequencies, because a standard's may cover more.
        antenna = read_section(loaded, grid, plan.measurement.recorded, "measurement")
        grid.may_be_wider = True
        if plan.measurement.gain_only:
            antenna = replace(antenna, origin_at=np.where([True, False], antenna.origin_at, -1))
    if (three := plan.three_antenna) and three.recorded:
        pairs, through = read_section(loaded, grid, three.recorded, "three_antenna"), None
        if three.through:
            through = read_section(loaded, grid, [three.through], "three_antenna", "through")
        series = [three.pair_of(each) or 0 for each in three.recorded]
        purpose = Purpose(
            not three.is_gain_only(), sorted(series), nulls="refused", standard=through
        )
        yield "three_antenna", pairs.part(np.argsort(series, kind="stable")), purpose
        if through:
            yield "through", through, Purpose(needs_phase=False)
    if plan.calibration and plan.calibration.recorded:
        standard = _read_standard(loaded, grid, plan.calibration)
        swept = standard.swept
        purpose = Purpose(bool(swept.sum() > 1), [0] * len(swept), bool((swept.sum(0) <= 1).all()))
        if (standard.heard.any(0) == swept.any(0)).all():
            purpose = purpose._replace(nulls="expected")
        yield "calibration", standard, purpose
    if antenna:
        yield "measurement", antenna, _antennas_purpose(antenna, standard, plan)


def _read_standard(loaded: LoadedPlan, grid: FrequencyGrid, config: Calibration) -> Recording:
    """Return the standard's sweeps on boresight. Its files may hold its whole pattern."""
    whole = read_section(loaded, grid, config.recorded, "calibration")
    gain_only = bool(loaded.plan.measurement and loaded.plan.measurement.gain_only)
    at = config.at.model_dump(exclude_none=True) if config.at else {}
    try:
        own = facing_the_probe(whole, at, gain_only=gain_only)
        config.check_sweeps([Swept(roll, *own.swept[at]) for at, roll in enumerate(own.rolls_deg)])
    except (InputError, Problem) as problem:
        raise error_at(loaded.document, "calibration", "recorded")(problem) from None
    return own


def _antennas_purpose(antenna: Recording, standard: Recording | None, plan: Plan) -> Purpose:
    needs_phase = not (plan.measurement and plan.measurement.gain_only)
    # With no standard's sweeps beside them, the antenna's may have been normalized.
    purpose = Purpose(needs_phase, may_be_normalized=plan.has_ideal_probe(), standard=standard)
    if standard and standard.swept.all():
        # A probe that has cross terms has no perfect null.
        is_real = standard.levels.min() > _COMPUTED_NULL * standard.levels.max()
        purpose = purpose._replace(nulls="refused" if is_real else "expected")
    if antenna.ports == "AB" or not needs_phase:
        return purpose
    is_one_sweep = (
        standard and standard.ports == "A" and distinct_orientations(standard.rolls_deg) == 1
    )
    if not (partners := find_partners(antenna)) and is_one_sweep:
        return purpose._replace(needs_phase=False)
    require_rolled(antenna, partners)
    return purpose._replace(rolled=np.array([*partners.items()]))


def _examine(name: StageName, recording: Recording, purpose: Purpose) -> None:
    """Add the guards' findings to a recording, so that a refusal carries those before it."""
    tests: list[_Guard] = [guards.filler, suspicions.readers_findings]
    if name != "through":
        tests += [number_format, guards.direction, guards.phase, suspicions.odd_readings]
        tests += [suspicions.reflections, suspicions.mixed_scales]
        tests += [guards.unturned, repeats.duplicates]
    for test in tests:
        recording.findings.extend(test(recording, purpose))


def _stage(
    name: StageName, recording: Recording, purpose: Purpose, plan: Plan, grid: FrequencyGrid
) -> Stage:
    ports, positions = recording.ports, recording.positions
    probe = Probe(ProbeKind.RECORDED if ports == "AB" else ProbeKind.FIXED)
    taken: Any = np.s_[:, : len(ports)]
    if purpose.rolled is not None:
        ports, positions, taken = "AB", positions[purpose.rolled[:, 0]], np.s_[purpose.rolled, 0]
    by_code = defaultdict(list)
    for each in recording.findings:
        # Only a scan's rows are the rows of results.
        is_scan = name == "measurement" and purpose.rolled is None
        by_code[each.code].append(each if is_scan else replace(each, positions=()))
    turns_deg = np.outer([*map(probe.extra_roll_deg, ports)], np.arange(len(POINTING)) == ROLL)
    signs = (plan.phase_sign, plan.range and plan.range.receiver.phase_sign)
    states = {each.corrected for each in recording.origins_of(recording.swept)} - {None}
    corrected = states.pop() if len(states) == 1 else None
    simulated = recording.origins_of(recording.swept)[0].is_simulated or None
    return replace(
        Stage.planned(grid.hz, probe, channels_of(ports), positions, purpose.series or 0),
        sweeps=recording.sweeps[taken],
        skipped=~recording.swept[taken],
        done=np.ones(len(positions), bool),
        read_back_deg=positions.angles_deg,
        sweep_read_back_deg=positions.angles_deg[:, None] + turns_deg,
        further_read_back={
            axis: np.outer(positions.values[:, at], np.ones(len(ports)))
            for at, axis in enumerate(positions.axes)
            if axis not in POINTING
        },
        setup=Setup(
            phase_reversed="reversed" in signs, corrected=corrected, from_simulation=simulated
        ),
        findings=tuple(each for like in by_code.values() for each in like[:_MOST_OF_A_CODE]),
        understood=(*recording.understood, *_description(recording)),
    )


def _description(recording: Recording) -> Iterator[str]:
    """Yield lines for `check`: one for each kind of file, and one for the positions."""
    by_layout = defaultdict(list)
    for each in recording.origins_of(recording.swept):
        by_layout[each.layout].append(each)
    yield from (f"{files_text(origins)}: {layout}" for layout, origins in by_layout.items())
    ports = "ports a and b" if recording.ports == "AB" else "port a"
    spans = recording.positions.spans_text(with_counts=True)
    yield f"{counted(len(recording.positions), 'position')}, {ports}: {spans}"


def _findings_of_plan(plan: Plan, stages: list[Stage]) -> Iterator[Finding]:
    if not 1e5 <= (highest_hz := stages[0].frequency_hz[-1]) <= 1.2e12:
        words = f"the frequencies end at {frequency_text(highest_hz)}, unusual for an antenna"
        yield doubt("unusual-band", f"{words}. Check the unit in the files")
    axes = plan.range.positioner.axes if plan.range else {}
    angles_deg = np.concatenate([e.sweep_read_back_deg.reshape(-1, len(POINTING)) for e in stages])
    moved = {a.name for a, each in zip(POINTING, angles_deg.T, strict=True) if (each % 180).any()}
    moved |= {PROBE_AXIS.name for each in stages if each.probe.kind is ProbeKind.RECORDED}
    for name in sorted(each for each in moved & axes.keys() if axes[each].reversed):
        words = f"the range's {name} axis is `reversed`, which does not say how the files count it"
        if name not in ("roll", PROBE_AXIS.name):
            advice = "If they count as its controller does, change the sign of those angles"
            yield doubt("axis-reversed", f"{words}. {advice}")
        elif f"{name}_sign" not in plan.model_fields_set:
            advice = (
                f"If they count as its controller does, write `{name}_sign: reversed` in the plan; "
                f"if not, `{name}_sign: normal`"
            )
            yield doubt("reversed-ignored", f"{words}. {advice}")
