"""One changed byte is caught and named, and the rest stays usable."""

import csv
import shutil

import h5py
import numpy as np
import pytest

import rangectl
from rangectl.model.flags import Flag
from tests.chambers import finding
from tests.plans import (
    FEED,
    MOTOR_TURNED,
    THREE_ANTENNAS,
    against_truth,
    assert_right,
    columns,
    command,
    faults,
    run_plan,
    spawn,
)

CUT = {"measurement.scan.azimuth": [0, 10, 20]}
LIBRARY = {"range.calibrations": "library"}


def change_byte(path, dataset, row):
    """A high byte of the row's first value."""
    with h5py.File(path) as file:
        found = file[dataset]
        size = min(found.dtype.itemsize, 8)
        at = found.id.get_offset() + row * found.nbytes // len(found) + max(size - 2, 0)
    content = bytearray(path.read_bytes())
    content[at] ^= 0x08
    path.write_bytes(content)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    limit = {"measurement.limits": [{"axial_ratio": {"max": 4.25}}]}
    return run_plan(tmp_path_factory.mktemp("made"), CUT, LIBRARY, limit).run


@pytest.fixture
def run(made, tmp_path):
    return shutil.copytree(made.parent, tmp_path / "copy") / made.name


@pytest.mark.parametrize("name", ["sweeps", "read_back_deg", "time_s", "checksum"])
def test_a_damaged_position_is_named_and_the_others_are_used(run, name):
    change_byte(run, f"measurement/{name}", 1)
    summary = rangectl.reduce(run)
    assert [each["name"] for each in summary.failed_checks] == [
        "stored sweeps",
        "limit 1 axial_ratio",
    ]
    assert "measurement at position 2 (azimuth 10°)" in finding(summary, "stored-sweeps").message
    assert (columns(run).flags[:, 0] == [0, Flag.damaged, 0]).all()
    assert np.isnan(columns(run).gain_dbi[1]).all()
    assert against_truth(run).polarization_db[[0, 2]].max() < -100


def test_a_damaged_sweep_is_not_exported(run):
    change_byte(run, "measurement/sweeps", 1)
    exported = command("export", run, "--out", run.with_name("raw.s1p"))
    assert "position 2 (azimuth 10°)" in exported.told["sweeps-damaged"]
    assert len(list(run.with_name("raw").glob("measurement*"))) == 4


@pytest.mark.parametrize(
    "name", ["calibration/sweeps", "standard/jones", "measurement/commanded_deg"]
)
def test_damage_that_leaves_nothing_to_reduce_spares_the_results(run, name):
    before = run.with_suffix(".results.h5").read_bytes()
    change_byte(run, name, 1)
    refused = command("reduce", run)
    assert (refused.status, "checksum" in refused.err) == (2, True)
    assert run.with_suffix(".results.h5").read_bytes() == before


def test_a_damaged_calibration_can_be_replaced(run):
    change_byte(run, "calibration/sweeps", 0)
    assert rangectl.reduce(run, calibration="latest").exit_status == 0
    assert_right(run)


def test_a_night_with_one_damaged_repeat_uses_the_others(tmp_path):
    run = run_plan(tmp_path, {"calibration.repeat": {"every": "1 h", "count": 3}}).run
    change_byte(run, "calibration/sweeps", 2)
    assert [each["name"] for each in rangectl.reduce(run).failed_checks] == ["stored sweeps"]
    assert_right(run)


def test_a_spoiled_flag_loses_no_sweep(run):
    change_byte(run, "measurement/done", 1)
    assert rangectl.reduce(run).exit_status == 0
    assert_right(run)


@pytest.mark.parametrize("kind", [".h5", ".results.h5"])
def test_a_text_attribute_of_a_changed_type_crashes_nothing(run, kind):
    content = bytearray(run.with_suffix(kind).read_bytes())
    content[content.index(b"run_id\0") + 9] ^= 2
    run.with_suffix(kind).write_bytes(content)
    with spawn("export", run, "--out", run.with_name("out.csv")) as child:
        said = child.communicate(timeout=120)[1]
    assert (child.returncode, "is damaged" in said) == (2 if kind == ".h5" else 0, True)


@pytest.mark.parametrize(
    ("sound", "spoiled"), [(b"complete\0", b"bomplete\0"), (np.float64(1e4), np.float64(2e4))]
)
def test_a_changed_state_or_bandwidth_is_refused(run, sound, spoiled):
    run.write_bytes(run.read_bytes().replace(bytes(memoryview(sound)), bytes(memoryview(spoiled))))
    assert "is damaged" in command("status", run).err


def test_whole_results_are_used_and_damaged_sweeps_behind_them_named(run):
    change_byte(run, "measurement/sweeps", 1)
    assert "position 2 (azimuth 10°)" in command("status", run).told["sweeps-damaged"]
    assert_right(run)


def test_a_changed_plan_passes_no_limit(run):
    run.write_bytes(run.read_bytes().replace(b"4.25", b"9.25"))
    summary = rangectl.reduce(run)
    assert [each.code for each in summary.outcome.failures[:2]] == ["file-altered", "stored-plan"]
    with pytest.raises(rangectl.InputError, match="does not match its checksum"):
        rangectl.reduce(run, calibration=run)


@pytest.mark.parametrize("name", ["measurement/tilt_deg", "calibration/k", None])
def test_damaged_results_are_named_and_made_again(run, name):
    results = run.with_suffix(".results.h5")
    if name:
        change_byte(results, name, 0)
    else:
        results.write_bytes(results.read_bytes().replace(b'"passed": true', b'"passed": 0   '))
    exported = command("export", run, "--out", run.with_name("out.csv"))
    why = exported.told["results-remade"]
    assert ("checksum" in why, "positions 1 (" in why) == (True, name == "measurement/tilt_deg")
    with run.with_name("out.csv").open(encoding="utf-8") as file:
        assert float(next(csv.DictReader(file))["tilt_deg"]) == pytest.approx(
            FEED["tilt"], abs=1e-3
        )


def test_a_damaged_calibration_in_the_library_is_passed_over(run):
    folder = run.parent
    newer = run_plan(folder, LIBRARY, {"measurement": None}, name="newer")
    with h5py.File(newer.run) as file:
        (filed,) = (folder / "library").glob(f"*{file.attrs['run_id'][:8]}.h5")
    change_byte(filed, "calibration/sweeps", 1)
    assert "position 2 (roll 45°)" in command("calibrations", folder / "library").err
    assert_right(run_plan(folder, LIBRARY, {"calibration": {"use": "latest"}}, name="next").run)
    with pytest.raises(rangectl.InputError, match="sweeps are damaged"):
        run_plan(folder, {"calibration": {"use": str(filed)}}, name="named")


def test_damaged_three_antennas_give_no_standard(tmp_path):
    alone = {"three_antenna": THREE_ANTENNAS, "calibration": None, "measurement": None}
    change_byte(run_plan(tmp_path, alone, name="three").run, "three_antenna/sweeps", 3)
    with pytest.raises(rangectl.InputError, match="three-antenna at position 4"):
        run_plan(tmp_path, {"calibration.standard": {"name": "horn", "file": "three.h5"}})


@pytest.mark.parametrize("probe", [{}, MOTOR_TURNED], ids=["switched", "turned"])
def test_a_resume_takes_a_damaged_position_again(probe, tmp_path):
    stall = faults({"kind": "stalled_axis", "sweep": 15 if not probe else 16})
    stopped = run_plan(tmp_path, CUT, probe, stall)
    assert stopped.state == "stopped"
    change_byte(stopped.run, "measurement/sweeps", 0)
    assert rangectl.resume(stopped.run).exit_status == 0
    assert_right(stopped.run)
