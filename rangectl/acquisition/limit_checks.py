"""Whether a plan's limits can be judged on the results that it will give."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rangectl.limits.on_figures import why_never
from rangectl.limits.requirements import Requirement, labelled, requirements_of
from rangectl.limits.scope import BORESIGHT, positions_in
from rangectl.model.arrays import Mask
from rangectl.model.frequencies import Frequencies
from rangectl.plan.document import Document
from rangectl.plan.fields import error_at
from rangectl.plan.limits import FIGURE_KEYS, OF_POLARIZATION, RESULT_KEYS
from rangectl.polarization.ellipse import Real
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
_NO_POLARIZATION = (
    "this is about polarization, but only gain is measured: port B is not read. Leave it out, "
    "or measure both ports"
)


class _Planned(NamedTuple):
    angles_deg: Real
    stack: str
    frequency_hz: Real
    valid_to_deg: float
    """The θ to which a transformed far field holds."""

    def valid(self) -> Mask:
        return self.angles_deg[:, 0] <= max(self.valid_to_deg, 0)


def _refusals(wanted: Requirement, run: Run, planned: _Planned) -> Iterator[tuple[str, str]]:
    """The limit's key that is at fault, and why."""
    key, line, band, sweep_hz = wanted.key, wanted.line, wanted.limit.band, planned.frequency_hz
    over = line.over if line else None
    if not wanted.scope.positions.any():
        if over in (None, "frequency"):
            yield "region", "no position of the scan is in this region"
        yield key, "no position of the scan lies on this line, and in the limit's region"
    sweep = f"the sweep, {Frequencies(sweep_hz)},"
    if band and (wanted.scope.is_empty or not Frequencies(sweep_hz).covers(band)):
        yield "band", f"{sweep} does not cover this band"
    line_hz = line.ends if line and over == "frequency" and not band else None
    if line_hz and (wanted.scope.is_empty or not Frequencies(sweep_hz).covers(line_hz)):
        yield key, f"{sweep} does not cover this line; to judge only a part of it, give a `band`"
    if key in _OF_BOTH_PORTS and not run.stages["measurement"].has_both_ports:
        yield key, _NO_POLARIZATION
    if key in _OF_GAIN and run.plan.has_ideal_probe() and not run.standard:
        yield (
            key,
            "a limit on gain needs a calibration with a standard of known gain. With "
            "`calibration: none` the probe is taken as ideal, and levels are not gains",
        )
    if key in _OF_GAIN and run.standard and run.standard.gain_dbi is None:
        yield key, "a limit on gain needs the standard's gain"
    if key == "copolar_level" and len(planned.angles_deg) < 2:
        yield key, "is relative to the peak of the scan, which has only one position"
    valid_deg = planned.angles_deg[planned.valid()]
    if key in FIGURE_KEYS and (why := why_never(key, wanted.limit, valid_deg, planned.stack)):
        yield key, f"{key} cannot be judged: {why}"


def _cautions(wanted: Requirement, planned: _Planned) -> Iterator[str]:
    yield from (f"cannot pass: {each}" for each in wanted.scope.lacking)
    if wanted.key in RESULT_KEYS and not planned.valid()[wanted.scope.positions].all():
        holds = f"the far field holds only to θ {planned.valid_to_deg:.0f}°"
        yield f"cannot pass: {holds}; give a `region`"
    if wanted.key == "front_to_back":
        theta_deg = direction_deg(planned.angles_deg[planned.valid()], planned.stack)[0]
        if theta_deg.max() < 179:
            yield (
                "cannot pass for a beam on boresight: front_to_back needs the direction opposite "
                "to the peak"
            )


def check_limits_apply(run: Run, document: Document, notes: list[str]) -> None:
    """A limit with nothing to judge is refused. One that is covered only in part is noted."""
    if (config := run.plan.measurement) is None:
        return
    stage = run.stages["measurement"]
    valid_to_deg = FarFieldPlan.of(run).valid_to_deg() if config.far_field else np.inf
    planned = _Planned(result_angles_deg(run), run.plan.stack(), stage.frequency_hz, valid_to_deg)
    refuse_expect = error_at(document, "measurement", "aut", "expect")
    if config.aut.expect and not stage.has_both_ports:
        raise refuse_expect(_NO_POLARIZATION)
    if config.aut.expect and not positions_in(BORESIGHT, planned.angles_deg, planned.stack).any():
        raise refuse_expect("the scan does not include boresight")
    for number, (label, limit) in enumerate(labelled(config.limits)):
        place, cautions = ("measurement", "limits", number), list[str]()
        for wanted in requirements_of(limit, label, planned):
            for key, why in _refusals(wanted, run, planned):
                raise error_at(document, *place, key)(why)
            cautions += _cautions(wanted, planned)
        notes += [f"{document.place(*place)}: {label} {each}" for each in dict.fromkeys(cautions)]
