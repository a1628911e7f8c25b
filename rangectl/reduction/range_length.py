"""How far the probe is from the axes, and whether that is far enough for the antenna."""

import math
from collections.abc import Iterator
from typing import Any

from rangectl.model.findings import EVERYTHING, Finding, failure, note
from rangectl.model.frequencies import Frequencies
from rangectl.nearfield.sampling import far_distance_m
from rangectl.plan.plan import Plan
from rangectl.plan.simulation import Simulation
from rangectl.storage.run import Run


def scan_simulation(plan: Plan) -> Simulation | None:
    """Return the simulated range, if the scan is taken on one."""
    return plan.range.simulation if plan.range and "measurement" in plan.live_sections() else None


def has_no_near_field(plan: Plan) -> bool:
    """Return whether the antenna is simulated by its far field, and so seen from infinitely far."""
    simulation, config = scan_simulation(plan), plan.measurement
    return bool(simulation and config and not simulation.antenna(config.aut.name).dipoles)


def _statements_m(plan: Plan) -> dict[str, float]:
    """Return each key that gives the scan's distance. The others serve only if there is none."""
    assert plan.measurement
    simulation, three = scan_simulation(plan), plan.three_antenna
    stated: dict[str, Any] = {
        "far_field.distance": plan.near_field_m(),
        "measurement.distance": plan.measurement.distance,
        "range.distance": plan.range and plan.range.distance,
    }
    if not (stated["range.distance"] or stated["measurement.distance"] or simulation):
        stated["three_antenna.distance"] = three and three.distance
    if simulation and not (stated["range.distance"] and has_no_near_field(plan)):
        stated["simulation.distance"] = simulation.distance
    return {key: each for key, each in stated.items() if each}


def distance_findings(run: Run) -> Iterator[Finding]:
    config, known_m = run.plan.measurement, run.plan.distance_m()
    assert config
    stated = _statements_m(run.plan)
    if known_m and not all(math.isclose(each, known_m, rel_tol=0.01) for each in stated.values()):
        listed = "; ".join(f"`{key}` is {each:g} m" for key, each in stated.items())
        message = f"these differ: {listed}. Give the distance from the axes' crossing to the probe"
        yield failure("distances-differ", "distance", message, *EVERYTHING)
    if known_m and abs(standard_ahead_m(run) or 0) > known_m / 2:
        message = f"the standard's `offset` is over half of the range's {known_m:g} m"
        yield failure("distances-differ", "distance", message, *EVERYTHING)
    if not config.aut.radius or run.plan.near_field_m():
        return
    frequency_hz = run.stages["measurement"].frequency_hz
    needed_m = far_distance_m(config.aut.radius, frequency_hz)
    text = f"the far field of an `aut.radius` of {config.aut.radius:g} m begins at"
    text += f" {needed_m.max():.3g} m"
    if known_m is None:
        yield note("distance-unknown", f"{text}. State {distance_key(run)} to have that checked")
    elif (is_short := known_m < needed_m).any():
        message = (
            f"the range is too short at {Frequencies(frequency_hz).bands_text(is_short)}: it is "
            f"{known_m:g} m long, and {text}. Scan a sphere, with "
            f"`far_field: {{distance: {known_m:g} m}}`; or, if the antenna stands off the axes, "
            "mount it nearer to them and state that radius"
        )
        found = failure("range-too-short", "distance", message, *EVERYTHING)
        yield found.in_band(frequency_hz, is_short)


def standard_ahead_m(run: Run) -> float | None:
    """Return how far ahead of the axes the standard stood, if that is stated."""
    standard, config = run.calibration and run.calibration.standard, run.plan.range
    if not standard or standard.offset is None:
        return None
    simulated = config.simulation.antennas if config and config.simulation else ()
    is_far = any(each.name == standard.name and not each.dipoles for each in simulated)
    return 0.0 if is_far else standard.offset


def distance_key(run: Run) -> str:
    """Name the key in which this plan would state its distance."""
    return "`range.distance`" if run.plan.range else "`measurement.distance`"
