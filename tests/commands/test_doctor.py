"""`doctor` passes a sound range, and names each fault of an unsound one by its code."""

import json

import pytest

from rangectl.commands.doctor import doctor
from rangectl.system.errors import InputError
from tests.drivers.benches import receiver
from tests.plans import FEED, NOISY, assert_safe, command, faults, write_plan
from tests.served import served_plan

SOUND = NOISY | {"range.simulation.antennas": [FEED], "sweep.points": 101}


def failures(plan, **options):
    report = doctor(plan, **options)
    failed = {(each.code, each.name) for each in report.checks if not each.passed}
    assert report.exit_status == bool(failed)
    return failed


def test_a_sound_range_passes_and_nothing_moves(tmp_path, benches):
    ended = command("doctor", write_plan(tmp_path, SOUND), "--json", "--points", 51)
    checks = json.loads(ended.out)["checks"]
    assert (ended.status, {each["passed"] for each in checks}) == (0, {True})
    assert {each["code"] for each in checks} == {
        *("identity", "receiver-settings", "axis-angle", "sweep-speed", "port-signal"),
        *("ports-differ", "switch-settling", "phase-slope"),
    }
    said = {each["name"]: each["message"] for each in checks}
    assert "51" in said["settings"]
    assert "N5227B" in said["receiver"]
    assert " 0°" in said["roll axis"]
    # Three metres of air and the cable.
    assert "22.0 ns" in said["phase slope"]
    assert not any(each.moves for each in benches[0].world.axes.values())
    assert_safe(benches[0])


def test_move_nudges_each_axis_and_brings_it_back(tmp_path, benches):
    assert not failures(write_plan(tmp_path, SOUND), move=True)
    for axis in benches[0].world.axes.values():
        assert (axis.travelled_deg, axis.position(float("inf"))) == ([0, 2], 0)


@pytest.mark.parametrize("model", ["nanovna-h", "nanovna-v2"])
def test_a_nanovna_is_examined_on_the_band_given(model, tmp_path):
    plan = write_plan(tmp_path, SOUND, {"range.receiver": receiver(model), "sweep": None})
    with pytest.raises(InputError, match="--start and --stop"):
        doctor(plan)
    assert not failures(plan, sweep={"start": "2 GHz", "stop": "2.5 GHz", "points": "51"})


@pytest.mark.parametrize("model", ["keysight-pna", "hp-8753", "librevna"])
def test_with_no_sweep_given_a_receiver_is_examined_on_its_present_band(model, tmp_path):
    plan = write_plan(tmp_path, SOUND, {"range.receiver": receiver(model), "sweep": None})
    last = doctor(plan, sweep={"points": "11"}).checks[-1]
    assert (last.code, last.passed) == ("phase-slope", True)


def test_over_sockets(tmp_path):
    with served_plan(tmp_path, SOUND) as (plan, bench):
        assert not failures(plan)
        assert_safe(bench)


@pytest.mark.parametrize(
    ("change", "code", "name"),
    [
        ({"range.simulation.switch.stuck": "b"}, "ports-differ", "ports"),
        ({"range.simulation.switch.settle": 0.015}, "switch-settling", "switch settling"),
        (
            {"range.simulation.phase_sign": "reversed", "sweep.points": 3},
            "phase-slope",
            "phase slope",
        ),
        ({"sweep.power": -30, "sweep.if_bandwidth": 1e5}, "port-signal", "port A"),
        ({"range.positioner.axes.roll.offset": 190}, "axis-angle", "roll axis"),
        (
            faults({"kind": "link_refused", "instrument": "switch", "lasting": 1e4}),
            "identity",
            "switch",
        ),
        (faults({"kind": "nan_trace"}), "doctor-stopped", "stopped"),
    ],
)
def test_each_failure_has_its_code(change, code, name, tmp_path, benches):
    assert (code, name) in failures(write_plan(tmp_path, SOUND, change))
    assert_safe(benches[0])


def test_the_settling_time_is_found_to_the_next_trial(tmp_path):
    plan = write_plan(tmp_path, SOUND, {"range.simulation.switch.settle": 0.015})
    (settling,) = (each for each in doctor(plan).checks if each.code == "switch-settling")
    assert "20 ms" in settling.message


def test_one_frequency_does_not_fail_the_phase_slope(tmp_path):
    reversed_ = {"sweep": {"frequencies": [15e9]}, "range.simulation.phase_sign": "reversed"}
    assert not failures(write_plan(tmp_path, SOUND, reversed_))
