"""Whether a plan's limits can be judged on the results that it will give."""

import numpy as np

from rangectl.config.fields import error_at
from rangectl.config.limits import FIGURE_KEYS, OF_POLARIZATION
from rangectl.config.sweep import grid_text
from rangectl.parsing.document import Document
from rangectl.pattern.limits import limit_name
from rangectl.pattern.metrics.limits import why_never
from rangectl.pattern.scope import BORESIGHT, beyond_sweep, positions_in, scope_of
from rangectl.polarization.frames import direction_deg
from rangectl.reduction.far_field_plan import FarFieldPlan, result_angles_deg
from rangectl.storage.run import Run

_OF_GAIN = ("gain", "peak_gain", "efficiency")
_OF_BOTH_PORTS = (
    *OF_POLARIZATION,
    *(
        key
        for key in FIGURE_KEYS
        if key not in ("peak_gain", "beamwidth", "sidelobe", "front_to_back")
    ),
)


def check_limits_apply(run: Run, document: Document, notes: list[str]) -> None:
    """A limit with nothing to judge is refused. One that is covered only in part is noted."""
    config, stack = run.plan.measurement, run.plan.stack()
    if config is None:
        return
    stage = run.stages["measurement"]
    angles, frequency_hz = result_angles_deg(run), stage.frequency_hz
    valid_to_deg = FarFieldPlan.of(run).valid_to_deg() if config.far_field else np.inf
    is_valid = angles[:, 0] <= max(valid_to_deg, 0)
    gain_only = "B" not in stage.ports
    no_polarization = (
        "this is about polarization, but only gain is measured: port B is not read. Leave it out, "
        "or measure both ports"
    )
    if config.aut.expect and gain_only:
        raise error_at(document, "measurement", "aut", "expect")(no_polarization)
    if config.aut.expect and not positions_in(BORESIGHT, angles, stack).any():
        raise error_at(document, "measurement", "aut", "expect")(
            "the scan does not include boresight"
        )
    for number, limit in enumerate(config.limits):
        key, scope = ("measurement", "limits", number), scope_of(limit, angles, stack, frequency_hz)
        if not scope.positions.any():
            raise error_at(document, *key, "region")("no position of the scan is in this region")
        if scope.is_empty or (limit.band and beyond_sweep(limit.band, frequency_hz)):
            raise error_at(document, *key, "band")(
                f"the sweep, {grid_text(frequency_hz)}, does not cover this band"
            )
        if limit.given("gain", *OF_POLARIZATION) and not is_valid[scope.positions].all():
            scope.lacking.append(
                f"the far field holds only to θ {valid_to_deg:.0f}°; give a `region`"
            )
        notes += [
            f"{document.place(*key)}: {limit_name(limit, number + 1)} cannot pass: {each}"
            for each in scope.lacking
        ]
        if gain_only and (others := limit.given(*_OF_BOTH_PORTS)):
            raise error_at(document, *key, others[0])(no_polarization)
        of_gain = limit.given(*_OF_GAIN)
        if of_gain and run.plan.has_ideal_probe():
            raise error_at(document, *key, of_gain[0])(
                "a limit on gain needs a calibration with a standard of known gain. With "
                "`calibration: none` the probe is taken as ideal, and levels are not gains"
            )
        if of_gain and run.standard and run.standard.gain_dbi is None:
            raise error_at(document, *key, of_gain[0])("a limit on gain needs the standard's gain")
        if limit.front_to_back and direction_deg(angles[is_valid], stack)[0].max() < 179:
            notes.append(
                f"{document.place(*key)}: {limit_name(limit, number + 1)} cannot pass for a beam "
                "on boresight: front_to_back needs the direction opposite to the peak"
            )
        for name in limit.given(*FIGURE_KEYS):
            if why := why_never(name, limit, angles[is_valid], stack):
                raise error_at(document, *key, name)(f"{name} cannot be judged: {why}")
