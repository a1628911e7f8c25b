"""The notify command cannot hold a run beyond its time limit."""

import json
import sys
import tempfile

import pytest

from rangectl.acquisition import notify
from rangectl.results.summary import Summary
from tests.plans import told

UNTIL_RELEASED = """
import os, time
for _ in range(3000):
    if os.path.exists("released"):
        break
    time.sleep(0.01)
else:
    open("gave up", "w").close()
"""


@pytest.fixture
def folder(tmp_path):
    yield tmp_path
    (tmp_path / "released").touch()


def tell(folder, script, reason=""):
    summary = Summary(folder / "plan.yaml", "stopped", reason)
    notify.notify([sys.executable, "-S", "-c", script], summary)


def test_a_program_that_the_command_leaves_running_is_not_waited_for(folder, caplog):
    child = [sys.executable, "-S", "-c", UNTIL_RELEASED]
    tell(folder, f"import subprocess, sys; subprocess.Popen({child!r}); sys.exit('no mail server')")
    assert "1: no mail server" in told(caplog)["notify-failed"]
    assert not (folder / "gave up").exists()


def test_a_command_that_reads_none_of_a_long_summary_is_ended(folder, caplog, monkeypatch):
    monkeypatch.setattr(notify, "TIMEOUT_S", 0.1)
    tell(folder, UNTIL_RELEASED, reason="x" * 500_000)
    assert [*told(caplog)] == ["notify-failed"]
    assert not (folder / "gave up").exists()


def test_a_long_summary_arrives_whole_when_the_disk_takes_no_temporary_file(folder, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(folder / "missing"))
    tell(folder, "import sys; open('told', 'w').write(sys.stdin.read())", reason="x" * 500_000)
    assert json.loads((folder / "told").read_text())["reason"] == "x" * 500_000
