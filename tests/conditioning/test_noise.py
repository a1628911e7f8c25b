"""How much noise a stage's sweeps hold, and whether they hold anything else."""

from dataclasses import replace

import numpy as np
import pytest

from rangectl.conditioning.likeness import mean_delay_s, noise_only
from rangectl.conditioning.noise import estimated_noise, known_noise
from rangectl.model.channel import channels_of
from rangectl.model.positions import Positions
from rangectl.model.probe import Probe, ProbeKind
from rangectl.plan.uncertainty import Uncertainty
from rangectl.storage.stage import Stage
from tests.chambers import BAND_HZ, GAIN_DBI, LEVEL, Room, antenna, delayed, resonance


def stage_of(frequency_hz, sweeps):
    """Return one position, whose sweeps are of ports A and B in turn."""
    channels, positions = channels_of("AB" * (len(sweeps) // 2)), Positions(np.zeros((1, 3)))
    planned = Stage.planned(frequency_hz, Probe(ProbeKind.SWITCHED), channels, positions)
    return replace(planned, sweeps=np.array([sweeps], complex), done=np.ones(1, bool))


def test_noise_is_estimated_within_a_db_in_each_segment():
    room = Room(hz := np.r_[BAND_HZ[:150], BAND_HZ[250:]], 50, echoes=4, echo_db=-30)
    sweeps = np.concatenate([room.sweeps(antenna(hz)) for _ in range(2)])
    noise_db = 10 * np.log10(estimated_noise(stage_of(hz, sweeps)))
    assert noise_db == pytest.approx(20 * np.log10(LEVEL) + GAIN_DBI - 50, abs=1)


@pytest.mark.parametrize(("points", "q"), [(401, 40), (101, 100), (51, 60), (51, 100)])
def test_ringing_is_not_taken_for_noise(points, q):
    room = Room(hz := np.linspace(1.8e9, 2.6e9, points), 90)
    noise = estimated_noise(stage_of(hz, room.sweeps(antenna(hz) * resonance(hz, 2.2e9, q))))
    assert noise is None or noise.max() < LEVEL**2 * 1e-6


def test_few_repeats_widen_the_noise_by_students_t():
    """Two repeats of two ports have four degrees of freedom, for which the tables give 2.776."""
    stage = stage_of(BAND_HZ[:1], [[1.1], [2.1], [0.9], [1.9]])
    assert known_noise(stage, Uncertainty()) == pytest.approx(0.02 * (2.7764 / 1.96) ** 2, rel=1e-4)


@pytest.mark.parametrize("repeats", [1, 2])
@pytest.mark.parametrize("dead", ["", "B", "AB"])
def test_a_port_with_only_noise_is_named(dead, repeats):
    room = Room(hz := np.linspace(2.4e9, 2.5e9, 41), 20)
    is_dead = [[port in dead] for port in "AB"]
    sweeps = [
        np.where(is_dead, room.sweeps(0 * antenna(hz)), room.sweeps(antenna(hz)))
        for _ in range(repeats)
    ]
    found = noise_only(stage_of(hz, np.concatenate(sweeps)), [0])
    assert (found.ports if found else "") == dead


@pytest.mark.parametrize("delay_s", [22e-9, -22e-9])
def test_the_slope_of_the_phase_gives_the_delay(delay_s):
    assert mean_delay_s(delayed(BAND_HZ, delay_s), BAND_HZ) == pytest.approx(delay_s)
    assert mean_delay_s(Room().gaussian(len(BAND_HZ)), BAND_HZ) is None
