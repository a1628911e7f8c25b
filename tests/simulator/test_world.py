"""The range's physics, seen through the drivers, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rangectl.simulator.world import Mounted
from rangectl.system.errors import InputError
from tests.drivers.benches import (
    LOW_SWEEP,
    friis,
    ideal,
    make_ready,
    move,
    positioner,
    read_port,
    read_ports,
    station_on_bench,
    true_deg,
)

FREQUENCY_HZ = np.linspace(2e9, 4e9, 11)
A, B = BOTH = friis(FREQUENCY_HZ)
PATH = B / np.sin(np.radians(30))


def ready(sweep=None, **simulation):
    station, bench = station_on_bench(
        positioner=positioner("newport-esp301"), simulation=ideal(**simulation)
    )
    make_ready(station, LOW_SWEEP.model_copy(update=sweep))
    return station, bench


def factor(gain_db, phase_deg):
    return 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg))


def test_a_sweep_in_motion_sees_each_point_at_another_angle():
    station, _ = ready({"if_bandwidth": 10.0})
    station.positioner.start({"roll": 90, "azimuth": 0})
    station.receiver.sweep()
    # Each point takes 0.1 s, in which the axis turns 5°.
    expected = friis(FREQUENCY_HZ, 2.5 + 5 * np.arange(11))[0]
    assert_allclose(station.receiver.fetch()[0], expected, rtol=1e-4)


def test_a_trace_is_of_the_port_that_was_swept_not_the_one_selected_since():
    station, _ = ready()
    read_port(station, "A")
    station.switch.select("B")
    station.switch.settle()
    assert_allclose(station.receiver.fetch()[0], A)


def test_a_sweep_begun_before_the_switch_has_settled_mixes_the_ports():
    station, _ = ready(switch={"leakage": "off", "settle": "6 ms"})
    trace = read_port(station, "B")
    # The range file allows 1 ms, and the first point is taken 0.5 ms later.
    assert trace[0] == pytest.approx(0.75 * A[0] + 0.25 * B[0], rel=1e-3)
    assert_allclose(trace[5:], B[5:])


def test_a_stuck_switch_gives_one_port_twice():
    station, _ = ready(switch={"leakage": "off", "stuck": "b"})
    assert_allclose(read_ports(station), [B, B])


def test_with_rf_off_there_is_no_signal():
    station, _ = ready()
    station.receiver.rf(False)
    assert np.abs(read_ports(station)).max() < 1e-20


@pytest.mark.parametrize(
    ("if_bandwidth", "power", "noise_db"), [(1e3, 0.0, -90), (1e5, 0.0, -70), (1e3, -20.0, -70)]
)
def test_noise_follows_if_bandwidth_and_power(if_bandwidth, power, noise_db):
    sweep = {"points": 2001, "if_bandwidth": if_bandwidth, "power": power}
    station, _ = ready(sweep, noise_floor=-120)
    noise = read_ports(station) - friis(np.linspace(2e9, 4e9, 2001))
    assert 10 * np.log10(np.mean(np.abs(noise) ** 2)) == pytest.approx(noise_db, abs=0.25)


def test_noise_repeats_with_its_seed_only():
    first, again, other = (read_ports(ready(noise_floor=-120, seed=n)[0]) for n in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.any(first == other)


def test_the_switch_leaks_the_other_port():
    station, _ = ready(switch={"leakage": -20})
    assert_allclose(read_ports(station), [A + 0.1 * B, B + 0.1 * A])


def test_each_port_has_its_own_loss_and_delay():
    probe = ideal()["probe"]
    probe["b"] |= {"loss": 6, "delay": "0.3 ns"}
    station, _ = ready(probe=probe)
    assert_allclose(read_ports(station), [A, B * factor(-6, -360 * 0.3e-9 * FREQUENCY_HZ)])


def test_the_cable_flexes_in_proportion_to_roll():
    station, _ = ready(flex={"gain": 0.4, "phase": 10})
    move(station, roll=-45)
    assert_allclose(read_ports(station), friis(FREQUENCY_HZ, -45) * factor(-0.2, -5))


def test_drift_grows_by_the_hour_in_both_ports_and_between_them():
    drift = {"common": {"gain": 0.5, "phase": 20}, "port_b": {"gain": -0.1, "phase": 3}}
    station, bench = ready(drift=drift)
    bench.world.clock.sleep(7200)
    assert_allclose(read_ports(station), [A * factor(1, 40), B * factor(0.8, 46)], rtol=1e-5)


def test_an_echo_adds_a_late_copy_with_its_field_turned():
    station, _ = ready(echoes=[{"level": -20, "delay": "1.3 ns", "turn": 25}])
    echo = friis(FREQUENCY_HZ, -25) * factor(-20, -360 * 1.3e-9 * FREQUENCY_HZ)
    assert_allclose(read_ports(station), BOTH + echo)


def test_an_antenna_slips_in_its_mount():
    station, bench = ready(antennas=[ideal()["antennas"][0] | {"slip": 2}])
    bench.world.clock.sleep(3 * 3600)
    assert_allclose(read_ports(station), friis(FREQUENCY_HZ, 6), rtol=1e-5)


def test_roll_error_is_drawn_for_each_move_and_hidden_from_the_encoder():
    station, bench = ready(roll_error=0.5)
    errors = []
    for roll in [1, 2] * 100:
        move(station, roll=roll)
        assert station.positioner.angle_deg["roll"] == roll
        errors.append(true_deg(bench, "roll") - roll)
    assert np.std(errors) == pytest.approx(0.5, rel=0.15)
    assert_allclose(read_ports(station), friis(FREQUENCY_HZ, 2 + errors[-1]))


def test_an_axis_reversed_unknown_to_the_range_file_turns_the_wrong_way():
    station, _ = ready(axes={"roll": {"reversed": True}})
    move(station, roll=20)
    assert_allclose(read_ports(station), friis(FREQUENCY_HZ, -20))


def test_a_receiver_of_the_other_phase_sign_gives_the_conjugate():
    station, _ = ready(phase_sign="reversed")
    assert_allclose(read_ports(station), BOTH.conj())


@pytest.mark.parametrize(("sense", "coupling"), [("right", 1), ("left", 0)])
def test_circular_antennas_couple_only_when_of_the_same_hand(sense, coupling):
    probe = ideal()["probe"] | {"a": {"axial_ratio": 0, "sense": "right"}}
    horn = {"name": "horn", "axial_ratio": 0, "sense": sense, "gain": 10}
    station, _ = ready(probe=probe, antennas=[horn])
    assert_allclose(np.abs(read_port(station, "A") / PATH), coupling, atol=1e-12)


def test_joined_cables_give_the_loss_between_them():
    station, bench = ready()
    bench.world.mount(Mounted(through_loss_db=20))
    assert_allclose(read_port(station, "A"), 0.1)


def test_mounting_an_unknown_antenna_suggests_a_known_one():
    with pytest.raises(InputError, match="did you mean 'horn'"):
        ready()[1].world.mount(Mounted("hron"))
