"""The results of a scan: its field, as scanned or transformed, and what the scan showed."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from rangectl.conditioning.motion.on_grid import GriddedSweeps
from rangectl.model.arrays import blocks
from rangectl.model.assumptions import Assumption
from rangectl.model.components import intended_copolar
from rangectl.model.field import Field, Keep, Surface
from rangectl.model.findings import GAIN, Finding, Severity
from rangectl.polarization.ellipse import decibels
from rangectl.reduction.correction import Correction
from rangectl.reduction.delay_analysis import DelayAnalysis
from rangectl.reduction.far_field_plan import FarFieldPlan
from rangectl.reduction.measurement import PortLevels, ScanReduction
from rangectl.reduction.motion_term import motion_findings, motion_outcome
from rangectl.reduction.range_length import distance_findings
from rangectl.reduction.reference_drift import ReferenceDrift
from rangectl.reduction.scan_flex import without_flex
from rangectl.reduction.transform_findings import (
    NO_INTERVALS,
    sampling_check,
    transform_notes,
    transform_outcome,
)
from rangectl.reduction.transformed import Scratch, TransformedScan
from rangectl.results.offset_results import (
    ShownOffset,
    centred,
    from_the_axes,
    shown_offset,
    too_large,
    uncorrected,
)
from rangectl.results.part import Part, assuming, budget_of
from rangectl.storage import hdf
from rangectl.storage.outcome import ReferenceOutcome
from rangectl.storage.run import Run
from rangectl.storage.tables import Array

_NIGHT = ["repeat", "frequency_hz"]


def _outline(run: Run, scan: ScanReduction) -> Field:
    assert run.plan.measurement
    stage, correction = run.stages["measurement"], scan.correction
    return Field(
        antenna=run.plan.measurement.aut.name,
        frequency_hz=stage.frequency_hz,
        positions=replace(stage.positions, stack=run.plan.stack()),
        measured=stage.done,
        copolar=scan.copolar,
        scale=correction.scale,
        assumed=correction.assumed,
    )


def _in_blocks(
    outline: Field, step: Callable[[slice], tuple[Any, PortLevels]], levels: list[PortLevels]
) -> Iterator[tuple[slice, Any]]:
    """Yield what a step makes of each block of the scan, and add its levels to `levels`."""
    for rows in blocks(len(outline), len(outline.frequency_hz)):
        made, own = step(rows)
        levels.append(own)
        yield rows, made


def _as_scanned(
    run: Run, scan: ScanReduction, keep: Keep, levels: list[PortLevels], *, may_go_on: bool
) -> tuple[Field, Part]:
    assert run.plan.measurement
    outline, part = _outline(run, scan), Part()
    if scan.budget:
        budget, part = budget_of(scan.boresight[1], scan.budget.not_included())
        outline = replace(outline, budget=budget)
    if wanted := run.plan.measurement.far_field:
        message = "the transform needs every position, so there is no far field to judge yet"
        severity = Severity.UNDECIDED if may_go_on else Severity.FAILED
        spoils = (GAIN,) if wanted.distance else ()
        part |= Part([Finding("no-far-field", message, severity, spoils, name="far field")])
        if wanted.distance:
            assumed = (Assumption.NEAR_FIELD, *outline.assumed)
            outline = replace(outline, assumed=assumed, surface=Surface.SPHERE)
    return keep(outline, _in_blocks(outline, scan.columns, levels)), part


def _transformed(
    run: Run,
    scan: ScanReduction,
    keep: Keep,
    levels: list[PortLevels],
    scratch: Scratch,
    shown: ShownOffset | None,
) -> tuple[Field, Part]:
    near, plan, of_offset = _outline(run, scan), FarFieldPlan.of(run), list[Finding]()
    if shown and shown.is_correctable:
        plan = replace(plan, distance_m=shown.distance_m)
    elif shown:
        of_offset = too_large(shown) or [
            e for e in uncorrected(shown, has_intervals=False) if e.binds
        ]
    with scratch() as readings, scratch() as results:
        hands = _in_blocks(near, scan.hands, levels)
        far = TransformedScan(run, plan, hands, scan.noise_in_a_hand(), (readings, results))
        measured = np.ones(len(far.positions), bool)
        outline = replace(near, positions=far.positions, measured=measured, copolar=far.copolar)
        every = blocks(len(outline), len(outline.frequency_hz))
        field = keep(outline, ((rows, far.columns(rows, near.scale)) for rows in every))
    about = "share of the power in the top two degrees and orders of the spherical waves"
    top_power = Array(decibels(far.spectrum.top_share), "dB", ["frequency_hz"], about)
    findings = [sampling_check(far), *transform_notes(far), *of_offset]
    tables = {"measurement": {"top_power_db": top_power}}
    return field, Part(findings, {"far_field": transform_outcome(far)}, tables)


def _reference(drift: ReferenceDrift, field: Field) -> Part:
    table = {
        "frequency_hz": Array(field.frequency_hz, "Hz"),
        "repeat": Array(len(drift.time_s)),
        "time_s": Array(drift.time_s, hdf.EPOCH_UNITS, ["repeat"], "of each return"),
    }
    for name in ("polarization_error_db", "gain_db"):
        table[name] = Array(getattr(drift, name), "dB", _NIGHT, "against the first return")
    worst_db = np.nanmax(drift.polarization_error_db) if field.has_polarization else None
    outcome = ReferenceOutcome.of(
        returns=len(drift.time_s),
        polarization_error_db=worst_db,
        gain_db=np.nanmax(np.abs(drift.gain_db)),
    )
    return Part((), {"reference_drift": outcome}, {"reference": table})


def reduce_scan(
    run: Run,
    correction: Correction,
    delays: DelayAnalysis,
    keep: Keep,
    scratch: Scratch,
    *,
    with_uncertainty: bool,
    is_preview: bool,
) -> tuple[Field, Part]:
    config, stage = run.plan.measurement, run.stages["measurement"]
    assert config
    transforms = bool(config.far_field and stage.done.all() and not is_preview)
    correction, of_flex = without_flex(run, correction, delays.strongest_rows[0])
    shown = shown_offset(run, correction, delays.strongest_rows)
    correction = from_the_axes(run, correction, shown)
    scan = ScanReduction.of(run, correction, delays, with_uncertainty and not transforms)
    levels = list[PortLevels]()
    if transforms:
        field, part = _transformed(run, scan, keep, levels, scratch, shown)
        part |= budget_of(None, [NO_INTERVALS])[1] if with_uncertainty else Part()
    else:
        with ExitStack() as files:
            may_go_on, of_offset = is_preview or run.is_partial(), list[Finding]()
            if shown:
                opened = files.enter_context(scratch()), files.enter_context(scratch())
                scan, of_offset = centred(scan, shown, opened)
            field, part = _as_scanned(run, scan, keep, levels, may_go_on=may_go_on)
            part |= Part(of_offset)
    whole = PortLevels(*map(np.concatenate, zip(*levels, strict=True)))
    facts = {"copolar": field.copolar}
    if not field.has_polarization:
        facts = {"matched_polarization": intended_copolar(scan.boresight[0], scan.peak)}
    findings = [*distance_findings(run), *of_flex, *scan.findings(whole)]
    passes = scan.passes and scan.passes.outcome()
    part = assuming(field.assumed) | part | Part(findings, facts | {"passes": passes})
    if isinstance(sweeps := stage.sweeps, GriddedSweeps):
        findings = [*motion_findings(run, sweeps, whole.too_fast)]
        if transforms:  # Every reading goes into every result.
            findings = [replace(each, positions=()) for each in findings]
        part |= Part(findings, {"motion": motion_outcome(sweeps)})
    return field, part | (_reference(scan.reference, field) if scan.reference else Part())
