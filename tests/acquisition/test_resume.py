"""Stopping anywhere, and going on."""

import csv
import shutil
import signal
from collections import namedtuple

import h5py
import numpy as np
import pytest

import rangectl
from rangectl.model.flags import Flag
from rangectl.storage.recorder import Recorder
from tests.plans import (
    MOTOR_TURNED,
    THREE_ANTENNAS,
    assert_right,
    assert_safe,
    columns,
    command,
    faults,
    run_plan,
    stored,
    write_plan,
)

EVERYTHING = {
    "three_antenna": THREE_ANTENNAS | {"distance": 3, "through": True},
    "calibration.standard": {"name": "horn"},
    "measurement.scan": {"azimuth": [0, 20], "roll": [0, 45]},
    "measurement.reference": {"every": 2},
}
POSITIONS_SHOWN = 1 + 12 + 3 + 4
STAGES, FLAGS = ("calibration", "measurement"), ("done", "stored_ahead")
CUT = {"measurement.scan": {"azimuth": [-30, 0, 30]}}


def test_ctrl_c_after_each_position_in_turn_loses_nothing(tmp_path, benches):
    seen = set()

    def stop_if_new(now):
        """A series that was cut off is taken again from its start."""
        if (now.stage, now.done) not in seen:
            seen.add((now.stage, now.done))
            signal.raise_signal(signal.SIGINT)

    summary = run_plan(tmp_path, EVERYTHING, progress=stop_if_new)
    for count in range(1, POSITIONS_SHOWN + 1):
        assert (summary.exit_status, summary.reason) == (3, "stopped by Ctrl-C")
        assert summary.positions_done >= len(seen) == count
        assert_safe(benches[-1])
        summary = rangectl.resume(summary.run, progress=stop_if_new)
    assert summary.exit_status == 0
    assert_right(summary.run)
    assert_right(summary.run, "three_antenna")


def places_in(run):
    """For each dataset, a function that cuts its rows of bytes out of the file's content."""

    def locate(name, item):
        if isinstance(item, h5py.Dataset):
            place, rows = (item.nbytes, item.id.get_offset()), (*item.shape, 1)[0]
            places[name] = lambda content: np.frombuffer(content, "u1", *place).reshape(rows, -1)

    places = {}
    with h5py.File(run) as file:
        file.visititems(locate)
    return places


@pytest.mark.parametrize("probe", [{}, MOTOR_TURNED], ids=["switched", "turned"])
def test_a_kill_before_any_write_leaves_a_file_that_resumes(probe, tmp_path, monkeypatch):
    """The file is copied before each write, and in the middle of each that holds sweeps."""
    run, put, copies = tmp_path / "plan.h5", Recorder._put, []

    def copy():
        copies.append(shutil.copy(run, tmp_path / f"killed-{len(copies)}.h5"))

    def watched(recorder, name, row, data, sweep=0):
        if run.exists() and not name.endswith(("/kind", "/host", "/question", "_read_back_deg")):
            copy()
            if name.endswith("/sweeps"):
                put(recorder, name, row, data.ravel()[: data.size // 2], sweep)
                copy()
        put(recorder, name, row, data, sweep)

    with monkeypatch.context() as patch:
        patch.setattr(Recorder, "_put", watched)
        run_plan(tmp_path, probe, {"measurement.scan.azimuth": [10, 20], "uncertainty": "off"})
    assert len(copies) > 25
    places, latest, whole = places_in(run), {}, run.read_bytes()
    for each in copies:
        content = each.read_bytes()
        for stage in STAGES:
            done = places[f"{stage}/done"](content)[:, 0] == 1
            for name in ("sweeps", "read_back_deg", "time_s", "sweep_time_s", "checksum"):
                rows_in = places[f"{stage}/{name}"]
                assert (rows_in(content)[done] == rows_in(whole)[done]).all()
        # What a resume does depends on the flags and the state, not on unflagged bytes.
        names = [*(f"{stage}/{name}" for stage in STAGES for name in FLAGS), "status/state"]
        latest[tuple(places[name](content).tobytes() for name in names)] = each
    assert len(latest) > 4
    undisturbed = columns(run).right_db
    for each in latest.values():
        assert rangectl.resume(each).exit_status == 0
        np.testing.assert_array_equal(columns(each).right_db, undisturbed)


@pytest.fixture(scope="module")
def stalled(tmp_path_factory):
    stall = faults({"kind": "stalled_axis", "sweep": 15})
    return run_plan(tmp_path_factory.mktemp("stalled"), CUT, stall).run


@pytest.fixture
def partial(stalled, tmp_path):
    return shutil.copy(stalled, tmp_path / "plan.h5")


def test_a_partial_run_is_marked_and_never_reads_as_zero(partial, tmp_path):
    assert "PARTIAL" in command("reduce", partial).out
    found = columns(partial)
    assert found.measured.tolist() == [1, 1, 0]
    assert (found.flags[2] == Flag.not_measured).all()
    for values in vars(found).values():
        if values.shape == found.flags.shape and values.dtype.kind == "f":
            assert np.isnan(values[2]).all()
    with h5py.File(partial) as file:
        assert np.isnan(file["measurement/sweeps"][2]).all()
    rangectl.export(partial, tmp_path / "partial.csv")
    with (tmp_path / "partial.csv").open(encoding="utf-8") as file:
        last = list(csv.DictReader(file))[-1]
    assert (last["azimuth_deg"], last["axial_ratio_db"], last["gain_dbi"]) == ("30", "", "")


def test_stale_results_are_made_again(partial, tmp_path):
    rangectl.reduce(partial)
    assert not rangectl.resume(partial).findings["partial"]
    assert_right(partial)


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"range.positioner.axes.azimuth.offset": 3}, "the azimuth axis is now 'offset 3°'"),
        ({"range.receiver.model": "rs-zna"}, "receiver model is now 'rs-zna'"),
        ({"range.switch.channel": 110}, "switch is now"),
    ],
)
def test_resume_refuses_a_range_that_has_changed(change, difference, partial, tmp_path):
    before = partial.read_bytes()
    with pytest.raises(rangectl.InputError, match=difference):
        rangectl.resume(partial, range_file=write_plan(tmp_path, change, name="other"))
    assert partial.read_bytes() == before


def test_resume_refuses_another_unit_of_the_same_model(partial, benches):
    with h5py.File(partial, "r+") as file:
        for item, key in ((file, "identities"), (file["calibration"], "setup")):
            item.attrs[key] = item.attrs[key].replace("SIMULATED", "MY123")
    with pytest.raises(rangectl.InputError, match=r"receiver is now .*SIMULATED.* was .*MY123"):
        rangectl.resume(partial)
    assert_safe(benches[-1])


def test_resume_holds_to_limits_that_have_been_narrowed(partial, tmp_path, benches):
    benches.clear()
    narrow = write_plan(tmp_path, {"range.positioner.axes.azimuth.limits": [-20, 20]}, name="new")
    with pytest.raises(rangectl.InputError, match="azimuth 30° is outside"):
        rangectl.resume(partial, range_file=narrow)
    assert not benches


def test_a_complete_run_never_changes(tmp_path, copied_run):
    run = copied_run().run
    before = run.read_bytes()
    assert rangectl.resume(run).exit_status == 0
    with pytest.raises(rangectl.InputError, match="never overwritten"):
        run_plan(tmp_path)
    assert run.read_bytes() == before


def test_a_disk_too_small_is_found_before_anything_moves(tmp_path, monkeypatch, benches):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("usage", "free")(200_000))
    with pytest.raises(rangectl.InputError, match=r"the disk has 0\.2 MB free"):
        run_plan(tmp_path)
    assert not benches


def test_the_space_is_reserved_and_not_sparse(tmp_path):
    stall = faults({"kind": "stalled_axis"})
    run = run_plan(tmp_path, stall, {"measurement.scan.sphere": 10, "sweep.points": 201}).run
    assert not stored(run).stages["measurement"].done.any()
    size = run.stat()
    assert getattr(size, "st_blocks", np.inf) * 512 >= 0.95 * size.st_size > 4e6
