"""A batch's folder. Its run files are all of the batch's state."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rangectl.batch.units import Batch, Coverage, UnitRun
from rangectl.calibration import reuse
from rangectl.plan.plan import Plan
from rangectl.results.remake import as_last_reduced
from rangectl.results.results_file import passing_results
from rangectl.results.status import status
from rangectl.results.summary import Summary
from rangectl.storage.paths import runs_in
from rangectl.storage.run import KnownStandard, Run
from rangectl.storage.runfile import open_run
from rangectl.system.clock import duration_text
from rangectl.system.errors import InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Listed:
    summary: Summary
    unit: UnitRun | None
    begun_s: float
    calibrates: bool


def _same_standard(a: KnownStandard | None, b: KnownStandard | None) -> bool:
    if a is None or b is None:
        return a is b
    if a.jones.shape != b.jones.shape or not np.allclose(a.jones, b.jones):
        return False
    if a.gain_dbi is None or b.gain_dbi is None:
        return a.gain_dbi is b.gain_dbi
    return bool(np.allclose(a.gain_dbi, b.gain_dbi))


def _settings(plan: Plan) -> object:
    """All that shapes a unit's results and verdict, besides the calibration."""
    assert plan.measurement
    aut = plan.measurement.aut.model_copy(update={"serial": None})
    return plan.measurement.model_copy(update={"aut": aut}), plan.sweep, plan.gate, plan.uncertainty


class BatchFolder:
    def __init__(self, path: Path, planned: Run, max_age_s: float | None) -> None:
        """`planned` is a run of the batch's plan, as it would start now. `max_age_s` is that of a
        calibration."""
        assert planned.plan.measurement
        self.path, self._planned, self._max_age_s = path, planned, max_age_s
        self.antenna, self.coverage = planned.plan.measurement.aut.name, Coverage.of(planned)
        self.unreadable: list[Summary] = []
        """Any of them may be a unit that failed."""
        self._runs: dict[Path, _Listed] = {}
        self._outdated: set[Path] = set()
        for each in runs_in(path):
            try:
                self.add(each, status(each))
            except InputError as error:
                log.warning("%s", error)
                self.unreadable.append(Summary(each, "refused", str(error)))

    def add(self, path: Path, summary: Summary) -> UnitRun | None:
        """Also for a run that has been resumed. None if it has not measured its antenna."""
        with open_run(path) as run:
            outcome, scan = summary.outcome, run.stages.get("measurement")
            if outcome is None and scan and scan.done.any():
                if run.is_finished():
                    raise InputError(f"{path}: {summary.reason}")
                with passing_results(*as_last_reduced(run)) as results:
                    outcome = results.outcome
            unit = UnitRun.of(str(path), run, outcome) if outcome else None
            calibrates = "calibration" in run.plan.live_sections()
            self._runs[path] = _Listed(summary, unit, run.created_s, calibrates)
        return unit

    def is_empty(self) -> bool:
        return not (self._runs or self.unreadable)

    def batch(self) -> Batch:
        return Batch(each.unit for each in self._runs.values() if each.unit)

    def summaries(self) -> list[Summary]:
        """Of the runs that count."""
        return [self._runs[Path(each.file)].summary for each in self.batch().counted]

    def _newest_first(self) -> list[Path]:
        return sorted(self._runs, key=lambda each: -self._runs[each].begun_s)

    def set_calibrations_aside(self) -> None:
        """No run so far is resumed, or has its calibration used again."""
        self._outdated = set(self._runs)

    def unfinished(self) -> Summary | None:
        """Only the newest run can be resumed: an earlier one's unit has been taken off since."""
        newest = [self._runs[each].summary for each in self._newest_first()[:1]]
        return next((each for each in newest if each.resume_command and each.serial), None)

    def why_not_resumed(self, path: Path, now_s: float) -> str:
        """Empty if the run is as one that started now would be."""
        planned = self._planned
        with open_run(path) as run:
            stage = run.stages.get("calibration")
            age_s = now_s - ((stage and stage.last_time_s()) or now_s)
            if path in self._outdated:
                return "--calibrate was given"
            if not run.plan.measurement or _settings(run.plan) != _settings(planned.plan):
                return "the plan or its limits have changed"
            if not self._is_calibrated_as_planned(run):
                return "the plan's calibration has changed"
            if self._max_age_s is not None and age_s > self._max_age_s:
                return f"its calibration is {duration_text(age_s)} old"
            return "the operator has changed" if planned.operator not in ("", run.operator) else ""

    def _is_calibrated_as_planned(self, run: Run) -> bool:
        """A standard that three antennas give is not known until they are measured."""
        planned = self._planned
        if run.calibration_source and planned.standard is None:
            return run.calibration == planned.calibration
        return run.calibration == planned.calibration and _same_standard(
            run.standard, planned.standard
        )

    def calibration(self, now_s: float) -> Path | None:
        """The run with the newest calibration, unless the probe must be calibrated again."""
        path = next((each for each in self._newest_first() if self._runs[each].calibrates), None)
        if path is None or path in self._outdated:
            return None
        try:
            with open_run(path) as run:
                is_same = run.plan.three_antenna == self._planned.plan.three_antenna
                if not (is_same and self._is_calibrated_as_planned(run)):
                    raise InputError(f"the plan's calibration is not that of {path}")
            reuse.reuse_calibration(self._planned, path, now_s, self._max_age_s)
        except InputError as error:
            log.warning("the probe is calibrated again: %s", error)
            return None
        return path
