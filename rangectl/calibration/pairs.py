"""Screening the sweeps of three antennas' pairs: for noise, echoes, and a gate that cuts them."""

from collections.abc import Iterator

import numpy as np

from rangectl.conditioning.arrivals import Arrivals
from rangectl.conditioning.delays import resolving_stretches
from rangectl.conditioning.echoes import EchoMeter
from rangectl.conditioning.gate import TimeGate
from rangectl.conditioning.gate_check import examine
from rangectl.conditioning.likeness import noise_only
from rangectl.conditioning.readings import port_traces
from rangectl.conditioning.wild import Screen
from rangectl.model.arrays import Mask
from rangectl.model.findings import EVERYTHING, Finding, warning
from rangectl.plan.three_antenna import PAIRS
from rangectl.polarization.ellipse import Complex, Real
from rangectl.storage.run import Run
from rangectl.storage.stage import Stage
from rangectl.system.errors import CalibrationError


def _pairs(run: Run) -> Iterator[tuple[str, range]]:
    assert run.plan.three_antenna
    names = run.plan.three_antenna.names()
    for (first, second), rows in zip(PAIRS, run.stages["three_antenna"].series_rows(), strict=True):
        yield f"{names[first]} and {names[second]}", range(rows.start, rows.stop)


def pair_arrivals(run: Run, part: slice, near_s: float | None) -> dict[str, Arrivals]:
    """By the pair's names, in an even stretch of the band."""
    stage = run.stages["three_antenna"]
    return {
        names: Arrivals.of_standard(
            port_traces(stage, rows)[..., part], stage.frequency_hz[part], near_s
        )
        for names, rows in _pairs(run)
    }


def pair_effects(run: Run, gate: TimeGate) -> list[tuple[str, Real]]:
    """For each pair: how the gate cuts it, if it does; and its rms relative error."""
    effects = []
    for names, arrivals in pair_arrivals(run, slice(None), gate.center_s).items():
        along, _, cut, _ = examine(gate, arrivals, None)
        text = cut.text(gate, f"the signal between {names}") if cut else ""
        effects.append((text, np.sqrt(along + arrivals.hidden_echoes(gate) / 2)))
    return effects


def require_signals(run: Run) -> list[Finding]:
    """Refuse a pair whose sweeps are only noise, and return a warning for each that may be."""
    doubts = []
    for names, rows in _pairs(run):
        if noise := noise_only(run.stages["three_antenna"], rows):
            text = f"the sweeps between {names} {noise.why}"
            if noise.certain:
                raise CalibrationError(
                    f"the three-antenna method fails: {text}, so they are only noise. Check the "
                    "cables and the source"
                )
            message = f"{text}, so they may be only noise"
            doubts.append(warning("pair-may-be-noise", message, *EVERYTHING))
    return doubts


def pair_echoes(
    stage: Stage, readings: Complex, wild: Mask, noise: Real, gate: TimeGate | None
) -> Iterator[tuple[slice, Complex]]:
    """For each stretch of the band that can show them: the echoes in every reading, windowed.

    The pairs share a room, so their echoes may add or cancel, and are best tried all at once.
    """
    readings = Screen(stage.frequency_hz).bridged(readings, np.broadcast_to(wild, readings.shape))
    for part in resolving_stretches(stage.frequency_hz):
        waves, frequency_hz = np.zeros(readings.shape, complex), stage.frequency_hz[part]
        for rows in stage.series_rows():
            traces = readings[rows, None, part]
            arrivals = Arrivals.of_standard(traces, frequency_hz)
            meter = EchoMeter(arrivals.aligned(arrivals.traces), frequency_hz, gate)
            along = np.broadcast_to(noise[part], traces[:, 0].shape)
            echoes = meter.errors(arrivals.aligned(traces), np.array([along, 0 * along]))
            waves[rows, part] = arrivals.aligned(echoes.waves.conj()).conj()[:, 0]
        yield part, waves
