"""What a run prints: a sound one fits a screen, and none says anything twice."""

import io
import math
import sys

import rangectl
from tests.plans import FIXED, command, write_plan

UNASKED = ("phase centre", "phase residual", "front-to-back", "sidelobe", "bandwidth", "Flags")


def assert_fits_one_screen(ended):
    lines = (ended.err + ended.out).splitlines()
    assert (ended.status, "Verdict: " in ended.out, "SIMULATED" in ended.out) == (0, True, True)
    assert sum(max(math.ceil(len(each) / 80), 1) for each in lines) <= 24
    assert len(set(lines)) == len(lines)
    assert [each for each in lines if each.startswith("warning:")] == []
    assert [each for each in UNASKED if each in ended.out] == []
    assert [each for each in ended.told.values() if each in ended.out] == []


def test_a_batch_names_its_calibration_once(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("1\n2\n3\n"))
    ended = command("batch", write_plan(tmp_path), "--out", tmp_path / "units")
    assert ended.err.splitlines().count(f"note: {ended.told['calibration-reused']}") == 1


def test_passes_are_summed_up_and_failures_never(tmp_path):
    limits = [{"name": f"n{at}", "gain": {"min": at}} for at in (1, 2, 3, 4, 20, 21, 22, 23)]
    plan = write_plan(tmp_path, {"measurement.limits": limits, "uncertainty": "off"})
    lines = command("run", plan, "--out", tmp_path / "run.h5").out.splitlines()
    (summed,) = (each for each in lines if each.startswith("PASS"))
    assert summed.startswith(
        "PASS 4 checks; least margin +7.00 dB (n4 gain); 4 judged on the value"
    )
    assert sum(each.startswith("FAIL") for each in lines) == 4
    assert lines[-3:-1] == ["Decision rule: guarded", "Verdict: FAIL"]


def test_a_warning_is_worded_alike_before_a_run_and_after_it(tmp_path):
    plan, run = write_plan(tmp_path, FIXED), tmp_path / "run.h5"
    (line,) = (e.line for e in rangectl.check(plan).findings if e.code == "antenna-rolled")
    for words in (["check", plan], ["run", plan, "--out", run], ["status", run]):
        ended = command(*words)
        assert (ended.err + ended.out).splitlines().count(line) == 1
