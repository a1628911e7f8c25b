"""A gate that cuts an antenna's own signal is caught, and one that takes out echoes is not."""

import numpy as np
import pytest

from rangectl.conditioning.arrivals import Arrivals
from rangectl.conditioning.gate import TimeGate
from rangectl.conditioning.gate_check import examine
from tests.chambers import BAND_HZ, Room, antenna, delayed, resonance

HZ = BAND_HZ
GATE = TimeGate(22.3e-9, 20e-9, len(HZ), HZ[1] - HZ[0])
CUT = {
    "Q 30": resonance(HZ, 2.2e9, 30),
    "Q 300": resonance(HZ, 2.2e9, 300),
    "near the band's edge": resonance(HZ, 1.9e9, 40),
    "two bands": resonance(HZ, 2.05e9, 40) + resonance(HZ, 2.35e9, 40),
    "a notch": 1 - 0.99 * resonance(HZ, 2.2e9, 50),
    "a feed 7 ns longer": delayed(HZ, 7e-9),
    "a feed 25 ns longer": delayed(HZ, 25e-9),
}
WHOLE = {
    "flat": 1,
    "Q 5": resonance(HZ, 2.2e9, 5),
    "a null": np.sin((HZ - 2.23e9) / 3e8),
    "weak": 0.003,
    "an echo that fades with frequency": 1 + 0.1 * (HZ[0] / HZ) ** 12 * delayed(HZ, 40e-9),
    "a feed 4 ns longer": delayed(HZ, 4e-9),
    **{f"under an echo at {ns} ns": 0.03 + 0.3 * delayed(HZ, ns * 1e-9) for ns in (17, 24, 60)},
}


def is_cut(room, shape):
    standard = Arrivals.of_standard(np.array([room.horn(0), room.horn(90)]), HZ)
    measured = Arrivals.of_antenna(room.sweeps(antenna() * shape)[None], HZ, standard)
    return examine(GATE, measured, standard).cut is not None


@pytest.mark.parametrize("q", [40, 100, 1000])
def test_a_weak_cross_polar_resonance_is_cut_too(q):
    assert is_cut(Room(), 1 + np.array([[0.06], [-0.06]]) * resonance(HZ, 2.2e9, q))


@pytest.mark.parametrize("echoes", [0, 4])
@pytest.mark.parametrize("name", CUT | WHOLE)
def test_what_a_20_ns_gate_cuts(name, echoes):
    room = Room(echoes=echoes, echo_db=-30, echo_delays_s=(16e-9, 60e-9))
    assert is_cut(room, (CUT | WHOLE)[name]) == (name in CUT)
