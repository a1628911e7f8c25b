"""The terms of the uncertainty budget, and what they do to each result."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from rangectl.conditioning.motion.on_grid import GriddedSweeps
from rangectl.conditioning.readings import Readings
from rangectl.model.arrays import Mask
from rangectl.model.assumptions import Assumption
from rangectl.model.probe import ProbeKind
from rangectl.plan.plan import Plan
from rangectl.plan.uncertainty import Assumed, Uncertainty
from rangectl.polarization.ellipse import Real, power
from rangectl.polarization.uncertainty import K95, Forms, Sensitivity, covariance
from rangectl.polarization.variances import (
    DRIFT,
    ECHOES,
    MOTION,
    NOISE,
    OF_THE_SCALE,
    ROLL,
    TERMS,
    Variances,
    left_out,
    log_power_variance,
)
from rangectl.reduction.correction import Correction
from rangectl.reduction.drift import Passes
from rangectl.reduction.echo_term import EchoTerm
from rangectl.reduction.fixed_errors import FixedError, fixed_errors, leakage_noise
from rangectl.reduction.motion_term import motion_variances
from rangectl.storage.stage import Stage

NOT_COVERED = {
    Assumption.IDEAL_PROBE: "the probe, which is taken as ideal",
    Assumption.POLARIZATION_MATCHED: "polarization mismatch",
}
_UNMEASURED_PROBE = {Assumption.IDEAL_PROBE, Assumption.POLARIZATION_MATCHED}
"""Under these nothing bounds the probe's polarization, so no interval can cover it."""
_OF_POLARIZATION = (Assumed.STANDARD_ELLIPTICITY.value[0], Assumed.STANDARD_TILT.value[0])


def _by_hand(scan: Stage, correction: Correction, plan: Plan) -> tuple[Uncertainty, dict[str, str]]:
    """Return the plan's errors with those assumed for angles set by hand, and name those."""
    if correction.gain_only or not correction.calibration:
        return plan.uncertainty, {}
    is_turned = scan.probe.kind is ProbeKind.TURNED and scan.probe.by_hand
    is_turned |= scan.probe.kind is ProbeKind.RECORDED and correction.calibration.method.b_from_a
    return plan.uncertainty.by_hand(
        roll=scan.setup.is_live and plan.rolls_by_hand(), probe=is_turned
    )


@dataclass(frozen=True, eq=False)
class Budget:
    scan: Stage
    correction: Correction
    stated: Uncertainty
    noise: Real | None
    """This is the variance of a reading of the antenna, once any leakage is taken out."""
    passes: Passes | None
    """These are given only where the drift between them was measured."""
    echoes: EchoTerm | None
    unseen: tuple[Real, Real]
    """Unresolved echoes add this variance to the log power at the peak, whose power is second."""
    known: Mask
    """Each (term, quantity) is false if it is left out."""
    covariances: dict[int, Real]
    """The fixed errors are summed here, by term."""
    assumed: dict[str, str]
    """Each error that nobody stated has here, in words, the size that it was given."""

    @classmethod
    def of(
        cls,
        scan: Stage,
        correction: Correction,
        plan: Plan,
        noise: Real | None,
        passes: Passes | None,
        rows: list[int],
    ) -> Self:
        """Gather what is known, and assume what is not.

        `noise` is the variance of a reading of the antenna, and `rows` are its strongest.
        """
        c, (stated, assumed) = correction.calibration, _by_hand(scan, correction, plan)
        plan = plan.model_copy(update={"uncertainty": stated})
        assert plan.measurement
        radius_m, errors = plan.measurement.aut.radius or 0, list[FixedError]()
        echoes = EchoTerm(scan, correction, rows, noise, radius_m) if c else None
        unseen, top = np.zeros(len(scan.frequency_hz)), correction.position(scan, rows[0])[0]
        if echoes and not echoes.ripple.shows_echoes.all():
            size = Assumed.ECHOES.unless(stated.echoes)
            unseen = log_power_variance(size.value) * ~echoes.ripple.shows_echoes
            errors.append(FixedError.shapeless(ECHOES, unseen / 2, unseen).sized(size))
        if echoes and noise is None and not echoes.ripple.is_measured.all():
            peak = power(correction.readings(scan, slice(rows[0], rows[0] + 1)).values).sum(-1)[0]
            size = Assumed.NOISE.unless(None)
            noise = peak * 10 ** (-size.value / 10) * ~echoes.ripple.is_measured
            assumed |= size.assumed
        known, drift = np.zeros((len(TERMS), 3), bool), passes.drift if passes else None
        known[MOTION] = isinstance(scan.sweeps, GriddedSweeps) and bool(scan.sweeps.rows)
        known[NOISE], known[ROLL, :2] = noise is not None, stated.roll is not None
        known[ECHOES] = echoes is not None
        errors[:0] = fixed_errors(scan, correction, plan, noise, drift.rates() if drift else ())
        if noise is not None and c and c.leakage is not None:
            noise = noise + leakage_noise(c, noise if c.noise is None else c.noise)
        passes = passes if drift else None
        at_peak = unseen, np.nan_to_num(power(top).sum(-1))
        empty = cls(scan, correction, stated, noise, passes, echoes, at_peak, known, {}, assumed)
        return empty.adding(errors)

    def adding(self, errors: Iterable[FixedError]) -> Self:
        known, covariances, assumed = self.known.copy(), dict(self.covariances), dict(self.assumed)
        for each in errors:
            covariances[each.term] = covariances.get(each.term, 0) + each.covariance
            known[each.term] |= each.bounds
            assumed |= each.assumed
        for name in _OF_POLARIZATION if self.correction.gain_only else ():
            assumed.pop(name, None)
        return replace(self, known=known, covariances=covariances, assumed=assumed)

    def shared_log_power(self) -> Real | float:
        """Return the variance of log power that all positions share, so no two differ by it."""
        shared = map(self.covariances.get, OF_THE_SCALE)
        return sum(4 * each[:, 0, 0] for each in shared if each is not None)

    def not_included(self) -> list[str]:
        """Name each cause of error that the intervals leave out."""
        correction, probe, stated = self.correction, self.scan.probe, self.stated
        terms = (ROLL, DRIFT) if self.echoes else (NOISE, ROLL, DRIFT, ECHOES)
        missing = [NOT_COVERED[each] for each in correction.assumed if each in NOT_COVERED]
        if correction.gain_only:
            return missing + [TERMS[e] for e in terms if e != ROLL and not self.known[e, 2]]
        missing += left_out(self.known, terms)
        if probe.kind is ProbeKind.TURNED and stated.probe is None:
            missing.append("the probe's angle")
        if probe.reads_apart and not (self.passes or (stated.drift and stated.drift.phase)):
            missing.append("drift between the two readings of a position")
        return missing

    @cached_property
    def _forms(self) -> Forms:
        return Forms(np.array([*self.covariances.values()]))

    @cached_property
    def _noise_forms(self) -> Forms:
        return Forms(self.covariances[NOISE][None])

    @cached_property
    def _port_b_forms(self) -> list[Forms]:
        """These are for an error of one neper in port B, and of one radian."""
        port_b = self.correction.port_error(1)[None]
        return [Forms(covariance(port_b * unit)[None]) for unit in (1, 1j)]

    def variances(self, readings: Readings, rows: slice) -> Variances:
        """Return the variances of the results at these rows of the scan."""
        correction, terms = self.correction, dict[int, Real]()
        sensitivity = Sensitivity(jones := correction.field(readings.values))
        if self.noise is not None:
            terms[NOISE] = sensitivity.of_noise(correction.inverse, self.noise)
        if self.stated.roll:
            terms[ROLL] = sensitivity.of_roll(self.stated.roll / K95)
        if self.passes:
            # The drift that was measured counts as one sigma, as the reference's own does.
            sizes = zip(self._port_b_forms, self.passes.drift_between_ports(rows), strict=True)
            terms[DRIFT] = np.sum([sensitivity.of_calibration(f)[0] * s**2 for f, s in sizes], 0)
        if readings.motion:
            terms[MOTION] = motion_variances(readings.motion, correction.inverse, sensitivity)
        if self.echoes:
            noise = np.zeros((2, *jones.shape[:2]))
            if self.noise is not None:
                noise += terms[NOISE][2], terms[NOISE][0] + terms[NOISE][1]
                noise += sensitivity.of_power_and_arcs(self._noise_forms)
            terms[ECHOES] = self.echoes.variances(jones, readings.wild, rows, noise)
            if (unseen := self.unseen[0]).any():
                # An echo of the main beam stays as strong where the direct wave is weak.
                more = np.nan_to_num(np.fmax(self.unseen[1] / power(jones).sum(-1) - 1, 0))
                terms[ECHOES] = terms[ECHOES] + unseen * more
        summed, arcs = np.zeros((3, *jones.shape[:2])), dict[int, Real]()
        if self.covariances:
            summed, each = sensitivity.of_calibration(self._forms)
            arcs = dict(zip(self.covariances, each, strict=True))
        for term, variances in terms.items():
            summed += variances
            arcs[term] = arcs.get(term, 0) + variances[0] + variances[1]

        def by_term() -> Real:
            table = np.zeros((len(TERMS), *summed.shape))
            for term, fixed in self.covariances.items():
                table[term] = sensitivity.of_calibration(Forms(fixed[None]))[0]
            for term, variances in terms.items():
                table[term] += variances
            return table

        return Variances(
            summed,
            dict(sorted(arcs.items())),
            by_term,
            self.known,
            sensitivity.latitude,
            bounds_polarization=_UNMEASURED_PROBE.isdisjoint(correction.assumed),
            bounds_gain=correction.calibration is not None,
            assumed=self.assumed,
        )


def scale_half_width_db(scan: Stage, correction: Correction, plan: Plan) -> Real:
    """Return the 95% half-width of the gain's scale at each frequency, with no noise or echoes."""
    each = [4 * e.covariance[:, 0, 0] for e in fixed_errors(scan, correction, plan, None, ())]
    return np.sqrt(sum(each, np.zeros(len(scan.frequency_hz))) / log_power_variance(1.0))
