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
from rangectl.plan.plan import Uncertainty
from rangectl.polarization.ellipse import Real
from rangectl.polarization.uncertainty import K95, Forms, Sensitivity, covariance
from rangectl.polarization.variances import (
    DRIFT,
    ECHOES,
    MOTION,
    NOISE,
    ROLL,
    STANDARD,
    TERMS,
    Variances,
    left_out,
)
from rangectl.reduction.correction import Correction
from rangectl.reduction.drift import Passes
from rangectl.reduction.echo_term import UNSEEN, EchoTerm
from rangectl.reduction.fixed_errors import FixedError, fixed_errors, leakage_noise
from rangectl.reduction.motion_term import motion_variances
from rangectl.storage.stage import Stage

NOT_COVERED = {
    Assumption.IDEAL_PROBE: "the probe, which is taken as ideal",
    Assumption.PURE_PROBE: "the probe's cross terms",
    Assumption.PORT_B_IS_A_TURNED: "any difference between port B and port A turned",
    Assumption.ANTENNA_ROLLED: "any change of the cable with roll",
    Assumption.POLARIZATION_MATCHED: "polarization mismatch",
}
_UNMEASURED_PROBE = {Assumption.IDEAL_PROBE, Assumption.PURE_PROBE, Assumption.POLARIZATION_MATCHED}
"""Under these the probe's polarization was not measured, so no interval can cover it."""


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
    known: Mask
    """Each (term, quantity) is false if it is left out."""
    covariances: dict[int, Real]
    """The fixed errors are summed here, by term."""

    @classmethod
    def of(
        cls,
        scan: Stage,
        correction: Correction,
        stated: Uncertainty,
        noise: Real | None,
        passes: Passes | None,
        echoes: EchoTerm | None,
    ) -> Self:
        """Gather what is known. `noise` is the variance of a reading of the antenna."""
        known, drift = np.zeros((len(TERMS), 3), bool), passes.drift if passes else None
        known[MOTION] = isinstance(scan.sweeps, GriddedSweeps) and bool(scan.sweeps.rows)
        known[NOISE], known[ROLL, :2] = noise is not None, stated.roll is not None
        known[ECHOES] = echoes is not None
        errors = fixed_errors(scan, correction, stated, noise, drift.rates() if drift else ())
        if noise is not None and (c := correction.calibration) and c.leakage is not None:
            noise = noise + leakage_noise(c, noise if c.noise is None else c.noise)
        empty = cls(scan, correction, stated, noise, passes if drift else None, echoes, known, {})
        return empty.adding(errors)

    def adding(self, errors: Iterable[FixedError]) -> Self:
        known, covariances = self.known.copy(), dict(self.covariances)
        for each in errors:
            covariances[each.term] = covariances.get(each.term, 0) + each.covariance
            known[each.term] |= each.bounds
        return replace(self, known=known, covariances=covariances)

    def not_included(self) -> list[str]:
        """Name each cause of error that the intervals leave out."""
        correction, probe, stated = self.correction, self.scan.probe, self.stated
        terms = (NOISE, STANDARD, ROLL, DRIFT) if correction.calibration else (NOISE, ROLL, DRIFT)
        missing = [NOT_COVERED[each] for each in correction.assumed]
        echoes = [UNSEEN if correction.calibration else TERMS[ECHOES]]
        echoes = self.echoes.not_included() if self.echoes else echoes
        if correction.gain_only:
            lacking = [TERMS[each] for each in terms if each != ROLL and not self.known[each, 2]]
            return missing + lacking + echoes
        missing += left_out(self.known, terms)
        if probe.kind is ProbeKind.TURNED and stated.probe is None:
            missing.append("the probe's angle")
        if probe.reads_apart and not (self.passes or (stated.drift and stated.drift.phase)):
            missing.append("drift between the two readings of a position")
        return missing + echoes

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
            noise = np.array([terms[NOISE][2], terms[NOISE][0] + terms[NOISE][1]])
            noise += sensitivity.of_power_and_arcs(self._noise_forms)
            terms[ECHOES] = self.echoes.variances(jones, readings.wild, noise)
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
        )
