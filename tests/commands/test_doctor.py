import json

import pytest

from tests.drivers.benches import NANOVNAS, RECEIVERS, receiver
from tests.plans import FEED, NOISY, assert_safe, command, faults, write_plan
from tests.served import served_plan

SOUND = NOISY | {"range.simulation.antennas": [FEED], "sweep.points": 101}


def examine(plan, *options):
    ended = command("doctor", plan, "--json", *options)
    checks = json.loads(ended.out)["checks"]
    failed = {each["name"]: each["message"] for each in checks if not each["passed"]}
    assert ended.status == bool(failed)
    return {each["name"]: each["message"] for each in checks}, failed


def test_a_sound_range_passes_and_nothing_moves(tmp_path, benches):
    said, failed = examine(write_plan(tmp_path, SOUND))
    assert not failed
    assert "N5227B" in said["receiver"]
    assert said["roll axis"] == "stands at 0°"
    assert "dB above the noise" in said["port B"]
    # Three metres of air and the cable.
    assert "a delay of 22.0 ns" in said["phase slope"]
    assert not any(each.moves for each in benches[0].world.axes.values())
    assert_safe(benches[0])


def test_move_nudges_each_axis_and_brings_it_back(tmp_path, benches):
    assert not examine(write_plan(tmp_path, SOUND), "--move")[1]
    for axis in benches[0].world.axes.values():
        assert (axis.travelled_deg, axis.position(float("inf"))) == ([0, 2], 0)


@pytest.mark.parametrize("model", NANOVNAS)
def test_a_nanovna_is_examined_on_the_band_given(model, tmp_path):
    plan = write_plan(tmp_path, SOUND, {"range.receiver": receiver(model), "sweep": None})
    assert "Give --start and --stop" in command("doctor", plan).err
    assert not examine(plan, "--start", "2 GHz", "--stop", "2.5 GHz", "--points", 51)[1]


@pytest.mark.parametrize("model", sorted({*RECEIVERS} - {*NANOVNAS}))
def test_every_receiver_can_be_examined_with_no_sweep_given(model, tmp_path):
    bare = {"range.receiver": receiver(model), "sweep": None}
    assert "phase slope" not in examine(write_plan(tmp_path, SOUND, bare))[1]


def test_over_sockets(tmp_path):
    with served_plan(tmp_path, SOUND) as (plan, bench):
        assert not examine(plan)[1]
        assert_safe(bench)


@pytest.mark.parametrize(
    ("change", "check", "advice"),
    [
        ({"range.simulation.switch.stuck": "b"}, "ports", "the switch looks stuck"),
        ({"range.simulation.switch.settle": 0.015}, "switch settling", "needs 20 ms or less"),
        ({"range.simulation.phase_sign": "reversed"}, "phase slope", "phase_sign"),
        ({"range.simulation.phase_sign": "reversed", "sweep.points": 3}, "phase slope", "rises"),
        ({"sweep.power": -30, "sweep.if_bandwidth": 1e5}, "port A", "too weak"),
        ({"range.positioner.axes.roll.offset": 190}, "roll axis", "outside its limits"),
        (
            faults({"kind": "link_refused", "instrument": "switch", "lasting": 1e4}),
            "switch",
            "heck",
        ),
    ],
)
def test_each_failure_says_what_to_check(change, check, advice, tmp_path, benches):
    assert advice in examine(write_plan(tmp_path, SOUND, change))[1][check]
    assert_safe(benches[0])


def test_one_frequency_cannot_tell_the_phase_slope(tmp_path):
    said, _ = examine(write_plan(tmp_path, SOUND, {"sweep": {"frequencies": [15e9]}}))
    assert said["phase slope"] == "cannot be told from one frequency"
