"""Moving axes together, and knowing when they are there."""

import pytest

from rangectl.plan.simulation import InjectedFault
from rangectl.system.errors import MotionFault
from tests.drivers.benches import (
    LOW_SWEEP,
    ideal,
    is_moving,
    move,
    positioner,
    station_on_bench,
    true_deg,
)


def ready(config=None, axes=None, **each_axis):
    station, bench = station_on_bench(
        positioner=config or positioner("ets-emcontrol", **each_axis),
        simulation=ideal(axes=axes or {}),
    )
    station.restore(LOW_SWEEP)
    station.positioner.confirm_angles()
    return station, bench


def land_off_by(bench, name, error_deg):
    axis = bench.world.axes[name]
    exact = axis.move
    axis.move = lambda target_deg, *more: exact(target_deg + error_deg, *more)


@pytest.mark.parametrize(
    ("model", "together"),
    [
        ("ets-emcontrol", True),
        ("innco-co3000", True),
        ("newport-esp301", True),
        ("mi-4190", False),
        ("maturo-ncd", False),
        ("grbl", False),
    ],
)
def test_axes_move_together_where_the_controller_is_known_to_allow_it(model, together):
    station, bench = ready(positioner(model))
    station.positioner.start({"roll": 90, "azimuth": 90})
    assert (is_moving(bench, "roll"), is_moving(bench, "azimuth")) == (True, together)


def test_axes_on_different_controllers_move_together():
    config = positioner("mi-4190")
    config["axes"]["azimuth"] |= {"model": "grbl", "resource": "ASRL3::INSTR", "channel": "Z"}
    config["axes"]["elevation"] = {
        "resource": "GPIB0::5::INSTR",
        "channel": "1",
        "limits": [-90, 90],
    }
    station, bench = ready(config)
    wanted = {"roll": 90, "azimuth": -45, "elevation": 10}
    station.positioner.start(wanted)
    assert all(is_moving(bench, name) for name in wanted)
    station.positioner.wait()
    assert {name: true_deg(bench, name) for name in wanted} == wanted
    assert set(station.identities()) > {"positioner", "azimuth controller", "elevation controller"}


def test_an_axis_within_tolerance_has_arrived_and_its_own_reading_is_kept():
    station, bench = ready(tolerance=0.5)
    land_off_by(bench, "roll", 0.4)
    move(station, roll=30)
    assert station.positioner.angle_deg["roll"] == 30.4


def test_an_idle_axis_outside_tolerance_has_not_arrived():
    station, bench = ready(tolerance=0.3)
    land_off_by(bench, "roll", 0.4)
    with pytest.raises(MotionFault, match=r"stopped at 30\.4° on its way to 30°"):
        move(station, roll=30)


def test_an_axis_within_tolerance_but_still_moving_has_not_arrived():
    station, bench = ready(tolerance=5, speed=1)
    move(station, roll=20)
    assert true_deg(bench, "roll") == 20


@pytest.mark.parametrize("busy_s", [0.03, 0.1, 0.25])
def test_the_end_of_a_long_move_is_seen_promptly_where_the_busy_flag_outlasts_it(busy_s):
    station, bench = ready()
    axis, clock = bench.world.axes["roll"], bench.world.clock
    station.positioner.start({"roll": 160})
    idle_s, look = axis.rests_at_s + busy_s, station.positioner.axes["roll"].look
    station.positioner.axes["roll"].look = lambda: (clock.monotonic() < idle_s, look()[1])
    station.positioner.wait(settle=False)
    assert 0 <= clock.monotonic() - idle_s < 0.02


def test_the_wait_covers_the_settling_time():
    station, bench = ready(settle="3 s")
    move(station, roll=20)
    assert bench.world.clock.monotonic() >= bench.world.axes["roll"].rests_at_s + 3


def test_an_axis_far_slower_than_the_range_file_says_is_overdue():
    station, _ = ready(axes={"roll": {"speed": 1}}, speed=50)
    with pytest.raises(MotionFault, match="roll axis is overdue"):
        move(station, roll=90)


@pytest.mark.parametrize(
    ("model", "kind", "words"),
    [
        ("ets-emcontrol", "stalled_axis", "motor not moving"),
        ("ets-emcontrol", "limit_switch", "hard limit hit"),
        ("mi-4190", "stalled_axis", "error limit"),
        ("mi-4190", "limit_switch", "forward limit"),
        ("newport-esp301", "limit_switch", "error 104, 0, HARDWARE LIMIT"),
    ],
)
def test_the_controllers_reason_for_a_stop_is_passed_on(model, kind, words):
    station, bench = ready(positioner(model))
    bench.world.faults.add(InjectedFault(kind=kind))
    with pytest.raises(MotionFault, match=f"the controller reports: {words}"):
        move(station, roll=80)


def test_a_fault_left_in_the_controller_is_reported_before_anything_moves():
    station, bench = ready()
    bench.world.axes["azimuth"].fault = "limit_switch"
    with pytest.raises(MotionFault, match="azimuth axis reports: hard limit hit"):
        station.restore(LOW_SWEEP)


def test_an_axis_that_slips_while_another_moves_is_noticed():
    station, bench = ready()
    move(station, azimuth=10)
    bench.world.axes["azimuth"].move(11, bench.world.clock.monotonic())
    bench.world.clock.sleep(1)
    with pytest.raises(MotionFault, match="azimuth axis has slipped from 10° to 11°"):
        move(station, azimuth=10, roll=5)


@pytest.mark.parametrize(("azimuth", "approach"), [(186, None), (-184, "below")])
def test_nothing_moves_if_any_target_or_overshoot_is_outside_the_limits(azimuth, approach):
    station, bench = ready()
    with pytest.raises(MotionFault, match=r"azimuth -?186° is outside its limits, -185° to 185°"):
        move(station, approach, roll=10, azimuth=azimuth)
    assert [axis.moves for axis in bench.world.axes.values()] == [0, 0]


@pytest.mark.parametrize(
    ("approach", "expected"),
    [(None, [19.5, 39.5, 20.5]), ("below", [19.5, 39.5, 19.5]), ("above", [20.5, 40.5, 20.5])],
)
def test_backlash_lies_on_the_side_of_the_approach(approach, expected):
    station, bench = ready(axes={"roll": {"backlash": 1}})
    reached = []
    for roll in (20, 40, 20):
        move(station, approach, roll=roll)
        reached.append(true_deg(bench, "roll"))
    assert reached == expected


def test_an_approach_already_from_the_right_side_does_not_overshoot():
    station, bench = ready()
    for roll in (20, 21, 22):
        move(station, "below", roll=roll)
    assert bench.world.axes["roll"].moves == 3


def test_the_approach_is_in_the_ranges_angles_on_a_reversed_axis():
    station, bench = ready(axes={"roll": {"backlash": 1, "reversed": True}}, reversed=True)
    move(station, "below", roll=-20)
    assert true_deg(bench, "roll") == -20.5


def test_an_axis_sent_elsewhere_in_mid_move_turns_the_right_way():
    station, bench = ready()
    station.positioner.start({"roll": 100, "azimuth": 0})
    bench.world.clock.sleep(1.5)
    move(station, roll=30)
    assert true_deg(bench, "roll") == 30
