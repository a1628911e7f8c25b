"""The order of a scan, its limits, and how the time is spent."""

import re

import numpy as np
import pytest

import rangectl
from rangectl.system.clock import VirtualClock
from tests.drivers.benches import positioner
from tests.plans import THREE_ANTENNAS, assert_right, command, run_plan, stored, write_plan

POSITIONERS = ["grbl", "mi-4190"]
SLOW_TO_START = positioner("maturo-ncd", move_overhead="700 ms")  # 0.2 s late, 0.5 s busy
RASTER = {
    "measurement.scan": {
        "azimuth": {"start": -10, "stop": 10, "step": 5},
        "roll": {"start": 0, "stop": 90, "step": 30},
    }
}


def visited(run):
    return stored(run).stages["measurement"].commanded_deg


def test_a_raster_is_a_serpentine(tmp_path):
    angles = visited(run_plan(tmp_path, RASTER).run)
    assert len(np.unique(angles, axis=0)) == 20
    assert angles[3:7, 0].tolist() == [5, 10, 10, 5]
    assert (np.count_nonzero(np.diff(angles, axis=0), axis=1) == 1).all()


def test_a_sphere_never_winds_the_cable_past_its_limits(tmp_path, benches):
    run_plan(tmp_path, {"measurement.scan.sphere": 60})
    assert benches[0].world.axes["roll"].travelled_deg == [-180, 120]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"measurement.scan.azimuth": [0, 200]}, "azimuth 200° is outside the limits −185° to"),
        ({"calibration.orientations": [100, 190]}, "roll 190° is outside"),
        ({"measurement.scan": {"roll": [-185], "approach": "below"}}, "no room to overshoot"),
        (
            {"range.positioner.axes.elevation": None, "measurement.scan.elevation": [5]},
            "no elevation axis",
        ),
    ],
)
def test_limits_are_checked_before_any_instrument_is_touched(changes, cause, tmp_path, benches):
    refused = command("run", write_plan(tmp_path, changes), "--out", tmp_path / "run.h5")
    assert refused.status == 2
    assert cause in refused.err
    assert not benches


def test_axes_move_together_and_nothing_else_takes_time(tmp_path):
    (tmp_path / "diagonal.csv").write_text(
        "azimuth,roll\n" + "".join(f"{5 * n},{5 * n}\n" for n in range(21))
    )
    run = run_plan(tmp_path, {"measurement.scan.file": "diagonal.csv", "sweep.points": 501}).run
    each_s = np.diff(stored(run).stages["measurement"].time_s).mean()
    assert each_s == pytest.approx(2 * 501 / 1e4 + 1e-3 + 5 / 50, rel=0.02)
    assert_right(run)


def test_the_next_move_starts_before_the_last_trace_is_fetched(tmp_path):
    plan = write_plan(tmp_path, {"measurement.scan.azimuth": [10, 20]})
    command("run", plan, "--out", tmp_path / "run.h5", "--traffic-log", tmp_path / "traffic.log")
    _, after = re.split(r"1BSK\w* ?20", (tmp_path / "traffic.log").read_text())
    assert (after.count("MODE SING"), after.count("block of 176 bytes")) == (2, 3)


@pytest.mark.parametrize(
    "changes",
    [
        RASTER,
        RASTER | {"measurement.scan.approach": "below", "measurement.reference.every": 4},
        RASTER | {"range.positioner.axes.azimuth.settle": 0.5, "sweep.order": "ABBA"},
        {"three_antenna": THREE_ANTENNAS, "sweep.averages": 8},
        {"calibration.repeat": {"every": 60, "count": 3, "warm_up": 30}},
        *(
            RASTER | {"measurement.scan.serpentine": False, "range.positioner": positioner(model)}
            for model in POSITIONERS
        ),
        RASTER | {"range.positioner": SLOW_TO_START},
        RASTER | {"range.positioner": SLOW_TO_START, "measurement.scan.approach": "below"},
    ],
    ids=["raster", "one side", "settling", "three", "repeats", *POSITIONERS, "late", "late, below"],
)
def test_check_predicts_the_duration_within_a_tenth(changes, tmp_path):
    clock, real_time = VirtualClock(), {"range.simulation.real_time": True, "sweep.points": 501}
    run_plan(tmp_path, real_time, changes, clock=clock)
    predicted_s = rangectl.check(tmp_path / "plan.yaml").duration_s
    print(f"predicted {predicted_s:.2f} s, took {clock.monotonic():.2f} s")
    assert predicted_s == pytest.approx(clock.monotonic(), rel=0.1)


def test_move_overhead_changes_the_estimate_and_not_the_run(tmp_path):
    found = []
    for overhead_s in (0, 3):
        clock = VirtualClock()
        changes = {"range.positioner.axes.azimuth.move_overhead": overhead_s}
        real_time = {"range.simulation.real_time": True}
        run_plan(tmp_path, RASTER, real_time, changes, name=f"p{overhead_s}", clock=clock)
        found.append(
            (rangectl.check(tmp_path / f"p{overhead_s}.yaml").duration_s, clock.monotonic())
        )
    # Four steps in each of four rows, and the move to the first position.
    assert np.diff(found, axis=0)[0] == pytest.approx([17 * 3, 0])


def test_the_pause_after_each_write_is_counted_where_it_outlasts_the_move(tmp_path):
    scan = {"measurement.scan.azimuth": {"start": 1, "stop": 10, "step": 1}}
    durations_s = [
        rangectl.check(
            write_plan(tmp_path, changes, {"range.positioner": positioner("maturo-ncd")})
        ).duration_s
        for changes in (scan, scan | {"measurement.scan.azimuth.stop": 20})
    ]
    # The move, and selecting each of two axes, at 100 ms a write.
    assert np.diff(durations_s)[0] / 10 == pytest.approx(0.3, abs=0.03)
