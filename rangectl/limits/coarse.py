"""Whether a scan's steps are too coarse to judge a limit on what lies between its positions."""

from collections.abc import Iterator

import numpy as np

from rangectl.limits.requirements import Requirement
from rangectl.model.axes import AXES, AZIMUTH, ELEVATION, ROLL
from rangectl.model.figures import Figures
from rangectl.model.gaps import angle_gaps
from rangectl.model.positions import Positions
from rangectl.model.quantities import LEVEL
from rangectl.model.snapping import SLACK_DEG
from rangectl.model.units import frequency_text
from rangectl.nearfield import sampling
from rangectl.polarization.ellipse import Real


def _widest_step_deg(wanted: Requirement, positions: Positions) -> float:
    """Return the widest step between directions that begins or ends in a limit's region.

    Steps in roll count only where nothing else moves: otherwise they choose the cuts.
    """
    region, widest = wanted.limit.region, 0.0
    if region.cone == 0 or wanted.key == "axial_ratio_bandwidth":
        return widest
    moving = [at for at in (AZIMUTH, ELEVATION) if np.ptp(positions.values[:, at])]
    for axis in moving or [ROLL]:
        low, high = region.spans().get(AXES[axis], (0, 360))
        for rows, (angle_deg,) in positions.groups((axis,), 2) if high > low else ():
            rows = rows[order := np.argsort(angle_deg)]
            toward, inside = positions.toward[rows], wanted.scope.positions[rows]
            counts = (inside[1:] | inside[:-1]) & ~angle_gaps(angle_deg[order])
            cosine = (toward[1:] * toward[:-1]).sum(1)[counts].min(initial=1)
            widest = max(widest, float(np.degrees(np.arccos(np.clip(cosine, -1, 1)))))
    return widest


def too_coarse_for_radius(
    wanted: Requirement, positions: Positions, frequency_hz: Real, radius_m: float | None
) -> Iterator[str]:
    """Say so if an antenna of the stated radius can have lobes and nulls between the positions."""
    if not radius_m or wanted.scope.is_empty:
        return
    top_hz = frequency_hz[wanted.scope.frequencies].max()
    needed_deg = sampling.step_for_deg(float(sampling.degree_for(radius_m, top_hz, spare=0)))
    if (step_deg := _widest_step_deg(wanted, positions)) > needed_deg + SLACK_DEG:
        yield (
            f"steps of {step_deg:.3g}° are too coarse: a radius of {radius_m:g} m at "
            f"{frequency_text(top_hz)} needs {needed_deg:.3g}° or finer"
        )


def too_coarse_for_beam(
    wanted: Requirement, positions: Positions, frequency_hz: Real, figures: Figures
) -> Iterator[str]:
    """Say so for a `max` on a level, if the scan misses the beam's shape, and so its lobes too."""
    is_ceiling = wanted.high.stated is not None and wanted.quantity.unit in (LEVEL, "dBi")
    if (
        not is_ceiling
        or wanted.scope.is_empty
        or positions[wanted.scope.positions].is_one_direction
    ):
        return
    band, found = set(frequency_hz[wanted.scope.frequencies]), figures.values()
    cuts = (row for each in found for rows in each for row in rows[1:] if row.frequency_hz in band)
    whys = (each.reasons.get("beamwidth_deg") for each in cuts if each.is_in_beam)
    if any(e and e.code == "coarse-step" for e in whys) and _widest_step_deg(wanted, positions):
        yield "the step is too coarse for this pattern, so a lobe may lie between the positions"
