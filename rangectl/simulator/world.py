"""The one physical range that all the simulated instruments share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from rangectl.model.axes import AXES, PROBE_AXIS
from rangectl.plan.range import Range
from rangectl.plan.simulation import Change, SimulatedAntenna, SimulatedAxis, Simulation
from rangectl.simulator import fields
from rangectl.simulator.chamber import Scatterers
from rangectl.simulator.faults import FaultInjector
from rangectl.simulator.fields import FACING, LIGHT, Complex, Design, Real, Z
from rangectl.simulator.mechanics import AxisMechanism, SwitchMechanism
from rangectl.system.clock import Clock

_TURNING = (*AXES, PROBE_AXIS.name)
"""These axes affect the readings. Any other axis of a range moves, but changes nothing."""
_AS_STATED = ("wraps", "speed", "acceleration")
_SCALED = ("offset", "backlash", "speed", "acceleration", "ripple_period", "resolution", "start")


@dataclass(frozen=True)
class Mounted:
    antenna: str | None = None
    source: str | None = None
    """This antenna is on port A's cable, in place of the probe."""
    through_loss_db: float | None = None
    """This is given only while the two cables are joined."""
    pad_db: float = 0.0
    """This attenuator is at the antenna's port."""


@dataclass(frozen=True, eq=False)
class Stimulus:
    frequency_hz: Real
    power_dbm: float
    noise_bandwidth_hz: float
    duration_s: float
    """This covers all the sweeping that one trigger starts."""


@dataclass(frozen=True)
class TriggeredSweep:
    stimulus: Stimulus
    start_s: float
    mounted: Mounted
    rf_on: bool


def _factor(change: Change, amount: Any) -> Any:
    return 10 ** (change.gain * amount / 20) * np.exp(1j * np.radians(change.phase * amount))


class World:
    def __init__(
        self, config: Range, clock: Clock, *, instant: bool, designs: Mapping[str, Design]
    ) -> None:
        """Build the range. With `instant`, sweeps, moves and settling take no time.

        `designs` holds the far fields of the antennas that have a `pattern`, by name.
        """
        self._designs = designs
        self.spec = spec = config.simulation or Simulation()
        self.clock = clock
        self.instant = instant
        self.stack = config.positioner.stack
        self.mounted = Mounted()
        self.rf_on = False
        self.faults = FaultInjector(spec, clock)
        self._has_switch = config.switch is not None
        settled = instant or (config.switch and config.switch.is_manual)
        self.switch = SwitchMechanism(spec.switch, 0.0 if settled else spec.switch.settle)
        self._noise = np.random.default_rng([spec.seed, 0])
        self._glitches = np.random.default_rng([spec.seed, 3])
        self._scatterers = None
        if chamber := spec.chamber:
            seed = spec.seed if chamber.seed is None else chamber.seed
            self._scatterers = Scatterers(chamber, np.random.default_rng([seed, 4]))
        self._origin_s = clock.monotonic()
        self._paths = lru_cache(4)(self._work_out_paths)
        self._toward_probe = lru_cache(4)(self._work_out_radiation)
        self.axes: dict[str, AxisMechanism] = {}
        for name, axis in config.positioner.axes.items():
            real = spec.axes.get(name, SimulatedAxis()).model_dump()
            real |= {key: getattr(axis, key) for key in _AS_STATED if real[key] is None}
            real |= {key: real[key] * axis.scale for key in _SCALED if real[key]}
            if instant or config.positioner.is_manual(name):
                real["speed"] = real["acceleration"] = None
            self.axes[name] = AxisMechanism(
                SimulatedAxis.model_construct(**real),
                spec.roll_error if name == "roll" else 0.0,
                np.random.default_rng([spec.seed, 1]),
            )

    def mount(self, mounted: Mounted) -> None:
        for name in filter(None, (mounted.antenna, mounted.source)):
            self.spec.antenna(name)
        self.mounted = mounted

    def start_sweep(self, stimulus: Stimulus) -> TriggeredSweep:
        self.faults.count_sweep()
        now_s = self.clock.monotonic()
        for axis in (each for each in self.axes.values() if each.direction(now_s)):
            if fault := self.faults.inject("positioner", "stalled_axis", "limit_switch"):
                axis.stop(now_s, at_once=True)
                axis.fault = fault
        return TriggeredSweep(stimulus, now_s, self.mounted, self.rf_on)

    def readings(
        self, sweep: TriggeredSweep, port: int | None = None, shares: Real | None = None
    ) -> Complex:
        """Return what the receiver reads through the switch, or straight from port 0 or 1.

        Each point sees the range as it was at its own moment. `shares` gives those moments as parts
        of the sweep's duration, where they are not spread evenly over it.
        """
        if port is None and not self._has_switch:
            port = 0
        stimulus = sweep.stimulus
        points = len(stimulus.frequency_hz)
        shares = (np.arange(points) + 0.5) / points if shares is None else shares
        times_s = sweep.start_s + stimulus.duration_s * shares
        signal = self._signal(sweep, port, times_s) if sweep.rf_on else np.zeros(points, complex)
        if self.spec.noise_floor is not None:
            noise = 10 ** ((self.spec.noise_floor - stimulus.power_dbm) / 10)
            sigma = math.sqrt(noise * stimulus.noise_bandwidth_hz / 2)
            signal = signal + self._noise.normal(0, sigma, 2 * points).view(complex)
        if self._glitches.random() < self.spec.glitch_rate:
            self.add_glitch(signal)
        # No receiver reads exactly zero, and the drivers take zeros for an unfinished trace.
        signal[signal == 0] = 1e-30
        return signal.conj() if self.spec.phase_sign == "reversed" else signal

    def add_glitch(self, trace: Complex) -> None:
        """Give one to three samples an error of one to ten times the trace's level."""
        random = self._glitches
        at = random.integers(len(trace), size=random.integers(1, 4))
        size = np.abs(trace).mean() * 10 ** random.random(len(at))
        trace[at] += size * np.exp(2j * np.pi * random.random(len(at)))

    def _angle_deg(self, name: str, times_s: Real) -> Any:
        """Return one true angle for an axis that stands still, and otherwise one for each time."""
        if (axis := self.axes.get(name)) is None:
            return 0.0
        first_deg, last_deg = (axis.true_deg(each) for each in times_s[[0, -1]].tolist())
        return first_deg if first_deg == last_deg else axis.true_path_deg(times_s)

    def _share_of_b(self, times_s: Real) -> Any:
        first, last = (self.switch.share_of_b(each) for each in times_s[[0, -1]].tolist())
        return first if first == last else np.array([*map(self.switch.share_of_b, times_s)])

    def _signal(self, sweep: TriggeredSweep, port: int | None, times_s: Real) -> Complex:
        azimuth, elevation, roll, probe = (self._angle_deg(each, times_s) for each in _TURNING)
        share_of_b, name = self._share_of_b(times_s), sweep.mounted.antenna
        hours = float((times_s[0] + times_s[-1]) / 2 - self._origin_s) / 3600
        paths = self._paths(sweep.stimulus, sweep.mounted)
        if name is None:
            a, b = paths[:, :, 0, 0]
        else:
            angles = azimuth, elevation, roll + self.spec.antenna(name).slip * hours, probe
            is_still = all(isinstance(each, float) for each in angles)
            radiate = self._toward_probe if is_still else self._work_out_radiation
            # Not `@`, whose BLAS threads would then spin and hold up the run being served.
            a, b = np.einsum("pfij,fij->pf", paths, radiate(sweep.stimulus, name, *angles))
        leak = 0.0
        if port is not None:
            share_of_b = float(port)
        elif self.spec.switch.leakage is not None:
            leak = 10 ** (self.spec.switch.leakage / 20)
        a, b = (each * _factor(self.spec.flex, roll / 90) for each in (a, b))
        if leakage := self.spec.leakage:
            past = np.exp(-2j * np.pi * sweep.stimulus.frequency_hz * leakage.delay)
            a, b = a + 10 ** (leakage.level / 20) * past, b + 10 ** (leakage.level / 20) * past * 1j
        common = _factor(self.spec.drift.common, hours)
        of_a = common * (1 - share_of_b + leak * share_of_b)
        of_b = common * (share_of_b + leak * (1 - share_of_b))
        of_b = of_b * _factor(self.spec.drift.port_b, hours)
        return np.asarray(of_a * a + of_b * b)

    def _work_out_radiation(
        self, stimulus: Stimulus, name: str, azimuth: Any, elevation: Any, roll: Any, probe: Any
    ) -> Complex:
        """Return the matrix from the boresight field to the field at the probe, echoes included.

        Its shape is (1 or frequency, 3, 3). The field at the probe is on the probe's axes: the
        range's, turned about z from x toward y by the `probe` axis.
        """
        antenna, design = self.spec.antenna(name), self._designs.get(name)
        pose = fields.attitude(azimuth, elevation, roll, self.stack)
        toward, to_probe = (Z @ pose).reshape(-1, 3), fields.turn(Z, -probe)
        frequency_hz = stimulus.frequency_hz
        leaving = fields.radiated(antenna, toward, frequency_hz, self.spec.distance, design)
        radiated = to_probe @ pose @ leaving
        if self._scatterers:
            echoes = self._scatterers.radiated(antenna, pose, frequency_hz, design)
            radiated = radiated + (to_probe @ echoes if np.any(probe) else echoes)
        return np.asarray(radiated)

    def _on_axis(self, source: SimulatedAntenna, frequency_hz: Real) -> Complex:
        """Return the boresight field of an antenna in the probe's place, ignoring its offset."""
        centred = source.model_copy(update={"offset": (0, 0, 0)})
        design = self._designs.get(source.name)
        ahead = fields.radiated(centred, Z[None], frequency_hz, design=design)
        return np.asarray((ahead @ fields.transmitted(source, frequency_hz)[..., None])[..., 0])

    def _work_out_paths(self, stimulus: Stimulus, mounted: Mounted) -> Complex:
        """Return the part of the signal that no axis changes: (port, frequency, 3, 3).

        Element (i, j) is the port's pick-up along the probe's axis i, times the antenna's boresight
        field along its own axis j.
        """
        spec, frequency_hz = self.spec, stimulus.frequency_hz
        paths = np.zeros((2, len(frequency_hz), 3, 3), complex)

        def delayed(level_db: float, delay_s: float) -> Complex:
            phase = -2j * np.pi * frequency_hz * delay_s
            return np.asarray(10 ** (level_db / 20) * np.exp(phase), complex)[:, None]

        cables = [delayed(-each.loss, each.delay) for each in (spec.probe.a, spec.probe.b)]
        if mounted.antenna is None:
            if mounted.through_loss_db is not None:
                paths[0, :, 0, :1] = cables[0] * 10 ** (-mounted.through_loss_db / 20)
            return paths
        source = self.spec.antenna(mounted.source) if mounted.source else None
        space = delayed(0.0 if source else spec.probe.gain, spec.distance / LIGHT)
        space = space * (LIGHT / (4 * np.pi * spec.distance * frequency_hz))[:, None]
        sent = fields.transmitted(self.spec.antenna(mounted.antenna), frequency_hz)
        sent = sent * 10 ** (-mounted.pad_db / 20)
        ports = (fields.boresight_field(p, frequency_hz) for p in (spec.probe.a, spec.probe.b))
        for index, field in enumerate([self._on_axis(source, frequency_hz)] if source else ports):
            direct = field @ FACING.T
            pick_up = direct + sum(
                direct @ fields.turn(Z, echo.turn) * delayed(echo.level, echo.delay)
                for echo in spec.echoes
            )
            paths[index] = (pick_up * space * cables[index])[:, :, None] * sent[:, None, :]
        return paths
