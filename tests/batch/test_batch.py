"""One plan on unit after unit."""

import functools
import io
import json
import os
import shutil
import signal
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import rangectl
from rangectl.batch.units import Batch
from rangectl.commands.batch import Dialog, run_batch
from rangectl.storage.paths import runs_in
from rangectl.storage.recorder import Recorder
from rangectl.storage.run import Run, Status
from rangectl.system import windows_console
from rangectl.system.clock import VirtualClock
from tests.cli.test_terminal import Keyboard
from tests.plans import (
    FEED,
    HORN,
    assert_safe,
    command,
    faults,
    run_plan,
    spawn,
    stored,
    told,
    write_plan,
)

UNITS = {
    "range.simulation.antennas": [HORN, FEED, FEED | {"name": "003", "gain": 9}],
    "measurement.limits": [{"gain": {"min": 10}, "region": {"cone": 0}}],
    "measurement.scan.azimuth": [0, 10, 20],
    "sweep.points": 3,
    "uncertainty": "off",
}
ASKS = {"range.simulation.mounts": "ask"}


class Station:
    """A batch's folder and its operator, who does whatever is asked."""

    def __init__(self, folder):
        self.folder, self.clock = folder, VirtualClock()
        self.mounts, self.questions, self.shown = [], [], []

    def ask(self, instruction):
        self.mounts.append(instruction.partition(" on the positioner")[0].split()[-1])
        return True

    def run(self, serials, *changes, answer=None, progress=None, ask=None, **options):
        def confirm(question):
            self.questions.append(question)
            return answer

        dialog = Dialog(
            iter(serials),
            lambda run, _: self.shown.append((run.serial, run.verdict)),
            None if answer is None else confirm,
            ask or self.ask,
            progress,
        )
        plan, options = (
            write_plan(self.folder, UNITS, ASKS, *changes),
            {"max_age_s": 3600} | options,
        )
        return run_batch(plan, self.folder / "units", dialog, clock=self.clock, **options)


@pytest.fixture
def station(tmp_path):
    return Station(tmp_path)


def stop_in_the_scan(now):
    if now.stage == "measurement":
        signal.raise_signal(signal.SIGINT)


def batch_of(outcome):
    return outcome.folder.batch()


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    """Measure each of the batches that many tests go on from only once."""

    @functools.cache
    def measure(serial, progress):
        (first := Station(tmp_path_factory.mktemp("earlier"))).run([serial], progress=progress)
        return first

    return measure


@pytest.fixture
def after(earlier, tmp_path):
    """Give a station whose folder has one unit's run, with the calibration."""

    def station(serial, progress=None):
        first, then = earlier(serial, progress), Station(tmp_path)
        shutil.copytree(first.folder / "units", tmp_path / "units")
        then.clock = VirtualClock(first.clock.now())
        (then.first_run,) = runs_in(tmp_path / "units")
        return then

    return station


def test_each_unit_is_mounted_and_judged_after_one_calibration(station):
    outcome = station.run(["001", "003", "002"], operator="Day shift")
    assert station.mounts == ["horn", "001", "003", "002"]
    assert station.shown == [("001", "pass"), ("003", "fail"), ("002", "pass")]
    rows = batch_of(outcome).rows()
    assert [each["worst_margin"] for each in rows] == pytest.approx([1, -1, 1], abs=1e-3)
    assert ({each["operator"] for each in rows}, outcome.exit_status) == ({"Day shift"}, 1)


def test_the_range_is_safe_and_at_zero_while_a_serial_number_is_awaited(station, benches):
    def serials():
        for each in ("001", "002"):
            yield each
            assert_safe(benches[-1])
            world = benches[-1].world
            assert [a.true_deg(world.clock.monotonic()) for a in world.axes.values()] == [0] * 3

    assert station.run(serials()).exit_status == 0
    assert len(benches) == 2


@pytest.mark.parametrize(("answer", "runs"), [(True, 2), (False, 1), (None, 1)])
def test_a_repeated_serial_number_is_measured_only_on_request(answer, runs, after, caplog):
    outcome = (station := after("001")).run([" 001"], answer=answer)
    assert ("unit-skipped" in told(caplog)) == (answer is None) == (not station.questions)
    assert "001" in (*station.questions, told(caplog).get("unit-skipped"))[0]
    assert station.mounts == ["001"] * (runs - 1)
    assert (len(batch_of(outcome).runs), batch_of(outcome).yield_().units) == (runs, 1)


def test_a_unit_that_is_measured_again_at_once_is_mounted_again(station):
    station.run(
        ["001", "001"],
        {"calibration": "none", "measurement.limits": None},
        answer=True,
        max_age_s=None,
    )
    assert station.mounts == ["001", "001"]


def test_a_repaired_unit_counts_once_and_lowers_the_first_pass_yield(after):
    repaired = {"range.simulation.antennas": [HORN, FEED]}
    outcome = (station := after("003")).run(["001", "003"], repaired, answer=True)
    assert "(fail). Measure it again?" in station.questions[0]
    assert [each["superseded"] for each in batch_of(outcome).rows()] == [True, False, False]
    counts = batch_of(outcome).yield_()
    assert (counts.percent, counts.first_time_percent, outcome.exit_status) == (100, 50, 0)


def test_a_finished_unit_that_is_undecided_counts_against_the_yield(after):
    (passed,) = batch_of(after("001").run([])).runs
    undecided = replace(passed, serial="002", verdict="undecided")
    partial = passed.outcome.model_copy(update={"partial": True})
    batch = Batch([passed, undecided, replace(undecided, serial="003", outcome=partial)])
    assert [each["verdict"] for each in batch.rows()] == ["pass", "undecided", "undecided"]
    assert (batch.yield_(), batch.yield_().percent) == ((3, 1, 0, 1, 1), 50)


def test_a_stop_in_the_scan_ends_the_batch_with_the_range_safe(station, benches):
    stopped = station.run(["001", "002"], progress=stop_in_the_scan)
    assert (stopped.exit_status, stopped.stopped_by.serial, station.shown) == (3, "001", [])
    assert_safe(benches[-1])


@pytest.mark.parametrize(("answer", "serials"), [(True, ["002"]), (None, ["001", "002"])])
def test_a_unit_that_was_stopped_is_continued(answer, serials, after):
    outcome = (station := after("001", stop_in_the_scan)).run(serials, answer=answer)
    assert station.mounts == ["001", "002"]
    assert outcome.summaries()[0].run == station.first_run
    assert (len(batch_of(outcome).runs), outcome.exit_status) == (2, 0)


def test_a_unit_that_was_taken_off_unfinished_is_measured_from_the_start(after):
    station = after("001", stop_in_the_scan)
    assert station.run(["002"], answer=False).exit_status == 3
    outcome = station.run(["001"], answer=False)
    rows = [(e["serial"], e["partial"], e["superseded"]) for e in batch_of(outcome).rows()]
    assert rows == [("001", True, True), ("002", False, False), ("001", False, False)]
    assert outcome.exit_status == 0


def nobody(_):
    return False


def test_with_no_terminal_each_yes_confirms_the_mount_that_was_asked_for(station):
    waits = [station.run(["001", "002"], ask=nobody, yes=True).stopped_by for _ in range(3)]
    assert [each and (each.state, each.serial) for each in waits] == [
        ("waiting", "001"),
        ("waiting", "002"),
        None,
    ]


@pytest.mark.parametrize(
    ("serial", "options", "hours", "mount"),
    [("003", {}, 0, "003"), ("002", {"calibrate": True}, 0, "horn"), ("002", {}, 2, "horn")],
)
def test_yes_never_confirms_another_mount_than_was_asked_for(serial, options, hours, mount, after):
    station = after("001")
    assert "002 on the" in station.run(["002"], ask=nobody).stopped_by.reason
    station.clock.sleep(3600 * hours)
    waiting = station.run([serial], ask=nobody, yes=True, **options).stopped_by
    assert (f"{mount} on the" in waiting.reason, waiting.positions_done) == (True, 0)


@pytest.mark.parametrize(
    ("change", "options", "why"),
    [
        ({"measurement.limits": [{"gain": {"min": 11.5}}]}, {}, "its limits have changed"),
        ({"calibration.standard.gain": 15}, {}, "calibration has changed"),
        ({}, {"operator": "Night shift"}, "the operator has changed"),
        ({}, {"max_age_s": 0}, "its calibration is"),
    ],
)
def test_a_unit_is_not_continued_on_outdated_terms(change, options, why, after, caplog):
    station = after("001", stop_in_the_scan)
    again = station.run(["001"], change, answer=True, ask=nobody, **options).stopped_by
    assert (station.questions, why in told(caplog)["unit-outdated"]) == ([], True)
    assert (again.run != station.first_run, again.state) == (True, "waiting")


def test_a_pass_against_other_limits_does_not_hide_a_failure(after):
    outcome = after("003").run(["003"], {"measurement.limits": [{"sense": "right"}]})
    assert [each.verdict for each in batch_of(outcome).counted] == ["fail", "pass"]
    assert (batch_of(outcome).yield_()[:3], outcome.exit_status) == ((1, 0, 1), 1)


def test_a_run_that_failed_before_it_was_stopped_counts_in_every_command(after):
    broken = {"range.simulation.antennas": [HORN, FEED | {"gain": 5}]}
    outcome = after("001").run(["001"], broken, answer=True, progress=stop_in_the_scan)
    assert batch_of(outcome).rows() == rangectl.metrics(outcome.folder.path, per_unit=True)
    assert batch_of(outcome).yield_()[:3] == (1, 0, 1)


def test_a_kill_is_warned_of_before_any_question(after, caplog):
    with Recorder((station := after("001", stop_in_the_scan)).first_run) as recorder:
        recorder.set_status(Status("running"))
    station.run([], answer=False)
    assert "RF may still be on" in told(caplog)["not-confirmed-safe"]


GAIN_TABLE = {"calibration.standard.gain": None, "calibration.standard.file": "horn.csv"}
MASK = "- {{gain: {{min: {}}}, region: {{cone: 0}}}}"
HORN_CSV = "Frequency (GHz),Gain (dBi)\n14,{0}\n16,{0}\n"


@pytest.mark.parametrize(
    ("change", "name", "text"),
    [
        pytest.param({"measurement.limits": "mask.yaml"}, "mask.yaml", MASK, id="mask-edited"),
        pytest.param(GAIN_TABLE, "horn.csv", HORN_CSV, id="standard"),
        pytest.param(
            {"measurement.scan": {"file": "at.csv"}}, "at.csv", "azimuth\n0\n{}", id="scan"
        ),
    ],
)
def test_a_batch_stops_when_a_file_of_its_plan_is_edited(change, name, text, station):
    def serials():
        yield "001"
        (station.folder / name).write_text(text.format(15))
        yield "002"

    (station.folder / name).write_text(text.format(16 if name == "horn.csv" else 10))
    outcome = station.run(serials(), change)
    assert (outcome.exit_status, station.shown) == (2, [("001", "pass")])
    assert [each["verdict"] for each in batch_of(outcome).rows()] == ["undecided"]


def test_a_unit_gets_no_verdict_if_the_plan_is_edited_while_it_is_measured(station):
    def edit(_):
        write_plan(station.folder, UNITS, ASKS, {"range.distance": 3})

    assert (station.run(["001"], progress=edit).exit_status, station.shown) == (2, [])


def test_a_pass_on_an_earlier_mask_is_undecided_until_it_is_judged_again(after):
    tighter = {"measurement.limits": [{"gain": {"min": 10.5}, "region": {"cone": 0}}]}
    outcome = (station := after("001")).run(["002"], tighter)
    assert (batch_of(outcome).yield_()[:4], outcome.exit_status) == ((2, 1, 0, 1), 1)
    rows = rangectl.metrics(folder := outcome.folder.path, per_unit=True)
    assert [each["verdict"] for each in rows] == ["undecided", "pass"]
    assert command("reduce", folder).status == 1
    assert command("reduce", folder, "--limits", station.folder / "plan.yaml").status == 0
    assert batch_of(station.run([], tighter)).yield_().percent == 100


def test_a_unit_that_lacks_one_of_the_batchs_tests_has_not_passed(after):
    (first,) = batch_of(after("001").run([])).runs
    further = replace(
        first.terms,
        plan="hand.yaml",
        coverage=first.terms.coverage._replace(sampling=0),
        settings=first.terms.settings | {"other limits": ()},
    )
    batch = Batch([first, replace(first, terms=further), replace(first, serial="002")])
    assert [each["verdict"] for each in batch.rows()] == ["pass", "pass", "undecided"]
    assert [each.code for each in batch.findings()] == ["units-differ"]


def test_simulated_and_real_runs_are_never_one_batch(after, monkeypatch):
    """This is the case simulated-in-real-batch. The first run is taken for a real one."""
    station = after("003")
    monkeypatch.setattr(Run, "is_simulated", lambda run: run.path != station.first_run)
    plan = write_plan(station.folder, UNITS, {"range.simulation.antennas": [HORN, FEED]})
    folder = station.first_run.parent
    assert rangectl.run(plan, folder, serial="003").verdict == "pass"
    assert not any(each["superseded"] for each in rangectl.metrics(folder))
    assert "%" not in command("reduce", folder).out
    for words in (["metrics", "--per-unit"], ["report"], ["batch", plan, "--out"]):
        refused = command(*words, folder)
        assert (refused.status, station.first_run.name in refused.err) == (2, True)


@pytest.mark.parametrize(
    ("change", "options", "hours", "again"),
    [
        ({}, {}, 0.5, False),
        ({}, {}, 2, True),
        ({}, {"calibrate": True}, 0, True),
        ({"calibration.standard.gain": 15}, {}, 0, True),
        ({"sweep.power": -5}, {}, 0, True),
    ],
)
def test_the_probe_is_calibrated_again_when_it_must_be(change, options, hours, again, after):
    (station := after("001")).clock.sleep(3600 * hours)
    # After --calibrate, the new calibration must serve the next unit.
    station.run(serials := ["002", "004"] if options else ["002"], change, **options)
    assert station.mounts == ["horn"] * again + serials


def test_a_calibration_that_is_disproved_between_two_units_serves_no_more(station):
    filing = {"range.calibrations": "library"}
    lossy = {"range.simulation.probe.b": {"sense": "linear", "tilt": 90}, "measurement": None}

    def serials():
        yield "001"
        run_plan(station.folder, UNITS, filing, lossy, name="check", clock=station.clock)
        yield "002"

    station.run(serials(), filing)
    assert station.mounts == ["horn", "001", "horn", "002"]


def test_a_corrected_table_of_the_standard_is_not_passed_over(station):
    for serial, gain in (("001", 16), ("002", 15.5)):
        (station.folder / "horn.csv").write_text(HORN_CSV.format(gain))
        outcome = station.run([serial], GAIN_TABLE)
    assert [each["verdict"] for each in batch_of(outcome).rows()] == ["undecided", "pass"]
    assert [each["gain_dbi"] for each in batch_of(outcome).rows()] == pytest.approx(
        [11, 10.5], abs=1e-3
    )


def test_a_rejected_calibration_stops_the_batch_and_fails_no_unit(station):
    outcome = station.run(["001", "002"], {"calibration.accept": {"condition": 1.001}})
    assert (outcome.exit_status, batch_of(outcome).runs, station.mounts) == (1, [], ["horn"])
    assert station.run(["001"]).exit_status == 0


def test_a_motion_fault_stops_the_batch(station):
    fault = faults({"kind": "limit_switch", "instrument": "positioner", "sweep": 13})
    outcome = station.run(["001", "002"], fault)
    assert (outcome.exit_status, "002" in station.mounts) == (3, False)


def test_ctrl_c_at_the_serial_number_keeps_what_was_measured(station):
    def serials():
        yield "001"
        signal.raise_signal(signal.SIGINT)

    outcome = station.run(serials())
    assert (outcome.exit_status, batch_of(outcome).yield_().passed) == (3, 1)


def test_a_damaged_run_does_not_stop_the_batch_nor_let_it_pass(after):
    (station := after("003")).first_run.write_bytes(b"not HDF5")
    outcome = station.run(["001"])
    assert station.shown == [("001", "pass")]
    assert (len(outcome.folder.unreadable), outcome.exit_status) == (1, 2)
    assert batch_of(outcome).yield_().percent == 50


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_scanners_second_enter_confirms_no_mount(tmp_path):
    keyboard, terminal = os.openpty()
    plan = write_plan(tmp_path, UNITS, ASKS, {"calibration": "none", "measurement.limits": None})
    process = spawn("batch", plan, "--out", tmp_path / "units", stdin=terminal)
    try:
        for prompt, typed in (("Serial", b"001\r\n"), ("Press", b"002\r\n"), ("Press", b"n\r")):
            assert any(line.startswith(prompt) for line in process.stderr)
            os.write(keyboard, typed)
        assert "waiting, 0 of 3 positions" in process.communicate(timeout=30)[0]
    finally:
        process.kill()
        for each in (keyboard, terminal):
            os.close(each)


def test_an_operator_goes_through_a_batch_at_the_terminal(tmp_path, monkeypatch):
    monkeypatch.setattr(windows_console, "find", lambda: None)
    monkeypatch.setattr("rangectl.cli.terminal._drop_typeahead", lambda: None)
    typed = ["001", "", "", "0\x1d1", "003", "003", "", "y", "001", "", "n", "exit"]
    monkeypatch.setattr(sys, "stdin", Keyboard("\n".join(typed) + "\n"))
    ended = command("batch", write_plan(tmp_path, UNITS, ASKS), "--out", tmp_path / "units")
    assert "001: PASS, worst margin +1.00 dB" in ended.out
    assert "003: FAIL, worst margin -1.00 dB" in ended.out
    assert "2 units: 1 passed, 1 failed; yield 50.0%." in ended.out
    assert (ended.status, ended.err.count("is not an answer"), sys.stdin.read()) == (1, 2, "")
    assert "bad-serial" in ended.told


def test_a_list_from_notepad_gives_json_and_junit(tmp_path, monkeypatch):
    piped = io.TextIOWrapper(io.BytesIO("001\r\n\r\n003\r\nÖ1\r\n".encode("utf-8-sig")), "cp1252")
    monkeypatch.setattr(sys, "stdin", piped)
    monkeypatch.chdir(tmp_path)
    ended = command("batch", write_plan(tmp_path, UNITS), "--json", "--junit", "junit.xml")
    printed = json.loads(ended.out)
    assert [each["serial"] for each in printed["runs"]] == ["001", "003", "Ö1"]
    assert (ended.status, printed["exit_status"], printed["passed"], printed["failed"]) == (
        1,
        1,
        2,
        1,
    )
    suites = {e.get("name"): e.get("failures") for e in ElementTree.parse("junit.xml").getroot()}
    assert suites == {
        f"plan {unit} (simulated)": str(int(unit == "003")) for unit in ("001", "003", "Ö1")
    }
    assert stored(next((tmp_path / "plan").glob("plan-001-*[0-9].h5"))).serial == "001"


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({"measurement": None}, [], "no `measurement`"),
        ({}, ["--out", "one.h5"], "names a folder"),
        ({}, ["--max-age", "soon"], "--max-age"),
        ({"calibration": "none"}, ["--calibrate"], "measures no standard"),
        ({}, [], "no serial number on standard input"),
    ],
)
def test_a_batch_that_cannot_work_is_refused(change, options, cause, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO())
    monkeypatch.chdir(tmp_path)
    ended = command("batch", write_plan(tmp_path, change), *options)
    assert (ended.status, cause in ended.err) == (2, True)


def test_recorded_sweeps_are_not_given_to_every_unit(tmp_path):
    rangectl.init(tmp_path, setup="recorded")
    ended = command("batch", tmp_path / "plan.yaml", "--out", tmp_path / "units")
    assert (ended.status, "these same sweeps" in ended.err) == (2, True)
