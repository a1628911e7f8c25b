"""The files open in other software, are as documented, and keep opening in later releases."""

import shutil

import h5py
import numpy as np
import pytest
import xarray

import rangectl
from tests.plans import ROOT, assert_right, columns, command, run_plan

DATA = ROOT / "tests" / "data"


@pytest.fixture(params=[1, 2], ids="format {}".format)
def kept(request, tmp_path):
    return shutil.copytree(DATA / f"format-{request.param}", tmp_path / "kept")


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    """A new run with every group that the kept one has."""
    with h5py.File(DATA / "format-1" / "complete.h5") as file:
        plan = tmp_path_factory.mktemp("fresh") / "plan.yaml"
        plan.write_text(file.attrs["plan"], "utf-8")
    return rangectl.run(plan, plan.with_name("complete.h5"))


def form(item):
    return (item.dtype, item.shape) if isinstance(item, h5py.Dataset) else None


def layout(path):
    with h5py.File(path) as file:
        found = dict.fromkeys(file.attrs)
        file.visititems(lambda name, item: found.update({name: form(item)}))
    return found


def test_a_kept_run_gives_its_results_and_gives_them_again(kept):
    run = kept / "complete.h5"
    before, stored = run.read_bytes(), columns(run)
    assert rangectl.status(run).findings["checks"][-1]["passed"]
    assert len(rangectl.export(run, kept / "run.csv")[0].read_text("utf-8").splitlines()) == 46
    assert rangectl.write_report(run).stat().st_size
    assert rangectl.reduce(run).exit_status == 0
    np.testing.assert_allclose(columns(run).tilt_deg, stored.tilt_deg, atol=1e-4)
    assert_right(run)
    assert_right(run, "three_antenna")
    assert run.read_bytes() == before


def test_a_kept_run_that_stopped_resumes(kept):
    run = kept / "stopped.h5"
    before = layout(run)
    assert 2 < rangectl.status(run).positions_done < 8
    assert rangectl.resume(run).exit_status == 0
    assert_right(run)
    assert before.keys() < layout(run).keys()


def test_a_kept_run_that_waits_for_a_person_goes_on_with_yes(kept):
    run = kept / "waiting.h5"
    assert "by hand to 90°" in rangectl.status(run).reason
    assert rangectl.resume(run, yes=True).state == "complete"
    assert_right(run)


def test_a_kept_library_serves_a_run_and_judges_a_new_calibration(kept):
    changes = {"sweep.points": 5, "range.calibrations": "library"}
    assert "accepted" in command("calibrations", kept / "library").out
    assert_right(run_plan(kept, changes, {"calibration": {"use": "latest"}}).run)
    new = run_plan(kept, changes, {"measurement": None}, name="new")
    assert float(new.findings["calibration"]["change_db"]) < -100


def test_a_kept_run_with_no_calibration_keeps_its_assumption(tmp_path):
    run = shutil.copytree(DATA / "format-2", tmp_path / "kept") / "uncalibrated.h5"
    before = columns(run).axial_ratio_db
    for summary in (rangectl.status(run), rangectl.reduce(run)):
        assert summary.findings["assumed"] == ["ideal_probe"]
    assert columns(run).axial_ratio_db == pytest.approx(before)


def test_a_kept_calibration_serves_a_new_run(kept):
    changes = {"sweep.points": 5, "calibration": {"use": "complete.h5"}}
    assert_right(run_plan(kept, changes).run)


@pytest.mark.parametrize("kind", ["run", "results"])
@pytest.mark.parametrize("version", [1, 2])
def test_a_new_file_has_all_that_a_kept_one_has(fresh, kind, version):
    path = getattr(fresh, kind)
    kept, new = layout(DATA / f"format-{version}" / path.name), layout(path)
    assert kept.keys() <= new.keys()
    changed = {name.split("/")[-1] for name in kept if kept[name] != new[name]}
    assert changed == ({"flags", "term", "budget"} if kind == "results" else set())


@pytest.mark.parametrize("kind", ["run", "results"])
def test_every_group_opens_in_xarray_with_named_dimensions(fresh, kind):
    with xarray.open_datatree(getattr(fresh, kind), engine="h5netcdf") as tree:
        tree.load()
    cube = tree["measurement/sweeps" if kind == "run" else "measurement/axial_ratio_db"]
    assert (cube.dims[0], cube.dims[-1]) == ("position", "frequency_hz")
    assert cube.frequency_hz.attrs["units"] == "Hz"
    assert np.isfinite(cube).all()


def test_everything_in_the_files_and_the_summary_is_documented(fresh):
    page = (ROOT / "docs" / "files.md").read_text("utf-8")
    paths = (fresh.run, fresh.results, *(DATA / "format-2").glob("*.h5"))
    names = {n.split("/")[-1] for path in paths for n in layout(path)}
    dimensions = {"position", "sweep", "axis", "event", "component", "repeat", "row", "reading"}
    assert {n for n in (names | set(fresh.to_dict())) - dimensions if f"`{n}`" not in page} == set()
