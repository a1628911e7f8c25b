"""A cable is never wound, on a table whose reading wraps at 360°."""

import pytest
import yaml

import rangectl
from rangectl.system.errors import MotionFault
from tests.drivers.benches import LOW_SWEEP, ideal, move, positioner, station_on_bench, true_deg
from tests.drivers.loopback import instrument
from tests.plans import assert_right, events, raw_arrays, run_plan, told, write_plan
from tests.served import served_plan

SCAN = {"measurement.scan.azimuth": [-170, -40, 0, 40, 170], "uncertainty": "off"}
WHOLE_TURN = SCAN | {
    "measurement.scan.azimuth": [0, 180, 360],
    "range.positioner.axes.azimuth.limits": [0, 360],
}
OLD = {"range.simulation.quirks": ["old_firmware"]}
WRAPS = {"range.positioner.axes.azimuth.wraps": True}


def table(start):
    return {"range.simulation.axes.azimuth": {"wraps": True, "start": start}}


@pytest.mark.parametrize("changes", [[], [OLD, WRAPS]], ids=["as it says", "as the range says"])
def test_a_table_ten_degrees_below_zero_is_scanned_without_a_turn_too_many(
    changes, tmp_path, benches
):
    summary = run_plan(tmp_path, SCAN, table(-10), *changes)
    assert summary.exit_status == 0
    assert benches[0].world.axes["azimuth"].travelled_deg == [-170, 170]
    read_back = raw_arrays(summary.run, "measurement")["read_back_deg"][:, 0]
    assert read_back.tolist() == [-170, -40, 0, 40, 170]
    assert_right(summary.run)


@pytest.mark.parametrize("model", ["ets-emcontrol", "mi-4190", "innco-co3000", "hamlib-rotctld"])
@pytest.mark.parametrize("mounting", [{}, {"reversed": True, "offset": 100}])
def test_a_move_of_over_half_a_turn_goes_the_long_way(model, mounting):
    station, bench = station_on_bench(
        positioner=positioner(model, wraps=True, **mounting),
        simulation=ideal(axes={"roll": mounting, "azimuth": mounting}),
    )
    station.restore(LOW_SWEEP)
    for roll in (180, -180, 175.5, 0):
        move(station, roll=roll)
        assert true_deg(bench, "roll") == station.positioner.angle_deg["roll"] == roll


def test_an_axis_outside_its_limits_that_might_wrap_is_not_moved(tmp_path, benches):
    summary = run_plan(tmp_path, SCAN, table(-10), OLD, yes=True)
    for _ in range(2):
        assert summary.exit_status == 4
        assert "reads 350°, outside its limits of −185° to 185°" in summary.reason
        assert "wraps: true" in summary.reason
        assert [each.moves for each in benches[-1].world.axes.values()] == [0, 0, 0]
        summary = rangectl.resume(summary.run, yes=True)
    mended = write_plan(tmp_path, SCAN, table(-10), OLD, WRAPS, name="mended")
    assert rangectl.resume(summary.run, range_file=mended).exit_status == 0
    assert benches[-1].world.axes["azimuth"].travelled_deg == [-170, 170]


@pytest.mark.parametrize(
    ("start", "changes"), [(350, {}), (100, OLD)], ids=["cannot wrap", "the same way back"]
)
def test_an_axis_outside_its_limits_is_brought_back_where_that_is_safe(start, changes, tmp_path):
    outside = {
        "range.simulation.axes.azimuth.start": start,
        "range.positioner.axes.azimuth.limits": [-90, 90],
    }
    assert run_plan(tmp_path, outside, changes).exit_status == 0


def test_the_controllers_word_that_a_table_is_not_continuous_stands(tmp_path, benches, caplog):
    summary = run_plan(tmp_path, SCAN, WRAPS, {"range.simulation.axes.azimuth.wraps": False})
    assert benches[0].world.axes["azimuth"].travelled_deg == [-170, 170]
    assert "wraps-ignored" in told(caplog)
    assert_right(summary.run)


def test_resuming_never_adds_a_turn_to_a_table_that_is_not_known_to_wrap(tmp_path):
    scan = {"measurement.scan.azimuth": [20, -40], "range.simulation.mounts": "ask"}
    with served_plan(tmp_path, scan, table(0), OLD) as (plan, bench):
        summary = rangectl.run(plan, tmp_path / "run.h5", ask=lambda _: True)
        assert summary.exit_status == 3
        assert "reads 320°, a whole turn from its way to -40°" in summary.reason
        for _ in range(3):
            assert "wraps: true" in rangectl.resume(summary.run, yes=True).reason
        config = yaml.safe_load((tmp_path / "served.yaml").read_text())
        config["positioner"]["axes"]["azimuth"]["wraps"] = True
        (tmp_path / "served.yaml").write_text(yaml.safe_dump(config))
        summary = rangectl.resume(summary.run, yes=True, range_file=tmp_path / "served.yaml")
        assert bench.world.axes["azimuth"].travelled_deg == [-40, 20]
    assert_right(summary.run)


def test_a_table_that_goes_the_wrong_way_is_stopped_early():
    station, bench = station_on_bench(positioner=positioner("mi-4190", wraps=True, speed=10))
    station.restore(LOW_SWEEP)
    twin = bench.twins[station.positioner.axes["roll"].link.address]
    twin.start = twin.set_off  # It never crosses its zero.
    with pytest.raises(MotionFault, match="has gone the wrong way"):
        move(station, roll=-20)
    assert station.make_safe() == []
    assert 10 < true_deg(bench, "roll") < 13


def test_a_finished_run_does_not_leave_a_table_where_its_turn_cannot_be_told(tmp_path, benches):
    summary = run_plan(tmp_path, WHOLE_TURN, WRAPS)
    axis = benches[0].world.axes["azimuth"]
    assert (axis.travelled_deg, axis.position(float("inf"))) == ([0, 360], 0)
    assert_right(summary.run)


def test_a_table_found_where_its_turn_cannot_be_told_waits_for_a_person(tmp_path):
    summary = run_plan(tmp_path, SCAN, table(-178))
    assert summary.exit_status == 4
    assert "on more than one turn" in events(summary.run, "waiting")[-1]


@pytest.mark.parametrize("changes", [[], [OLD]], ids=["known to wrap", "might wrap"])
def test_a_table_nudged_below_its_limit_at_zero_is_not_sent_a_whole_turn(
    changes, tmp_path, benches
):
    summary = run_plan(tmp_path, WHOLE_TURN, table(-0.3), *changes)
    assert summary.exit_status == 4
    assert "the way that unwinds it" in summary.reason
    assert benches[0].world.axes["azimuth"].moves == 0


@pytest.mark.parametrize("changes", [[table(0)], [OLD]], ids=["known to wrap", "might wrap"])
def test_a_finished_run_does_not_leave_a_table_just_short_of_a_turn(changes, tmp_path, benches):
    summary = run_plan(tmp_path, WHOLE_TURN, {"measurement.scan.azimuth": [0, 358]}, *changes)
    assert summary.exit_status == 0
    assert benches[0].world.axes["azimuth"].position(float("inf")) == 0


@pytest.mark.parametrize(
    ("limits", "left_deg", "jogged_deg"),
    [([0, 360], 360, 360.3), ([0, 360], 270, 360), ([-200, 200], -200, 0)],
)
def test_a_confirmed_angle_keeps_its_turn(limits, left_deg, jogged_deg):
    station, bench = station_on_bench(
        positioner=positioner("ets-emcontrol", wraps=True, limits=limits)
    )
    station.restore(LOW_SWEEP)
    move(station, roll=left_deg)
    bench.world.axes["roll"].move(jogged_deg, bench.world.clock.monotonic())
    bench.world.clock.sleep(100)
    station.restore(LOW_SWEEP)
    assert station.positioner.to_confirm()["roll"] == jogged_deg
    station.positioner.confirm_angles()
    move(station, roll=90)
    assert true_deg(bench, "roll") == 90


class ShortOfZero:
    """A turntable with no direction in its moves, which stops 0.02° short."""

    angle = 0.0

    def __call__(self, line, peer):
        word, _, value = line.partition(" ")
        if word == "GOTO":
            self.angle = (float(value) - 0.02) % 360
        elif word != "HALT":
            peer.sendall(f"{self.angle:.2f}\n".encode() if word == "POS?" else b"0\n")


@pytest.mark.parametrize("wraps", [True, False])
def test_a_turntable_of_ones_own_that_stops_just_short_of_zero(wraps, tmp_path):
    model = {"role": "positioner", "title": "Turntable", "move": "GOTO {angle}", "stop": "HALT"}
    model |= {"position": {"ask": "POS?"}, "moving": {"ask": "BUSY?"}}
    (tmp_path / "turntable.yaml").write_text(yaml.safe_dump(model))
    scan = {"calibration": "none", "measurement.scan": {"roll": [90, 0]}}
    with served_plan(tmp_path, scan) as (plan, _), instrument(ShortOfZero()) as address:
        config = yaml.safe_load((tmp_path / "served.yaml").read_text())
        axes = {"roll": {"channel": 1, "limits": [0, 360], "wraps": wraps}}
        config["positioner"] = {"model": "turntable.yaml", "resource": address, "axes": axes}
        (tmp_path / "served.yaml").write_text(yaml.safe_dump(config))
        summary = rangectl.run(plan, tmp_path / "run.h5")
    if wraps:
        assert raw_arrays(summary.run, "measurement")["read_back_deg"][:, 2].tolist() == [
            89.98,
            -0.02,
        ]
    else:
        assert "reads 359.98°, a whole turn" in summary.reason
