"""The readings of three antennas in pairs, and screening them for noise, misfit and a gate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rangectl.calibration.cautions import BEYOND_NOISE
from rangectl.conditioning.arrivals import Arrivals
from rangectl.conditioning.gate import TimeGate
from rangectl.conditioning.gate_check import examine
from rangectl.conditioning.likeness import mean_delay_s, noise_only
from rangectl.conditioning.readings import port_traces
from rangectl.model.findings import EVERYTHING, GAIN, Finding, failure, note, warning
from rangectl.plan.three_antenna import PAIRS
from rangectl.polarization import three_antenna
from rangectl.polarization.ellipse import Complex, Real, decibels, pair, power
from rangectl.polarization.flex import Flex
from rangectl.polarization.free_space import SPEED_OF_LIGHT
from rangectl.storage.run import Run
from rangectl.system.errors import CalibrationError

_OWN_DELAY_S, _OWN_PERIODS, _OWN_SHARE = 4e-9, 8, 0.05
"""Two antennas delay a wave by less than the sum of these; the last is a share of its path."""
_POOR_FIT_DB = -25.0
"""An orientation that is 10° from where it should be fits this badly."""


@dataclass(frozen=True, eq=False)
class Pairs:
    frequency_hz: Real
    readings: Complex
    """The readings are (row, frequency). A row is one pair at one roll."""
    rolls_deg: Real
    rows: list[slice]
    """Each pair has these rows."""
    nominal_tilts_deg: Real | None
    """These are None where each pair was swept once, matched, for gain only."""
    distance_m: float | None
    cables: Real
    """The cables alone give this |S21|."""
    through: Real | None = None
    """The through sweep, with its pad, gave this |S21|."""
    has_pad: bool = False
    flexes: Sequence[Flex | None] = (None,) * len(PAIRS)
    """Each pair showed this flex, which is no longer in its readings."""

    def solve(self) -> tuple[Complex, three_antenna.ThreeAntennaSolution | None]:
        """Return the Jones vectors, at their gains if there is a distance, and how they were found.

        They are (antenna, frequency, 2). For gain only, they lie along x.
        """
        if self.nominal_tilts_deg is None:
            coupling, solution = three_antenna.coupling_of(np.abs(self.readings)), None
            jones = pair(np.ones(coupling.shape), 0)
        else:
            solution = three_antenna.solve(*self.by_pair(), self.nominal_tilts_deg)
            jones, coupling, *_ = solution
        if self.distance_m is not None:
            gain = three_antenna.gain(coupling / self.cables, self.frequency_hz, self.distance_m)
            jones = jones * np.sqrt(gain)[..., None]
        return jones, solution

    def by_pair(self) -> tuple[list[Complex], list[Real]]:
        return [self.readings[p] for p in self.rows], [self.rolls_deg[p] for p in self.rows]


def _named_rows(run: Run) -> Iterator[tuple[str, range]]:
    assert run.plan.three_antenna
    names = run.plan.three_antenna.names()
    for (first, second), rows in zip(PAIRS, run.stages["three_antenna"].series_rows(), strict=True):
        yield f"{names[first]} and {names[second]}", range(rows.start, rows.stop)


def pair_arrivals(run: Run, part: slice, near_s: float | None) -> dict[str, Arrivals]:
    """Return each pair's arrivals in an even stretch of the band, by its antennas' names."""
    stage = run.stages["three_antenna"]
    part_hz = stage.frequency_hz[part]
    return {
        names: Arrivals.of_standard(port_traces(stage, rows)[..., part], part_hz, near_s)
        for names, rows in _named_rows(run)
    }


def pair_effects(run: Run, gate: TimeGate) -> list[tuple[str, Real]]:
    """Return for each pair how the gate cuts it, if it does, and its rms relative error."""
    effects = []
    for names, arrivals in pair_arrivals(run, slice(None), gate.center_s).items():
        along, _, cut, _ = examine(gate, arrivals, None)
        text = cut.text(gate, f"the signal between {names}") if cut else ""
        effects.append((text, np.sqrt(along)))
    return effects


def noisy_pairs(run: Run) -> Iterator[Finding]:
    """Warn of each pair whose sweeps may be only noise, and refuse one whose sweeps surely are."""
    for names, rows in _named_rows(run):
        if noise := noise_only(run.stages["three_antenna"], rows):
            text = f"the sweeps between {names} {noise.why}"
            if noise.certain:
                raise CalibrationError(
                    f"the three-antenna method fails: {text}, so they are only noise. Check the "
                    "cables and the source"
                )
            yield warning("pair-may-be-noise", f"{text}, so they may be only noise", *EVERYTHING)


def _cables_delay_s(run: Run, distance_m: float) -> float | None:
    """Return the least delay of any pair beyond its path, if that is more than antennas have."""
    stage, path_s = run.stages["three_antenna"], distance_m / SPEED_OF_LIGHT
    frequency_hz, delays_s = stage.frequency_hz, list[float]()
    for part in stage.frequencies.even_stretches(3)[:1]:
        for _, rows in _named_rows(run):
            traces = port_traces(stage, rows)[:, 0] * np.exp(2j * np.pi * frequency_hz * path_s)
            strongest = traces[power(traces).sum(-1).argmax(), part]
            delays_s.append(mean_delay_s(strongest, frequency_hz[part]) or 0.0)
    own_s = _OWN_DELAY_S + _OWN_PERIODS / frequency_hz[0] + _OWN_SHARE * path_s
    return least_s if (least_s := min(delays_s, default=0.0)) > own_s else None


def no_through(run: Run) -> Iterator[Finding]:
    """Say what it means that gains are asked for with no sweep of the cables."""
    config = run.plan.three_antenna
    if not (config and config.distance) or config.through:
        return
    holds = "the three antennas' gains would hold the loss of the cables, since"
    if not config.recorded:
        yield warning("no-through", f"{holds} `through` is off. Leave that key out", GAIN)
        return
    advice = "Give a sweep of the joined cables as `through`"
    if run.stages["three_antenna"].setup.corrected is False:
        yield warning("no-through", f"{holds} the analyzer's correction was off. {advice}", GAIN)
    elif delay_s := _cables_delay_s(run, config.distance):
        late = f"every pair arrives {delay_s * 1e9:.0f} ns later than `distance` explains"
        yield warning("no-through", f"{holds} {late}. {advice}", GAIN)
    else:
        message = "the sweeps show no cables, so they are taken as at the three antennas' ports"
        yield note("no-through", message)


def misfits(pairs: Pairs, noise: Real | None) -> Real:
    """Return the share of each pair's power that neither two antennas nor noise explain."""
    allowed = 0 if noise is None else BEYOND_NOISE * noise
    each = zip(*pairs.by_pair(), strict=True)
    excess = [three_antenna.residual(v, rolls) - allowed / power(v).mean(0) for v, rolls in each]
    return np.asarray(np.median(np.nan_to_num(excess), axis=1).clip(0))


def poor_fit(pairs: Pairs, noise: Real | None) -> Iterator[Finding]:
    """Fail a pair whose readings are far from turning with roll as any two antennas' would."""
    if (misfit_db := decibels(misfits(pairs, noise).max())) > _POOR_FIT_DB:
        message = (
            f"the readings fit their roll angles only to {misfit_db:.0f} dB. Check that each angle "
            "was set as asked, and look for leakage or a loose connector"
        )
        yield failure("three-antenna-misfit", "three antennas", message, *EVERYTHING)
