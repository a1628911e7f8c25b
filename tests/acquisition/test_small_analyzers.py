"""Whole runs on analyzers that have no power in dBm, or whose RF cannot be turned off."""

import json
import signal

import pytest

import rangectl
from tests.drivers.benches import NANOVNAS, RF_STAYS_ON, receiver
from tests.plans import against_truth, command, event_codes, run_plan, stored, write_plan

SWEEP = {"sweep": {"start": "2 GHz", "stop": "2.5 GHz", "points": 501}}


def on(model):
    return SWEEP | {"range.receiver": receiver(model)}


@pytest.mark.parametrize("model", RF_STAYS_ON)
def test_a_plan_with_only_a_band_runs_and_says_twice_that_rf_stays_on(model, tmp_path):
    plan, run = write_plan(tmp_path, on(model)), tmp_path / "run.h5"
    (before,) = (each for each in rangectl.check(plan).findings if each.code == "rf-stays-on")
    assert before.message in command("check", plan).out
    ran = command("run", plan, "--out", run, "--json")
    assert ran.status == 0
    after = ran.told["rf-stays-on"]
    assert ran.err.index(before.message) < ran.err.index("calibration:") < ran.err.index(after)
    summary = json.loads(ran.out)
    assert summary["unsafe"] == []
    assert "cannot turn off" in summary["rf_stays_on"]
    assert "rf-stays-on" in event_codes(run, "note")
    errors = against_truth(run)
    assert errors.polarization_db.shape == (1, 501)
    assert errors.polarization_db.max() < -100
    assert errors.gain_db.max() < 1e-4
    assert (stored(run).stages["measurement"].setup.power_dbm is None) == (model in NANOVNAS)


def test_a_nanovna_run_resumes_reports_and_never_tells_a_person_that_rf_is_off(tmp_path):
    asked = []

    def ask(instruction):
        asked.append(instruction.rf_is_off)
        return True

    asks = {"range.simulation.mounts": "ask"}
    stop = {"ask": ask, "progress": lambda _: signal.raise_signal(signal.SIGINT)}
    run = run_plan(tmp_path, on("nanovna-v2"), asks, **stop).run
    assert rangectl.resume(run, ask=ask).exit_status == 0
    assert asked == [False] * 3
    assert command("report", run).status == 0
    assert "dBm<" not in run.with_suffix(".html").read_text("utf-8")


@pytest.mark.parametrize(
    ("model", "change", "complaint"),
    [
        ("nanovna-h", {"sweep.power": -10}, r"yaml:\d+: a NanoVNA-H has no power in dBm"),
        ("litevna", {"sweep.if_bandwidth": 1000}, "no IF bandwidth to set"),
        ("nanovna-h", {"sweep.if_bandwidth": "10 kHz"}, "its nearest is 4000 Hz"),
        ("nanovna-h", {"sweep.stop": "3 GHz"}, r"reaches only 1 kHz to 2\.7 GHz"),
        ("nanovna-v2", {"sweep.stop": "5 GHz"}, r"to 4\.4 GHz"),
    ],
)
def test_what_a_nanovna_cannot_do_is_refused_by_check(model, change, complaint, tmp_path):
    with pytest.raises(rangectl.InputError, match=complaint):
        rangectl.check(write_plan(tmp_path, on(model), change))
