"""A stopped run of an older format is rewritten before it is resumed, and nothing is lost."""

import json
import os
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest

import rangectl
from rangectl.acquisition.steps import next_visit
from rangectl.model.findings import EVERYTHING, GAIN, POLARIZATION, warning
from rangectl.model.positions import Layout
from rangectl.storage.integrity import verified
from rangectl.storage.runfile import open_run
from rangectl.storage.upgrade.findings import current_findings, from_words
from rangectl.storage.upgrade.plan import plan_findings
from rangectl.storage.upgrade.rewrite import upgrade_in_place
from tests.plans import ROOT, assert_right, columns, raw_arrays, stored
from tests.storage.test_checksums import change_byte

# Each forked copy of this program ends a little later, with no cleaning up: at every sync and
# rename, and at some of the many writes.
KILLED_AT_EACH_STEP = """
import itertools, os, pathlib, shutil, sys
from rangectl.storage import recorder
from rangectl.storage.upgrade.rewrite import upgrade_in_place
from rangectl.acquisition.steps import next_visit
from rangectl.system.files import ShelteredFile

def dying(call, weight):
    def counted(*arguments):
        global left
        if (left := left - weight) < 0:
            os._exit(9)
        return call(*arguments)
    return counted

ShelteredFile.write = dying(ShelteredFile.write, 0.005)
recorder.Recorder._put = dying(recorder.Recorder._put, 0.04)
os.fsync, os.replace = dying(os.fsync, 1), dying(os.replace, 1)
for left in itertools.count():
    run = pathlib.Path(shutil.copy(sys.argv[1], f"killed-{left}.h5"))
    if not os.fork():
        upgrade_in_place(run, next_visit)
        os._exit(0)
    if os.waitstatus_to_exitcode(os.wait()[1]) != 9:
        break
"""


@pytest.fixture(params=[1, 2], ids="format {}".format)
def stopped(request, tmp_path):
    kept = ROOT / "tests" / "data" / f"format-{request.param}" / "stopped.h5"
    return shutil.copy(kept, tmp_path / "stopped.h5")


def version(run):
    with h5py.File(run) as file:
        return file.attrs["format_version"]


def assert_holds_all_of(run, old):
    for stage in stored(old).stages:
        now = raw_arrays(run, stage)
        for name, values in raw_arrays(old, stage).items():
            np.testing.assert_array_equal(now[name], values, name)
    before, after = stored(old), stored(run)
    for name in ("run_id", "created_s", "events", "status", "identities"):
        assert getattr(after, name) == getattr(before, name)
    assert after.plan.model_dump() == before.plan.model_dump()
    with open_run(run) as opened:
        assert opened.is_sealed()
        assert not verified(opened).damaged


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_kill_at_any_step_leaves_the_old_file_or_the_whole_new_one(stopped, tmp_path):
    subprocess.run([sys.executable, "-c", KILLED_AT_EACH_STEP, stopped], cwd=tmp_path, check=True)
    runs = sorted(tmp_path.glob("killed-*.h5"))
    old = [each for each in runs if each.read_bytes() == stopped.read_bytes()]
    new = [each for each in runs if each not in old]
    assert len(old) > 4
    assert len(new) == 2  # One was killed after the rename, and one was not killed.
    for each in new:
        assert version(each) == 3
        assert_holds_all_of(each, stopped)
    assert rangectl.resume(old[-1]).exit_status == 0
    assert_right(old[-1])


def test_reading_or_a_refused_resume_never_changes_an_old_run(stopped, tmp_path):
    before = stopped.read_bytes()
    rangectl.status(stopped)
    assert rangectl.reduce(stopped).findings["partial"]
    other = stored(stopped).plan.range.model_dump(mode="json", exclude_defaults=True)
    other["positioner"]["axes"]["roll"]["offset"] = 3
    (range_file := tmp_path / "range.yaml").write_text(json.dumps(other))
    with pytest.raises(rangectl.InputError, match="the roll axis is now"):
        rangectl.resume(stopped, range_file=range_file)
    assert stopped.read_bytes() == before


def test_damage_to_an_old_run_still_shows_after_its_upgrade(tmp_path):
    run = shutil.copy(ROOT / "tests/data/format-2/stopped.h5", tmp_path / "stopped.h5")
    change_byte(run, "calibration/sweeps", 1)
    with h5py.File(run, "r+") as file:
        file.attrs["plan_path"] = "edited"
    upgrade_in_place(run, next_visit)
    with open_run(run) as opened:
        assert not opened.is_sealed()
        assert verified(opened).damaged["calibration"].nonzero()[0].tolist() == [1]


def test_old_recorded_angles_are_snapped_as_they_are_read(tmp_path):
    run = shutil.copy(ROOT / "tests/data/format-1/complete.h5", tmp_path / "old.h5")
    exact = stored(run).stages["measurement"].positions.values
    with h5py.File(run, "r+") as file:
        file["measurement"].attrs["setup"] = "{}"
        file["measurement/commanded_deg"][...] += np.linspace(-0.004, 0.004, len(exact))[:, None]
    positions = stored(run).stages["measurement"].positions
    assert positions.layout is Layout.RASTER
    assert [len(set(each)) for each in positions.values.T] == [3, 1, 2]
    assert positions.values == pytest.approx(exact, abs=0.004)


def test_that_a_gain_limit_lost_its_unit_is_still_told_after_an_upgrade(tmp_path):
    run = shutil.copy(ROOT / "tests/data/format-1/stopped.h5", tmp_path / "old.h5")
    with h5py.File(run, "r+") as file:
        plan = json.loads(file.attrs["plan"])
        plan["measurement"]["limits"] = [{"gain": {"min": -50}}]
        file.attrs["plan"] = json.dumps(plan)
    assert "gain-unit-unknown" in [
        each["code"] for each in rangectl.resume(run).findings["findings"]
    ]
    assert version(run) == 3


@pytest.mark.parametrize(
    ("gain", "copolar", "found"),
    [
        ({"min": 5}, None, ["gain-unit-unknown"]),
        ({"min": 5}, 0.0, []),
        ({"min": 5, "dbic": []}, "right", []),
        (None, "right", []),
    ],
)
def test_a_gain_limit_whose_unit_was_not_stored_is_a_finding(gain, copolar, found):
    plan = {"measurement": {"aut": {"copolar": copolar}, "limits": [{"gain": gain}]}}
    assert [each.code for each in plan_findings(plan)] == found


MIXED = "the analyzer's correction was on for a.s2p, and off for h.s2p. The cables are then in some"
RIVAL = "horn.csv:1: the gain is from 'Gain'; passed over 'G', which differs by up to 2.0 dB"
TOTAL = "horn.csv:4: 'Average 10' is a spreadsheet's total, and was passed over"
COLUMN = "t.csv:1: passed over {!r}. If one is an angle or the port, name it under `recorded`"


@pytest.mark.parametrize(
    ("old", "bound"),
    [
        (from_words([MIXED]), {"correction-mixed": EVERYTHING}),
        (from_words([f"{TOTAL}; {RIVAL}"]), {"gains-differ": (GAIN,)}),
        (from_words([TOTAL, COLUMN.format("VSWR")]), {}),
        ([warning("unread-axis", COLUMN.format("Cut"), GAIN)], {"unread-axis": EVERYTHING}),
        ([warning("unread-axis", COLUMN.format("VSWR"), GAIN)], {}),
        ([warning("unread-column", "the gain is from 'Gain'; passed over 'Cable'", GAIN)], {}),
        ([warning("sweep-twice", "", GAIN, POLARIZATION)], {"sweep-twice": EVERYTHING}),
    ],
)
def test_an_earlier_releases_doubt_binds_only_if_it_spoils(old, bound):
    assert {each.code: each.spoils for each in current_findings(old) if each.binds} == bound


def test_it_empties_the_results_that_are_made_again_until_it_is_overruled(tmp_path):
    run = shutil.copy(ROOT / "tests/data/format-1/complete.h5", tmp_path / "old.h5")
    with h5py.File(run, "r+") as file:
        file["measurement"].attrs["doubts"] = json.dumps([MIXED])
        for each in filter(lambda group: "setup" in group.attrs, file.values()):
            each.attrs["setup"] = "{}"
    rangectl.reduce(run)
    assert np.isnan(columns(run).axial_ratio_db).all()
    rangectl.reduce(run, overrule=["correction-mixed"])
    assert np.isfinite(columns(run).axial_ratio_db).all()
