"""Where one antenna's signal arrives, and what else does."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from rangectl.conditioning.delays import DelayProfile, Response
from rangectl.conditioning.ripple import Ripple
from rangectl.polarization.ellipse import Complex, Real, power


@dataclass(frozen=True, eq=False)
class Arrivals:
    traces: Complex
    """The traces are (position, port, frequency), ungated and with the strongest position first."""
    frequency_hz: Real
    port_delays_s: Real
    """Each port's direct wave has this delay, which is the standard's where there is one."""

    @classmethod
    def of_standard(cls, traces: Complex, frequency_hz: Real, near_s: float | None = None) -> Self:
        """Take each port at its strongest orientation. `near_s` is where a stated gate lies."""
        strongest = power(traces).sum(-1).argmax(0)
        best = traces[strongest, np.arange(len(strongest))][None]
        return cls(best, frequency_hz, _port_delays_s(best[0], frequency_hz, near_s))

    @classmethod
    def of_antenna(
        cls, traces: Complex, frequency_hz: Real, standard: Self | None, near_s: float | None = None
    ) -> Self:
        if standard is None:
            return cls(traces, frequency_hz, _port_delays_s(traces[0], frequency_hz, near_s))
        return cls(traces, frequency_hz, np.resize(standard.port_delays_s, traces.shape[1]))

    def aligned(self, traces: Complex) -> Complex:
        """Return traces without each port's delay, so that the ports' cables need not be alike."""
        offset_hz = np.linspace(0, np.ptp(self.frequency_hz), len(self.frequency_hz))
        return np.asarray(traces * np.exp(2j * np.pi * self.port_delays_s[:, None] * offset_hz))

    @cached_property
    def profile(self) -> DelayProfile:
        """Return the delay profile of the strongest position, aligned."""
        return DelayProfile.of(self.aligned(self.traces[0]), self.frequency_hz)

    @cached_property
    def response(self) -> Response:
        return self.profile.response(self.profile.signed(self.profile.direct_s(0.0)))

    @cached_property
    def echoes(self) -> Real:
        """Return the echoes' power at each delay of the profile, over the direct wave's."""
        return self.profile.echoes(self.profile.with_room(self.response))

    @cached_property
    def ripple(self) -> float:
        """Return the power of the echoes that the ripple shows, over the direct wave's."""
        fields, ports = np.zeros((1, 2, len(self.frequency_hz)), complex), self.traces.shape[1]
        fields[0, :ports] = self.aligned(self.traces[0])
        noise = np.full((2, 1, len(self.frequency_hz)), self.profile.noise / ports)
        errors = Ripple(fields, self.frequency_hz).errors(fields, noise)
        return float(errors.sum() / power(fields).sum())

    @property
    def main_port_delay_s(self) -> float:
        return float(self.port_delays_s[power(self.traces[0]).sum(-1).argmax()])


def _port_delays_s(traces: Complex, frequency_hz: Real, near_s: float | None) -> Real:
    return np.array([DelayProfile.of(each[None], frequency_hz).direct_s(near_s) for each in traces])
