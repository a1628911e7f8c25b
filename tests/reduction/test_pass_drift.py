"""Drift and angle errors between a position's two readings, and what the intervals make of them."""

import numpy as np
import pytest

import rangectl
from rangectl.model.probe import ProbeKind
from rangectl.simulator.world import World
from rangectl.system.clock import VirtualClock
from tests.chambers import TILT_DEG, Room, antenna, band, codes, finding, turned
from tests.plans import (
    EXACT,
    FEED,
    FIXED,
    HAND_SWITCHED,
    HAND_TURNED,
    MOTOR_TURNED,
    NOISY,
    against_truth,
    columns,
    raw_arrays,
    run_plan,
    with_feed,
)

SCAN = {"measurement.scan": {"azimuth": {"start": -20, "stop": 20, "step": 5}, "roll": [0, 90]}}
PLAIN_FEED = with_feed(**FEED | {"imbalance": 0})
"""Its polarization is the same in every direction."""
DRIFT = {"range.simulation.drift.common": {"gain": 1, "phase": 60}}
REFERENCE = {"measurement.reference": True}
TURN_S = 60


def slow_run(folder, *changes, name="plan", **options):
    """A person needs a minute for each instruction."""
    clock = VirtualClock()
    asks = {"range.simulation.mounts": "ask"}
    return run_plan(
        folder,
        asks,
        *changes,
        name=name,
        clock=clock,
        ask=lambda _: not clock.sleep(TURN_S),
        **options,
    )


def held(run, axial_ratio_db=FEED["axial_ratio"], tilt_deg=FEED["tilt"]):
    """The shares of the intervals of axial ratio and of tilt that hold the truth."""
    c = columns(run)
    ratio = (c.axial_ratio_low_db <= axial_ratio_db) & (axial_ratio_db <= c.axial_ratio_high_db)
    return ratio.mean(), (np.abs(c.tilt_deg - tilt_deg) <= c.tilt_uncertainty_deg).mean()


@pytest.mark.parametrize("probe", [HAND_TURNED, HAND_SWITCHED], ids=["probe", "switch"])
def test_the_reference_measures_the_drift_between_the_two_readings(probe, tmp_path):
    summary = slow_run(tmp_path, probe, SCAN, DRIFT, REFERENCE)
    gap_s = np.ptp(raw_arrays(summary.run, "measurement")["sweep_time_s"], axis=1).max()
    assert gap_s > TURN_S
    assert summary.findings["passes"] == pytest.approx(
        {"longest_gap_s": gap_s, "phase_drift_deg": gap_s / 60, "gain_drift_db": gap_s / 3600}, 1e-3
    )


@pytest.mark.parametrize("tilt", [0, 90])
def test_it_does_so_with_one_port_in_the_antennas_null(tilt, tmp_path):
    linear = with_feed(sense="linear", tilt=tilt)
    pure = {"range.simulation.probe.a": {"sense": "linear", "tilt": 0}}
    passes = slow_run(tmp_path, HAND_TURNED, SCAN, DRIFT, REFERENCE, NOISY, linear, pure).findings[
        "passes"
    ]
    assert passes["phase_drift_deg"] == pytest.approx(passes["longest_gap_s"] / 60, rel=0.15)


@pytest.mark.parametrize(
    "setup",
    [
        HAND_TURNED | SCAN,
        HAND_TURNED,
        HAND_SWITCHED | SCAN,
        FIXED | {"range.positioner.axes.roll": {"model": "manual", "limits": [-180, 180]}},
    ],
    ids=["cuts", "one position", "switch", "rolled"],
)
@pytest.mark.parametrize("reference", [{}, REFERENCE], ids=["read again", "reference"])
def test_the_intervals_take_in_that_drift(setup, reference, tmp_path):
    plan = (setup, PLAIN_FEED, DRIFT, NOISY, EXACT, {"sweep.if_bandwidth": 100})
    measured = slow_run(tmp_path, *plan, reference)
    assert held(measured.run) == (1, 1)
    assert measured.findings["uncertainty"]["largest_term"]["axial_ratio_db"] in ("drift", "flex")
    assert not any("drift" in each for each in measured.findings["uncertainty"]["not_included"])
    # Wide enough is not all: they stay within a few times what the drift can do.
    c = columns(measured.run)
    worst_db = 8.7 * np.radians(measured.findings["passes"]["longest_gap_s"] / 60)
    assert (c.axial_ratio_high_db - c.axial_ratio_low_db).max() / 2 < 6 * worst_db


def test_a_drift_that_no_interval_holds_empties_the_polarization(tmp_path):
    fast = {"range.simulation.drift.common.phase": 600, "calibration": "none"}
    summary = slow_run(tmp_path, HAND_TURNED, fast)
    assert finding(summary, "passes-drift").binds
    assert np.isnan(columns(summary.run).axial_ratio_db).all()


def test_a_range_that_drifts_far_fails_whatever_the_decision_rule(tmp_path):
    """This is the case drift-measured."""
    fast = {"range.simulation.drift.common.gain": 300, "decision": "simple"}
    fast["range.positioner.axes.azimuth.speed"] = 3
    limit = {"measurement.limits": [{"gain": {"min": 11.2}, "region": {"cone": 0}}]}
    summary = slow_run(tmp_path, SCAN, REFERENCE, fast, limit)
    assert (summary.verdict, summary.outcome.failures[0].code) == ("fail", "reference-drifts")
    assert np.isnan(columns(summary.run).gain_dbi).all()


def test_abba_passes_cancel_a_steady_drift(tmp_path):
    drift = {"range.simulation.drift.common.phase": 60}
    errors = [
        against_truth(
            slow_run(
                tmp_path,
                HAND_TURNED,
                SCAN,
                drift,
                {"sweep.order": order},
                {"calibration": "none", "range.simulation.probe.a": {"sense": "linear", "tilt": 0}},
                name=order,
            ).run
        ).polarization_db.max()
        for order in ("AB", "ABBA")
    ]
    assert errors[0] > -45
    assert errors[1] < -70


@pytest.mark.parametrize("done", [2, 11, 17])
@pytest.mark.parametrize("reference", [{}, REFERENCE], ids=["read again", "reference"])
def test_a_step_of_phase_at_a_restart_is_in_the_intervals(done, reference, tmp_path):
    """The run stops, and the path's phase has moved by 10° when it is resumed."""
    cut = {"measurement.scan": {"azimuth": SCAN["measurement.scan"]["azimuth"]}}
    stall = {"range.simulation.faults": [{"kind": "stalled_axis", "sweep": 14 + done}]}
    clock = VirtualClock()
    run = run_plan(tmp_path, MOTOR_TURNED, PLAIN_FEED, cut, reference, stall, clock=clock).run
    assert rangectl.status(run).positions_half_done
    readings = World.readings
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(World, "readings", lambda *given: readings(*given) * np.exp(0.1745j))
        summary = rangectl.resume(run, clock=clock)
    assert against_truth(run).polarization_db.max() > -25
    assert held(run) == (1, 1)
    assert summary.findings["passes"]["phase_drift_deg"] == pytest.approx(10, abs=0.01)
    assert "passes-joined" in codes(summary)


@pytest.mark.parametrize("probe", [MOTOR_TURNED, FIXED], ids=["turned", "rolled"])
def test_intervals_from_noise_hold_the_truth_95_times_in_100(probe, tmp_path):
    shares = held(run_plan(tmp_path, probe, NOISY, EXACT, {"sweep.points": 4001}).run)
    print(f"\nIntervals from noise, one port: {shares[0]:.3f} and {shares[1]:.3f}")
    assert shares == pytest.approx((0.95, 0.95), abs=0.02)


def test_an_uncertain_probe_angle_is_in_the_intervals():
    """A person misses each angle by 0.5° rms, and nothing reads it back."""
    room = Room(hz := band(2), 300, kind=ProbeKind.TURNED)

    def by_hand(jones):
        angles_deg = room.random.normal([0, 90], 0.5)
        return np.array([room.sweeps(turned(jones, -each))[0] for each in angles_deg])

    def measure():
        horn = {roll: by_hand(antenna(hz, np.inf, -roll, 10)) for roll in (0, 90)}
        return room.reduce(by_hand(antenna(hz, 3)), horn=horn, uncertainty={"probe": 0.98})

    found = [measure() for _ in range(60)]
    spread_deg = 1.96 * np.std([each.tilt_deg[0, 0] - TILT_DEG for each in found])
    assert spread_deg == pytest.approx(found[0].tilt_uncertainty_deg[0, 0], rel=0.3)


def test_noise_between_two_quick_readings_is_no_rate_of_drift(tmp_path):
    """With this seed, noise stands out between readings that are a millisecond apart."""
    quick = {"sweep.points": 2, "sweep.repeats": 3, "range.simulation.seed": 85}
    feed = with_feed(axial_ratio=3, tilt=50, sense="left", gain=-3)
    run = run_plan(tmp_path, NOISY, HAND_TURNED, quick, feed, {"measurement.scan.roll": 30}).run
    assert columns(run).axial_ratio_high_db.max() < 3.6
