"""Filling a results file's groups, and gathering its findings."""

from pathlib import Path
from typing import Any

import numpy as np

from rangectl.analysis.key_results import key_results
from rangectl.calibration import three_antenna
from rangectl.calibration.acceptance import assess
from rangectl.calibration.cautions import input_findings, when
from rangectl.calibration.solving import SolvedCalibration, calibrate
from rangectl.calibration.standard import standard_with
from rangectl.conditioning.gate import TimeGate
from rangectl.conditioning.readings import gate_for, gate_for_scan
from rangectl.model.assumptions import Assumption
from rangectl.model.columns import field_columns, gain_columns, nearest_copolar
from rangectl.model.field import GainScale
from rangectl.model.findings import Finding, Severity, failure
from rangectl.model.flags import Flag
from rangectl.polarization.ellipse import Complex, circular, power
from rangectl.polarization.variances import DRIFT, ECHOES, NOISE, ROLL, left_out
from rangectl.reduction.budget import NOT_COVERED
from rangectl.reduction.correction import Correction
from rangectl.reduction.echo_term import UNSEEN
from rangectl.reduction.survey import Survey
from rangectl.results.calibration_results import write_calibration
from rangectl.results.draft import Draft, Options
from rangectl.results.scan_results import ScanResults
from rangectl.results.sentences import echoes_note
from rangectl.storage.findings import (
    CalibrationFindings,
    Findings,
    GateFindings,
)
from rangectl.storage.integrity import ALTERED
from rangectl.storage.results import (
    About,
    FarFieldWriter,
    read_far_fields,
)
from rangectl.storage.run import Run
from rangectl.system.errors import CalibrationError


class ResultsBuilder:
    def __init__(
        self, run: Run, options: Options, file: Any, path: Path, checks: list[Finding]
    ) -> None:
        """`file` is open at `path`. `checks` are those already known."""
        self.run, self.options, self.file, self.path = run, options, file, path
        self._gate: TimeGate | None = None
        self._ungated_leakage: Complex | None = None
        self._draft = Draft(run, checks)
        self.findings = self._draft.findings

    def build(self) -> Findings:
        run = self.run
        config = run.plan.measurement if "measurement" in run.stages else None
        is_judged = config and (config.limits or config.aut.expect or self.options.limits)
        if self.options.limits:
            self.findings.judged_again = self.options.limits
        if not run.is_sealed():
            self._draft.note(f"this run's file is in doubt: {ALTERED}")
            if is_judged:
                message = "the limits may not be those that the run was planned with"
                self.findings.checks.append(failure("stored-plan", "stored plan", message))
        self._draft.note(*map(str, input_findings(run)))
        if three_antenna.is_measured(run):
            self._three_antenna()
        correction = self._correction()
        survey = Survey(run, self._gate, self._ungated_leakage)
        if correction:
            ScanResults(run, self.options, self.file, self.path, self._draft).write(
                correction, survey
            )
        self._survey(survey)
        if is_judged and "measurement" not in self.file:
            missing = Finding(
                "limits", "there are no results to judge", Severity.UNDECIDED, name="limits"
            )
            self.findings.checks.append(missing)
        return self.findings

    def _survey(self, survey: Survey) -> None:
        findings = self.findings
        survey.write_profiles(self.file)
        if echoes := survey.echoes():
            findings.echoes = echoes
            self._draft.note("" if self._gate else echoes_note(echoes))
        if not self._draft.sense_is_confirmed:
            self._draft.note(survey.rising_phase())
        if count := findings.flags[str(Flag.wild_sample.name)]:
            is_mended = self._gate or (findings.motion and findings.motion.rows)
            treated = "were filled in from their neighbours" if is_mended else "are as measured"
            self._draft.note(
                f"{count:,} of {findings.result_count:,} results rest on wild samples, far from "
                f"those at the frequencies beside them. They {treated}, are flagged, and have no "
                "interval. Look for interference or a loose connector"
            )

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
            self._draft.assume(Assumption.IDEAL_PROBE)
            if scan is None:
                return None
            self._note_gate(gate := gate_for_scan(scan, self.options.gate))
            return Correction.ideal(scan, gate).with_pad(pad_db)
        has_standard = run.standard or "three_antenna" in self.file
        if not has_standard or (run.is_partial() and not stage.whole_series()):
            return None
        calibration, gate = self._calibration()
        if calibration and not scan:
            self._draft.assume(*calibration.method.assumed)
        if not (calibration and scan):
            return None
        return Correction.solved(scan, gate, calibration).with_pad(pad_db)

    def _note_gate(self, gate: TimeGate | None) -> None:
        if gate:
            self._gate = gate
            self.findings.gate = GateFindings(span_s=gate.span_s, center_s=gate.center_s)

    def _three_antenna(self) -> None:
        config, stage = self.run.plan.three_antenna, self.run.stages["three_antenna"]
        assert config
        try:
            solved = three_antenna.solve_three_antennas(self.run)
        except CalibrationError as error:
            self.findings.checks.append(failure("three-antenna", "three_antenna", str(error)))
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
        self.findings.checks += [each for each in solved.findings if each.is_check]
        self._draft.write(writer, slice(0, 3), columns)
        self._draft.finish(writer, variances, missing if variances else None)
        self._draft.assume(*assumed)
        self._note_gate(solved.gate)
        self._draft.note(*(str(each) for each in solved.findings if not each.is_check))
        far_fields = read_far_fields(group, self.path)
        for antenna, far_field in zip(config.antennas, far_fields, strict=True):
            self.findings.key_results += key_results(far_field)
            if antenna.expect:
                self._draft.check_antenna(
                    antenna.expect, far_field, self.run.stages["three_antenna"]
                )

    def _calibration(self) -> tuple[SolvedCalibration | None, TimeGate | None]:
        run, stage = self.run, self.run.stages["calibration"]
        assert run.calibration
        verdict = assess(run)
        unfinished = stage.pending().any()
        if not unfinished:
            self.findings.checks += [each for each in verdict.findings if each.is_check]
        self._draft.note(*(str(each) for each in verdict.findings if not each.is_check))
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
        self._draft.note(*map(str, calibrated.standard.findings))
        used.standard, used.standard_origin = calibrated.standard.name, calibrated.standard.origin
        used.method = calibrated.method.name
        used.time = when(calibrated.repeat_time_s[-1])
        group = self.file.create_group("calibration")
        write_calibration(group, stage.frequency_hz, calibrated, verdict.stability)
        return calibrated, gate
