"""Whether every axis can reach every angle that a plan needs."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rangectl.acquisition.order import Route
from rangectl.model.axes import RANGE_AXES
from rangectl.plan.plan import Plan
from rangectl.plan.positioner_models import PositionerModel
from rangectl.polarization.ellipse import Real
from rangectl.storage.run import Run
from rangectl.system.errors import InputError

AxisModels = Mapping[Any, PositionerModel]
"""By the axis's name."""
RefusePosition = Callable[[int, str, str], InputError]
"""Takes a position's row, an axis, and the message."""


def require_reach(run: Run, models: AxisModels, about: str) -> None:
    """Of all that the run has still to do. `about` begins the message."""
    for name, stage in run.stages.items():
        check_travel(
            run.plan,
            models,
            Route.of(name, stage),
            lambda _row, _axis, message: InputError(f"{about}: {message}"),
            lambda _axis: "the range",
        )


def check_travel(
    plan: Plan,
    models: AxisModels,
    route: Route,
    refuse: RefusePosition,
    limits_place: Callable[[str], str],
) -> None:
    """Of the visits still to make. `limits_place` says where an axis's limits were set."""
    config, measurement = plan.range, plan.measurement
    assert config
    approach = measurement.scan.approach if measurement else None
    pending = route.pending()
    rows, angles_deg = route.order.row[pending], route.angles_deg()[pending]
    for name, angles in zip(RANGE_AXES, angles_deg.T, strict=True):
        axis, model = config.positioner.axes.get(name), models.get(name)

        def refuse_any(bad: Real, why: str, name: str = name, angles: Real = angles) -> None:
            if bad.any():
                row, angle = int(rows[bad.argmax()]), angles[bad.argmax()]
                if name == "roll" and angle != route.stage.commanded_deg[row, 2]:
                    why += ". With one port, the antenna is rolled 90° past each position"
                raise refuse(row, name, f"{name} {angle:g}° {why}".replace(" -", " −"))

        if axis is None:
            refuse_any(angles != 0, f"is needed, but the range has no {name} axis")
            continue
        low, high = axis.limits
        limits = f"the limits {low:g}° to {high:g}° set in {limits_place(name)}"
        refuse_any((angles < low) | (angles > high), f"is outside {limits}")
        if model is None:
            continue
        if approach:
            start = angles + axis.overshoot * (-1 if approach == "below" else 1)
            why = f"leaves no room to overshoot by {axis.overshoot:g}° within {limits}"
            refuse_any((start < low) | (start > high), why)
        goal = axis.to_controller(angles) % 360 if axis.wraps else axis.to_controller(angles)
        refuse_any(
            (goal < model.travel[0]) | (goal > model.travel[1]),
            f"is beyond what a {model.title} takes: {model.travel[0]:g}° to {model.travel[1]:g}°",
        )
        refuse_any(
            np.abs(goal.round(model.decimals) - goal) > axis.tolerance + 1e-9,
            f"cannot be reached within {axis.tolerance:g}°: a {model.title} takes steps of "
            f"{model.step_deg:g}°",
        )
