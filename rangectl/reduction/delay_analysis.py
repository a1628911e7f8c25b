"""A look at a run's raw sweeps by delay: its echoes, a gate for them, and the sign of its phase."""

from collections.abc import Iterator

import numpy as np

from rangectl.calibration.pairs import pair_arrivals
from rangectl.calibration.three_antenna import is_measured
from rangectl.conditioning.arrivals import Arrivals
from rangectl.conditioning.delays import NOISE_BINS, DelayProfile, resolving_stretches
from rangectl.conditioning.gate import TimeGate
from rangectl.conditioning.gate_advice import Gated, suggested_span_s
from rangectl.conditioning.readings import first_series, lacks_phase, port_traces, strongest_rows
from rangectl.model.findings import EVERYTHING, Finding, note, warning
from rangectl.model.frequencies import Frequencies
from rangectl.model.units import delay_text
from rangectl.polarization.ellipse import Complex, decibels
from rangectl.reduction.phase_sign import rising_phase
from rangectl.storage.outcome import EchoOutcome
from rangectl.storage.run import Run
from rangectl.storage.stage import StageName
from rangectl.storage.tables import Array, Table

_LEAST_ECHOES_DB = -55.0
_LEAST_RIPPLE_DB, _MOSTLY_EARLY_DB = -40.0, 4.0
"""A ripple this strong, and this far above the late echoes, is of echoes too early for a gate."""
_MOST_DELAYS = 2048
_FACING_DEG = 60.0
"""An antenna that is this near to facing the probe gives its strongest arrival itself."""
_SHOWN: tuple[StageName, ...] = ("calibration", "three_antenna", "measurement")


def _longest(stretches: list[slice]) -> slice | None:
    return max(stretches, key=lambda each: each.stop - each.start, default=None)


def _stage_traces(run: Run, rows: list[int], leakage: Complex | None) -> dict[StageName, Complex]:
    """Return (position, port, frequency) for each stage that has something whole to show."""
    traces: dict[StageName, Complex] = {}
    for name, stage in ((each, run.stages[each]) for each in _SHOWN if each in run.stages):
        if name != "measurement" and stage.whole_series():
            traces[name] = port_traces(stage, first_series(stage))
        elif name == "measurement" and rows:
            traces[name] = port_traces(stage, rows)
        if leakage is not None and name in traces and name != "three_antenna":
            traces[name] = traces[name] - leakage.T[: traces[name].shape[1]]
    return traces


class DelayAnalysis:
    def __init__(self, run: Run, gate: TimeGate | None, leakage: Complex | None) -> None:
        """Find where each antenna's signal arrives. `leakage` is (frequency, port), and ungated."""
        self._run, self._gate, scan = run, gate, run.stages.get("measurement")
        self._frequency_hz = hz = next(iter(run.stages.values())).frequency_hz
        self.strongest_rows = strongest_rows(scan) if scan and scan.done.any() else []
        self._traces = _stage_traces(run, self.strongest_rows, leakage)
        self.standard = self.antenna = None
        near_s, pairs = gate.center_s if gate else None, {}
        if part := slice(None) if gate else _longest(resolving_stretches(hz)):
            hz, own = hz[part], {name: each[..., part] for name, each in self._traces.items()}
            if "calibration" in own:
                self.standard = Arrivals.of_standard(own["calibration"], hz, near_s)
            if "measurement" in own:
                self.antenna = Arrivals.of_antenna(own["measurement"], hz, self.standard, near_s)
            pairs = pair_arrivals(run, part, near_s) if is_measured(run) else {}
        named = {"standard": self.standard, "antenna": self.antenna} | pairs
        self._named = {name: each for name, each in named.items() if each and each.traces.any()}

    def profiles(self) -> dict[str, Table]:
        """Return the group `delay_profile`, where the sweep shows delays."""
        if not self._named:
            return {}
        profiles = [DelayProfile.of(e.traces[0], e.frequency_hz) for e in self._named.values()]
        count = min(len(profiles[0].power), _MOST_DELAYS)
        level = np.array([each.power.reshape(count, -1).max(1) / each.points for each in profiles])
        level_db = decibels(level * NOISE_BINS).astype(np.float32)
        about = "ungated, of the strongest position, both ports together"
        table = {
            "delay_s": Array(profiles[0].delay_s.reshape(count, -1)[:, 0], "s"),
            "trace": Array(list(self._named)),
            "level_db": Array(level_db, "dB", ["trace", "delay_s"], about),
        }
        return {"delay_profile": table}

    def echoes(self) -> EchoOutcome | None:
        """Return the echoes, or None where the sweeps show none to speak of."""
        every = list(self._named.values())
        level_db = float(decibels(max((each.echoes.sum() for each in every), default=0)))
        ripple_db = float(decibels(max((each.ripple for each in every), default=0)))
        if ripple_db > max(level_db + _MOSTLY_EARLY_DB, _LEAST_RIPPLE_DB):
            return EchoOutcome(level_db=ripple_db, suggested_gate_s=None)
        if not level_db > _LEAST_ECHOES_DB:
            return None
        if any(map(lacks_phase, self._run.stages.values())):
            # A magnitude shows an echo at two delays, with a quarter of its power at each.
            return EchoOutcome(level_db=level_db + float(decibels(2)), suggested_gate_s=None)
        return EchoOutcome(level_db=level_db, suggested_gate_s=self._suggested_span_s())

    def _suggested_span_s(self) -> float | None:
        """Return a span for the run's gate, and for its three antennas' own, unless one is set."""
        planned, groups = self._run.plan.gate, []
        if (
            self._gate
            or (planned and planned.center)
            or not Frequencies(self._frequency_hz).is_even
        ):
            return None
        if first := self._named.get("standard") or self._named.get("antenna"):
            standard = self.antenna and self.standard
            groups.append(Gated(_center_s(first), [self.antenna or first], standard))
        if pairs := [e for e in self._named.values() if e not in (self.standard, self.antenna)]:
            groups.append(Gated(_center_s(pairs[0]), pairs, None))
        return suggested_span_s(groups)

    def stronger_echo(self) -> Iterator[Finding]:
        """Warn if a gate takes out the antenna's strongest arrival, as in a back lobe."""
        if not (self._gate and self.antenna):
            return
        profile = self.antenna.profile
        later_s = profile.signed(profile.strongest_s() - self.antenna.response.peak_s)
        kept = self._gate.passes_at(self.antenna.main_port_delay_s + profile.strongest_s())
        if kept > 0.25 or abs(later_s) < profile.bin_s:
            return
        message = (
            f"the gate takes out the antenna's strongest arrival, {delay_text(abs(later_s), 2)} "
            "from the one that it keeps"
        )
        if self._run.stages["measurement"].positions.theta_deg.min() > _FACING_DEG:
            message += ". The antenna faces away from the probe, so that is an echo"
            yield note("strongest-arrival-gated", message)
        else:
            message += ". If the antenna's feed is that much longer, widen the gate"
            yield warning("strongest-arrival-gated", message, *EVERYTHING)

    def rising_phase(self) -> Iterator[Finding]:
        return rising_phase(self._run, self.strongest_rows)


def _center_s(arrivals: Arrivals) -> float:
    return DelayProfile.of(arrivals.traces[0], arrivals.frequency_hz).strongest_s()


def echoes_warning(echoes: EchoOutcome) -> Finding:
    """Return the note for results that have echoes and no gate."""
    side = "below" if echoes.level_db < 0 else "above"
    text = f"the sweeps hold echoes, {abs(echoes.level_db):.0f} dB {side} the direct wave"
    advice = ", and no gate that this sweep allows would part them from it"
    if echoes.suggested_gate_s is not None:
        span = delay_text(echoes.suggested_gate_s)
        advice = f". A gate of {span} takes out most: reduce with --gate {span.replace(' ', '')}"
    return note("echoes", text + advice)
