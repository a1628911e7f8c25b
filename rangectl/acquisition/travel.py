"""Checking that every axis can reach every position that a plan needs."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from rangectl.acquisition.order import route_of
from rangectl.model.arrays import Mask
from rangectl.model.axes import POINTING, ROLL, Axis
from rangectl.plan.plan import Plan
from rangectl.plan.positioner_models import PositionerModel
from rangectl.polarization.ellipse import Real
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage, StageName
from rangectl.system.errors import InputError

AxisModels = Mapping[str, PositionerModel]


def require_reach(run: Run, models: AxisModels, about: str) -> None:
    """Refuse a run whose axes cannot do all that is left, in words that begin with `about`."""
    for name, stage in run.stages.items():
        for *_, why in out_of_reach(run.plan, models, name, stage, lambda _: "the range"):
            raise InputError(f"{about}: {why}")


def out_of_reach(
    plan: Plan, models: AxisModels, name: StageName, stage: Stage, source: Callable[[str], object]
) -> Iterator[tuple[int, str, str]]:
    """Yield the row, the axis and the reason where a visit that is left cannot be made.

    `source` says where an axis's limits were set.
    """
    route = route_of(name, stage)
    rows = route.row[route.is_pending]
    for axis, goals in zip(route.axes, route.goals[route.is_pending].T, strict=True):
        for bad, why in _obstacles(plan, models, axis, goals, source):
            if bad.any():
                row, goal = int(rows[bad.argmax()]), goals[bad.argmax()]
                if axis == POINTING[ROLL] and goal != stage.commanded_deg[row, ROLL]:
                    why += ". With one port, the antenna is rolled 90° past each position"
                yield row, axis.name, f"{axis.name} {axis.text(goal)} {why}".replace(" -", " −")


def _obstacles(
    plan: Plan, models: AxisModels, axis: Axis, goals: Real, source: Callable[[str], object]
) -> Iterator[tuple[Mask, str]]:
    """Yield, for each rule on an axis, the goals that break it and the words for that."""
    assert plan.range
    config, text = plan.range.positioner.axes.get(axis.name), axis.text
    if config is None:
        yield goals != 0, f"is needed, but the range has no {axis.name} axis"
        return
    low, high = config.limits
    limits = f"the limits {text(low)} to {text(high)} set in {source(axis.name)}"
    yield (goals < low) | (goals > high), f"is outside {limits}"
    if (model := models.get(axis.name)) is None:
        return
    if plan.measurement and (approach := plan.measurement.scan.approach):
        starts = goals + config.overshoot * (-1 if approach == "below" else 1)
        why = f"leaves no room to overshoot by {text(config.overshoot)} within {limits}"
        yield (starts < low) | (starts > high), why
    sent, (least, most) = config.to_controller(goals), model.travel
    sent = sent % 360 if config.wraps else sent
    why = f"is beyond what a {model.title} takes: {text(least)} to {text(most)}"
    yield (sent < least) | (sent > most), why
    why = f"within {text(config.tolerance)}: a {model.title} takes steps of {text(model.step_deg)}"
    missed = np.abs(sent.round(model.decimals) - sent) > config.tolerance + 1e-9
    yield missed, f"cannot be reached {why}"
