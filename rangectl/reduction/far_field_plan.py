"""What a plan's `far_field` and `aut.radius` mean for its scan, before anything is measured."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from rangectl.model.findings import EVERYTHING, Finding, failure, note, warning
from rangectl.model.flags import Flag
from rangectl.model.positions import Layout, Positions
from rangectl.model.units import frequency_text
from rangectl.nearfield import sampling
from rangectl.nearfield.sphere import Sphere, sphere_angles_deg
from rangectl.polarization.ellipse import Real
from rangectl.reduction.range_length import distance_findings, has_no_near_field, scan_simulation
from rangectl.storage.run import Run

_MOST_PROBE_ERROR_DB = -40.0
"""This is 0.1 dB at the peak."""
_USUAL_WIDTH_DEG = 60.0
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
    is_simulated: bool

    @classmethod
    def of(cls, run: Run) -> Self:
        """Read a run's plan. Raise UnsuitableScan unless it scans a sphere, or the front of one."""
        config, stage = run.plan.measurement, run.stages["measurement"]
        assert config and config.far_field
        radius_m, wanted = config.aut.radius, config.far_field
        degree = sampling.degree_for(radius_m, stage.frequency_hz.max()) if radius_m else np.inf
        sphere = Sphere.of(stage.positions, float(degree))
        intervals = round(180 / wanted.step) if wanted.step else sphere.thetas - 1
        distance_m = None if has_no_near_field(run.plan) else wanted.distance
        stack, is_simulated = run.plan.stack(), bool(scan_simulation(run.plan))
        return cls(sphere, intervals, distance_m, radius_m, wanted.probe, stack, is_simulated)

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

    def truncation(self, valid_to_deg: float | None = None) -> Iterator[Finding]:
        """Yield what a scan short of the back pole loses. Before the run, that is the least."""
        if self.sphere.is_whole:
            return
        reach = f"θ {max(self.valid_to_deg() if valid_to_deg is None else valid_to_deg, 0):.0f}°"
        message = (
            f"the scan stops at θ {self.sphere.reach_deg:g}°, short of the back pole, so there is "
            f"no directivity, efficiency or front-to-back. The far field is lost beyond {reach}"
            + (", or sooner" if valid_to_deg is None else "")
        )
        yield warning("sphere-truncated", message, *EVERYTHING).where_flagged(Flag.truncated)

    def dipole_error_db(self, seen_radius_m: float = 0.0) -> float:
        """Return the error, against the peak, from taking a usual horn as a dipole."""
        fall_db = 12 * (self.half_angle_deg(seen_radius_m) / _USUAL_WIDTH_DEG) ** 2
        return 20 * math.log10(min(max(fall_db / _FALL_FOR_A_WHOLE_ERROR_DB, 1e-9), 1))

    def probe_matters(self, seen_radius_m: float = 0.0) -> bool:
        return self.dipole_error_db(seen_radius_m) > _MOST_PROBE_ERROR_DB

    def crude_probe(self, seen_radius_m: float = 0.0) -> Iterator[Finding]:
        """Fail if a dipole is only assumed, and is too crude for a usual horn."""
        if self.probe or not self.probe_matters(seen_radius_m):
            return
        message = (
            f"the probe's pattern matters over the ±{self.half_angle_deg(seen_radius_m):.0f}° that "
            f"the antenna fills: a beam of {_USUAL_WIDTH_DEG:g}° that is taken as a dipole makes "
            f"errors near {self.dipole_error_db(seen_radius_m):.0f} dB. Give `far_field.probe` its "
            "pattern's file, or `dipole` if it is one"
        )
        if self.is_simulated:
            yield note(
                "probe-as-dipole", f"the simulated probe is a dipole, but on a range {message}"
            )
        else:
            yield failure("probe-as-dipole", "probe", message, *EVERYTHING)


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


def far_field_cautions(run: Run) -> Iterator[Finding]:
    """Yield what `check`, and the start of a run, should say of the far field."""
    if not (config := run.plan.measurement):
        return
    yield from distance_findings(run)
    if not config.far_field:
        return
    plan, frequency_hz = FarFieldPlan.of(run), run.stages["measurement"].frequency_hz
    if plan.radius_m and 180 / plan.sphere.step_deg < plan.sphere.degree + 1 - 1e-6:
        message = (
            f"steps of {plan.sphere.step_deg:g}° may be too coarse: "
            f"{step_text(plan.radius_m, frequency_hz)}"
        )
        # Where only the spare degrees are lacking, the check of the sampling decides.
        least = sampling.degree_for(plan.radius_m, frequency_hz.max(), spare=0)
        spoils = EVERYTHING if 180 / plan.sphere.step_deg < least + 1 - 1e-6 else ()
        yield warning("step-may-be-coarse", message, *spoils)
    yield from plan.truncation()
    yield from plan.crude_probe()
