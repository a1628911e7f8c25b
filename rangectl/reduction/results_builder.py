"""Filling a results file's groups, and gathering its findings."""

import contextlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.calibration import three_antenna
from rangectl.calibration.acceptance import judge
from rangectl.calibration.cautions import input_doubts
from rangectl.calibration.solving import SolvedCalibration, calibrate, when
from rangectl.calibration.standard import standard_with
from rangectl.config.measurement import Expectation
from rangectl.config.plan import Gate
from rangectl.errors import CalibrationError
from rangectl.pattern import limits
from rangectl.pattern.assumptions import Assumption
from rangectl.pattern.checks import Check
from rangectl.pattern.columns import Columns, Copolar, field_columns, gain_columns, nearest_copolar
from rangectl.pattern.far_field import FarField, GainScale, blocks
from rangectl.pattern.flags import Flag, flag_names
from rangectl.pattern.metrics.table import over_100_note
from rangectl.polarization.ellipse import Complex, Real, circular, decibels, power
from rangectl.polarization.variances import DRIFT, ECHOES, NOISE, ROLL, Variances, left_out
from rangectl.reduction.budget import NOT_COVERED
from rangectl.reduction.calibration_results import write_calibration, write_reference
from rangectl.reduction.correction import Correction
from rangectl.reduction.echo_term import UNSEEN
from rangectl.reduction.far_field_plan import distance_cautions
from rangectl.reduction.key_results import key_figures, key_results, largest_terms
from rangectl.reduction.measurement import ScanReduction
from rangectl.reduction.motion_term import motion_outcome
from rangectl.reduction.sentences import echoes_note
from rangectl.reduction.survey import Survey
from rangectl.reduction.transform_findings import (
    NO_INTERVALS,
    sampling_check,
    transform_findings,
    transform_notes,
)
from rangectl.reduction.transformed import TransformedScan
from rangectl.storage.findings import (
    BudgetFindings,
    CalibrationFindings,
    Findings,
    GateFindings,
    ReferenceFindings,
)
from rangectl.storage.integrity import ALTERED
from rangectl.storage.overrides import Overrides
from rangectl.storage.results import (
    About,
    FarFieldWriter,
    read_far_fields,
)
from rangectl.storage.run import Run
from rangectl.storage.stage import Mask, Stage
from rangectl.sweeps.gate import TimeGate
from rangectl.sweeps.motion.on_grid import GriddedSweeps
from rangectl.sweeps.readings import gate_for, gate_for_scan


@dataclass(frozen=True)
class Options:
    gate: Gate | None
    uncertainty: bool
    is_preview: bool = False
    """The scan has been thinned, for the live view."""

    @classmethod
    def of(cls, run: Run, given: Overrides) -> "Options":
        return cls(
            given.gate.chosen() if given.gate else run.plan.gate,
            run.plan.uncertainty.enabled if given.uncertainty is None else given.uncertainty,
        )


class ResultsBuilder:
    def __init__(
        self, run: Run, options: Options, file: Any, path: Path, checks: list[Check]
    ) -> None:
        """`file` is open at `path`. `checks` are those already known."""
        self.run, self.options, self.file, self.path = run, options, file, path
        self._gate: TimeGate | None = None
        self._ungated_leakage: Complex | None = None
        self._sense_is_confirmed = False
        self.findings = Findings(
            partial=run.is_partial(),
            checks=checks,
            notes=[],
            key_results=[],
            result_count=0,
            flags={str(each.name): 0 for each in Flag},
        )

    def build(self) -> Findings:
        run = self.run
        config = run.plan.measurement if "measurement" in run.stages else None
        is_judged = config and (config.limits or config.aut.expect)
        if not run.is_sealed():
            self._note(f"this run's file is in doubt: {ALTERED}")
            if is_judged:
                message = "the limits may not be those that the run was planned with"
                self.findings.checks.append(Check("stored plan", False, message))
        self._note(*input_doubts(run))
        if three_antenna.is_measured(run):
            self._three_antenna()
        correction = self._correction()
        survey = Survey(run, self._gate, self._ungated_leakage)
        if correction:
            with_uncertainty = self.options.uncertainty and not self._transforms()
            self._measurement(
                ScanReduction(run, correction, survey, with_uncertainty=with_uncertainty)
            )
        self._survey(survey)
        if is_judged and "measurement" not in self.file:
            missing = Check("limits", False, "there are no results to judge", undecided=True)
            self.findings.checks.append(missing)
        return self.findings

    def _survey(self, survey: Survey) -> None:
        findings = self.findings
        survey.write_profiles(self.file)
        if echoes := survey.echoes():
            findings.echoes = echoes
            self._note("" if self._gate else echoes_note(echoes))
        if not self._sense_is_confirmed:
            self._note(survey.rising_phase())
        if count := findings.flags[str(Flag.wild_sample.name)]:
            is_mended = self._gate or (findings.motion and findings.motion.rows)
            treated = "were filled in from their neighbours" if is_mended else "are as measured"
            self._note(
                f"{count:,} of {findings.result_count:,} results rest on wild samples, far from "
                f"those at the frequencies beside them. They {treated}, are flagged, and have no "
                "interval. Look for interference or a loose connector"
            )

    def _check_antenna(self, expect: Expectation, far_field: FarField, rolled: Stage) -> None:
        """The rolls of `rolled` decide the sense."""
        checks = list(limits.check_antenna(expect, far_field, is_live=rolled.setup.is_live))
        self.findings.checks += checks
        self._sense_is_confirmed |= bool(expect.sense) and all(each.passed for each in checks)

    def _correction(self) -> Correction | None:
        """None where there is no scan to correct, or nothing yet to correct it with."""
        run, scan = self.run, self.run.stages.get("measurement")
        pad_db = run.plan.measurement.attenuation if run.plan.measurement else 0.0
        if scan and not scan.done.any():
            scan = None
        if (stage := run.stages.get("calibration")) is None:
            if not run.plan.has_ideal_probe():
                return None
            self.findings.calibration = CalibrationFindings(
                verdict="none", method="none", source=None
            )
            self._assume(Assumption.IDEAL_PROBE)
            if scan is None:
                return None
            self._note_gate(gate := gate_for_scan(scan, self.options.gate))
            return Correction.ideal(scan, gate).with_pad(pad_db)
        has_standard = run.standard or "three_antenna" in self.file
        if not has_standard or (run.is_partial() and not stage.whole_series()):
            return None
        calibration, gate = self._calibration()
        if calibration and not scan:
            self._assume(*calibration.method.assumed)
        if not (calibration and scan):
            return None
        return Correction.solved(scan, gate, calibration).with_pad(pad_db)

    def _assume(self, *assumed: Assumption) -> None:
        for each in assumed:
            if each not in self.findings.assumed:
                self.findings.assumed = [*self.findings.assumed, each]
                self._note(each.note)

    def _note(self, *notes: str) -> None:
        for note in notes:
            if note and note not in self.findings.notes:
                self.findings.notes.append(note)

    def _write(self, writer: FarFieldWriter, rows: slice, columns: Columns) -> None:
        writer.write(rows, columns)
        counts = np.bincount(columns["flags"].ravel())
        self.findings.result_count += int(counts.sum())
        for bits in np.flatnonzero(counts):
            for name in flag_names(int(bits)):
                self.findings.flags[name] += int(counts[bits])

    def _note_gate(self, gate: TimeGate | None) -> None:
        if gate:
            self._gate = gate
            self.findings.gate = GateFindings(span_s=gate.span_s, center_s=gate.center_s)

    def _finish(
        self, writer: FarFieldWriter, variances: Variances | None, missing: list[str] | None
    ) -> None:
        """`variances` begin with the position that the budget is to be shown for.

        `missing` is what the budget leaves out, or None if there is to be no budget.
        """
        largest, half_widths = {}, None
        if variances and variances.known.any():
            half_widths = variances.half_widths(0)
            bounded = (*[variances.bounds_polarization] * 2, variances.bounds_gain)
            largest = largest_terms(np.where(np.array(bounded)[:, None], half_widths, np.nan))
        writer.finish(half_widths)
        if missing is not None:
            self.findings.uncertainty = BudgetFindings(largest_term=largest, not_included=missing)

    def _three_antenna(self) -> None:
        config, stage = self.run.plan.three_antenna, self.run.stages["three_antenna"]
        assert config
        try:
            solved = three_antenna.solve_three_antennas(self.run)
        except CalibrationError as error:
            self.findings.checks.append(Check("three_antenna", False, str(error)))
            return
        if self.options.gate:
            solved = three_antenna.solve_three_antennas(self.run, self.options.gate)
        copolar = nearest_copolar(solved.jones[0])
        scale = GainScale.ISOTROPIC if solved.has_gain else GainScale.STANDARD
        group = self.file.create_group("three_antenna")
        assumed = () if solved.has_polarization else (Assumption.POLARIZATION_MATCHED,)
        about = About(solved.names, self.run.plan.stack(), copolar, scale, assumed)
        writer = FarFieldWriter(
            group, stage.frequency_hz, np.zeros((3, 3)), np.ones(3, bool), about
        )
        writer.write_antenna_names(solved.names)
        variances = solved.variances if self.options.uncertainty else None
        flags = np.tile(solved.flags, (3, 1))
        if solved.has_polarization:
            gain = scale.column if solved.has_gain else None
            columns = field_columns(*circular(solved.jones), flags, copolar, gain, variances)
            missing = left_out(solved.variances.known, (NOISE, ROLL, DRIFT))
        else:
            columns = gain_columns(power(solved.jones).sum(-1), flags, scale.column, variances)
            missing = [NOT_COVERED[each] for each in assumed]
            missing += left_out(solved.variances.known, (NOISE, DRIFT))
        if not solved.variances.known[ECHOES].any():
            missing.append(UNSEEN)
        if solved.gate_cut:
            self.findings.checks.append(Check("gate", False, solved.gate_cut))
        self._write(writer, slice(0, 3), columns)
        self._finish(writer, variances, missing if variances else None)
        self._assume(*assumed)
        self._note_gate(solved.gate)
        self._note(solved.caution)
        far_fields = read_far_fields(group, self.path)
        for antenna, far_field in zip(config.antennas, far_fields, strict=True):
            self.findings.key_results += key_results(far_field)
            if antenna.expect:
                self._check_antenna(antenna.expect, far_field, self.run.stages["three_antenna"])

    def _calibration(self) -> tuple[SolvedCalibration | None, TimeGate | None]:
        run, stage = self.run, self.run.stages["calibration"]
        assert run.calibration
        verdict = judge(run)
        unfinished = stage.pending().any()
        if not unfinished:
            self.findings.checks += verdict.checks
        self._note(*verdict.notes)
        used = self.findings.calibration = CalibrationFindings.of(
            verdict="unfinished" if unfinished else verdict.word(),
            method=run.calibration.method,
            source=run.calibration_source,
            **verdict.figures.to_dict(),
        )
        if (calibrated := verdict.calibrated) is None or verdict.is_noise:
            return None, None
        self._ungated_leakage = calibrated.leakage
        # The verdict's is ungated, but a standard from three antennas had the plan's gate.
        if (gate := gate_for(stage, self.options.gate)) or (run.plan.gate and not run.standard):
            calibrated = calibrate(run, standard_with(run, self.options.gate), gate)
        self._note_gate(gate)
        self._note(calibrated.standard.caution)
        used.standard, used.standard_origin = calibrated.standard.name, calibrated.standard.origin
        used.method = calibrated.method.name
        used.time = when(calibrated.repeat_time_s[-1])
        group = self.file.create_group("calibration")
        write_calibration(group, stage.frequency_hz, calibrated, verdict.stability)
        return calibrated, gate

    def _writer(
        self, scan: ScanReduction, angles_deg: Real, measured: Mask, copolar: Copolar
    ) -> FarFieldWriter:
        config, stage = self.run.plan.measurement, self.run.stages["measurement"]
        assert config
        assumed = scan.correction.assumed
        if config.far_field and config.far_field.distance and not self._transforms():
            assumed = (Assumption.NEAR_FIELD, *assumed)
        self._assume(*assumed)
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
            self._write(writer, rows, scan.columns(rows))
        missing = scan.budget.not_included() if scan.budget else None
        self._finish(writer, scan.boresight_variances, missing)

    def _transformed(self, scan: ScanReduction) -> None:
        frequency_hz = self.run.stages["measurement"].frequency_hz
        with contextlib.ExitStack() as closing:
            far = TransformedScan(self.run, scan, self.path.parent, closing)
            count = len(far.angles_deg)
            writer = self._writer(scan, far.angles_deg, np.ones(count, bool), far.copolar)
            for rows in blocks(count, len(frequency_hz)):
                self._write(writer, rows, far.columns(rows))
        writer.write_top_power(decibels(far.spectrum.top_share))
        self._finish(writer, None, [NO_INTERVALS] if self.options.uncertainty else None)
        self.findings.far_field = transform_findings(far)
        self.findings.checks.append(sampling_check(far, frequency_hz))
        self._note(*transform_notes(far))

    def _measurement(self, scan: ScanReduction) -> None:
        stage = self.run.stages["measurement"]
        findings, correction = self.findings, scan.correction
        (self._transformed if self._transforms() else self._as_scanned)(scan)
        self._note(*distance_cautions(self.run))
        checks, notes = scan.checks_and_notes()
        findings.checks += checks
        self._note(*notes)
        if isinstance(stage.sweeps, GriddedSweeps):
            findings.motion, checks, notes = motion_outcome(stage.sweeps, scan.undersampled)
            findings.checks += checks
            self._note(*notes)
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

    def _judge(self, far_field: FarField, nearest: Copolar) -> None:
        config, findings, stages = self.run.plan.measurement, self.findings, self.run.stages
        assert config
        findings.key_results += key_results(far_field)
        if far_field.has_polarization:
            findings.copolar = far_field.copolar
        if config.far_field and not self._transforms():
            message = "the transform needs every position, so there is no far field to judge yet"
            is_open = findings.partial or self.options.is_preview
            findings.checks.append(Check("far field", False, message, undecided=is_open))
            return
        if rows := key_figures(far_field):
            findings.figures = [each.to_dict() for each in rows]
            self._note(over_100_note(rows))
        if config.aut.expect:
            rolled = stages.get("calibration", stages["measurement"])
            self._check_antenna(config.aut.expect, far_field, rolled)
        findings.checks += limits.check_limits(config, far_field, nearest)
