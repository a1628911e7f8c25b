"""An axis in metres, which its controller counts in millimetres."""

import pytest

from rangectl.model.axes import SCAN_AXES, Axis
from rangectl.plan.range import LinearAxisConfig, Range
from rangectl.plan.simulation import InjectedFault
from rangectl.simulator.bench import Bench
from rangectl.simulator.library import resource_manager
from rangectl.system.clock import VirtualClock
from rangectl.system.errors import MotionFault
from tests.drivers.benches import RANGE, make_ready, move, positioner, station_for, true_deg


@pytest.fixture(params=["grbl", "mi-4190"])
def slide(request, monkeypatch):
    monkeypatch.setitem(SCAN_AXES, "x", Axis("x", "m"))
    config = Range.model_validate(RANGE | {"positioner": positioner(request.param)})
    channel = config.positioner.axes.pop("azimuth").channel
    config.positioner.axes["x"] = LinearAxisConfig(channel=channel, limits=["-40 cm", "40 cm"])
    bench = Bench(config, VirtualClock())
    station = station_for(config, resource_manager(bench), bench.world.clock)
    make_ready(station)
    return station, bench


def test_it_moves_to_a_tenth_of_a_millimetre_at_its_own_speed(slide):
    station, bench = slide
    began_s = bench.world.clock.monotonic()
    move(station, x=0.3601, roll=10)
    assert station.positioner.angle_deg == pytest.approx({"roll": 10, "x": 0.3601})
    assert true_deg(bench, "x") == pytest.approx(360.1)
    assert bench.world.clock.monotonic() - began_s == pytest.approx(0.3601 / 0.02, abs=1)
    assert station.positioner.speeds["x"].slow_to(0.0012345) == pytest.approx(0.001234)


def test_its_faults_are_told_in_metres(slide):
    station, bench = slide
    with pytest.raises(MotionFault, match=r"x 0\.5 m is outside its limits, -0\.4 m to 0\.4 m"):
        move(station, x=0.5)
    bench.world.faults.add(InjectedFault(kind="stalled_axis"))
    with pytest.raises(MotionFault, match=r"stopped at 0\.05 m on its way to 0\.1 m"):
        station.positioner.start({"x": 0.1})
        station.positioner.wait()


def test_a_zero_that_is_lost_a_centimetre_away_is_noticed(slide):
    station, bench = slide
    move(station, x=0.01)
    bench.world.axes["x"].zero_here(bench.world.clock.monotonic())
    station.positioner.read("x")
    assert station.positioner.to_confirm()["x"] == 0
