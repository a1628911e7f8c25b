"""Fields, figures and flags come back from a results file as they went in."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from rangectl.analysis.figures.figure_table import analyse
from rangectl.model.axes import POINTING, Axis
from rangectl.model.field import Field, GainScale
from rangectl.model.figures import FigureRequest
from rangectl.model.flags import Flag
from rangectl.model.positions import Positions
from rangectl.results.reduce import reduce_run
from rangectl.storage import hdf
from rangectl.storage.field_group import read_fields, write_field
from rangectl.storage.figures import read_figures, write_figures
from rangectl.storage.recipe import Recipe
from rangectl.storage.results import open_results
from rangectl.storage.runfile import open_run
from tests.patterns import huygens, pattern, sphere
from tests.plans import ROOT, run_plan


def test_flags_keep_all_their_bits_and_an_axis_its_unit(tmp_path):
    flags = np.array([[2, 0], [0x400, 0x9000]], np.uint16)
    axes = (*POINTING, Axis("x", "m"))
    positions = Positions.listed(np.array([[0, 0, 0, -0.1], [0, 0, 0, 0.1]]), axes=axes)
    outline = Field(
        "feed", np.array([1e9, 2e9]), positions, np.ones(2, bool), "right", GainScale.STANDARD
    )
    with hdf.create(tmp_path / "results.h5", "results") as file:
        rows = (slice(at, at + 1) for at in (0, 1))
        write_field(file, "scan", outline, ((each, {"flags": flags[each]}) for each in rows))
        (read,) = read_fields(file["scan"], tmp_path)
        assert (file["scan/flags"][()] == flags).all() and (read.read("flags") == flags).all()
        assert (file["scan/x_m"].attrs["units"], read.positions.axes) == ("m", axes)
    assert (read.positions.values == positions.values).all()


@pytest.mark.parametrize("step_deg", [10, 60])
def test_figures_come_back_with_their_reasons_and_ranges(step_deg, tmp_path):
    requests = [FigureRequest((0,)), FigureRequest((0,), True, 30.0, ((0, 7),))]
    figures = analyse(pattern(huygens(), *sphere(step_deg)), requests)
    rows = [row for groups in figures.values() for each in groups for row in each]
    assert all(any(getattr(row, part) for row in rows) for part in ("values", "reasons", "ranges"))
    with h5py.File(tmp_path / "results.h5", "x") as file:
        write_figures(file, figures)
        assert read_figures(file) == figures


def test_the_reduction_writes_nothing_and_the_file_holds_what_it_gives(tmp_path):
    scan = {"measurement.scan": {"azimuth": {"start": -60, "stop": 60, "step": 10}}}
    summary = run_plan(tmp_path, scan, {"measurement.limits": [{"beamwidth": {"max": 5}}]})
    before = {each: each.stat().st_mtime_ns for each in tmp_path.iterdir()}
    with open_run(summary.run) as run:
        reduced = reduce_run(run, Recipe())
    assert {each: each.stat().st_mtime_ns for each in tmp_path.iterdir()} == before
    with open_results(summary.results) as results:
        assert results.outcome.to_dict() == reduced.outcome.to_dict()
        assert results.figures() == reduced.figures
        for name in reduced.measurement.columns:
            stored = results.measurement.read(name)
            np.testing.assert_array_equal(stored, reduced.measurement.read(name))


def test_format_2_gives_its_high_flags_without_the_low_ones_that_came_with_them(tmp_path):
    path = shutil.copy(ROOT / "tests/data/format-2/complete.results.h5", tmp_path)
    with h5py.File(path, "r+") as file:
        scan = file["measurement"]
        scan["flags"][...] = 0
        scan["more_flags"] = np.zeros(scan["flags"].shape, np.uint16)
        scan["flags"][0, :2], scan["more_flags"][0, 0] = Flag.poor_conditioning, Flag.truncated
    with open_results(Path(path)) as results:
        assert results.measurement.read("flags", 0)[:3].tolist() == [4096, 4, 0]
        assert results.measurement.read("flags", 0, 0) == Flag.truncated


@pytest.mark.parametrize("version", [1, 2])
def test_older_results_open_whole(version):
    path = ROOT / f"tests/data/format-{version}/complete.results.h5"
    with open_results(path) as results, h5py.File(path, locking=False) as file:
        old = json.loads(file.attrs["findings"])
        assert [(e.name, e.passed) for e in results.outcome.checks] == [
            (each["name"], each["passed"]) for each in old["checks"]
        ]
        assert [each.message for each in results.outcome.notes] == old["notes"]
        assert (results.measurement.read("gain_dbi") == file["measurement/gain_dbi"][()]).all()
        assert results.measurement.scale is GainScale.ISOTROPIC
        assert len(results.three_antennas) == 3
        results.verify()
