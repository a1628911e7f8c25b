"""How a calibration's sweeps give the probe's response, from which of them there are.

A port swept at two or more orientations is solved fully. One swept only co-polar is taken to be
purely linear. So are the ports under `method: copolar`, whose other sweeps only show the flex.
With no sweep of port B, it is taken to be port A turned by 90°.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rangectl.model.arrays import Indices, Mask
from rangectl.model.assumptions import Assumption
from rangectl.model.axes import ROLL
from rangectl.model.probe import ProbeKind
from rangectl.plan.calibration import LEAKAGE_ORIENTATIONS, distinct_orientations
from rangectl.polarization import fast_method
from rangectl.polarization.ellipse import Complex, Real, decibels, power
from rangectl.polarization.fast_method import UNUSABLE_CONDITION, Degenerate, presented
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage
from rangectl.system.errors import CalibrationError

CROSS_POLAR_DB = 15.0
"""A sweep this much weaker than its like may be cross-polar, where it was meant to be co-polar."""
_LEAST_COPOLAR_SHARE = np.cos(np.radians(20)) ** 2
_SQUARE_DEG = np.array([0.0, 90.0])
_ALIKE = {
    ProbeKind.TURNED: "the probe reads the same polarization at 0° and at 90°: it did not turn, "
    "the standard did not turn between orientations, or the probe is circular",
    ProbeKind.FIXED: "the probe is circular, or nearly so, and reads the same polarization at "
    "every angle; use a linear one",
    ProbeKind.RECORDED: "ports a and b see the same polarization. Check that their files are of "
    "two ports, that the standard was turned between orientations, and that the plan's "
    "`parameter` is the transmission",
}


@dataclass(frozen=True, eq=False)
class Method:
    """Readings are (orientation, frequency, port), and zero where a port was not swept."""

    ratio: bool
    kind: ProbeKind
    swept: Mask
    """Each (orientation, port) is true if it was swept."""
    copolar_axes: dict[int, int]
    """Each port that is solved only co-polar lies along this axis: x (0) or y (1)."""
    solved_from: Mask
    """Each (orientation, port) is true if the solution rests on it."""
    b_from_a: bool
    level_from: Indices
    """These orientations give the ratio method its level."""
    solves_leakage: bool
    takes_flex_out: bool
    """Orientations that a plan lists for two ports are solved only by the method that it names."""

    @classmethod
    def of(cls, run: Run, standard: Complex) -> Self:
        """Choose the run's method. Raise Degenerate if its orientations cannot serve."""
        assert run.calibration
        stage, scan = run.stages["calibration"], run.stages.get("measurement")
        rows = stage.series_rows()[0]
        rolls_deg = stage.commanded_deg[rows, ROLL]
        swept = np.zeros((len(rolls_deg), 2), bool)
        for port, sweeps in enumerate(stage.sweeps_of_ports()):
            swept[:, port] = ~stage.skipped[rows, sweeps[0]]
        one_port, copolar_axes = not swept[:, 1].any(), {}
        is_added, used = stage.setup.is_live and run.calibration.orientations is None, swept.copy()
        for port in range(1 if one_port else 2):
            if is_added and run.calibration.method == "copolar" and swept[:, port].sum() > 1:
                used[:, port] = np.abs(rolls_deg) == _lined_up_deg(standard, port)
            own_deg = rolls_deg[used[:, port]]
            if distinct_orientations(own_deg) > 1:
                fast_method.require_usable_standard(standard, own_deg)
            else:
                copolar_axes[port] = _copolar_axis(standard, own_deg, None if one_port else port)
        ratio, b_from_a = run.calibration.method == "ratio", one_port or is_rolled(scan)
        level_from, leakage = fast_method.nearest_zero(rolls_deg), run.calibration.leakage
        if leakage and np.linalg.cond(fast_method.roll_terms(rolls_deg)) > UNUSABLE_CONDITION:
            raise Degenerate(
                "the orientations are too close together to tell leakage from the standard; "
                "spread them round a whole turn"
            )
        if ratio and distinct_orientations(rolls_deg) < 3:
            raise Degenerate("the ratio method needs three orientations that the roll axis reaches")
        unbends = not (ratio or leakage) and (one_port or is_added)
        kind = stage.probe.kind
        return cls(ratio, kind, swept, copolar_axes, used, b_from_a, level_from, leakage, unbends)

    @property
    def name(self) -> str:
        return "copolar" if self.copolar_axes else "ratio" if self.ratio else "direct"

    @property
    def has_spare_sweeps(self) -> bool:
        """Return whether solving for leakage, if that is done, leaves anything to check."""
        return not self.solves_leakage or len(self.swept) > LEAKAGE_ORIENTATIONS[self.name]

    @property
    def assumed(self) -> tuple[Assumption, ...]:
        applies = {
            Assumption.PURE_PROBE: bool(self.copolar_axes),
            Assumption.PORT_B_IS_A_TURNED: self.b_from_a,
        }
        return tuple(each for each in applies if applies[each])

    @property
    def has_polarization(self) -> Mask:
        """Return for each port whether its polarization is measured, and not assumed."""
        return np.array([0 not in self.copolar_axes, not (1 in self.copolar_axes or self.b_from_a)])

    def leakage(self, readings: Complex, standard: Complex, rolls_deg: Real) -> Complex:
        """Return the leakage, (frequency, port). It is zero unless the plan asks for it."""
        if not self.solves_leakage:
            return np.zeros(readings.shape[1:], complex)
        if self.ratio:
            return np.nan_to_num(fast_method.leakage_ratio(readings, standard, rolls_deg))
        return fast_method.leakage_direct(readings, rolls_deg)

    def solve(self, readings: Complex, standard: Complex, rolls_deg: Real) -> Complex:
        """Return the response, (frequency, port, 2), from readings with no leakage in them."""
        response = self._solve_swept(readings, standard, rolls_deg)
        return fast_method.with_port_turned(response[:, 0]) if self.b_from_a else response

    def _solve_swept(self, readings: Complex, standard: Complex, rolls_deg: Real) -> Complex:
        if self.ratio:
            return fast_method.solve_ratio(readings, standard, rolls_deg, self.level_from)
        if self.solved_from.all():
            return fast_method.solve_direct(readings, standard, rolls_deg)
        response = np.zeros((len(standard), 2, 2), complex)
        for port in np.flatnonzero(self.swept.any(0)):
            used = self.solved_from[:, port]
            own, own_deg = readings[used, :, port], rolls_deg[used]
            if (axis := self.copolar_axes.get(int(port))) is None:
                response[:, [port]] = fast_method.solve_direct(own[..., None], standard, own_deg)
            else:
                response[:, port] = fast_method.solve_copolar(own, standard, own_deg, axis)
        return response

    def fit(
        self, readings: Complex, standard: Complex, rolls_deg: Real
    ) -> tuple[Complex, Real, Real]:
        """Return one repeat's response, its residual in dB, and the weaker port's mean power.

        The response is NaN where it cannot be used. Raise Degenerate if that is most of the band.
        """
        swept = self._solve_swept(readings, standard, rolls_deg)
        response = fast_method.with_port_turned(swept[:, 0]) if self.b_from_a else swept
        both, both_deg = readings, rolls_deg
        if self.b_from_a or not self.solved_from.all():  # The solution stands in for the rest.
            both_deg = _SQUARE_DEG
            both = fast_method.apply(response, presented(standard, both_deg))
        if self.b_from_a and not both.any():
            raise Degenerate("dead port: there is no signal; check the probe's cable")
        if self.copolar_axes:
            _require_like_levels(both)
        if_alike = _ALIKE.get(ProbeKind.FIXED if self.b_from_a else self.kind, "")
        usable = fast_method.usable_frequencies(both, standard, both_deg, if_alike)
        residual_db = self._residual_db(swept, readings, standard, rolls_deg)
        level = power(both).mean(0).min(-1)
        return np.where(usable[:, None, None], response, np.nan), residual_db, level

    def _residual_db(
        self, response: Complex, readings: Complex, standard: Complex, rolls_deg: Real
    ) -> Real:
        too_few = not self.has_spare_sweeps
        if (self.swept != self.solved_from).any():  # The cross terms are no misfit.
            response = fast_method.solve_direct(readings, standard, rolls_deg)
        if self.swept.all() and not too_few:
            return fast_method.residual_db(response, readings, standard, rolls_deg, self.name)
        needed = [1 if port in self.copolar_axes else 2 for port in (0, 1)]
        if too_few or (self.swept.sum(0) <= needed).all():
            return np.full(len(standard), np.nan)
        fitted = fast_method.apply(response, presented(standard, rolls_deg)) * self.swept[:, None]
        return decibels(power(readings - fitted).sum((0, 2)) / power(readings).sum((0, 2)))

    def standard_condition(self, standard: Complex, rolls_deg: Real) -> Real:
        """Return the orientations' condition number, for the worst port that is solved fully."""
        condition = np.ones(len(standard))
        for port in set(np.flatnonzero(self.swept.any(0)).tolist()) - set(self.copolar_axes):
            own = fast_method.standard_condition(standard, rolls_deg[self.swept[:, port]])
            condition = np.maximum(condition, own)
        return condition


def is_rolled(scan: Stage | None) -> bool:
    """Return whether a scan's port B is really port A, with the antenna rolled."""
    return scan is not None and scan.probe.kind is ProbeKind.FIXED and "B" in scan.ports


def _lined_up_deg(standard: Complex, port: int) -> float:
    """Return the roll, 0° or 90°, at which the standard lies nearer to a port's axis."""
    shares = np.nanmean(power(presented(standard, _SQUARE_DEG)[..., port]), axis=1)
    return float(_SQUARE_DEG[shares.argmax()])


def _copolar_axis(standard: Complex, rolls_deg: Real, port: int | None) -> int:
    """Return x (0) for port A and y (1) for B. A probe's only port, None, may lie along either."""
    shares = np.nanmean(power(presented(standard, rolls_deg)), axis=(0, 1))
    axis = int(shares.argmax()) if port is None else port
    if shares[axis] < _LEAST_COPOLAR_SHARE * shares.sum():
        raise Degenerate(
            f"port {'AB'[port or 0]} is swept only at roll {rolls_deg[0]:g}°, where the standard "
            f"is not co-polar with it. Sweep it with a linear standard within 20° of {'xy'[axis]}, "
            "or at two orientations, such as 0 and 90"
        )
    return axis


def _require_like_levels(readings: Complex) -> None:
    """Refuse a weak port: with no cross-polar sweeps, only its level shows a wrong one."""
    a, b = np.median(power(readings).sum(0), axis=0)
    if min(a, b) <= max(a, b) * 10 ** (-CROSS_POLAR_DB / 10):
        raise Degenerate(
            f"port {'B' if b < a else 'A'} is more than {CROSS_POLAR_DB:g} dB below the other, so "
            "it is dead, or its sweep is cross-polar. Check its cable, and the switch or the "
            "probe's turn. If the ports do differ that much, sweep both at both orientations"
        )


def require_ports(calibration: Stage, scan: Stage) -> None:
    """Refuse a one-port calibration for two ports: the second has a channel of its own."""
    if scan.probe.has_two_ports and "B" in scan.ports and not calibration.has_both_ports:
        raise CalibrationError(
            "the calibration has no sweep of port B, and this range's probe has two ports"
        )
