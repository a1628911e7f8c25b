"""What a gate passes and stops, which gate is suggested, and which are refused."""

import numpy as np
import pytest

from rangectl.conditioning.arrivals import Arrivals
from rangectl.conditioning.gate import GateMisses, design, require_gateable
from rangectl.conditioning.gate_advice import Gated, suggested_span_s
from rangectl.plan.plan import Gate
from rangectl.system.errors import InputError
from tests.chambers import BAND_HZ, Room, antenna, delayed, resonance

DIRECT = delayed(BAND_HZ, 22e-9)[None, None]
GATE = Gate(span="20 ns")


def error_db(found, truth):
    return 20 * np.log10(np.linalg.norm(found - truth, axis=0) / np.linalg.norm(truth, axis=0))


@pytest.mark.parametrize(
    ("later_s", "low_db", "high_db"),
    [(0, -0.001, 0.001), (-5e-9, -0.02, 0.02), (10e-9, -6.1, -5.9), (15.5e-9, -200, -59)],
)
def test_it_is_flat_for_half_its_span_and_60_db_down_beyond_its_skirts(later_s, low_db, high_db):
    gate = design(GATE, BAND_HZ, DIRECT, 0.25)
    assert gate.center_s == pytest.approx(22e-9, abs=0.1e-9)
    passed_db = 20 * np.log10(np.abs(gate.apply(delayed(BAND_HZ, gate.center_s + later_s))))
    assert low_db < passed_db.min() <= passed_db.max() < high_db


def test_a_back_lobe_under_a_stronger_echo_is_gated_to_the_bands_edges():
    truth, echo = 0.03 * antenna(), 0.1 * antenna()[::-1] * delayed(BAND_HZ, 30e-9)
    gated = design(GATE, BAND_HZ, DIRECT, 0.25).apply(
        Room(signal_to_noise_db=90).sweeps(truth + echo)
    )
    assert error_db(gated, Room(signal_to_noise_db=300).sweeps(truth)).max() < -45


def test_frequencies_written_with_six_digits_can_be_gated():
    hz = np.linspace(2e9, 3e9, 301)
    sweeps = Room(hz, 200).sweeps(antenna(hz))
    gate = design(GATE, hz.round(-4), sweeps[None], 0.25)
    assert error_db(gate.apply(sweeps), sweeps).max() < -60


def test_a_gate_that_misses_the_signal_is_refused():
    with pytest.raises(GateMisses):
        design(Gate(span="10 ns", center="100 ns"), BAND_HZ, DIRECT, 0.25)


@pytest.mark.parametrize(
    ("frequency_hz", "cause"),
    [
        (BAND_HZ[::20], "too coarse for the gate"),
        (BAND_HZ[:100], "too short for the sweep's bandwidth"),
        (BAND_HZ[[0, 10, 400]], "evenly spaced"),
    ],
)
def test_a_gate_that_the_sweep_cannot_bear_is_refused(frequency_hz, cause):
    with pytest.raises(InputError, match=cause):
        require_gateable(GATE, frequency_hz)


def arrivals(room, jones):
    standard = Arrivals.of_standard(np.array([room.horn(0), room.horn(90)]), room.frequency_hz)
    return Arrivals.of_antenna(room.sweeps(jones)[None], room.frequency_hz, standard), standard


@pytest.mark.parametrize(("points", "q"), [(401, 40), (101, 100), (51, 60), (51, 100)])
def test_ringing_is_not_taken_for_echoes(points, q):
    room = Room(hz := np.linspace(1.8e9, 2.6e9, points), 90)
    assert not arrivals(room, antenna(hz) * resonance(hz, 2.2e9, q))[0].echoes.any()


@pytest.mark.parametrize("q", [0, 15])
def test_the_suggested_gate_takes_20_db_off_the_echoes(q):
    room = Room(echoes=4, echo_db=-30, echo_delays_s=(35e-9, 120e-9))
    measured, standard = arrivals(room, jones := antenna() * resonance(BAND_HZ, 2.2e9, q))
    assert 10 * np.log10(measured.echoes.sum()) == pytest.approx(-24, abs=2)
    group, truth = Gated(22.3e-9, [measured], standard), Room(signal_to_noise_db=300).sweeps(jones)
    gated = group.gate(suggested_span_s([group])).apply(measured.traces[0])
    assert error_db(gated, truth).max() < error_db(measured.traces[0], truth).max() - 20
