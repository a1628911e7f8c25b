"""What the files hold, read back with plain h5py and zlib as docs/files.md describes it."""

import json
import zlib
from dataclasses import replace

import h5py
import numpy as np
import pytest

import rangectl
from rangectl.plan.plan import Plan, load_plan
from rangectl.plan.stored import restore
from rangectl.storage import hdf
from rangectl.storage.runfile import create_run, open_run
from tests.plans import CASES, MOTOR_TURNED, ROOT, assert_right, raw_arrays, run_plan

CUT = {"measurement.scan.azimuth": [-10, 0, 10], "measurement.reference": {"every": 2}}


def crc(*arrays):
    return zlib.crc32(b"".join(np.asarray(each).tobytes() for each in arrays))


def assert_sweeps_match_their_checksums(run):
    with h5py.File(run) as file:
        stages = [name for name in file if "sweeps" in file[name]]
    assert stages
    for name in stages:
        stage = raw_arrays(run, name)
        assert stage["done"].all() or name in ("repeat", "turned")
        for at in (each for each in np.ndindex(stage["checksum"].shape) if stage["done"][each[0]]):
            angles_deg, probe_deg = stage["read_back_deg"][at[0]], np.nan
            if "sweep_read_back_deg" in stage:
                angles_deg, probe_deg = (
                    stage["sweep_read_back_deg"][at],
                    stage["probe_read_back_deg"][at],
                )
            expected = crc(stage["sweeps"][at], stage["sweep_time_s"][at], angles_deg, probe_deg)
            assert stage["checksum"][at] == expected


@pytest.mark.parametrize("probe", [{}, MOTOR_TURNED], ids=["switched", "turned"])
def test_each_sweep_has_a_checksum_also_when_it_is_copied(probe, tmp_path):
    assert_sweeps_match_their_checksums(
        run_plan(tmp_path, probe, CUT, {"range.calibrations": "library"}).run
    )
    assert_sweeps_match_their_checksums(*(tmp_path / "library").glob("*.h5"))
    reused = run_plan(tmp_path, probe, {"calibration": {"use": "plan.h5"}}, name="reused")
    assert_sweeps_match_their_checksums(reused.run)


def test_so_has_a_recorded_one(tmp_path):
    assert_sweeps_match_their_checksums(
        rangectl.run(CASES / "helix" / "plan.yaml", tmp_path / "r.h5").run
    )


def test_each_block_of_results_and_all_that_never_changes_has_a_checksum(tmp_path):
    summary = run_plan(tmp_path, CUT, {"sweep.points": 12_001})
    with h5py.File(summary.results) as file:
        table = file["measurement_checksums"]
        assert table["block"][()].tolist() == [0, 2]
        assert {"gain_dbi", "flags"} < set(names := table["column"].asstr()[()])
        for rows, stated in zip((slice(0, 2), slice(2, 3)), table["checksum"], strict=True):
            assert stated.tolist() == [crc(file["measurement"][name][rows]) for name in names]
    for path, name in ((summary.run, "standard/jones"), (summary.results, "calibration/response")):
        with h5py.File(path) as file:
            assert file[name].attrs["checksum"] == crc(file[name][()])
            texts = [f"{key}={file.attrs[key]}\n" for key in sorted(file.attrs["sealed"].split())]
            assert file.attrs["checksum"] == zlib.crc32("".join(texts).encode())


def test_each_sweep_has_its_own_time_and_angles(tmp_path, copied_run):
    scan = raw_arrays(run_plan(tmp_path, MOTOR_TURNED, CUT).run, "measurement")
    times_s = scan["sweep_time_s"]
    assert times_s[:, 1].max() < times_s[:, 0].min()
    assert (scan["time_s"] == times_s.min(1)).all()
    assert (scan["probe_read_back_deg"] == [0, 90]).all()
    assert (scan["sweep_read_back_deg"][..., 0].T == [-10, 0, 10]).all()
    switched = raw_arrays(copied_run(name="plain").run, "measurement")["sweep_time_s"]
    assert np.diff(switched).item() == pytest.approx(11 / 1e4 + 1e-3, rel=0.1)


@pytest.fixture
def run(copied_run):
    with open_run(copied_run().run) as stored:
        yield stored


def test_the_unit_the_operator_and_the_software_reach_the_results(run, tmp_path):
    create_run(path := tmp_path / "named.h5", replace(run, serial="007", operator="night shift"))
    assert "night shift" in rangectl.write_report(path).read_text("utf-8")
    with h5py.File(tmp_path / "named.results.h5") as file:
        assert (file.attrs["serial"], file.attrs["operator"]) == ("007", "night shift")
        assert json.loads(file.attrs["versions"])["numpy"] == np.__version__


PLANS = sorted(
    [
        *ROOT.glob("configs/*.yaml"),
        *ROOT.glob("configs/overnight/[nm]*.yaml"),
        *ROOT.glob("tests/data/*/*/*.yaml"),
    ]
)


@pytest.mark.parametrize("path", PLANS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_stored_plan_reads_back_as_it_was(path):
    plan = load_plan(path).plan
    assert restore(Plan, json.loads(plan.model_dump_json())).model_dump() == plan.model_dump()


def edit_plan(run, change):
    with h5py.File(run, "r+") as file:
        plan = json.loads(file.attrs["plan"])
        change(plan)
        file.attrs["plan"] = json.dumps(plan)
        hdf.seal(file)


def test_a_plan_that_would_now_be_refused_does_not_lock_up_its_run(copied_run):
    def outdated(plan):
        plan["sweep"] |= {"power": 99.0, "retired_key": 1}
        plan["range"]["receiver"]["resource"] = "not::an::address"
        del plan["uncertainty"]

    edit_plan(run := copied_run().run, outdated)
    assert rangectl.reduce(run).exit_status == 0
    assert_right(run)


@pytest.mark.parametrize("key", ["aut", "limits", "stack"])
def test_a_stored_plan_with_the_wrong_types_is_damage(key, copied_run):
    edit_plan(run := copied_run().run, lambda plan: plan["measurement"].update({key: "x"}))
    with pytest.raises(rangectl.InputError, match="is damaged"):
        rangectl.status(run)
