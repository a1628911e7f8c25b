"""What `reduce` corrects in a calibration reaches the library, and every scan that uses it."""

import numpy as np
import pytest

import rangectl
from rangectl.commands.calibrations import calibrations
from rangectl.system.clock import VirtualClock
from tests.plans import assert_right, columns, run_plan, write_plan

RANGE = {"range.calibrations": "library"}
MISTYPED = RANGE | {"measurement": None, "calibration.standard.gain": 13}
USES = [{"calibration": {"use": each}} for each in ("latest", "cal.h5")]


@pytest.fixture
def table(tmp_path):
    rows = "".join(f"{each},38,0.7,left,16\n" for each in (14e9, 16e9))
    path = tmp_path / "horn.csv"
    path.write_text("frequency_hz,axial_ratio_db,tilt_deg,sense,gain_dbi\n" + rows)
    return path


def test_a_corrected_standard_goes_with_its_calibration(tmp_path, table):
    clock = VirtualClock(1.7e9)
    run_plan(tmp_path, MISTYPED, name="first", clock=clock)
    run = run_plan(tmp_path, MISTYPED, name="cal", clock=clock).run
    run_plan(tmp_path, RANGE, USES[0], name="copied")
    assert rangectl.reduce(run, standard=table).exit_status == 0
    rangectl.reduce(run, uncertainty=False)
    for number, use in enumerate([*USES, {"calibration": {"use": "copied.h5"}}]):
        assert_right(run_plan(tmp_path, RANGE, use, name=f"scan{number}").run)
    table.unlink()
    rangectl.check(write_plan(tmp_path, RANGE, USES[0]))
    with pytest.raises(rangectl.InputError, match="its standard was corrected"):
        rangectl.check(write_plan(tmp_path, RANGE, USES[1]))
    rangectl.reduce(run)
    np.testing.assert_allclose(columns(run_plan(tmp_path, RANGE, USES[0]).run).gain_dbi, 8, 1e-4)


def test_one_that_was_rejected_for_a_mistyped_standard_is_accepted_once_corrected(tmp_path, table):
    clock = VirtualClock(1.7e9)
    run_plan(tmp_path, RANGE, {"measurement": None}, name="good", clock=clock)
    rejected = run_plan(tmp_path, MISTYPED, name="cal", clock=clock)
    assert rejected.state == "rejected"
    rangectl.reduce(rejected.run, standard=table)
    assert [each.accepted for each in calibrations(tmp_path / "library")[0]] == [True] * 2


def test_a_gate_goes_with_its_calibration_unless_the_plan_says_otherwise(tmp_path):
    gateable = RANGE | {"sweep.points": 101}
    run = run_plan(tmp_path, gateable, {"measurement": None}, name="cal").run
    rangectl.reduce(run, gate="20ns")
    for number, use in enumerate(USES):
        gate = run_plan(tmp_path, gateable, use, name=f"scan{number}").outcome.gate
        assert gate.span_s == pytest.approx(20e-9)
    assert run_plan(tmp_path, gateable, USES[0], {"gate": "off"}).outcome.gate is None
