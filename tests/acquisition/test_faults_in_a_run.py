"""Every fault, and the state that it leaves the range and the run file in."""

import pytest

import rangectl
from rangectl.simulator.faults import LINK_FAULTS, TRACE_FAULTS
from tests.plans import (
    against_truth,
    assert_right,
    assert_safe,
    command,
    events,
    faults,
    run_plan,
    stored,
    write_plan,
)

CUT = {"measurement.scan": {"azimuth": [-30, 0, 30, 60]}, "uncertainty": "off"}
IN_THE_SCAN = 15
"""The calibration takes twelve sweeps, so this is port A at the scan's second position."""
CURABLE = [
    *((kind, role) for kind in LINK_FAULTS for role in ("receiver", "switch", "positioner")),
    *((k, "receiver") for k in ("cut_block", "reboot", "preset", "error_queue", *TRACE_FAULTS)),
    ("disk_write", "receiver"),
]


@pytest.mark.parametrize(("kind", "role"), CURABLE)
def test_one_fault_never_ends_a_run(kind, role, tmp_path, benches):
    lasting = 20 if kind in ("link_refused", "reboot") else 0
    fault = {"kind": kind, "instrument": role, "sweep": IN_THE_SCAN, "lasting": lasting}
    summary = run_plan(tmp_path, CUT, faults(fault))
    assert benches[0].world.faults.injected[kind] == 1
    assert summary.exit_status == 0
    assert summary.faults == len(events(summary.run, "fault")) >= 1
    assert_right(summary.run)
    assert_safe(benches[0])


@pytest.mark.parametrize("kind", ["timeout", "link_dropped", "error_queue"])
def test_nor_does_one_while_connecting(kind, tmp_path):
    assert_right(run_plan(tmp_path, faults({"kind": kind})).run)


def test_a_calibration_is_not_pieced_together_across_an_outage(tmp_path):
    between_orientations = faults({"kind": "link_refused", "sweep": 5, "lasting": "5 min"})
    summary = run_plan(tmp_path, between_orientations, {"range.simulation.drift.common.phase": 20})
    first_s, _, last_s = stored(summary.run).stages["calibration"].time_s
    assert last_s - first_s < 5
    assert against_truth(summary.run).polarization_db.max() < -70


def stopped_and_resumed(tmp_path, benches, *changes):
    run = tmp_path / "run.h5"
    ended = command("run", write_plan(tmp_path, CUT, *changes), "--out", run)
    assert ended.status == 3
    assert f"rangectl resume {run}" in ended.out
    status = stored(run).status
    assert status.state == "stopped"
    assert status.reason in ended.out
    assert command("resume", run).status == 0
    assert_right(run)
    return ended.out, benches[0]


@pytest.mark.parametrize("kind", ["stalled_axis", "limit_switch"])
def test_a_motion_fault_is_not_retried(kind, tmp_path, benches):
    said, bench = stopped_and_resumed(
        tmp_path, benches, faults({"kind": kind, "sweep": IN_THE_SCAN})
    )
    assert "the azimuth axis stopped at 15° on its way to 30°" in said
    assert bench.world.axes["azimuth"].moves == 3
    assert_safe(bench)


def test_a_disk_that_stays_full_stops_the_run(tmp_path, benches):
    full = faults({"kind": "disk_write", "sweep": IN_THE_SCAN, "lasting": 3600})
    said, bench = stopped_and_resumed(tmp_path, benches, full)
    assert "No space left on device" in said
    assert_safe(bench)


def gone(role):
    return faults({"kind": "link_refused", "instrument": role, "sweep": 16, "lasting": 86400})


def test_retries_are_bounded(tmp_path, benches):
    said, bench = stopped_and_resumed(tmp_path, benches, gone("switch"))
    assert "tried 13 times" in said
    assert "NOT CONFIRMED" not in said
    assert_safe(bench)


def test_with_the_positioner_gone_rf_still_goes_off(tmp_path, benches):
    said, bench = stopped_and_resumed(tmp_path, benches, gone("positioner"))
    assert "NOT CONFIRMED SAFE, go and look: the azimuth axis may still be moving" in said
    assert not bench.world.rf_on


def test_with_the_receiver_gone_the_axes_are_still_stopped(tmp_path, benches):
    slow = {"range.simulation.axes.azimuth.speed": 20}
    said, bench = stopped_and_resumed(tmp_path, benches, gone("receiver"), slow)
    assert "NOT CONFIRMED SAFE, go and look: RF may still be on" in said
    assert bench.world.axes["azimuth"].rests_at_s <= bench.world.clock.monotonic()


def test_a_bug_also_leaves_the_range_safe_and_the_run_resumable(tmp_path, benches):
    def progress(now):
        if now.stage == "measurement":
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        run_plan(tmp_path, CUT, progress=progress)
    assert_safe(benches[0])
    assert "internal error" in stored(tmp_path / "plan.h5").status.reason
    assert_right(rangectl.resume(tmp_path / "plan.h5").run)


def test_an_instrument_that_never_answers_is_a_refusal(tmp_path):
    down = faults({"kind": "link_refused", "instrument": "switch", "lasting": 86400})
    ended = command("run", write_plan(tmp_path, down), "--out", tmp_path / "run.h5")
    assert ended.status == 2
    assert "switch at GPIB0::28::INSTR" in ended.err
    assert not (tmp_path / "run.h5").exists()
