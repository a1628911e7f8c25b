"""Do the 95% intervals hold the truth 92 to 98% of the time?"""

import numpy as np
import pytest

import rangectl
from rangectl.model.probe import ProbeKind
from tests import chambers
from tests.chambers import (
    TILT_DEG,
    Room,
    antenna,
    band,
    turned,
)
from tests.plans import (
    EXACT,
    FEED,
    HAND_TURNED,
    MOTOR_TURNED,
    NOISY,
    THREE_ANTENNAS,
    columns,
    run_plan,
    write_plan,
)

AXIAL_RATIOS_DB = [0.3, 3, 25, 40]
K95 = 1.96


def live_room(points, signal_to_noise_db=60, **more):
    return Room(band(points), signal_to_noise_db, kind=ProbeKind.SWITCHED, **more)


def measured(room, ratio_db, **options):
    return room.reduce(room.sweeps(antenna(room.frequency_hz, ratio_db)), **options)


def coverage(results, ratio_db):
    shares = np.mean([each.held(ratio_db) for each in results], axis=0)
    print(f"{ratio_db} dB: {np.round(100 * shares, 1)}%")
    return shares


@pytest.mark.parametrize("ratio_db", AXIAL_RATIOS_DB)
@pytest.mark.parametrize("signal_to_noise_db", [60, 40])
def test_noise_measured_by_repeats(ratio_db, signal_to_noise_db):
    rooms = (live_room(1001, signal_to_noise_db, seed=seed) for seed in range(2))
    shares = coverage((measured(each, ratio_db) for each in rooms), ratio_db)
    assert shares == pytest.approx(0.95, abs=0.03)


def test_stated_noise_with_the_ratio_method_on_the_simulated_range(tmp_path):
    changes = {
        "uncertainty.noise": -105,
        "calibration.method": "ratio",
        "calibration.orientations": [0, 45, 90, 135],
        "sweep.points": 2001,
    }
    found = columns(run_plan(tmp_path, NOISY, EXACT, changes).run)
    shares = chambers.Results.held(found, FEED["axial_ratio"], FEED["tilt"], FEED["gain"])
    assert shares == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize("ratio_db", AXIAL_RATIOS_DB)
def test_an_uncertain_standard(ratio_db, tmp_path):
    """Its table is wrong at each frequency by a fresh draw from what the plan states."""
    room, stated = live_room(2001), {"ellipticity": 0.2, "tilt": 0.3, "gain": 0.25}
    wrong = np.random.default_rng(5).normal(size=(2001, 3)) * list(stated.values()) / K95
    shape = np.arctan(10 ** (-38 / 20)) + np.radians(wrong[:, 0])
    rows = np.c_[room.frequency_hz, -20 * np.log10(np.tan(shape)), wrong[:, 1:] + [0.7, 12]]
    lines = "".join(f"{f:.0f},{ratio},{tilt},right,{gain}\n" for f, ratio, tilt, gain in rows)
    table = tmp_path / "horn.csv"
    table.write_text(f"frequency_hz,axial_ratio_db,tilt_deg,sense,gain_dbi\n{lines}")
    truth = antenna(room.frequency_hz, 38, 0.7, 12)
    horn = {roll: room.sweeps(turned(truth, -roll), repeats=2) for roll in (0, 90)}
    standard = {"name": "horn", "file": str(table), "uncertainty": stated}
    found = measured(room, ratio_db, horn=horn, calibration={"standard": standard})
    assert coverage([found], ratio_db) == pytest.approx(0.95, abs=0.03)


def test_roll_error():
    """The axis misses each roll by 0.1° rms, for the standard too, and does not read that back."""

    def scan(seed):
        room = live_room(1, 300, seed=seed)
        jones, rolls = antenna(room.frequency_hz, 25), range(5, 101, 5)
        return room.reduce(
            [({"roll": r}, room.sweeps(turned(jones, -room.random.normal(r, 0.1)))) for r in rolls],
            horn={roll: room.horn(room.random.normal(roll, 0.1)) for roll in (10, 100)},
            uncertainty={"roll": 0.1 * K95},
        )

    assert coverage(map(scan, range(40)), 25)[1] == pytest.approx(0.95, abs=0.03)


def test_intervals_are_unbounded_near_linear_and_near_circular():
    flat, round_ = (measured(live_room(101, 40), ratio_db) for ratio_db in (60, 0.01))
    assert np.isinf(flat.axial_ratio_high_db).mean() > 0.85
    assert np.isfinite(flat.axial_ratio_low_db).all()
    assert (round_.axial_ratio_low_db == 0).mean() > 0.85
    assert (round_.tilt_uncertainty_deg == 90).mean() > 0.85


@pytest.mark.parametrize(
    ("options", "largest", "left_out"),
    [
        ({}, "noise", ["roll", "drift"]),
        ({"uncertainty": {"roll": 2}}, "roll", ["drift"]),
        ({"uncertainty": {"drift": {"phase": 5, "gain": 0.1}}}, "drift", ["roll"]),
        (
            {"calibration": {"standard": chambers.HORN | {"uncertainty": {"tilt": 2}}}},
            "standard",
            ["roll", "drift"],
        ),
    ],
)
def test_the_budget_names_its_largest_term_and_what_it_lacks(options, largest, left_out):
    budget = measured(live_room(11), 3, **options).outcome.uncertainty
    assert budget.largest_term["tilt_deg"] == largest
    assert budget.not_included == left_out


def test_stated_drift_covers_just_that_much_drift():
    room = live_room(11, 300)
    sweeps = room.sweeps(antenna(room.frequency_hz, 3)) * [[1], [10 ** (-0.05 / 20)]]
    found = room.reduce(sweeps, uncertainty={"drift": {"amplitude": 0.05}})
    np.testing.assert_allclose(abs(found.tilt_deg - TILT_DEG), found.tilt_uncertainty_deg, 0.05)


UNSTATED = dict.fromkeys(chambers.EXACT) | {"flex": 0}
PLAIN_HORN = {key: chambers.HORN[key] for key in ("name", "sense", "tilt", "gain")}
USUAL = {"standard gain": "±0.6 dB", "distance": "±0.3 dB", "mismatch": "±0.35 dB"}
WIDE_HZ = np.linspace(14e9, 16e9, 101)


def unstated(room, ratio_db=25, standard=(), **options):
    options["uncertainty"] = UNSTATED | options.get("uncertainty", {})
    return measured(
        room, ratio_db, calibration={"standard": PLAIN_HORN | dict(standard)}, **options
    )


def test_the_terms_of_every_range_are_assumed_where_nobody_states_them():
    found = unstated(Room(WIDE_HZ, 100))
    polarization = {"standard ellipticity": "±1°", "standard tilt": "±1°"}
    assert found.outcome.uncertainty.assumed == polarization | USUAL
    np.testing.assert_allclose(found.gain_uncertainty_db, np.hypot.reduce([0.6, 0.3, 0.35]), 0.01)
    np.testing.assert_allclose(found.tilt_uncertainty_deg, 1, 0.01)
    ends_db = -20 * np.log10(np.tan(np.arctan(10 ** (-25 / 20)) + np.radians([1, -1])))
    np.testing.assert_allclose(found.axial_ratio_low_db, ends_db[0], atol=0.05)
    np.testing.assert_allclose(found.axial_ratio_high_db, ends_db[1], atol=0.05)


@pytest.mark.parametrize(
    ("options", "replaced", "sizes_db"),
    [
        ({"standard": {"uncertainty": {"gain": 0}}}, "standard gain", [0.3, 0.35]),
        ({"standard": {"uncertainty": {"gain": 1.2}}}, "standard gain", [1.2, 0.3, 0.35]),
        ({"standard": {"gain": None}}, "standard gain", [0.3, 0.35]),
        ({"uncertainty": {"mismatch": 0}}, "mismatch", [0.6, 0.3]),
        ({"uncertainty": {"distance": 0}}, "distance", [0.6, 0.35]),
        ({"uncertainty": {"distance": "0.1 dB"}}, "distance", [0.6, 0.1, 0.35]),
        (
            {"measurement": {"attenuation": 10}, "uncertainty": {"pad": 0.1}},
            "pad",
            [0.6, 0.3, 0.35, 0.1],
        ),
        ({"measurement": {"attenuation": 10}}, "none", [0.6, 0.3, 0.35, 0.5]),
    ],
)
def test_a_stated_size_replaces_the_assumed_one(options, replaced, sizes_db):
    found = unstated(Room(WIDE_HZ, 100), **options)
    assert replaced not in found.outcome.uncertainty.assumed
    np.testing.assert_allclose(found.gain_uncertainty_db, np.hypot.reduce(sizes_db), 0.01)


def test_an_error_of_distance_goes_by_the_length_of_the_range(tmp_path):
    changes = {"range.distance": 2, "range.simulation.distance": 2, "uncertainty.distance": "2 cm"}
    found = columns(run_plan(tmp_path, EXACT, changes).run)
    np.testing.assert_allclose(found.gain_uncertainty_db, 20 * np.log10(2.02 / 2), 0.01)
    with pytest.raises(rangectl.InputError, match=r"plan.yaml:\d+: .*measurement's `distance`"):
        rangectl.check(
            write_plan(tmp_path, {"uncertainty.distance": "2 cm", "range.simulation": None})
        )


def test_one_recorded_frequency_assumes_its_noise_and_echoes_too():
    room = Room(hz := band(1), 50)
    scan = [({}, room.sweeps(antenna(hz))), ({"azimuth": 90}, room.sweeps(antenna(hz) / 100))]
    found = room.reduce(scan, uncertainty={"echoes": None})
    assert list(found.outcome.uncertainty.assumed) == ["noise", "unresolved echoes"]
    assert 0.1 < found.gain_uncertainty_db[0] < 0.12
    assert found.gain_uncertainty_db[1] > 2


@pytest.mark.parametrize(
    ("setup", "assumed"),
    [
        (MOTOR_TURNED, set()),
        (HAND_TURNED, {"probe angle"}),
        (
            {"range.positioner.axes.roll": {"model": "manual", "limits": [-180, 180]}},
            {"roll angle"},
        ),
    ],
)
def test_what_a_person_sets_has_an_assumed_error(setup, assumed, tmp_path):
    summary = run_plan(tmp_path, setup)
    found = set(summary.findings["uncertainty"]["assumed"])
    assert found & {"probe angle", "roll angle"} == assumed


def test_a_scan_names_what_was_assumed_for_its_three_antennas(tmp_path):
    three = THREE_ANTENNAS | {"distance": 3, "through": {"attenuation": 30}}
    summary = run_plan(tmp_path, {"three_antenna": three, "calibration.standard": {"name": "horn"}})
    assumed = set(summary.outcome.uncertainty.assumed)
    assert {"pad", "through", "distance", "mismatch"} <= assumed and "standard gain" not in assumed


def test_gain_alone_assumes_only_what_bears_on_gain():
    room = Room(WIDE_HZ, 100, probe=np.eye(2))
    found = room.reduce(
        room.sweeps(antenna(WIDE_HZ, np.inf, 0))[:1],
        horn={0: room.horn(0)[:1]},
        calibration={"standard": PLAIN_HORN, "method": "copolar", "orientations": [0]},
        uncertainty=UNSTATED,
    )
    assert found.outcome.uncertainty.assumed == USUAL
    np.testing.assert_allclose(found.gain_uncertainty_db, np.hypot.reduce([0.6, 0.3, 0.35]), 0.01)


def test_errors_that_all_positions_share_do_not_hide_rolls_that_disagree():
    room = Room(WIDE_HZ)
    scan = chambers.at_two_rolls(room, antenna(WIDE_HZ))
    scan[1] = scan[1][0], scan[1][1] * 10 ** (0.8 / 20)
    found = room.reduce(scan, calibration={"standard": PLAIN_HORN}, uncertainty=UNSTATED)
    assert "rolls-disagree" in chambers.codes(found)
