"""A batch's folder. Its run files are all of the batch's state."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rangectl.calibration import reuse
from rangectl.errors import InputError
from rangectl.jobs.load import runs_in
from rangectl.jobs.status import status
from rangectl.jobs.summary import Summary, findings_of
from rangectl.reduction.batch import Batch, UnitRun, sampling_of
from rangectl.storage.run import KnownStandard, Run
from rangectl.storage.runfile import open_run

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Listed:
    summary: Summary
    unit: UnitRun | None
    begun_s: float
    calibrates: bool
    can_resume: bool


def _same_standard(a: KnownStandard | None, b: KnownStandard | None) -> bool:
    if a is None or b is None:
        return a is b
    if a.jones.shape != b.jones.shape or not np.allclose(a.jones, b.jones):
        return False
    if a.gain_dbi is None or b.gain_dbi is None:
        return a.gain_dbi is b.gain_dbi
    return bool(np.allclose(a.gain_dbi, b.gain_dbi))


class BatchFolder:
    def __init__(self, path: Path, planned: Run) -> None:
        """`planned` is a run of the batch's plan, as it would start now."""
        assert planned.plan.measurement
        self.path, self._planned = path, planned
        self.antenna, self.sampling = planned.plan.measurement.aut.name, sampling_of(planned)
        self._runs: dict[Path, _Listed] = {}
        self._outdated: set[Path] = set()
        for each in runs_in(path):
            try:
                self.add(each, status(each))
            except InputError as error:
                log.warning("%s. It is left out of the batch", error)

    def add(self, path: Path, summary: Summary) -> UnitRun | None:
        """Also for a run that has been resumed. None if it has not measured its antenna."""
        with open_run(path) as run:
            config = run.plan.measurement if "measurement" in run.stages else None
            is_own = config and (config.aut.name, sampling_of(run)) == (self.antenna, self.sampling)
            self._runs[path] = _Listed(
                summary,
                UnitRun.of(str(path), run, findings_of(summary)),
                run.created_s,
                calibrates="calibration" in run.plan.live_sections(),
                can_resume=bool(is_own and run.serial and not run.is_finished()),
            )
        return self._runs[path].unit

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
        for path in self._newest_first()[:1]:
            if self._runs[path].can_resume and path not in self._outdated:
                return self._runs[path].summary
        return None

    def calibration(self, now_s: float, max_age_s: float) -> Path | None:
        """The run with the newest calibration, unless the probe must be calibrated again."""
        path = next((each for each in self._newest_first() if self._runs[each].calibrates), None)
        if path is None or path in self._outdated:
            return None
        try:
            self._require_as_planned(path)
            reuse.reuse_calibration(self._planned, path, now_s, max_age_s)
        except InputError as error:
            log.warning("the probe is calibrated again: %s", error)
            return None
        return path

    def _require_as_planned(self, path: Path) -> None:
        planned = self._planned
        with open_run(path) as run:
            if not (
                run.calibration == planned.calibration
                and run.plan.three_antenna == planned.plan.three_antenna
                and _same_standard(run.standard, planned.standard)
            ):
                raise InputError(f"the plan's calibration is not that of {path}")
