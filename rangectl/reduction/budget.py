"""The terms of the uncertainty budget, and what they do to each result."""

from collections.abc import Iterable

import numpy as np

from rangectl.conditioning.motion.on_grid import GriddedSweeps
from rangectl.conditioning.readings import Readings
from rangectl.model.assumptions import Assumption
from rangectl.model.probe import ProbeKind
from rangectl.plan.plan import StatedDrift, Uncertainty
from rangectl.polarization import uncertainty
from rangectl.polarization.ellipse import Complex, Real
from rangectl.polarization.fast_method import invert
from rangectl.polarization.uncertainty import K95, Forms, Sensitivity
from rangectl.polarization.variances import (
    DRIFT,
    ECHOES,
    MOTION,
    NEPERS_PER_DB,
    NOISE,
    RESIDUAL,
    ROLL,
    STANDARD,
    TERMS,
    Variances,
    left_out,
)
from rangectl.reduction.calibration_errors import QUARTER_TURN, CalibrationErrors
from rangectl.reduction.correction import Correction
from rangectl.reduction.drift import PassDrift, ReferenceDrift
from rangectl.reduction.echo_term import UNSEEN, EchoTerm
from rangectl.reduction.motion_term import motion_variances
from rangectl.storage.stage import Stage

_ALL, _POLARIZATION = (True, True, True), (True, True, False)
_MAY_BE_TURNED = (ProbeKind.TURNED, ProbeKind.RECORDED)
NOT_COVERED = {
    Assumption.IDEAL_PROBE: "the probe, which is taken as ideal",
    Assumption.PURE_PROBE: "the probe's cross terms",
    Assumption.PORT_B_IS_A_TURNED: "any difference between port B and port A turned",
    Assumption.ANTENNA_ROLLED: "any change of the cable with roll",
    Assumption.POLARIZATION_MATCHED: "polarization mismatch",
}


class Budget:
    def __init__(
        self,
        scan: Stage,
        correction: Correction,
        stated: Uncertainty,
        noise: Real | None,
        reference: ReferenceDrift | None,
        passes: PassDrift | None,
        echoes: EchoTerm | None,
    ) -> None:
        """`noise` is the variance of a reading of the antenna."""
        self._correction, self._noise, self._passes = correction, noise, passes
        self._scan, self._stated, self._echoes = scan, stated, echoes
        self._roll_sigma_deg = (stated.roll or 0) / K95
        self._covariance: dict[int, Real] = {}
        self._forms: Forms | None = None
        self._of_noise: Forms | None = None
        self.known = np.zeros((len(TERMS), 3), bool)
        self.known[MOTION] = isinstance(scan.sweeps, GriddedSweeps) and bool(scan.sweeps.rows)
        self.known[NOISE], self.known[ROLL, :2] = noise is not None, stated.roll is not None
        self.known[ECHOES] = noise is not None and echoes is not None
        if correction.calibration:
            self._add_calibration(CalibrationErrors(correction.calibration))
        if not correction.gain_only:
            self._add_separate_angles()
        if drift := stated.drift:
            ports = bool(drift.amplitude or drift.phase)
            self._add(DRIFT, self._stated_drift(drift), (ports, ports, bool(drift.gain)))
        if reference:
            self._covariance[DRIFT] = self._covariance.get(DRIFT, 0) + reference.covariance()
            self.known[DRIFT] = True
        self._of_port_b = [
            Forms(uncertainty.covariance(self._of_port(1)[None] * unit)[None])
            for unit in (1, 1j)
            if passes
        ]

    def _add(self, term: int, errors: Iterable[Complex], known: tuple[bool, ...]) -> None:
        for error in errors:
            covariance = uncertainty.covariance(error[None])
            self._covariance[term] = self._covariance.get(term, 0) + covariance
        self.known[term] |= known

    def _add_calibration(self, errors: CalibrationErrors) -> None:
        calibration, stated = errors.calibration, self._stated
        if self._noise is not None:
            noise = self._noise if calibration.noise is None else calibration.noise
            self._add(NOISE, errors.of_noise(noise), _ALL)
            if calibration.leakage is not None:
                self._noise = self._noise + errors.leakage_noise(noise)
        if any(given := [bool(np.isfinite(each).all()) for each in calibration.standard.sigma]):
            self._add(STANDARD, errors.of_standard(given), tuple(given))
        if stated.roll is not None:
            self._add(ROLL, errors.of_roll(self._roll_sigma_deg), _POLARIZATION)
        if stated.probe is not None and calibration.method.kind in _MAY_BE_TURNED:
            self._add(ROLL, errors.of_probe_angle(stated.probe / K95), _POLARIZATION)
        if len(calibration.responses) > 1:
            self._add(DRIFT, errors.of_repeats(), _ALL)
        if self._passes:
            self._add(DRIFT, errors.of_drift(*self._passes.rates()), _ALL)
        if (misfit := calibration.misfit()) is not None:
            self.add_shapeless(RESIDUAL, misfit, 4 * misfit)

    def add_shapeless(self, term: int, polarization_error: Real, log_power: Real) -> None:
        """An error of known mean-square size, by frequency, and unknown direction."""
        covariance = uncertainty.shapeless_covariance(polarization_error, log_power)
        self._covariance[term] = self._covariance.get(term, 0) + covariance
        self.known[term], self._forms = True, None

    def _of_port(self, port: int) -> Complex:
        """X for a relative error of 1 in one port's reading."""
        response = self._correction.response
        return np.asarray(invert(response) @ np.diag(np.eye(2)[port]) @ response)

    def _add_separate_angles(self) -> None:
        """An angle that is set anew for each of the two readings has an error in each."""
        scan, stated, spreads_deg = self._scan, self._stated, []
        if stated.probe is not None and scan.probe.kind in _MAY_BE_TURNED:
            spreads_deg.append(stated.probe)
        rolls = scan.probe.kind is ProbeKind.FIXED or np.ptp(scan.commanded_deg[:, 2]) > 0
        if stated.roll is not None and scan.probe.reads_apart and rolls:
            spreads_deg.append(stated.roll)
        for sigma in np.radians(spreads_deg) / K95:
            errors = (self._of_port(port) @ QUARTER_TURN * sigma for port in (0, 1))
            self._add(ROLL, errors, _POLARIZATION)

    def _stated_drift(self, drift: StatedDrift) -> Iterable[Complex]:
        port_b = self._of_port(1)
        yield port_b * (drift.amplitude * NEPERS_PER_DB / K95)
        yield port_b * (1j * np.radians(drift.phase) / K95)
        yield np.broadcast_to(np.eye(2) + 0j, port_b.shape) * (drift.gain * NEPERS_PER_DB / K95)

    def not_included(self) -> list[str]:
        correction, probe, stated = self._correction, self._scan.probe, self._stated
        terms = [NOISE, STANDARD, ROLL, DRIFT] if correction.calibration else [NOISE, ROLL, DRIFT]
        missing = [NOT_COVERED[each] for each in correction.assumed]
        echoes = [UNSEEN if correction.calibration else TERMS[ECHOES]]
        if self._echoes and self._noise is not None:
            echoes = self._echoes.not_included()
        if correction.gain_only:
            lacking = [TERMS[each] for each in terms if each != ROLL and not self.known[each, 2]]
            return missing + lacking + echoes
        missing += left_out(self.known, tuple(terms))
        if probe.kind is ProbeKind.TURNED and stated.probe is None:
            missing.append("the probe's angle")
        if probe.reads_apart and not (self._passes or (stated.drift and stated.drift.phase)):
            missing.append("drift between the two readings of a position")
        return missing + echoes

    def _changing_terms(
        self, sensitivity: Sensitivity, readings: Readings, rows: slice
    ) -> dict[int, Real]:
        """Those that are not one covariance for the whole scan."""
        inverse, terms = self._correction.inverse, dict[int, Real]()
        if self._noise is not None:
            terms[NOISE] = sensitivity.of_noise(inverse, self._noise)
        if self._roll_sigma_deg:
            terms[ROLL] = sensitivity.of_roll(self._roll_sigma_deg)
        if self._passes:
            # The drift that was measured counts as one sigma, as the reference's own does.
            sizes = zip(self._of_port_b, self._passes.between_ports(rows), strict=True)
            terms[DRIFT] = np.sum([sensitivity.of_calibration(f)[0] * s**2 for f, s in sizes], 0)
        if readings.motion:
            terms[MOTION] = motion_variances(readings.motion, inverse, sensitivity)
        return terms

    def variances(self, readings: Readings, rows: slice) -> Variances:
        """At these rows of the scan."""
        correction = self._correction
        sensitivity = Sensitivity(jones := correction.field(readings.values))
        terms = self._changing_terms(sensitivity, readings, rows)
        summed, arcs = np.zeros((3, *jones.shape[:2])), dict[int, Real]()
        if self._covariance:
            self._forms = self._forms or Forms(np.array([*self._covariance.values()]))
            summed, each = sensitivity.of_calibration(self._forms)
            arcs = dict(zip(self._covariance, each, strict=True))
        if self._echoes and NOISE in terms:
            noise = np.array([terms[NOISE][2], terms[NOISE][0] + terms[NOISE][1]])
            if NOISE in self._covariance:
                self._of_noise = self._of_noise or Forms(self._covariance[NOISE][None])
                noise += sensitivity.of_power_and_arcs(self._of_noise)
            terms[ECHOES] = self._echoes.variances(jones, readings.wild, noise)
        for term, variances in terms.items():
            summed += variances
            arcs[term] = arcs.get(term, 0) + variances[0] + variances[1]

        def by_term() -> Real:
            table = np.zeros((len(TERMS), *summed.shape))
            for term, covariance in self._covariance.items():
                table[term] = sensitivity.of_calibration(Forms(covariance[None]))[0]
            for term, variances in terms.items():
                table[term] += variances
            return table

        return Variances(
            summed,
            dict(sorted(arcs.items())),
            by_term,
            self.known,
            sensitivity.latitude,
            bounds_polarization=correction.knows_polarization and not correction.gain_only,
            bounds_gain=correction.calibration is not None,
        )
