"""A batch's folder. Its run files are all of the batch's state."""

from pathlib import Path

import numpy as np

from rangectl.batch.terms import Terms
from rangectl.batch.unit_runs import UnitRun, require_one_kind, unit_run
from rangectl.batch.units import Batch
from rangectl.calibration import reuse
from rangectl.model.findings import warn
from rangectl.plan.plan import Plan
from rangectl.results.remake import as_last_reduced
from rangectl.results.results_file import passing_results
from rangectl.results.status import status
from rangectl.results.summary import Summary
from rangectl.storage.paths import runs_in
from rangectl.storage.run import Run
from rangectl.storage.runfile import open_run
from rangectl.system.clock import duration_text
from rangectl.system.errors import InputError


def _newer(run: Run, other: Run | None) -> Run:
    return other if other and other.created_s > run.created_s else run


def _is_calibrated_alike(run: Run, planned: Run) -> bool:
    own, wanted = run.standard, planned.standard
    if run.calibration != planned.calibration:
        return False
    if own is None or wanted is None:
        # A standard that three antennas give is not known until they are measured.
        return wanted is None and (own is None or bool(run.calibration_source))
    return all(
        a is b if a is None or b is None else a.shape == b.shape and np.allclose(a, b)
        for a, b in ((own.jones, wanted.jones), (own.gain_dbi, wanted.gain_dbi))
    )


def _settings(plan: Plan) -> object:
    """Return all that shapes a unit's results and verdict, besides the calibration."""
    assert plan.measurement
    aut = plan.measurement.aut.model_copy(update={"serial": None})
    judging = plan.uncertainty, plan.decision, plan.overrule
    return plan.measurement.model_copy(update={"aut": aut}), plan.sweep, plan.gate, judging


class BatchFolder:
    """`planned` is a run of the batch's plan, as it would start now.

    With `calibrate`, no run so far is resumed, or has its calibration used again. A unit takes
    `scan_s`, and must end within its calibration's `max_age_s`.
    """

    def __init__(
        self, path: Path, planned: Run, max_age_s: float | None, calibrate: bool, scan_s: float
    ) -> None:
        self._scan_s = scan_s
        self.path, self.planned, self._max_age_s = path, planned, max_age_s
        self.runs: dict[str, tuple[Summary, UnitRun | None]] = {}
        self.unreadable: list[Summary] = []
        """Any of them may be a unit that failed."""
        self._newest: Run | None = None
        self._calibrated: Run | None = None
        """This is the newest run that has measured the standard."""
        for each in runs_in(path):
            try:
                self.add(each, status(each))
            except InputError as error:
                warn("unreadable-run", str(error))
                self.unreadable.append(Summary(each, "refused", str(error)))
        kinds = {name: summary.simulated for name, (summary, _) in self.runs.items()}
        require_one_kind({planned.plan_path: planned.is_simulated()} | kinds)
        self._set_aside = (self._newest, self._calibrated) if calibrate else ()

    def add(self, path: Path, summary: Summary) -> UnitRun | None:
        """List a new or resumed run. Return it as a unit's, if it has measured its antenna."""
        with open_run(path) as run:
            outcome, scan = summary.outcome, run.stages.get("measurement")
            if outcome is None and scan and scan.done.any():
                if run.is_finished():
                    raise InputError(f"{path}: {summary.reason}")
                with passing_results(*as_last_reduced(run)) as results:
                    outcome = results.outcome
        self.runs[run.name()] = summary, (unit := unit_run(run.name(), run, outcome))
        self._newest = _newer(run, self._newest)
        if "calibration" in run.plan.live_sections():
            self._calibrated = _newer(run, self._calibrated)
        return unit

    def batch(self) -> Batch:
        units = (unit for _, unit in self.runs.values())
        return Batch(units, Terms.of(self.planned), len(self.unreadable))

    def unfinished(self) -> Summary | None:
        """Return the newest run if it can be resumed. An earlier one's unit has been taken off."""
        last = self.runs[self._newest.name()][0] if self._newest else None
        return last if last and last.resume_command and last.serial else None

    def why_not_resumed(self, now_s: float) -> str:
        """Say how the newest run differs from one that would start now, or return nothing."""
        if not (run := self._newest) or run in self._set_aside:
            return "--calibrate was given"
        if not run.plan.measurement or _settings(run.plan) != _settings(self.planned.plan):
            return "the plan or its limits have changed"
        if not _is_calibrated_alike(run, self.planned):
            return "the plan's calibration has changed"
        stage = run.stages.get("calibration")
        age_s = now_s - ((stage and stage.last_time_s()) or now_s)
        if self._max_age_s is not None and age_s > self._max_age_s:
            return f"its calibration is {duration_text(age_s)} old"
        return "" if self.planned.operator in ("", run.operator) else "the operator has changed"

    def calibration(self, now_s: float) -> Path | None:
        """Return the run with the newest calibration, unless the probe must be calibrated again."""
        if not ((run := self._calibrated) and run.path) or run in self._set_aside:
            return None
        try:
            is_same = run.plan.three_antenna == self.planned.plan.three_antenna
            if not (is_same and _is_calibrated_alike(run, self.planned)):
                raise InputError(f"the plan's calibration is not that of {run.path}")
            reuse.require_not_disproved(
                reuse.reuse_calibration(
                    self.planned, run.path, now_s + self._scan_s, self._max_age_s
                )
            )
        except InputError as error:
            warn("calibrated-again", f"the probe is calibrated again: {error}")
            return None
        return run.path
