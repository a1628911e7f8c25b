"""Names and drives that Windows cannot write to are refused before anything moves."""

import os
import sys
from pathlib import Path

import pytest

from rangectl.system import files, windows_names
from rangectl.system.errors import InputError
from tests.plans import command, write_plan


@pytest.fixture
def on_windows(tmp_path, monkeypatch):
    monkeypatch.setattr(windows_names, "APPLIES", True)
    monkeypatch.setattr(windows_names, "_has_long_paths", lambda: False)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "name", ["scan 12:30.h5", "why?.h5", "aux.h5", "COM3.results.h5", "runs./a.h5", "runs /a.h5"]
)
def test_an_invalid_name_is_refused(name, on_windows):
    with pytest.raises(InputError, match="on Windows"):
        files.require_valid_name(Path(name))


@pytest.mark.parametrize(
    "words",
    [
        ("--out", "12:30.h5"),
        ("--out", "12:30/"),
        ("--junit", "12:30.xml"),
        ("--traffic-log", "12:30.log"),
    ],
)
def test_a_run_is_refused_and_leaves_nothing(words, on_windows, tmp_path, benches):
    refused = command("run", write_plan(tmp_path), *words)
    assert (refused.status, "'12:30" in refused.err, benches) == (2, True, [])
    assert [each.name for each in tmp_path.iterdir()] == ["plan.yaml"]


@pytest.mark.parametrize(
    "name", ["C:/runs/a.h5", "//lab/share/a.h5", "../auxiliary.h5", "com10.h5", " Größe.h5"]
)
def test_sound_names_pass(name, on_windows):
    assert files.require_valid_name(Path(name)) is None


def test_a_path_must_leave_room_for_the_results_temporary_name(on_windows, tmp_path, benches):
    longest_name = len(".a.results.h5.12345678.part")
    folder = "f" * (259 - len(str(tmp_path)) - 2 - longest_name)
    refused = command("run", write_plan(tmp_path), "--out", f"{folder}f/a.h5")
    assert (refused.status, "shorter by 1 or more" in refused.err, benches) == (2, True, [])
    assert command("run", "plan.yaml", "--out", f"{folder}/a.h5").status == 0


def test_nothing_is_written_into_a_stream(on_windows):
    with (
        pytest.raises(InputError, match="12:30"),
        files.atomic_write(Path("12:30.csv"), replace=True) as temporary,
    ):
        temporary.touch()


@pytest.mark.skipif(sys.platform == "win32", reason="other systems take these names")
def test_other_systems_are_not_held_to_these_rules(tmp_path):
    assert files.require_valid_name(tmp_path / "aux.12:30") is None


def test_a_drive_that_is_not_there_is_refused(tmp_path, monkeypatch):
    def no_drive(path, **_):
        raise FileNotFoundError(2, "No such file or directory")

    with monkeypatch.context() as patch, pytest.raises(InputError, match="drive or share is not"):
        patch.setattr(os, "stat", no_drive)
        patch.setattr(os.path, "exists", lambda _: False)
        files.require_space(Path("Q:/x.csv"), 1)
