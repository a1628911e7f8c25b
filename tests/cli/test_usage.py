"""Help and usage errors, which break first when typer and click do not fit each other."""

import subprocess
import sys

import pytest

from rangectl.cli.app import app
from tests.plans import command

NAMES = [each.callback.__name__ for each in app.registered_commands]


@pytest.mark.parametrize("name", NAMES)
def test_every_command_has_help(name):
    shown = command(name, "--help")
    assert (shown.status, f"Usage: rangectl {name}" in shown.out) == (0, True)


@pytest.mark.parametrize(
    ("words", "missing"),
    [(["status"], "argument 'RUN.h5'"), (["export", "a.h5"], "option '--out'")],
)
def test_what_is_left_out_is_named(words, missing):
    refused = command(*words)
    assert refused.status == 2
    assert f"Missing {missing}." in refused.err


def test_help_loads_no_slow_library():
    script = "import sys, rangectl.cli.main; print(*{'numpy', 'pydantic', 'h5py'} & {*sys.modules})"
    assert not subprocess.check_output([sys.executable, "-c", script]).strip()
