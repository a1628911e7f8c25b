"""What a positioner must do. What its model file decides is tested for every model."""

import pytest

from rangectl.plan.simulation import InjectedFault
from rangectl.system.errors import MotionFault
from tests.drivers.benches import (
    LOW_SWEEP,
    POSITIONER_PATHS,
    POSITIONERS,
    ideal,
    is_moving,
    move,
    positioner,
    true_deg,
)

every_positioner = pytest.mark.parametrize("model", POSITIONERS)
each_path = pytest.mark.parametrize("model", POSITIONER_PATHS)


@pytest.fixture
def ready(open_range, model):
    def ready_(simulation=None, *, sockets=False, **each_axis):
        sections = {"simulation": simulation or ideal(), "sockets": sockets}
        station, bench = open_range(positioner=positioner(model, **each_axis), **sections)
        station.restore(LOW_SWEEP)
        return station, bench

    return ready_


@every_positioner
def test_both_axes_are_there_and_at_rest_when_the_wait_ends(ready):
    station, bench = ready(sockets=True)
    for roll, azimuth in [(170, -22.5), (-170, -22.5), (-169.7, 10), (0, 0)]:
        move(station, roll=roll, azimuth=azimuth)
        wanted = pytest.approx({"roll": roll, "azimuth": azimuth}, abs=1e-9)
        assert {name: true_deg(bench, name) for name in ("roll", "azimuth")} == wanted
        assert station.positioner.angle_deg == wanted
        assert not is_moving(bench, "roll")
        assert not is_moving(bench, "azimuth")
    # From 170° to −170° the short way round would have wound the cable.
    assert bench.world.axes["roll"].travelled_deg == [-170, 170]


@each_path
def test_a_long_move_of_one_axis_does_not_make_the_other_overdue(ready):
    station, bench = ready(speed=5)
    move(station, roll=90, azimuth=1)
    assert (true_deg(bench, "roll"), true_deg(bench, "azimuth")) == (90, 1)


@each_path
def test_a_reversed_axis_with_an_offset_reaches_the_true_angle(ready):
    mounting = {"reversed": True, "offset": 12}
    station, bench = ready(ideal(axes={"roll": mounting, "azimuth": mounting}), **mounting)
    move(station, roll=40)
    assert true_deg(bench, "roll") == station.positioner.angle_deg["roll"] == 40
    assert station.positioner.axes["roll"].position() == -28


@pytest.mark.parametrize("model", ["ets-emcontrol", "hamlib-rotctld"])
def test_a_one_sided_approach_takes_up_the_backlash(ready):
    station, bench = ready(ideal(axes={"roll": {"backlash": 1}}))
    reached = []
    for roll in (20, 40, 20):
        move(station, "below", roll=roll)
        reached.append(true_deg(bench, "roll"))
    assert reached == [19.5, 39.5, 19.5]


@every_positioner
@pytest.mark.parametrize("kind", ["stalled_axis", "limit_switch"])
def test_an_axis_that_stops_short_is_a_motion_fault_and_is_not_sent_again(ready, kind):
    station, bench = ready()
    move(station)
    bench.world.faults.add(InjectedFault(kind=kind))
    with pytest.raises(
        MotionFault, match=r"roll axis stopped at 40° on its way to 80°|limit switch"
    ):
        move(station, roll=80)
    assert station.make_safe() == []
    assert (true_deg(bench, "roll"), bench.world.axes["roll"].moves) == (40, 1)


@every_positioner
@pytest.mark.parametrize(("after_s", "link"), [(0, "up"), (0, "lost"), (1, "up"), (1, "lost")])
def test_make_safe_stops_moves_under_way(ready, after_s, link):
    station, bench = ready(speed=5)
    station.positioner.start({"roll": 170, "azimuth": -170})
    station.positioner.read("roll")
    bench.world.clock.sleep(after_s)
    if link == "lost":
        station.close()
    assert station.make_safe() == []
    bench.world.clock.sleep(100)
    assert abs(true_deg(bench, "roll")) < 10
    assert abs(true_deg(bench, "azimuth")) < 10


@each_path
def test_restore_stops_a_move_left_by_an_earlier_run(ready):
    station, bench = ready(speed=5)
    station.positioner.start({"roll": 170, "azimuth": 0})
    station.positioner.read("roll")
    bench.world.clock.sleep(1)
    station.close()
    for link in station.links.values():
        link.identity = None
    station.restore(LOW_SWEEP)
    assert not is_moving(bench, "roll")
    assert station.positioner.angle_deg["roll"] == pytest.approx(true_deg(bench, "roll"), abs=0.05)
