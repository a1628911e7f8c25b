"""A pass is earned: by the whole interval, in the right hand, on a scan that is fine enough."""

import numpy as np
import pytest

import rangectl
from rangectl.limits.spans import ends_of, reader_of
from tests.chambers import HORN, Room, antenna, band
from tests.plans import HORN as SIMULATED_HORN
from tests.plans import command, forecast_codes, run_plan

LOOSE = {"standard": HORN | {"uncertainty": HORN["uncertainty"] | {"gain": 1.2}}}


def judged(limits, jones=None, aut=(), **sections):
    room = Room(band(41))
    sweeps = room.sweeps(antenna(room.frequency_hz) if jones is None else jones)
    measurement = {"aut": {"name": "cp"} | dict(aut), "limits": limits}
    return room.reduce(sweeps, measurement=measurement, **sections)


@pytest.mark.parametrize(
    ("limit", "label"),
    [
        ({"gain": {"min": 5.7}}, "PASS"),
        ({"gain": {"min": 6.95}}, "UNDECIDED"),
        ({"gain": {"min": 8.1}}, "UNDECIDED"),
        ({"gain": {"min": 8.3}}, "FAIL"),
        ({"gain": {"max": 8.1}}, "UNDECIDED"),
        ({"gain": {"max": 8.3}}, "PASS"),
        ({"gain": {"min": 6.5, "max": 7.5}}, "UNDECIDED"),
        ({"gain": {"min": "6 dBic"}}, "UNDECIDED"),
        ({"gain": {"min": "5.6 dBic"}}, "PASS"),
        ({"peak_gain": {"min": 6}}, "UNDECIDED"),
        ({"peak_gain": {"min": 5.7}}, "PASS"),
        ({"axial_ratio": {"max": 2.1}}, "PASS"),
    ],
)
def test_a_limit_passes_only_if_the_whole_interval_does(limit, label):
    """The antenna has 7 dBi, and the standard's gain is known to 1.2 dB (no-guard-band)."""
    results = judged([limit], calibration=LOOSE)
    (check,) = (each for each in results.outcome.checks if each.code == "limit")
    assert (check.label, results.exit_status) == (label, int(label != "PASS"))
    assert results.outcome.decision == "guarded"


def test_each_rule_gives_its_own_verdict_and_is_named(tmp_path):
    limits = [{"gain": {"min": each}} for each in (9, 10.5, 11.5, 13)]
    stated = {"calibration.standard": SIMULATED_HORN | {"uncertainty": {"gain": 1}}}
    summary = run_plan(tmp_path, stated, {"measurement.limits": limits, "decision": "Simple"})
    for rule, labels in {
        "simple": ["PASS", "PASS", "FAIL", "FAIL"],
        "guarded": ["PASS", "UNDECIDED", "UNDECIDED", "FAIL"],
        "four-outcomes": ["PASS", "CONDITIONAL PASS", "CONDITIONAL FAIL", "FAIL"],
    }.items():
        summary = summary if rule == "simple" else rangectl.reduce(summary.run, decision=rule)
        assert [each.label for each in summary.outcome.checks if each.of_antenna] == labels
        assert rangectl.status(summary.run).to_dict()["decision"] == rule
    assert command("reduce", summary.run, "--decision", "kind").status == 2


def test_a_result_with_no_interval_is_judged_on_its_value_and_says_so():
    limit = [{"gain": {"min": 6.95}}]
    check = judged(limit, calibration=LOOSE, uncertainty={"enabled": False}).outcome.checks[-1]
    assert check.passed and "no interval" in check.message
    assert "no interval" not in judged(limit).outcome.checks[-1].message


@pytest.mark.parametrize(
    ("ratio_db", "limit", "label"),
    [
        (50, {"sense": "right"}, "UNDECIDED"),
        (30, {"sense": "right"}, "PASS"),
        (0.1, {"tilt": {"min": 0, "max": 60}}, "UNDECIDED"),
        (1, {"tilt": {"min": 0, "max": 60}}, "PASS"),
    ],
)
def test_with_no_interval_a_linear_sense_or_a_circular_tilt_is_unresolved(ratio_db, limit, label):
    results = judged([limit], antenna(band(41), ratio_db), uncertainty={"enabled": False})
    assert results.outcome.checks[-1].label == label


@pytest.mark.parametrize(("ratio_db", "copolar"), [(2, "right"), (2, "left"), (30, 25), (12, 0)])
def test_the_intervals_of_a_component_hold_its_true_level(ratio_db, copolar):
    room = Room(signal_to_noise_db=35, seed=3)
    x, y = jones = antenna(ratio_db=ratio_db)
    field = room.reduce(
        room.sweeps(jones), measurement={"aut": {"name": "a", "copolar": copolar}}
    ).field
    if isinstance(copolar, str):
        co, cross = [(x + 1j * y) / 2**0.5, (x - 1j * y) / 2**0.5][
            :: 1 if copolar == "right" else -1
        ]
    else:
        cos, sin = np.cos(np.radians(copolar)), np.sin(np.radians(copolar))
        co, cross = x * cos + y * sin, y * cos - x * sin
    read = reader_of(field, slice(0, 1), np.array([0]), slice(0, len(x)))
    for column, true in (("copolar_db", co), ("crosspolar_db", cross), ("xpd_db", co / cross)):
        low, high = ends_of(column, field, read)
        true_db = 20 * np.log10(np.abs(true))
        assert np.mean((low <= true_db) & (true_db <= high)) > 0.9
        # The upper end is what a `max` meets, and is no more than a few times the real error.
        if column != "xpd_db":
            assert np.median(high - true_db) < 6 * np.std(read(column) - true_db)


def test_the_standards_gain_does_not_widen_a_level_against_the_peak():
    room = Room(band(41))
    jones = antenna(room.frequency_hz)
    scan = [({"azimuth": at}, room.sweeps(jones * size)) for at, size in ((0, 1), (60, 0.1))]
    limits = [{"copolar_level": {"max": -19.7}, "region": {"azimuth": [60, 60]}}]
    limits.append({"copolar_level": {"min": -20.3, "max": 0}})
    assert room.reduce(scan, calibration=LOOSE, measurement={"limits": limits}).exit_status == 0


@pytest.mark.parametrize(
    ("ratio_db", "copolar", "limits", "fails"),
    [
        (1.5, "left", [{"axial_ratio": {"max": 3}, "gain": {"min": 5}}], True),
        (1.5, "left", [], True),
        (15, "left", [], True),
        (1.5, "right", [{"axial_ratio": {"max": 3}}], False),
        (50, "left", [], False),
    ],
)
def test_an_antenna_of_the_other_hand_fails(ratio_db, copolar, limits, fails):
    """The antenna is right-hand (wrong-hand-pass)."""
    results = judged(limits, antenna(band(41), ratio_db), {"copolar": copolar})
    assert [each.code for each in results.outcome.failures] == ["wrong-hand"] * fails
    assert results.exit_status == fails


@pytest.mark.parametrize(("low_hz", "high_hz", "fails"), [(1.8e9, 2.2e9, 0), (2e9, 2.6e9, 1)])
def test_the_hand_counts_in_the_bands_of_the_limits(low_hz, high_hz, fails):
    jones = antenna(hz := band(41))
    jones = np.where(hz > 2.45e9, jones.conj(), jones)
    limits = [{"gain": {"min": 5}, "band": [low_hz, high_hz]}]
    outcome = judged(limits, jones, {"copolar": "right"}).outcome
    assert [each.code for each in outcome.failures].count("wrong-hand") == fails


@pytest.mark.parametrize(
    ("step", "radius", "most_db", "verdict"),
    [
        (12, 0.3, -18, "undecided"),
        (12, None, -18, "undecided"),
        (2, 0.3, -18, "fail"),
        (2, 0.3, -12, "pass"),
    ],
)
def test_an_envelope_cannot_pass_on_steps_that_miss_the_lobes(
    step, radius, most_db, verdict, tmp_path
):
    """Ten dipoles in a row have sidelobes of −13 dB, and nulls every 12° (coarse-envelope)."""
    dipoles = [{"position": [0.06 * n - 0.27, 0, 0], "direction": [0, 1, 0]} for n in range(10)]
    changes = {
        "range.simulation.antennas": [SIMULATED_HORN, {"name": "feed", "dipoles": dipoles}],
        "range.simulation.distance": 30,
        "sweep": {"frequencies": [2.4e9]},
        "measurement.aut.radius": radius,
        "measurement.scan": {"azimuth": {"start": -60, "stop": 60, "step": step}},
        "measurement.limits": [
            {"copolar_level": {"max": most_db}, "region": {"azimuth": [12, 60]}}
        ],
    }
    assert run_plan(tmp_path, changes).verdict == verdict
    assert ("limit-not-covered" in forecast_codes(tmp_path / "plan.yaml")) == (
        step == 12 and bool(radius)
    )


def test_a_radius_asks_nothing_of_rolls_on_boresight_or_of_one_direction(tmp_path):
    changes = {
        "measurement.aut.radius": 0.03,
        "measurement.scan": {"azimuth": [-60, 0, 60], "roll": [0, 90]},
        "measurement.limits": [{"gain": {"min": 9}, "region": {"cone": 0}}],
    }
    assert run_plan(tmp_path, changes).verdict == "pass"
