"""The one reduction: from a run to its results file."""

import contextlib
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.calibration import cautions, three_antenna
from rangectl.calibration.acceptance import judge
from rangectl.calibration.solving import SolvedCalibration, calibrate, when
from rangectl.calibration.standard import standard_with
from rangectl.config.plan import Gate
from rangectl.errors import CalibrationError, InputError
from rangectl.pattern import limits
from rangectl.pattern.checks import Check
from rangectl.pattern.columns import Columns, field_columns, nearest_copolar
from rangectl.pattern.far_field import GainScale, blocks
from rangectl.pattern.flags import Flag, flag_names
from rangectl.polarization.ellipse import Real, circular
from rangectl.polarization.variances import DRIFT, NOISE, ROLL, STANDARD, left_out
from rangectl.reduction.calibration_results import write_calibration, write_reference
from rangectl.reduction.key_results import key_results, largest_terms
from rangectl.reduction.measurement import ScanReduction
from rangectl.storage import files, hdf
from rangectl.storage.findings import (
    BudgetFindings,
    CalibrationFindings,
    Findings,
    GateFindings,
    ReferenceFindings,
)
from rangectl.storage.results import (
    About,
    FarFieldWriter,
    open_results,
    read_far_fields,
    results_path,
)
from rangectl.storage.run import Run
from rangectl.sweeps.gate import GateMisses, TimeGate
from rangectl.sweeps.readings import gate_for

RESULT_BYTES = 67
"""For one position and frequency, with uncertainty."""


@dataclass(frozen=True)
class Options:
    gate: Gate | None
    uncertainty: bool
    gate_is_planned: bool = False
    """If a planned gate misses the signal, the run still gets results: ungated, and failed."""

    @classmethod
    def of(cls, run: Run) -> "Options":
        return cls(run.plan.gate, run.plan.uncertainty.enabled, gate_is_planned=True)


def fingerprint(run: Run) -> dict[str, Any]:
    """Changes when more sweeps are stored, but not when another calibration is used for them."""
    settled = {name: int((~each.pending()).sum()) for name, each in run.stages.items()}
    if settled.get("measurement"):
        del settled["calibration"]
    return {"run_id": run.run_id, "settled": settled}


def current_findings(run: Run) -> Findings | None:
    """Of the results beside a run, if they are there, readable and up to date."""
    assert run.path
    with contextlib.suppress(InputError), open_results(results_path(run.path)) as results:
        if results.made_from == fingerprint(run):
            return results.findings
    return None


def results_size_bytes(run: Run) -> int:
    scan = run.stages.get("measurement")
    return 200_000 + (len(scan) * len(scan.frequency_hz) * RESULT_BYTES if scan else 0)


def reduce_run(run: Run, destination: Path, options: Options) -> Findings:
    """Writes the results file, and returns its findings."""
    files.require_space(destination, results_size_bytes(run))
    try:
        return _reduce(run, destination, options, [])
    except GateMisses as error:
        if not options.gate_is_planned:
            raise
        failed = Check("gate", False, f"{error}. These results are not gated")
        return _reduce(run, destination, replace(options, gate=None), [failed])


def _reduce(run: Run, destination: Path, options: Options, checks: list[Check]) -> Findings:
    with (
        files.atomic_write(destination, replace=True) as temporary,
        hdf.create(temporary, "results") as file,
        np.errstate(divide="ignore", invalid="ignore", over="ignore"),
    ):
        findings = _Reduction(run, options, file, temporary, checks).carry_out()
        file.attrs.update(
            run_id=run.run_id,
            simulated=int(run.is_simulated()),
            partial=int(findings.partial),
            made_from=json.dumps(fingerprint(run)),
            findings=json.dumps(findings.to_dict()),
        )
    return findings


class _Reduction:
    def __init__(
        self, run: Run, options: Options, file: Any, path: Path, checks: list[Check]
    ) -> None:
        self.run, self.options, self.file, self.path = run, options, file, path
        self.findings = Findings(
            partial=run.is_partial(),
            checks=checks,
            notes=[],
            key_results=[],
            result_count=0,
            flags={str(each.name): 0 for each in Flag},
        )

    def carry_out(self) -> Findings:
        run = self.run
        if three_antenna.is_measured(run):
            self._three_antenna()
        stage = run.stages.get("calibration")
        usable_standard = run.standard or "three_antenna" in self.file
        if stage and usable_standard and (not run.is_partial() or self._has_a_repeat()):
            calibrated, gate = self._calibration()
            scan = run.stages.get("measurement")
            if calibrated and scan and scan.done.any():
                self._measurement(
                    ScanReduction(run, calibrated, gate, with_uncertainty=self.options.uncertainty)
                )
        config = run.plan.measurement if "measurement" in run.stages else None
        if config and (config.limits or config.aut.expect) and "measurement" not in self.file:
            missing = Check("limits", False, "there are no results to judge", undecided=True)
            self.findings.checks.append(missing)
        return self.findings

    def _has_a_repeat(self) -> bool:
        stage = self.run.stages["calibration"]
        return any(stage.done[rows].all() for rows in stage.series_rows())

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
            self.findings.gate = GateFindings(span_s=gate.span_s, center_s=gate.center_s)

    def _note_budget(
        self, writer: FarFieldWriter, half_widths: Real | None, missing: list[str]
    ) -> None:
        if half_widths is not None:
            writer.write_budget(half_widths)
        largest = {} if half_widths is None else largest_terms(half_widths)
        self.findings.uncertainty = BudgetFindings(largest_term=largest, not_included=missing)

    def _three_antenna(self) -> None:
        config, stage = self.run.plan.three_antenna, self.run.stages["three_antenna"]
        assert config
        try:
            three_antenna.solve_three_antennas(self.run)
        except CalibrationError as error:
            self.findings.checks.append(Check("three_antenna", False, str(error)))
            return
        solved = three_antenna.solve_three_antennas(self.run, self.options.gate)
        copolar = nearest_copolar(solved.jones[0])
        scale = GainScale.ISOTROPIC if solved.has_gain else GainScale.STANDARD
        group = self.file.create_group("three_antenna")
        about = About(solved.names, self.run.plan.stack(), copolar, scale)
        writer = FarFieldWriter(
            group, stage.frequency_hz, np.zeros((3, 3)), np.ones(3, bool), about
        )
        writer.write_antenna_names(solved.names)
        variances = solved.variances if self.options.uncertainty else None
        flags, gain = np.tile(solved.flags, (3, 1)), scale.column if solved.has_gain else None
        columns = field_columns(*circular(solved.jones), flags, copolar, gain, variances)
        self._write(writer, slice(0, 3), columns)
        if variances:
            half_widths = variances.half_widths(0) if variances.known.any() else None
            self._note_budget(writer, half_widths, left_out(variances.known, (NOISE, ROLL, DRIFT)))
        self._note_gate(solved.gate)
        self._note(solved.caution)
        far_fields = read_far_fields(group, self.path)
        for antenna, far_field in zip(config.antennas, far_fields, strict=True):
            self.findings.key_results += key_results(far_field)
            if antenna.expect:
                self.findings.checks += limits.check_antenna(antenna.expect, far_field)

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
        if (calibrated := verdict.calibrated) is None:
            return None, None
        # The verdict's is ungated, but a standard from three antennas had the plan's gate.
        if (gate := gate_for(stage, self.options.gate)) or (run.plan.gate and not run.standard):
            calibrated = calibrate(run, standard_with(run, self.options.gate), gate)
        self._note_gate(gate)
        self._note(calibrated.standard.caution)
        used.standard, used.standard_origin = calibrated.standard.name, calibrated.standard.origin
        used.time = when(calibrated.repeat_time_s[-1])
        group = self.file.create_group("calibration")
        write_calibration(group, stage.frequency_hz, calibrated, verdict.stability)
        return calibrated, gate

    def _measurement(self, scan: ScanReduction) -> None:
        config, stage = self.run.plan.measurement, self.run.stages["measurement"]
        assert config
        findings, group = self.findings, self.file.create_group("measurement")
        about = About([config.aut.name], self.run.plan.stack(), scan.copolar, scan.scale)
        writer = FarFieldWriter(group, stage.frequency_hz, stage.commanded_deg, stage.done, about)
        for rows in blocks(len(stage), len(stage.frequency_hz)):
            self._write(writer, rows, scan.columns(rows))
        if scan.budget:
            missing = left_out(scan.budget.known, (NOISE, STANDARD, ROLL, DRIFT))
            self._note_budget(writer, scan.boresight_budget, missing)
        failed, notes = scan.wiring.findings()
        findings.checks += failed
        if scan.clipping:
            findings.checks.append(Check("gate", False, scan.clipping))
        self._note(*notes, cautions.outlived(self.run))
        if scan.noise is None:
            self._note("the noise is unknown, so low signal cannot be flagged")
        if drift := scan.reference:
            write_reference(self.file.create_group("reference"), stage.frequency_hz, drift)
            findings.reference_drift = ReferenceFindings.of(
                returns=len(drift.time_s),
                polarization_error_db=np.nanmax(drift.polarization_error_db),
                gain_db=np.nanmax(np.abs(drift.gain_db)),
            )
        (far_field,) = read_far_fields(group, self.path)
        findings.key_results += key_results(far_field)
        findings.copolar = scan.copolar
        if config.aut.expect:
            findings.checks += limits.check_antenna(config.aut.expect, far_field)
        findings.checks += limits.check_limits(config.limits, far_field)
