"""What a plan's `far_field` and `aut.radius` mean for its scan, before anything is measured."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from rangectl.model.findings import EVERYTHING, Finding, note, warning
from rangectl.model.positions import Layout, Positions
from rangectl.model.units import frequency_text
from rangectl.nearfield import sampling
from rangectl.nearfield.sphere import Sphere, sphere_angles_deg
from rangectl.polarization.ellipse import Real
from rangectl.storage.run import Run

_CRUDE_FROM_DEG = 3.0
"""At this angle a horn of 15 dBi has fallen by 0.1 dB."""
_EXAMPLE_WIDTH_DEG = 60.0
_FALL_FOR_A_WHOLE_ERROR_DB = 32.0
"""The error of the field is about the probe's fall in dB, over this."""


@dataclass(frozen=True, eq=False)
class FarFieldPlan:
    sphere: Sphere
    intervals: int
    """The results have this many steps from pole to pole."""
    distance_m: float | None
    radius_m: float | None
    probe: str | Path | None
    stack: str

    @classmethod
    def of(cls, run: Run) -> Self:
        """Read a run's plan. Raise UnsuitableScan unless it scans a sphere, or the front of one."""
        config, stage = run.plan.measurement, run.stages["measurement"]
        assert config and config.far_field
        radius_m, wanted = config.aut.radius, config.far_field
        degree = sampling.degree_for(radius_m, stage.frequency_hz.max()) if radius_m else np.inf
        sphere = Sphere.of(stage.positions, float(degree))
        intervals = round(180 / wanted.step) if wanted.step else sphere.thetas - 1
        return cls(sphere, intervals, wanted.distance, radius_m, wanted.probe, run.plan.stack())

    @property
    def result_positions(self) -> Positions:
        angles_deg = sphere_angles_deg(self.intervals + 1, 2 * self.intervals)
        return Positions(angles_deg, Layout.RASTER, self.stack)

    def half_angle_deg(self, seen_radius_m: float) -> float:
        """Return the half-angle that the antenna fills, by its stated radius or the one seen."""
        share = (self.radius_m or seen_radius_m) / (self.distance_m or math.inf)
        return math.degrees(math.asin(min(share, 1)))

    def valid_to_deg(self, seen_radius_m: float = 0.0) -> float:
        """Return the θ beyond which rays from a part of the antenna miss the scan."""
        if self.sphere.is_whole:
            return 180.0
        return self.sphere.reach_deg - self.half_angle_deg(seen_radius_m)

    def truncation(self, seen_radius_m: float = 0.0) -> Iterator[Finding]:
        if self.sphere.is_whole:
            return
        valid = f"θ {max(self.valid_to_deg(seen_radius_m), 0):.0f}°"
        if self.distance_m and not (self.radius_m or seen_radius_m):
            valid += " less the half-angle that the antenna fills"
        message = (
            f"the scan stops at θ {self.sphere.reach_deg:g}°, short of the back pole. The far "
            f"field holds only to {valid}, and is flagged `truncated` beyond. It gives no "
            "directivity, efficiency or front-to-back"
        )
        yield warning("sphere-truncated", message)

    def crude_probe(self, seen_radius_m: float = 0.0) -> Iterator[Finding]:
        """Warn if a dipole is only assumed, and may be too crude."""
        if self.probe or (half_deg := self.half_angle_deg(seen_radius_m)) < _CRUDE_FROM_DEG:
            return
        fall_db = 12 * (half_deg / _EXAMPLE_WIDTH_DEG) ** 2
        error_db = min(20 * math.log10(fall_db / _FALL_FOR_A_WHOLE_ERROR_DB), 0)
        message = (
            f"the probe is taken as a dipole, which is too crude if its pattern falls by more "
            f"than 0.1 dB over the ±{half_deg:.0f}° that the antenna fills. A beam of "
            f"{_EXAMPLE_WIDTH_DEG:g}° falls by {fall_db:.2f} dB, and makes errors near "
            f"{error_db:.0f} dB. Give `far_field.probe` its pattern's file, or `dipole`"
        )
        yield warning("probe-as-dipole", message, *EVERYTHING)


def result_positions(run: Run) -> Positions:
    """Return the positions that the finished scan will have results at."""
    if run.plan.measurement and run.plan.measurement.far_field:
        return FarFieldPlan.of(run).result_positions
    return replace(run.stages["measurement"].positions, stack=run.plan.stack())


def step_text(radius_m: float, frequency_hz: Real) -> str:
    degree = float(sampling.degree_for(radius_m, frequency_hz.max()))
    return (
        f"a radius of {radius_m:g} m at {frequency_text(frequency_hz.max())} has spherical waves "
        f"to degree {degree:.0f}, so a sphere needs steps of {sampling.step_for_deg(degree):.4g}° "
        "or finer"
    )


def _range_distance_m(run: Run) -> float | None:
    config, three = run.plan.range, run.plan.three_antenna
    simulated = config.simulation.distance if config and config.simulation else None
    return (config and config.distance) or simulated or (three and three.distance) or None


def distance_cautions(run: Run) -> Iterator[Finding]:
    config, known_m = run.plan.measurement, _range_distance_m(run)
    assert config
    if config.far_field and (stated_m := config.far_field.distance):
        if known_m and not math.isclose(known_m, stated_m, rel_tol=0.01):
            message = f"`far_field.distance` is {stated_m:g} m, but the range is {known_m:g} m long"
            yield warning("distances-differ", message, *EVERYTHING)
    elif config.aut.radius:
        frequency_hz = run.stages["measurement"].frequency_hz
        needed_m = sampling.far_distance_m(config.aut.radius, frequency_hz)
        text = f"the antenna's far field begins at {needed_m:.3g} m"
        if known_m is None:
            message = f"{text}. With `distance` in the range, that would be checked"
            yield note("distance-unknown", message)
        elif known_m < needed_m:
            message = (
                f"the range is too short for a far-field scan: it is {known_m:g} m long, and "
                f"{text}. Scan a sphere, with `far_field: {{distance: {known_m:g} m}}`"
            )
            yield warning("range-too-short", message, *EVERYTHING)


def far_field_cautions(run: Run) -> Iterator[Finding]:
    """Yield what `check`, and the start of a run, should say of the far field."""
    if not (config := run.plan.measurement):
        return
    yield from distance_cautions(run)
    if not config.far_field:
        return
    plan, frequency_hz = FarFieldPlan.of(run), run.stages["measurement"].frequency_hz
    if plan.radius_m and 180 / plan.sphere.step_deg < plan.sphere.degree + 1 - 1e-6:
        message = (
            f"steps of {plan.sphere.step_deg:g}° may be too coarse, and the run then fails: "
            f"{step_text(plan.radius_m, frequency_hz)}"
        )
        yield warning("step-may-be-coarse", message)
    yield from plan.truncation()
    yield from plan.crude_probe()
