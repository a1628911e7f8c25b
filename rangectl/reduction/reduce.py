"""The one reduction: from a run to its results file."""

import contextlib
import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.config.plan import Gate
from rangectl.errors import CalibrationError, InputError
from rangectl.polarization.ellipse import circular
from rangectl.reduction import cautions, findings, limits, pattern, trio
from rangectl.reduction.acceptance import judge
from rangectl.reduction.calibration import Calibrated, calibrate, when
from rangectl.reduction.calibration_results import write_calibration, write_reference
from rangectl.reduction.checks import Check
from rangectl.reduction.gate import GateMisses, TimeGate
from rangectl.reduction.measurement import Scan
from rangectl.reduction.readings import gate_for
from rangectl.reduction.standard import standard_with
from rangectl.reduction.variances import DRIFT, NOISE, ROLL, STANDARD, left_out
from rangectl.storage import files, hdf
from rangectl.storage.results import (
    Flag,
    Pattern,
    PatternWriter,
    blocks,
    open_results,
    results_path,
)
from rangectl.storage.run import Run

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


def current_findings(run: Run) -> dict[str, Any] | None:
    """Of the results beside a run, if they are there, readable and up to date."""
    assert run.path
    with contextlib.suppress(InputError), open_results(results_path(run.path)) as results:
        if results.made_from == fingerprint(run):
            return results.findings
    return None


def results_size_bytes(run: Run) -> int:
    scan = run.stages.get("measurement")
    return 200_000 + (len(scan) * len(scan.frequency_hz) * RESULT_BYTES if scan else 0)


def reduce_run(run: Run, destination: Path, options: Options) -> dict[str, Any]:
    """Writes the results file, and returns its findings."""
    files.require_space(destination, results_size_bytes(run))
    try:
        return _reduce(run, destination, options, [])
    except GateMisses as error:
        if not options.gate_is_planned:
            raise
        failed = Check("gate", False, f"{error}. These results are not gated")
        return _reduce(run, destination, replace(options, gate=None), [failed])


def _reduce(run: Run, destination: Path, options: Options, checks: list[Check]) -> dict[str, Any]:
    with (
        files.appearing(destination, replace=True) as temporary,
        hdf.create(temporary, "results") as file,
        np.errstate(divide="ignore", invalid="ignore", over="ignore"),
    ):
        found: dict[str, Any] = findings.plain(
            _Reduction(run, options, file, temporary, checks).carry_out()
        )
        file.attrs.update(
            run_id=run.run_id,
            simulated=int(run.is_simulated()),
            partial=int(found["partial"]),
            made_from=json.dumps(fingerprint(run)),
            findings=json.dumps(found),
        )
    return found


class _Reduction:
    def __init__(
        self, run: Run, options: Options, file: Any, path: Path, checks: list[Check]
    ) -> None:
        self.run, self.options, self.file, self.path = run, options, file, path
        self.checks = checks
        self.notes: list[str] = []
        self.flags = np.zeros(256, np.int64)
        self.found: dict[str, Any] = {"key_results": []}

    def carry_out(self) -> dict[str, Any]:
        run = self.run
        partial = run.is_partial()
        if trio.is_measured(run):
            self._three_antenna()
        stage = run.stages.get("calibration")
        usable_standard = run.standard or "three_antenna" in self.file
        if stage and usable_standard and (not partial or self._has_a_repeat()):
            calibrated, gate = self._calibration()
            scan = run.stages.get("measurement")
            if calibrated and scan and scan.done.any():
                self._measurement(
                    Scan(run, calibrated, gate, with_uncertainty=self.options.uncertainty)
                )
        config = run.plan.measurement if "measurement" in run.stages else None
        if config and (config.limits or config.aut.expect) and "measurement" not in self.file:
            self.checks.append(
                Check("limits", False, "there are no results to judge", undecided=True)
            )
        counts = {str(f.name): int(self.flags[np.arange(256) & f != 0].sum()) for f in Flag}
        return self.found | {
            "partial": partial,
            "checks": [asdict(each) for each in self.checks],
            "result_count": int(self.flags.sum()),
            "flags": counts,
            "notes": list(dict.fromkeys(filter(None, self.notes))),
        }

    def _has_a_repeat(self) -> bool:
        stage = self.run.stages["calibration"]
        return any(stage.done[rows].all() for rows in stage.series_rows())

    def _write(self, writer: PatternWriter, rows: slice, columns: pattern.Columns) -> None:
        writer.write(rows, columns)
        self.flags += np.bincount(columns["flags"].ravel(), minlength=256)

    def _note_gate(self, gate: TimeGate | None) -> None:
        if gate:
            self.found["gate"] = {"span_s": gate.span_s, "center_s": gate.center_s}

    def _note_budget(self, writer: PatternWriter, half_widths: Any, missing: list[str]) -> None:
        if half_widths is not None:
            writer.write_budget(half_widths)
        largest = {} if half_widths is None else findings.largest_terms(half_widths)
        self.found["uncertainty"] = {"largest_term": largest, "not_included": missing}

    def _three_antenna(self) -> None:
        config, frequency_hz = (
            self.run.plan.three_antenna,
            self.run.stages["three_antenna"].frequency_hz,
        )
        assert config
        try:
            trio.solve_trio(self.run)
        except CalibrationError as error:
            self.checks.append(Check("three_antenna", False, str(error)))
            return
        solved = trio.solve_trio(self.run, self.options.gate)
        copolar = pattern.nearest_copolar(solved.jones[0])
        group = self.file.create_group("three_antenna")
        about = {"antennas": solved.names, "stack": self.run.plan.stack(), "copolar": copolar}
        writer = PatternWriter(group, frequency_hz, np.zeros((3, 3)), np.ones(3, bool), about)
        variances = solved.variances if self.options.uncertainty else None
        flags = np.tile(solved.flags, (3, 1))
        columns = pattern.columns(
            *circular(solved.jones), flags, copolar, absolute=solved.has_gain, variances=variances
        )
        if not solved.has_gain:
            columns = {k: v for k, v in columns.items() if "gain" not in k}
        self._write(writer, slice(0, 3), columns)
        if variances:
            half_widths = variances.half_widths(0) if variances.known.any() else None
            self._note_budget(writer, half_widths, left_out(variances.known, (NOISE, ROLL, DRIFT)))
        self._note_gate(solved.gate)
        self.notes.append(solved.caution)
        found = Pattern(group, self.path)
        for position, antenna in enumerate(config.antennas):
            self.found["key_results"] += findings.key_results(found, position)
            if antenna.expect:
                self.checks += limits.check_antenna(antenna.expect, found, antenna.name)

    def _calibration(self) -> tuple[Calibrated | None, TimeGate | None]:
        run, stage = self.run, self.run.stages["calibration"]
        assert run.calibration
        verdict = judge(run)
        unfinished = stage.pending().any()
        self.checks += [] if unfinished else verdict.checks
        self.notes += verdict.notes
        self.found["calibration"] = {
            "verdict": "unfinished" if unfinished else verdict.word(),
            "method": run.calibration.method,
            "source": run.calibration_source,
            **verdict.figures,
        }
        if (calibrated := verdict.calibrated) is None:
            return None, None
        # The verdict's is ungated, but a standard from this run's trio had the plan's gate.
        if (gate := gate_for(stage, self.options.gate)) or (run.plan.gate and not run.standard):
            calibrated = calibrate(run, standard_with(run, self.options.gate), gate)
        self._note_gate(gate)
        self.notes.append(calibrated.standard.caution)
        self.found["calibration"] |= {
            "standard": calibrated.standard.name,
            "standard_origin": calibrated.standard.origin,
            "time": when(calibrated.repeat_time_s[-1]),
        }
        group = self.file.create_group("calibration")
        write_calibration(group, stage.frequency_hz, calibrated, verdict.stability)
        return calibrated, gate

    def _measurement(self, scan: Scan) -> None:
        config, stage = self.run.plan.measurement, self.run.stages["measurement"]
        assert config
        group = self.file.create_group("measurement")
        about = {
            "antennas": [config.aut.name],
            "stack": self.run.plan.stack(),
            "copolar": scan.copolar,
        }
        writer = PatternWriter(group, stage.frequency_hz, stage.commanded_deg, stage.done, about)
        for rows in blocks(len(stage), len(stage.frequency_hz)):
            self._write(writer, rows, scan.columns(rows))
        if scan.budget:
            missing = left_out(scan.budget.known, (NOISE, STANDARD, ROLL, DRIFT))
            self._note_budget(writer, scan.boresight_budget, missing)
        failed, notes = scan.wiring.findings()
        self.checks += failed + [Check("gate", False, scan.clipping)] * bool(scan.clipping)
        self.notes += [*notes, cautions.outlived(self.run)]
        if scan.noise is None:
            self.notes.append("the noise is unknown, so low signal cannot be flagged")
        if drift := scan.reference:
            write_reference(self.file.create_group("reference"), stage.frequency_hz, drift)
            self.found["reference_drift"] = {
                "returns": len(drift.time_s),
                "polarization_error_db": np.nanmax(drift.polarization_error_db),
                "gain_db": np.nanmax(np.abs(drift.gain_db)),
            }
        found = Pattern(group, self.path)
        self.found["key_results"] += findings.key_results(found, scan.boresight)
        self.found["copolar"] = scan.copolar
        if config.aut.expect:
            self.checks += limits.check_antenna(config.aut.expect, found, config.aut.name)
        self.checks += limits.check_limits(config.limits, found)
