"""The results of the three-antenna method: a field for each antenna, on boresight."""

import numpy as np

from rangectl.calibration.three_antenna import ThreeAntennaResult, is_measured, solve_three_antennas
from rangectl.conditioning.gate import TimeGate
from rangectl.model.assumptions import Assumption
from rangectl.model.axes import POINTING
from rangectl.model.components import Components, nearest_copolar
from rangectl.model.field import Field, GainScale
from rangectl.model.findings import failure
from rangectl.model.positions import Positions
from rangectl.model.quantities import Needs, columns_of
from rangectl.plan.plan import Gate
from rangectl.polarization.ellipse import Complex, circular
from rangectl.polarization.variances import DRIFT, ROLL, left_out
from rangectl.reduction.budget import NOT_COVERED
from rangectl.results.part import Part, assuming, budget_of, gated
from rangectl.storage.run import Run
from rangectl.system.errors import CalibrationError


def _not_included(solved: ThreeAntennaResult) -> list[str]:
    known = solved.variances().known
    if solved.has_polarization:
        return left_out(known, (ROLL, DRIFT))
    return [NOT_COVERED[Assumption.POLARIZATION_MATCHED], *left_out(known, (DRIFT,))]


def reduce_three_antennas(
    run: Run, gate: Gate | None, *, with_uncertainty: bool
) -> tuple[list[Field], TimeGate | None, Part]:
    """Return the three fields and their gate. There are none if the method fails."""
    if not is_measured(run):
        return [], None, Part()
    try:
        solved = solve_three_antennas(run)
    except CalibrationError as error:
        return [], None, Part([failure("three-antenna", "three_antenna", str(error))])
    solved = solve_three_antennas(run, gate) if gate else solved
    scale = GainScale.ISOTROPIC if solved.has_gain else GainScale.STANDARD
    copolar, variances = nearest_copolar(solved.jones[0]), None
    hands: tuple[Complex, ...] = circular(solved.jones)
    level, assumed = Needs.GAIN if solved.has_gain else Needs.NOTHING, list[Assumption]()
    if not solved.has_polarization:
        hands, level = (solved.jones[..., 0],), scale.level
        assumed.append(Assumption.POLARIZATION_MATCHED)
    budget, part = None, Part()
    if with_uncertainty:
        budget, part = budget_of(variances := solved.variances(), _not_included(solved))
    components = Components(hands, np.tile(solved.flags, (3, 1)), copolar, variances)
    whole = Field(
        antenna=solved.names[0],
        frequency_hz=run.stages["three_antenna"].frequency_hz,
        positions=Positions.listed(np.zeros((3, len(POINTING))), run.plan.stack()),
        measured=np.ones(3, bool),
        copolar=copolar,
        scale=scale,
        assumed=tuple(assumed),
        budget=budget,
    )
    fields = whole.holding(columns_of(components, level)).by_antenna(solved.names)
    part |= assuming(assumed) | gated(solved.gate) | Part(solved.findings)
    return fields, solved.gate, part
