"""Filling the group `measurement`, as scanned or transformed, and judging it."""

import contextlib
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.analysis.figures.figure_table import over_100_note
from rangectl.analysis.key_results import key_figures, key_results
from rangectl.conditioning.motion.on_grid import GriddedSweeps
from rangectl.limits import judge as limits
from rangectl.limits.verdict import judged_again_note, with_limits
from rangectl.model.arrays import Mask, blocks
from rangectl.model.assumptions import Assumption
from rangectl.model.columns import Copolar
from rangectl.model.field import Field
from rangectl.model.findings import Finding, Severity
from rangectl.polarization.ellipse import Real, decibels
from rangectl.reduction.correction import Correction
from rangectl.reduction.far_field_plan import distance_cautions
from rangectl.reduction.measurement import ScanReduction
from rangectl.reduction.motion_term import motion_outcome
from rangectl.reduction.survey import Survey
from rangectl.reduction.transform_findings import (
    NO_INTERVALS,
    sampling_check,
    transform_findings,
    transform_notes,
)
from rangectl.reduction.transformed import TransformedScan
from rangectl.results.calibration_results import write_reference
from rangectl.results.draft import Draft, Options
from rangectl.storage.findings import (
    ReferenceFindings,
)
from rangectl.storage.results import (
    About,
    FarFieldWriter,
    read_far_fields,
)
from rangectl.storage.run import Run


class ScanResults:
    def __init__(self, run: Run, options: Options, file: Any, path: Path, draft: Draft) -> None:
        self.run, self.options, self.file, self.path = run, options, file, path
        self._draft, self.findings = draft, draft.findings

    def _writer(
        self, scan: ScanReduction, angles_deg: Real, measured: Mask, copolar: Copolar
    ) -> FarFieldWriter:
        config, stage = self.run.plan.measurement, self.run.stages["measurement"]
        assert config
        assumed = scan.correction.assumed
        if config.far_field and config.far_field.distance and not self._transforms():
            assumed = (Assumption.NEAR_FIELD, *assumed)
        self._draft.assume(*assumed)
        stack, group = self.run.plan.stack(), self.file.create_group("measurement")
        about = About([config.aut.name], stack, copolar, scan.correction.scale, assumed)
        return FarFieldWriter(group, stage.frequency_hz, angles_deg, measured, about)

    def _transforms(self) -> bool:
        config, is_whole = self.run.plan.measurement, self.run.stages["measurement"].done.all()
        return bool(config and config.far_field and is_whole and not self.options.is_preview)

    def _as_scanned(self, scan: ScanReduction) -> None:
        stage = self.run.stages["measurement"]
        writer = self._writer(scan, stage.commanded_deg, stage.done, scan.copolar)
        for rows in blocks(len(stage), len(stage.frequency_hz)):
            self._draft.write(writer, rows, scan.columns(rows))
        missing = scan.budget.not_included() if scan.budget else None
        self._draft.finish(writer, scan.boresight_variances, missing)

    def _transformed(self, scan: ScanReduction) -> None:
        frequency_hz = self.run.stages["measurement"].frequency_hz
        with contextlib.ExitStack() as closing:
            far = TransformedScan(self.run, scan, self.path.parent, closing)
            count = len(far.angles_deg)
            writer = self._writer(scan, far.angles_deg, np.ones(count, bool), far.copolar)
            for rows in blocks(count, len(frequency_hz)):
                self._draft.write(writer, rows, far.columns(rows))
        writer.write_top_power(decibels(far.spectrum.top_share))
        self._draft.finish(writer, None, [NO_INTERVALS] if self.options.uncertainty else None)
        self.findings.far_field = transform_findings(far)
        self.findings.checks.append(sampling_check(far, frequency_hz))
        self._draft.note(*transform_notes(far))

    def write(self, correction: Correction, survey: Survey) -> None:
        with_uncertainty = self.options.uncertainty and not self._transforms()
        scan = ScanReduction(self.run, correction, survey, with_uncertainty=with_uncertainty)
        stage, findings = self.run.stages["measurement"], self.findings
        (self._transformed if self._transforms() else self._as_scanned)(scan)
        self._draft.note(*distance_cautions(self.run))
        checks, notes = scan.checks_and_notes()
        findings.checks += checks
        self._draft.note(*notes)
        if isinstance(stage.sweeps, GriddedSweeps):
            findings.motion, checks, notes = motion_outcome(stage.sweeps, scan.undersampled)
            findings.checks += checks
            self._draft.note(*notes)
        if passes := scan.pass_findings():
            findings.passes = passes
        if drift := scan.reference:
            write_reference(self.file.create_group("reference"), stage.frequency_hz, drift)
            worst_db = np.nanmax(drift.polarization_error_db)
            findings.reference_drift = ReferenceFindings.of(
                returns=len(drift.time_s),
                polarization_error_db=None if correction.gain_only else worst_db,
                gain_db=np.nanmax(np.abs(drift.gain_db)),
            )
        self._judge(read_far_fields(self.file["measurement"], self.path)[0], scan.nearest)

    def _judge(self, far_field: Field, nearest: Copolar) -> None:
        config, findings, stages = self.run.plan.measurement, self.findings, self.run.stages
        assert config
        findings.key_results += key_results(far_field)
        if far_field.has_polarization:
            findings.copolar = far_field.copolar
        if config.far_field and not self._transforms():
            message = "the transform needs every position, so there is no far field to judge yet"
            is_open = findings.partial or self.options.is_preview
            findings.checks.append(
                Finding(
                    "far-field",
                    message,
                    Severity.UNDECIDED if is_open else Severity.FAILED,
                    name="far field",
                )
            )
            return
        if rows := key_figures(far_field):
            findings.figures = [each.to_dict() for each in rows]
            if note := over_100_note(rows):
                findings.efficiency_note = note
                self._draft.note(note)
        if config.aut.expect:
            rolled = stages.get("calibration", stages["measurement"])
            self._draft.check_antenna(config.aut.expect, far_field, rolled)
        checks = list(limits.check_limits(config, far_field, nearest))
        if new := self.options.limits:
            self._draft.note(judged_again_note(new, checks, findings))
            config = with_limits(self.run, new).plan.measurement
            assert config
            checks = list(limits.check_limits(config, far_field, nearest))
        findings.checks += checks
