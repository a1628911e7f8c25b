"""The axis that runs through a row: how fast it may go, and from where to where."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rangectl.conditioning.motion.row import FEWEST_POSITIONS
from rangectl.drivers.moving_axis import LONGEST_LEG_DEG
from rangectl.plan.fields import AxisName
from rangectl.plan.plan import Plan
from rangectl.plan.positioner_models import PositionerModel
from rangectl.plan.range import AxisConfig
from rangectl.polarization.ellipse import Real

LEAST_STEP_S = 0.02
"""With less time for a step, any small delay in the computer would leave a gap."""
EARLY_STEPS_AT_FIRST = 1
"""While the lag is not known, the cycles begin this much sooner."""
_LEAST_READINGS = 16
_USUAL_RAMP_S = 0.25


@dataclass(frozen=True)
class RowPath:
    """The axis runs between these angles. The row's positions outside `moving` are stepped."""

    moving: slice
    from_deg: float
    to_deg: float


@dataclass(frozen=True)
class FastAxis:
    name: AxisName
    config: AxisConfig
    model: PositionerModel
    approach: str | None
    wraps: bool

    @classmethod
    def of(cls, plan: Plan, name: AxisName, model: PositionerModel, wraps: bool) -> "FastAxis":
        assert plan.range and plan.measurement
        config, approach = plan.range.positioner.axes[name], plan.measurement.scan.approach
        return cls(name, config, model, approach, wraps)

    def fastest(self, angles_deg: Real, cycle_s: float, least_s: float = LEAST_STEP_S) -> float:
        """Return the speed that gives one cycle to each step, and leaves time to read the angle."""
        step_s = max(cycle_s, least_s, self.model.poll * _LEAST_READINGS / (len(angles_deg) + 2))
        return step_deg(angles_deg) / step_s

    def run_up_steps(self, step_deg: float, fastest: float, blind_s: float | None) -> int:
        """Return the room for the ramp, the extra cycle, and the time that readings show nothing.

        It is in whole steps, so that a controller that can reach the positions can reach its end.
        """
        config, speed = self.config, min(fastest, self.config.speed)
        ramp_s = config.move_overhead * speed / config.speed or _USUAL_RAMP_S
        ramp_s = speed / config.acceleration if config.acceleration else ramp_s
        room_deg = speed * (ramp_s / 2 + 2 * max(blind_s or 0, self.model.poll))
        return max(int(1.5 + room_deg / step_deg), 2)

    def path(self, angles_deg: Real, fastest: float, blind_s: float | None) -> RowPath | None:
        """Return the path through these positions, or None where too few of them leave room."""
        step, direction = step_deg(angles_deg), np.sign(angles_deg[-1] - angles_deg[0])
        run_up_deg = direction * step * self.run_up_steps(step, fastest, blind_s)
        early_deg = direction * step * EARLY_STEPS_AT_FIRST * (blind_s is None)
        starts_deg = (angles_deg - run_up_deg - early_deg).round(9)
        ends_deg = (angles_deg + run_up_deg).round(9)
        overshoot_deg = direction * self.config.overshoot * bool(self.approach)
        can_start = self._reaches(starts_deg) & self._reaches(starts_deg - overshoot_deg)
        first, can_end = int(can_start.argmax()), self._reaches(ends_deg)
        if self.wraps:
            can_end &= (
                np.abs(ends_deg - starts_deg[first]) <= LONGEST_LEG_DEG - self.config.tolerance
            )
        end = int(np.flatnonzero(can_end).max(initial=-1)) + 1
        if not can_start.any() or end - first < FEWEST_POSITIONS:
            return None
        return RowPath(slice(first, end), float(starts_deg[first]), float(ends_deg[end - 1]))

    def _reaches(self, angles_deg: Real) -> np.ndarray:
        (low, high), (least, most) = self.config.limits, self.model.travel
        goals_deg = self.config.to_controller(angles_deg)
        goals_deg = goals_deg % 360 if self.wraps else goals_deg
        inside = (angles_deg >= low) & (angles_deg <= high)
        return np.asarray(inside & (goals_deg >= least) & (goals_deg <= most))

    def too_fast_text(self, speed: float, angles_deg: Real, cycle_s: float) -> str:
        """Say what would let an axis that cannot be slowed scan in motion."""
        step, most = step_deg(angles_deg), self.fastest(angles_deg, cycle_s)
        # A short row may have kept it below its whole speed, which longer steps would not.
        least_deg = _two_digits(step * max(speed, self.config.speed) / most, math.ceil)
        advised = _two_digits(most, math.floor)
        return (
            f"the {self.name} axis runs at {speed:.3g}°/s, too fast for steps of {step:g}° when a "
            f"position takes {step / most:.2g} s. To scan in motion, set {advised:g}°/s or "
            f"less on its controller, or use steps of {least_deg:g}° or more, or "
            "a shorter sweep"
        )


def _two_digits(value: float, rounded: Callable[[float], int]) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return rounded(value / unit) * unit


def step_deg(angles_deg: Real) -> float:
    return round(float(abs(angles_deg[-1] - angles_deg[0])) / (len(angles_deg) - 1), 9)
