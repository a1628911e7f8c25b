"""Consoles that nobody sees or that take nothing, and output that goes to another program."""

import contextlib
import io
import json
import subprocess
import sys
import threading

import pytest

from rangectl.acquisition import acquire
from rangectl.cli.app import app
from rangectl.cli.main import main
from rangectl.cli.terminal import Display
from rangectl.system import windows_console
from rangectl.system.windows_console import WindowsConsole
from tests.drivers.benches import receiver
from tests.plans import command, write_plan


class Keyboard(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("console", "status"),
    [
        pytest.param(WindowsConsole(True, "ConsoleWindowClass", True), 0, id="ordinary"),
        pytest.param(WindowsConsole(True, "PseudoConsoleWindow", True), 0, id="Windows Terminal"),
        pytest.param(WindowsConsole(True, "PseudoConsoleWindow", False), 0, id="SSH"),
        pytest.param(WindowsConsole(True, "ConsoleWindowClass", False), 4, id="scheduled"),
        pytest.param(WindowsConsole(True, None, True), 4, id="no window"),
        pytest.param(WindowsConsole(False, "ConsoleWindowClass", True), 4, id="NUL"),
    ],
)
def test_a_mount_is_asked_for_only_where_it_can_be_seen(console, status, tmp_path, monkeypatch):
    monkeypatch.delenv("SSH_TTY", raising=False)
    monkeypatch.setattr(windows_console, "find", lambda: console)
    monkeypatch.setattr("rangectl.cli.terminal._drop_typeahead", lambda: None)
    monkeypatch.setattr(sys, "stdin", Keyboard("\n"))
    plan = write_plan(tmp_path, {"range.simulation.mounts": "ask"})
    ended = command("run", plan, "--yes", "--out", tmp_path / "run.h5")
    assert (ended.status, "Press Enter" in ended.err) == (status, status == 0)


@pytest.mark.parametrize(
    ("model", "said"), [("keysight-pna", "RF is off."), ("litevna", "RF is still on: this")]
)
def test_a_question_says_whether_rf_is_off(model, said, tmp_path, monkeypatch):
    monkeypatch.setattr(windows_console, "find", lambda: None)
    monkeypatch.setattr("rangectl.cli.terminal._drop_typeahead", lambda: None)
    monkeypatch.setattr(sys, "stdin", Keyboard("n\n"))
    change = {"range.simulation.mounts": "ask", "range.receiver": receiver(model)}
    plan = write_plan(tmp_path, change, {"sweep": {"start": 2e9, "stop": 2.5e9, "points": 11}})
    question = command("run", plan, "--out", tmp_path / "run.h5").err.partition("Press Enter")[0]
    assert said in question.splitlines()[-1]


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_console_that_takes_nothing_does_not_hold_up_a_run(is_terminal, tmp_path, monkeypatch):
    run_ended = threading.Event()

    class Selected(io.StringIO):
        held_up_the_run = False

        def isatty(self):
            return is_terminal

        def write(self, text):
            if not run_ended.wait(30):
                self.held_up_the_run = True
                run_ended.set()
            return super().write(text)

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(acquire, "notify", lambda *_: run_ended.set())
    with contextlib.redirect_stderr(Selected()) as console, pytest.raises(SystemExit) as ended:
        app(["run", str(write_plan(tmp_path)), "--out", str(tmp_path / "run.h5")])
    assert (ended.value.code, console.held_up_the_run) == (0, False)
    shown = console.getvalue()
    assert 0 <= shown.index("calibration") < shown.index("measurement")


@pytest.mark.parametrize(("chosen", "written"), [("", "θ.yaml"), ("cp1252", r"\u03b8.yaml")])
def test_redirected_output_is_utf_8_unless_another_is_chosen(chosen, written, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    monkeypatch.setattr(sys, "argv", ["rangectl", "check", "θ.yaml"])
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), "cp1252"))
    with pytest.raises(SystemExit):
        main()
    assert written in sys.stderr.buffer.getvalue().decode("utf-8")


TALKATIVE = """
import atexit, os
from rangectl.cli.main import main
from rangectl.commands import check

def talkative(plan, quiet=check.check):
    print("**** prefer overlap = 1")
    os.write(1, b"from compiled code")
    atexit.register(print, "at exit")
    return quiet(plan)

check.check = talkative
main()
"""


def test_what_a_library_prints_stays_out_of_the_json(tmp_path):
    words = [sys.executable, "-c", TALKATIVE, "check", write_plan(tmp_path), "--json"]
    ended = subprocess.run(words, capture_output=True, stdin=subprocess.DEVNULL, check=True)
    assert json.loads(ended.stdout)["positions"] == 4
    for stray in (b"prefer overlap", b"from compiled code", b"at exit"):
        assert stray in ended.stderr


def test_no_windows_console_is_looked_for_without_a_terminal(monkeypatch):
    monkeypatch.setattr(sys, "stdin", None)
    monkeypatch.delattr(windows_console, "find")
    assert Display().ask is None
