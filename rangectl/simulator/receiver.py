"""A simulated vector receiver. The actions here are the PNA's; other families build on them."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rangectl.simulator.faults import TRACE_FAULTS
from rangectl.simulator.fields import Complex, Real
from rangectl.simulator.twin import Reply, Twin
from rangectl.simulator.world import Stimulus, TriggeredSweep

_POINT_OVERHEAD_S = 2e-6
_BAD_VALUES = {"nan_trace": np.nan, "overflow_trace": 9.91e37}


@dataclass
class _Segment:
    start: float = 1e7
    stop: float = 1e7
    points: float = 21
    on: bool = False


class ReceiverTwin(Twin):
    role = "receiver"
    first_trace = "default"
    keeps_calibration = False

    @cached_property
    def wired(self) -> tuple[str, ...]:
        return self.config.receiver.parameter

    @cached_property
    def _sources(self) -> list[str]:
        return sorted({each[-1] for each in self.wired if re.fullmatch(r"S\d\d", each)})

    def preset(self) -> None:
        super().preset()
        self.traces = {self.first_trace: "S11"}
        self.selected: str | None = "default"
        self.segments: list[_Segment] = []
        self.holding = False
        self.last_sweep: TriggeredSweep | None = None
        self.settings["correction"] = str(int(self.presets_with_correction()))
        self.changed("rf")

    def presets_with_correction(self) -> bool:
        """Return whether a preset loads the calibration that an earlier user has left in it."""
        return self.keeps_calibration and self.has_quirk("saved_settings")

    def changed(self, name: str) -> None:
        self._stimulus: Stimulus | None = None
        self.world.rf_on = self.settings.get("rf", "1") == "1"

    def frequency_hz(self) -> Real:
        segments = [each for each in self.segments if each.on]
        if self.settings.get("sweep_type") != "SEGM" or not segments:
            segments = [_Segment(*(self.settings[name] for name in ("start", "stop", "points")))]
        return np.concatenate([np.linspace(s.start, s.stop, int(s.points)) for s in segments])

    def averages(self) -> int:
        """Return how many readings of a point one trigger takes."""
        by_point = self.settings.get("average_by") == "POIN" and self.settings["averaging"] == "1"
        return int(self.settings["averages"]) if by_point else 1

    def stimulus(self) -> Stimulus:
        if self._stimulus is None:
            frequency_hz = self.frequency_hz()
            bandwidth_hz = self.settings["if_bandwidth"] / self.averages()
            duration_s = len(frequency_hz) * (1 / bandwidth_hz + _POINT_OVERHEAD_S)
            duration_s *= 0 if self.world.instant else max(len(self._sources), 1)
            power_dbm = self.settings["power"]
            self._stimulus = Stimulus(frequency_hz, power_dbm, bandwidth_hz, duration_s)
        return self._stimulus

    def _shares(self, parameter: str, points: int) -> Real | None:
        """Return each point's time as a share of the sweep, if two source ports take turns."""
        if len(self._sources) < 2 or parameter not in self.wired:
            return None
        turn, point = self._sources.index(parameter[-1]), np.arange(points)
        by_point = self.settings.get("point_sweep") == "1"
        slots = 2 * point + turn if by_point else turn * points + point
        return np.asarray((slots + 0.5) / (2 * points), float)

    def sweep_ends_s(self) -> float:
        sweep = self.last_sweep
        return sweep.start_s + sweep.stimulus.duration_s if sweep else 0.0

    def trace(self, parameter: str) -> Complex:
        """Return the last sweep, however stale, with a filler for points not yet reached."""
        if not self.holding:
            self.last_sweep = self.world.start_sweep(self.stimulus())
        sweep, filler = self.last_sweep, float(self.definition.get("unmeasured", 0))
        if sweep is None:
            return np.full(len(self.stimulus().frequency_hz), filler, complex)
        if parameter not in self.wired:
            sweep = TriggeredSweep(sweep.stimulus, sweep.start_s, sweep.mounted, rf_on=False)
        direct = len(self.wired) == 2 and parameter in self.wired
        shares = self._shares(parameter, len(sweep.stimulus.frequency_hz))
        values = self.world.readings(sweep, self.wired.index(parameter) if direct else None, shares)
        if self.settings["correction"] == "1":
            values *= 1.4 * np.exp(2j * np.pi * sweep.stimulus.frequency_hz * 3e-9)
        if self.holding and self.now() < self.sweep_ends_s():
            share = (self.now() - sweep.start_s) / sweep.stimulus.duration_s
            values[int(share * len(values)) :] = filler
        fault = self.world.faults.inject(self.role, *TRACE_FAULTS)
        if fault == "zero_trace":
            values[:] = 0
        elif fault:
            values[len(values) // 2] = _BAD_VALUES[fault]
        if self.world.faults.inject(self.role, "glitch"):
            self.world.add_glitch(values)
        return values

    def encode(self, numbers: Real) -> Reply:
        form = self.settings.get("format", "ASC")
        if form.startswith("ASC"):
            return ",".join(f"{each:+.11E}" for each in numbers.tolist())
        order = "<" if self.settings["byte_order"] == "SWAP" else ">"
        data = numbers.astype(order + ("f4" if form.endswith("32") else "f8")).tobytes()
        count = str(len(data)).zfill(int(self.definition.get("count_digits", 0)))
        return f"#{len(count)}{count}".encode() + data

    def do_preset(self) -> None:
        self.preset()

    def do_preset_without_traces(self) -> None:
        self.preset()
        self.traces, self.selected = {}, None

    def do_define(self, name: str, parameter: str) -> Reply:
        self.traces[name] = parameter
        return None

    def do_parameter(self, name: str) -> Reply:
        return self.traces[name]

    def do_catalog(self) -> Reply:
        return '"' + ",".join(f"{n},{p.replace(',', '_')}" for n, p in self.traces.items()) + '"'

    def do_select(self, name: str) -> None:
        if name not in self.traces:
            self.queue_error('-224,"Illegal parameter value"')
        self.selected = name if name in self.traces else None

    def do_hold(self) -> None:
        self.holding = True
        self.do_abort()

    def do_abort(self) -> None:
        if self.now() < self.sweep_ends_s():
            self.last_sweep = None

    def do_sweep_mode(self) -> Reply:
        if not self.holding:
            return "CONT"
        return "SING" if self.now() < self.sweep_ends_s() else "HOLD"

    def do_single(self) -> Reply:
        self.holding, self.last_sweep = True, self.world.start_sweep(self.stimulus())
        return None

    def do_complete(self) -> Reply:
        self.reply_at_s = self.sweep_ends_s()
        return str(self.definition.get("complete", "1"))

    def do_sweep_time(self) -> Reply:
        return f"{self.stimulus().duration_s / self.averages():+.6E}"

    def do_frequencies(self) -> Reply:
        return self.encode(self.stimulus().frequency_hz)

    def do_data(self, name: str | None = None) -> Reply:
        parameter = self.traces.get(name or self.selected or "")
        if parameter is None:
            return self.queue_error('-420,"Query UNTERMINATED"')
        return self.encode(self.trace(parameter.partition(",")[0]).view(np.float64))

    def do_delete_segments(self) -> None:
        self.segments = []
        self.changed("segments")

    def do_add_segment(self, number: str) -> None:
        self.segments.insert(int(number) - 1, _Segment())

    def do_set_segment(self, number: str, what: str, value: str) -> None:
        name = {"STAR": "start", "STOP": "stop", "POIN": "points", "STAT": "on"}[what.upper()]
        typed = value.upper() in ("ON", "1") if name == "on" else float(value)
        setattr(self.segments[int(number) - 1], name, typed)
        self.changed("segments")
