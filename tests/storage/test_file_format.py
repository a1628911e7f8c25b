"""The files open in other software, are as documented, and keep opening in later releases."""

import shutil

import h5py
import numpy as np
import pytest
import xarray

import rangectl
from tests.plans import ROOT, assert_right, columns, run_plan

KEPT = ROOT / "tests" / "data" / "format-1"


@pytest.fixture
def kept(tmp_path):
    return shutil.copytree(KEPT, tmp_path / "kept")


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    """A new run with every group that the kept one has."""
    with h5py.File(KEPT / "complete.h5") as file:
        plan = tmp_path_factory.mktemp("fresh") / "plan.yaml"
        plan.write_text(file.attrs["plan"], "utf-8")
    return rangectl.run(plan, plan.with_name("complete.h5"))


def layout(path):
    with h5py.File(path) as file:
        found = dict.fromkeys(file.attrs)
        file.visititems(lambda name, item: found.update({name: getattr(item, "dtype", None)}))
    return found


def test_a_version_1_run_gives_its_results_and_gives_them_again(kept):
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


def test_a_version_1_run_that_stopped_resumes(kept):
    run = kept / "stopped.h5"
    assert 2 < rangectl.status(run).positions_done < 8
    assert rangectl.resume(run).exit_status == 0
    assert_right(run)


def test_a_version_1_calibration_serves_a_new_run(kept):
    changes = {"sweep.points": 5, "calibration": {"use": "complete.h5"}}
    assert_right(run_plan(kept, changes).run)


@pytest.mark.parametrize("kind", ["run", "results"])
def test_a_new_file_has_all_that_version_1_had(fresh, kind):
    path = getattr(fresh, kind)
    assert layout(KEPT / path.name).items() <= layout(path).items()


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
    names = {n.split("/")[-1] for path in (fresh.run, fresh.results) for n in layout(path)}
    dimensions = {"position", "sweep", "axis", "event", "component", "repeat"}
    assert {n for n in (names | set(fresh.to_dict())) - dimensions if f"`{n}`" not in page} == set()
