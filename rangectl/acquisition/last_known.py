"""Where a run left its axes, as its file has it."""

from collections.abc import Mapping

import numpy as np

from rangectl.acquisition.steps import MeasurePosition, MeasureSeries, steps
from rangectl.drivers.tracking import LastKnown
from rangectl.model.axes import AXES, RANGE_AXES
from rangectl.polarization.ellipse import Real
from rangectl.storage.run import Run


def as_record(known: Mapping[str, LastKnown]) -> Real:
    """Laid out as `Run.axes_left`."""
    record = np.full((len(RANGE_AXES), 3), np.nan)
    for row, name in enumerate(RANGE_AXES):
        if each := known.get(name):
            record[row] = each.from_deg, each.to_deg, each.zero_in_doubt
    return record


def left_by(run: Run) -> dict[str, LastKnown]:
    if run.axes_left is None:
        return _from_positions(run)
    return {
        name: LastKnown(from_deg, to_deg, bool(doubt))
        for name, (from_deg, to_deg, doubt) in zip(RANGE_AXES, run.axes_left.tolist(), strict=True)
        if np.isfinite(from_deg + to_deg)
    }


def _next_position(run: Run) -> tuple[MeasurePosition, bool] | None:
    """And whether it is the first of its series."""
    for step in steps(run):
        if isinstance(step, MeasureSeries):
            return step.visits[step.stored], not step.stored
        if isinstance(step, MeasurePosition):
            return step, False
    return None


def _from_positions(run: Run) -> dict[str, LastKnown]:
    """A file with no record: between the last position stored and the next, or parked at zero."""
    config, live = run.plan.range, run.plan.live_sections()
    sections = {"reference": "measurement", "through": "three_antenna"}
    taken = [
        (stage.time_s[row], sections.get(name, name), stage.read_back_deg[row])
        for name, stage in run.stages.items()
        if sections.get(name, name) in live and stage.done.any()
        for row in [np.where(stage.done, stage.time_s, -np.inf).argmax()]
    ]
    has_moved = taken or (run.status.question and not run.stopped_at_question())
    if not (config and has_moved and (following := _next_position(run))):
        return {}
    step, begins_series = following
    _, section, last_deg = max(taken, key=lambda e: e[0], default=(0, "", np.zeros(len(AXES))))
    is_new_mount = section != sections.get(step.visit.stage, step.visit.stage) or (
        section == "three_antenna" and begins_series
    )
    known: dict[str, LastKnown] = {}
    for name, from_deg in zip(AXES, last_deg.tolist(), strict=True):
        if (axis := config.positioner.axes.get(name)) and not config.positioner.is_manual(name):
            from_deg = axis.parked_deg() if is_new_mount else from_deg
            to_deg = from_deg if run.stopped_at_question() else step.angles_deg[name]
            known[name] = LastKnown(from_deg, to_deg)
    return known
