"""Wild samples are found, and resonances, nulls, echoes and noise are left alone."""

import numpy as np
import pytest

from rangectl.conditioning.wild import Screen
from tests.chambers import BAND_HZ, Room, antenna, resonance

SEGMENTS_HZ = np.r_[np.linspace(1.8e9, 2e9, 21), np.linspace(2.4e9, 2.6e9, 41)]
SHAPES = {
    "flat": lambda hz: 1,
    "weak": lambda hz: 1e-4,
    "ringing": lambda hz: resonance(hz, 2.2e9, 100),
    "two modes": lambda hz: np.array([resonance(hz, 2.17e9, 40), resonance(hz, 2.23e9, 40)]),
    "a notch": lambda hz: 1 - 0.999 * resonance(hz, 2.2e9, 50),
    "a null": lambda hz: np.sin((hz - 2.2e9) / 3e8),
    "a step between bands": lambda hz: np.where(hz > 2.1e9, 0.7j, 1),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "hz", [BAND_HZ, BAND_HZ[::4], BAND_HZ[::100], BAND_HZ[:1], SEGMENTS_HZ], ids=len
)
def test_sound_sweeps_have_none(shape, hz):
    for seed, (ratio_db, echoes) in enumerate([(300, 0), (70, 0), (30, 0), (70, 4)]):
        room = Room(hz, ratio_db, echoes, -25, seed=seed)
        sweeps = np.array([room.sweeps(antenna(hz) * SHAPES[shape](hz)) for _ in range(10)])
        assert not Screen(hz).wild(sweeps).any()


@pytest.mark.parametrize("at", [[0], [-1], [30], [30, 31, 32], [5, 30, 50]], ids=str)
@pytest.mark.parametrize("factor", [-1, 0, 1.5, np.exp(0.5j), 1e4])
@pytest.mark.parametrize("hz", [BAND_HZ, SEGMENTS_HZ], ids=len)
def test_each_wild_sample_is_found_and_no_other(at, factor, hz):
    sweeps = Room(hz, 60).sweeps(antenna(hz))
    sweeps[1, at] *= factor
    assert np.argwhere(Screen(hz).wild(sweeps)).tolist() == [[1, each % len(hz)] for each in at]


@pytest.mark.parametrize("run", [1, 2])
@pytest.mark.parametrize(("points", "q"), [(401, 60), (101, 20), (41, 10)])
def test_one_is_found_anywhere_on_a_resonance(points, q, run):
    hz = np.linspace(1.8e9, 2.6e9, points)
    places = [*range(points // 2 - 8, points // 2 + 9), *([0, 1, points - 1] if run == 1 else [])]
    sweeps = np.array([Room(hz, 90).sweeps(antenna(hz) * resonance(hz, 2.2e9, q))] * len(places))
    spoiled = np.zeros(sweeps.shape, bool)
    for row, at in enumerate(places):
        spoiled[row, 0, at : at + run] = True
    assert (Screen(hz).wild(np.where(spoiled, -sweeps, sweeps)) == spoiled).all()


def test_a_mended_sample_has_the_echoes_too():
    sweeps = Room(echoes=4, echo_db=-25).sweeps(antenna())
    spoiled = sweeps.copy()
    spoiled[0, [0, 100, 101]] = 1
    screen = Screen(BAND_HZ)
    mended = screen.mended(spoiled, screen.wild(spoiled))
    assert 20 * np.log10(np.abs(mended / sweeps - 1).max()) < -50


@pytest.mark.parametrize("apart", range(1, 9))
def test_two_that_lie_close_together_are_both_found_and_nothing_between(apart):
    sweeps = Room(signal_to_noise_db=40).sweeps(antenna())
    sweeps[0, [100, 100 + apart]] *= [-1, 2j]
    assert np.flatnonzero(Screen(BAND_HZ).wild(sweeps)).tolist() == [100, 100 + apart]


@pytest.mark.parametrize("at", [[83, 84, 87], [91, 94, 96], [5, 7, 9], [64, 67, 70]], ids=str)
def test_three_that_lie_close_together_do_not_hide_each_other(at):
    sweeps = Room(signal_to_noise_db=60).sweeps(antenna())
    sweeps[0, at] *= [-1, 2j, 5]
    assert np.flatnonzero(Screen(BAND_HZ).wild(sweeps)).tolist() == at
