"""Nights on an injected clock."""

import json
import shutil
import signal
import time
from datetime import datetime

import numpy as np
import pytest

import rangectl
from rangectl.calibration.acceptance import assess
from rangectl.storage.runfile import open_run
from rangectl.system.clock import VirtualClock
from tests.chambers import finding
from tests.plans import (
    FEED,
    HORN,
    NOISY,
    against_truth,
    assert_safe,
    columns,
    command,
    event_codes,
    faults,
    run_plan,
    stored,
    write_plan,
)

HOUR_S = 3600
LIBRARY = NOISY | {"range.calibrations": "library", "sweep.if_bandwidth": 1e3}
NIGHT = LIBRARY | {"measurement": None, "calibration.repeat": {"every": "30 min", "count": 25}}
SHORT_NIGHT = NIGHT | {"calibration.repeat": {"every": "30 min", "count": 7}}
MORNING = LIBRARY | {"calibration": {"use": "latest"}}
SLIPPING = {"range.simulation.antennas": [HORN | {"slip": 0.2}, FEED]}


@pytest.fixture
def clock():
    return VirtualClock(datetime(2026, 6, 1, 18).timestamp())


def repeat_times_s(run):
    stage = stored(run).stages["calibration"]
    return stage.time_s[::3][stage.done[::3] & ~stage.abandoned[::3]]


def remarks(run):
    """The calibration's findings, but for the checks that passed."""
    with open_run(run) as found:
        return [each for each in assess(found).findings if not each.passed]


def test_a_steady_night_is_accepted_and_then_used(tmp_path, clock):
    common = {"range.simulation.drift.common.phase": 20}
    night = run_plan(tmp_path, NIGHT, common, name="night", clock=clock)
    assert night.exit_status == 0
    np.testing.assert_allclose(np.diff(repeat_times_s(night.run)), 1800, atol=5)
    figures = night.findings["calibration"]
    assert (figures["verdict"], figures["repeats"]) == ("accepted", 25)
    assert figures["repeatability_db"] < figures["drift_db"] < -55

    morning = run_plan(tmp_path, MORNING, name="morning", clock=clock)
    (filed,) = (tmp_path / "library").glob("*.h5")
    assert morning.findings["calibration"]["source"] == str(filed)
    errors = against_truth(morning.run)
    assert errors.polarization_db.max() < -60
    assert errors.gain_db.max() < 0.01  # 240° of common phase did not thin the average.
    assert "drift" not in morning.findings["uncertainty"]["not_included"]


def test_a_slipping_standard_is_rejected_and_displaces_nothing(tmp_path, clock):
    run_plan(tmp_path, SHORT_NIGHT, name="good", clock=clock)
    (good,) = (tmp_path / "library").glob("*.h5")
    seldom = {"calibration.repeat": {"every": "2 h", "count": 7}}
    bad = run_plan(tmp_path, NIGHT, seldom, SLIPPING, name="bad", clock=clock)
    assert (bad.state, bad.exit_status) == ("rejected", 1)
    # 2.4° in twelve hours.
    assert bad.findings["calibration"]["drift_db"] == pytest.approx(-27.56, abs=0.3)
    (drift,) = (each for each in remarks(bad.run) if each.name == "calibration drift")
    assert (drift.code, drift.bands_hz) == ("calibration-limit", ((14e9, 16e9),))
    assert drift.margin == pytest.approx(-40 + 27.56, abs=0.3)
    assert "between 2026-06-01 21:00" in drift.message and str(drift) in bad.reason
    assert len(list((tmp_path / "library" / "rejected").glob("*.h5"))) == 1

    morning = run_plan(tmp_path, MORNING, name="morning", clock=clock)
    assert morning.findings["calibration"]["source"] == str(good)
    assert event_codes(morning.run, "note") == ["passed-over", "calibration-reused"]
    listed = json.loads(command("calibrations", tmp_path / "good.yaml", "--json").out)
    assert [each["accepted"] for each in listed] == [False, True]
    assert listed[0]["figures"]["change_db"] > -40
    assert f"was rejected: {drift.name}" in command("calibrations", tmp_path / "library").out


@pytest.mark.parametrize("role", ["receiver", "switch", "positioner"])
def test_a_half_hour_outage_is_accepted_with_the_gap_noted(role, tmp_path, clock, benches):
    outage = {"kind": "link_refused", "instrument": role, "after": "115 min", "lasting": "30 min"}
    night = run_plan(tmp_path, SHORT_NIGHT, faults(outage), clock=clock)
    assert night.exit_status == 0
    assert night.findings["calibration"]["repeats"] == 6
    (gap,) = remarks(night.run)
    assert gap == finding(night, "repeats-lost")
    assert "after 2026-06-01 19:30" in gap.message and "repeat 5 " in gap.message
    assert_safe(benches[0])


def test_too_few_good_repeats_fail(tmp_path, clock):
    outage = {"kind": "link_refused", "after": "40 min", "lasting": "2 h"}
    night = run_plan(tmp_path, SHORT_NIGHT, faults(outage), clock=clock)
    assert night.exit_status == 1
    _, too_few = remarks(night.run)
    assert (too_few.code, too_few.margin) == ("calibration-min-repeats", -1)
    assert "3 of 7" in too_few.message and str(too_few) in night.reason


def test_a_night_killed_half_way_resumes(tmp_path, clock):
    def kill(now):
        if now.done == 10:  # Between two orientations of a repeat.
            shutil.copy(tmp_path / "plan.h5", tmp_path / "killed.h5")

    run_plan(tmp_path, SHORT_NIGHT, clock=clock, progress=kill)
    shutil.rmtree(tmp_path / "library")
    assert "killed" in rangectl.status(tmp_path / "killed.h5").reason
    later = VirtualClock(datetime(2026, 6, 1, 20).timestamp())
    night = rangectl.resume(tmp_path / "killed.h5", clock=later)
    assert (night.exit_status, night.findings["calibration"]["repeats"]) == (0, 7)
    stage = stored(night.run).stages["calibration"]
    assert (stage.time_s[2::3] - stage.time_s[::3]).max() < 60
    assert len(list((tmp_path / "library").glob("*.h5"))) == 1


class RfMeter(VirtualClock):
    """Adds up the time for which RF is on."""

    def __init__(self, benches):
        super().__init__()
        self.benches, self.on_s = benches, 0

    def sleep(self, seconds):
        self.on_s += max(seconds, 0) * self.benches[-1].world.rf_on
        super().sleep(seconds)


@pytest.mark.parametrize("keep", [False, True])
def test_rf_is_off_between_repeats_unless_kept_on(keep, tmp_path, benches):
    repeat = {"every": 600, "count": 3, "warm_up": 300, "keep_rf_on": keep}
    run_plan(tmp_path, NIGHT, {"calibration.repeat": repeat}, clock=(meter := RfMeter(benches)))
    assert meter.on_s == pytest.approx(300 + 1200 * keep, abs=20)
    assert_safe(benches[0])


def test_rf_goes_off_as_soon_as_an_outage_ends(tmp_path, benches):
    outage = faults({"kind": "link_refused", "sweep": 10, "lasting": 600})
    repeat = {"calibration.repeat": {"every": "2 h", "count": 4}}
    night = run_plan(tmp_path, NIGHT, repeat, outage, clock=(meter := RfMeter(benches)))
    assert night.exit_status == 0
    assert 600 < meter.on_s < 700


def test_a_resumed_night_warms_up_only_just_before_its_next_repeat(tmp_path, benches):
    def stop(now):
        if now.done == 2:
            signal.raise_signal(signal.SIGINT)

    repeat = {"calibration.repeat": {"every": "2 h", "count": 3, "warm_up": 300}}
    run = run_plan(tmp_path, NIGHT, repeat, clock=(meter := RfMeter(benches)), progress=stop).run
    assert rangectl.resume(run, clock=meter).exit_status == 0
    assert meter.on_s == pytest.approx(2 * 300, abs=30)


@pytest.fixture
def central_europe(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("the time zone cannot be changed here")
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize(("month", "day", "hours"), [(6, 1, 8), (3, 28, 7), (10, 24, 9)])
def test_until_is_right_across_midnight_and_daylight_saving(
    month, day, hours, tmp_path, central_europe
):
    clock = VirtualClock(datetime(2026, month, day, 21, 59).timestamp())
    until = {"calibration.repeat": {"every": "1 h", "until": "06:00"}}
    times_s = repeat_times_s(run_plan(tmp_path, NIGHT, until, clock=clock).run)
    assert len(times_s) == hours + 1
    assert f"{datetime.fromtimestamp(times_s[-1]):%H:%M}" == "05:59"


def test_a_night_resumed_after_its_end_is_judged_on_what_it_has(tmp_path, clock):
    def kill(now):
        if now.done == 30:
            shutil.copy(tmp_path / "plan.h5", tmp_path / "killed.h5")

    until = {"calibration.repeat": {"every": "1 h", "until": "06:30"}}
    run_plan(tmp_path, NIGHT, until, clock=clock, progress=kill)
    clock.sleep(3 * HOUR_S)
    night = rangectl.resume(tmp_path / "killed.h5", clock=clock)
    assert (night.exit_status, night.findings["calibration"]["repeats"]) == (0, 10)
    assert "11 to 13" in finding(night, "repeats-lost").message


ONCE = LIBRARY | {"measurement": None}


@pytest.mark.parametrize(
    ("change", "limit"),
    [
        ({"range.simulation.noise_floor": -105}, "signal_to_noise"),
        (
            {"range.simulation.probe.b": {"sense": "linear", "tilt": 10}},
            "condition",
        ),
        (
            {"range.simulation.probe.b": {"sense": "linear", "tilt": 80}},
            "change",
        ),
    ],
)
def test_each_limit_can_reject(change, limit, tmp_path, clock):
    run_plan(tmp_path, ONCE, name="first", clock=clock)
    summary = run_plan(tmp_path, ONCE, change, clock=clock)
    assert summary.exit_status == 1
    assert f"calibration {limit}" in [each.name for each in remarks(summary.run)]


def test_latest_passes_over_what_does_not_fit_or_is_too_old(tmp_path, clock):
    run_plan(tmp_path, ONCE, name="old", clock=clock)
    clock.sleep(48 * HOUR_S)
    run_plan(tmp_path, ONCE, {"sweep.points": 21}, name="other", clock=clock)
    (tmp_path / "library" / "junk.h5").write_text("junk")
    with pytest.raises(rangectl.InputError) as refused:
        run_plan(tmp_path, MORNING, {"calibration.max_age": "24 h"}, clock=clock)
    for reason in ("not an HDF5 file", "21 points", "2.0 days old, and max_age is 24.0 h"):
        assert reason in str(refused.value)
    assert columns(run_plan(tmp_path, MORNING, clock=clock).run).measured.all()


def test_a_simulated_calibration_is_never_used_on_a_real_range(tmp_path, clock):
    run_plan(tmp_path, ONCE, name="rehearsal", clock=clock)
    with pytest.raises(rangectl.InputError, match="its range is simulated, not real"):
        rangectl.check(write_plan(tmp_path, MORNING, {"range.simulation": None}))
