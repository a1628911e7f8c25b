"""How the readings of a position become a field."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from rangectl.calibration.method import Method, is_rolled
from rangectl.calibration.solving import SolvedCalibration
from rangectl.conditioning.gate import TimeGate
from rangectl.conditioning.readings import Readings, port_readings, port_skew_deg
from rangectl.model.assumptions import Assumption
from rangectl.model.field import GainScale
from rangectl.polarization import fast_method
from rangectl.polarization.ellipse import Complex, pair, power
from rangectl.storage.stage import Stage


@dataclass(frozen=True, eq=False)
class Correction:
    """For one scan: solved from a standard, or ideal."""

    response: Complex
    """(frequency, port, 2): the readings are R·e."""
    scale: GainScale
    assumed: tuple[Assumption, ...]
    gate: TimeGate | None
    calibration: SolvedCalibration | None = None

    @classmethod
    def ideal(cls, scan: Stage, gate: TimeGate | None) -> Self:
        response = np.tile(np.eye(2, dtype=complex), (len(scan.frequency_hz), 1, 1))
        return cls(response, GainScale.RECEIVER, assumptions(scan, None), gate)

    @classmethod
    def solved(cls, scan: Stage, gate: TimeGate | None, calibration: SolvedCalibration) -> Self:
        scale = GainScale.STANDARD if calibration.standard.gain_dbi is None else GainScale.ISOTROPIC
        return cls(
            calibration.response, scale, assumptions(scan, calibration.method), gate, calibration
        )

    def with_pad(self, attenuation_db: float) -> Self:
        """For one at the antenna's port, which leakage does not pass through."""
        return replace(self, response=self.response * 10 ** (-attenuation_db / 20))

    @property
    def gain_only(self) -> bool:
        return Assumption.POLARIZATION_MATCHED in self.assumed

    @property
    def knows_polarization(self) -> bool:
        """Whether the probe's polarization was measured, so that an interval can cover it."""
        return not {Assumption.IDEAL_PROBE, Assumption.PURE_PROBE} & set(self.assumed)

    @cached_property
    def inverse(self) -> Complex:
        """From readings to the field. For gain alone: to the field that matches port A."""
        if not self.gain_only:
            return fast_method.invert(self.response)
        port_a = self.response[:, 0]
        return pair(port_a.conj() / power(port_a).sum(-1, keepdims=True), 0)

    def readings(self, stage: Stage, rows: slice, stack: str, *, mend: bool = False) -> Readings:
        """Both ports, as if they had been read at the position's own angles, with no leakage."""
        values, wild, gated, motion = port_readings(stage, rows, self.gate, mend=mend)
        if self.calibration:
            wild = wild | self.calibration.wild
            if (leakage := self.calibration.leakage) is not None:
                values = values - leakage
        if self.gain_only:
            values = pair(values[..., 0], 0)
        elif (skew_deg := port_skew_deg(stage, rows, stack)) is not None:
            jones = fast_method.measure_with_skew(self.response, values, skew_deg)
            values = fast_method.apply(self.response, jones)
        return Readings(values, wild, gated, motion)

    def field(self, readings: Complex) -> Complex:
        """In the range's frame."""
        return fast_method.apply(self.inverse, readings)


def assumptions(scan: Stage, method: Method | None) -> tuple[Assumption, ...]:
    """With no method, the probe is ideal."""
    assumed = set(method.assumed if method else [Assumption.IDEAL_PROBE])
    if not scan.has_both_ports or is_rolled(scan):
        assumed.discard(Assumption.PORT_B_IS_A_TURNED)
        assumed.add(
            Assumption.ANTENNA_ROLLED if is_rolled(scan) else Assumption.POLARIZATION_MATCHED
        )
    return tuple(each for each in Assumption if each in assumed)
