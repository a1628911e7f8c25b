"""Judging a field and its figures against a plan's limits, and against a check antenna's values."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from rangectl.limits.coarse import too_coarse_for_beam, too_coarse_for_radius
from rangectl.limits.hand import check_hand
from rangectl.limits.on_figures import check_figure, request_for
from rangectl.limits.requirements import requirements_of
from rangectl.limits.rules import CIRCULAR, Rule, rule_for
from rangectl.model.assumptions import Assumption
from rangectl.model.components import Copolar
from rangectl.model.field import Field
from rangectl.model.figures import FigureRequest, Figures
from rangectl.model.findings import HAND, INTERVALS, Finding, Severity, binding_codes
from rangectl.model.verdict import Decision
from rangectl.plan.limits import Limit
from rangectl.plan.measurement import Expectation, Measurement

_NOT_THE_HAND = (
    "dBic is the intended hand's gain, and only that in the probe's polarization was measured"
)
_MIRRORED = {
    (True, False): (
        "The usual causes are the roll direction (the roll axis's `reversed`) and the receiver's "
        "phase sign (`phase_sign`); also check the standard's stated sense"
    ),
    (True, True): (
        "The usual causes are a port B that points along −y (the probe or the antenna turns the "
        "other way: see that axis's `reversed`) and the receiver's phase sign (`phase_sign`)"
    ),
    (False, False): (
        "If the recorded rolls run the other way, change their sign, or write `roll_sign: "
        "reversed` in the plan that lists them. If the sweeps' phase rises with delay, write "
        "`phase_sign: reversed` there. Also check the standard's stated sense"
    ),
    (False, True): (
        "If port b points along −y, write `probe_sign: reversed` in the plan; or `roll_sign: "
        "reversed`, if the antenna was rolled the other way in its place. If the sweeps' phase "
        "rises with delay, write `phase_sign: reversed`"
    ),
}
"""The advice depends on whether the sweeps are live, and whether they are uncalibrated."""


def figures_needed(limits: Iterable[Limit], field: Field) -> list[FigureRequest]:
    every = requirements_of(limits, field.positions, field.frequencies)
    return list(filter(None, (request_for(e, field) for e in every if e.quantity.is_figure)))


def judge(
    config: Measurement,
    field: Field,
    figures: Figures,
    matched: Copolar | None = None,
    decision: Decision = Decision.GUARDED,
) -> Iterator[Finding]:
    """Yield a check for each requirement. `figures` has the overview, and `figures_needed`.

    Where only gain was measured, `matched` is the polarization whose gain that is.
    """
    yield from check_hand(config, field)
    is_hand = matched in CIRCULAR and config.aut.copolar in (None, matched)
    samples, radius_m = (field.positions, field.frequency_hz), config.aut.radius
    unbounded = binding_codes(each for each in field.findings if INTERVALS in each.spoils)
    for wanted in requirements_of(config.limits, field.positions, field.frequencies):
        lacking = [*wanted.scope.lacking, *too_coarse_for_radius(wanted, *samples, radius_m)]
        if decision is not Decision.SIMPLE:
            lacking += [f"no interval holds the error that `{each}` shows" for each in unbounded]
        if wanted.quantity.is_figure:
            yield check_figure(wanted, field, figures, lacking, decision)
            continue
        lacking += [] if radius_m else too_coarse_for_beam(wanted, *samples, figures)
        lacking += [_NOT_THE_HAND] * (wanted.in_dbic and not (field.has_polarization or is_hand))
        yield rule_for(wanted, field, config.aut).check("limit", lacking, decision)


def mirrored_advice(*, is_live: bool, uncalibrated: bool = False) -> str:
    """Return the advice. `is_live` is about the sweeps whose rolls decide the sense."""
    return f". The result looks mirrored. {_MIRRORED[is_live, uncalibrated]}"


def expected_of(expect: Expectation, field: Field) -> list[Rule]:
    """Return the rules for a check antenna, with the sense first."""
    limit = expect.as_limit().model_copy(update={"name": f"check antenna {field.antenna}"})
    every = requirements_of([limit], field.positions, field.frequencies)
    return [rule_for(each, field) for each in sorted(every, key=lambda each: each.key != "sense")]


def check_antenna(expect: Expectation, field: Field, *, is_live: bool = True) -> Iterator[Finding]:
    advice = mirrored_advice(is_live=is_live, uncalibrated=Assumption.IDEAL_PROBE in field.assumed)
    for rule in expected_of(expect, field):
        check, key = rule.check("check-antenna"), rule.requirement.key
        # One wrong sense is enough for the advice; a tilt must fit its mirror image throughout.
        mirrored = key == "sense" and check.severity is Severity.FAILED
        if key == "tilt" and expect.tilt is not None and not check.passed:
            image = expected_of(expect.model_copy(update={"tilt": -expect.tilt}), field)[-1]
            mirrored = image.check("check-antenna").passed
        if mirrored:
            words, spoils = check.message + advice, (HAND, "tilt_deg")
            check = replace(check, code="mirrored", message=words, spoils=spoils, positions=())
        yield check
