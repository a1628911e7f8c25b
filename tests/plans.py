"""Small simulated plans, and what the simulator's own fields say that they should find."""

import contextlib
import io
import json
import logging.handlers
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
import typer
import yaml

import rangectl
from rangectl.cli.main import app
from rangectl.plan.plan import Plan
from rangectl.plan.stored import restore
from rangectl.simulator import fields
from rangectl.storage.field_group import read_fields
from rangectl.storage.paths import results_path
from rangectl.storage.runfile import open_run
from rangectl.storage.upgrade.run import as_current

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
# Calling `app` would build all the commands anew each time.
_PROGRAM = typer.main.get_command(app)
ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "data" / "cases"
HORN = {"name": "horn", "axial_ratio": 38, "tilt": 0.7, "sense": "left", "gain": 16}
FEED = {"name": "feed", "axial_ratio": 3, "tilt": 25, "sense": "right", "gain": 11}
SECOND = {"name": "second", "axial_ratio": 22, "tilt": 10, "sense": "right", "gain": 14}
THIRD = {"name": "third", "axial_ratio": 27, "tilt": 85, "sense": "left", "gain": 12}
THREE_ANTENNAS = {
    "antennas": [{"name": "horn", "nominal_tilt": 0}, {"name": "second"}, {"name": "third"}]
}
NOISY = {"range.simulation.noise_floor": -145}
EXACT = {
    "calibration.standard.uncertainty": {"ellipticity": 0, "tilt": 0, "gain": 0},
    **{f"uncertainty.{key}": 0 for key in ("distance", "mismatch", "pad", "echoes", "probe")},
    **{"uncertainty.flex": 0, "uncertainty.through": 0},
}
"""The simulated range has none of these errors. Assumed ones would hide those under test."""
FIXED = {"range.switch": None}
MOTOR_TURNED = FIXED | {
    "range.positioner.axes.probe": {"channel": "2B", "limits": [-5, 95], "speed": 50}
}
HAND_TURNED = FIXED | {"range.positioner.axes.probe": {"model": "manual", "limits": [0, 90]}}
HAND_SWITCHED = {"range.switch": {"model": "manual"}}
PLAN = {
    "range": {
        "receiver": {"model": "keysight-pna", "resource": "TCPIP::pna.example::5025::SOCKET"},
        "switch": {"model": "keysight-11713", "resource": "GPIB0::28::INSTR", "channel": 109},
        "positioner": {
            "model": "ets-emcontrol",
            "resource": "TCPIP::emcenter.example::inst0::INSTR",
            "axes": {
                name: {"channel": channel, "limits": [-185, 185], "speed": 50}
                for name, channel in (("roll", "1A"), ("azimuth", "1B"), ("elevation", "2A"))
            },
        },
        "simulation": {"noise_floor": "off", "antennas": [HORN, FEED, SECOND, THIRD]},
    },
    "sweep": {"start": 14e9, "stop": 16e9, "points": 11, "if_bandwidth": 1e4, "power": 0},
    "calibration": {"standard": HORN},
    "measurement": {"aut": {"name": "feed"}},
}


def changed(data, *changes):
    """Each change maps dotted keys to new values; None takes a key out."""
    data = json.loads(json.dumps(data))
    for dotted, value in (each for change in changes for each in change.items()):
        *parents, last = dotted.split(".")
        node = data
        for key in parents:
            node = node.setdefault(key, {})
        node.pop(last, None)
        if value is not None:
            node[last] = json.loads(json.dumps(value))
    return data


def write_plan(folder, *changes, name="plan"):
    path = folder / f"{name}.yaml"
    path.write_text(yaml.dump(changed(PLAN, *changes), Dumper=_DUMPER, sort_keys=False))
    return path


def run_plan(folder, *changes, name="plan", **options):
    return rangectl.run(write_plan(folder, *changes, name=name), folder / f"{name}.h5", **options)


def with_feed(**feed):
    return {"range.simulation.antennas": [HORN, {"name": "feed", "gain": 11} | feed]}


def faults(*each):
    return {"range.simulation.faults": list(each)}


def columns(run, group="measurement"):
    """The results file as plain h5py reads it."""
    with h5py.File(results_path(run)) as file:
        return SimpleNamespace(**{name: each[()] for name, each in file[group].items()})


def raw_arrays(run, group):
    """A group of the run file, as plain h5py reads it."""
    with h5py.File(run) as file:
        return {name: each[()] for name, each in file[group].items()}


def stored(run):
    """All but the sweeps."""
    with open_run(run, checked=True) as found:
        return found


def events(run, kind):
    return [each.text for each in stored(run).events if each.kind == kind]


def event_codes(run, kind):
    return [each.code for each in stored(run).events if each.kind == kind]


def forecast_codes(plan):
    """Return the code of each finding that `check` has for a plan."""
    return [each.code for each in rangectl.check(plan).findings]


def _words_by_code(records):
    return {e.finding.code: str(e.finding) for e in records if hasattr(e, "finding")}


def told(caplog):
    """Return the words of each finding that was passed on to the terminal, by its code."""
    return _words_by_code(caplog.records)


def error_db(a, b):
    """Polarization error between Jones vectors, written apart from the core."""
    cross = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    size = np.linalg.norm(a, axis=-1) * np.linalg.norm(b, axis=-1)
    return 20 * np.log10(np.abs(cross) / size + 1e-30)


def jones_of(axial_ratio_db, tilt_deg, sense):
    """`sense` is +1 for right-hand."""
    tilt = np.radians(np.nan_to_num(np.asarray(tilt_deg, float)))
    minor = -1j * sense * 10 ** (-np.asarray(axial_ratio_db, float) / 20)
    cos, sin = np.cos(tilt), np.sin(tilt)
    return np.stack([cos - sin * minor, sin + cos * minor], -1)


def against_truth(run, group="measurement"):
    """Errors of the reported ellipse and gain, in dB, by position and frequency."""
    with h5py.File(run, locking=False) as file:
        simulation = restore(Plan, json.loads(as_current(file).attrs["plan"])).range.simulation
    with h5py.File(path := results_path(run)) as file:
        far_fields = read_fields(file[group], path)
        wanted = {"axial_ratio_db", "tilt_deg", "sense", "gain_dbi"} & set(file[group])
        found = SimpleNamespace(**{name: file[group][name][()] for name in wanted})
    truth = np.array(
        [
            fields.ludwig3(
                simulation.antenna(each.antenna),
                each.frequency_hz,
                fields.attitude(*angles, each.positions.stack),
            )
            for each in far_fields
            for angles in each.positions.angles_deg
        ]
    )
    reported = jones_of(found.axial_ratio_db, found.tilt_deg, found.sense)
    true_gain = 20 * np.log10(np.linalg.norm(truth, axis=-1))
    gain_db = np.abs(getattr(found, "gain_dbi", np.nan) - true_gain)
    return SimpleNamespace(polarization_db=error_db(reported, truth), gain_db=gain_db, truth=truth)


def assert_right(run, group="measurement"):
    errors = against_truth(run, group)
    assert errors.polarization_db.max() < -100
    assert errors.gain_db.max() < 1e-4


def assert_safe(bench):
    world = bench.world
    assert not world.rf_on
    assert all(each.rests_at_s <= world.clock.monotonic() for each in world.axes.values())


def command(*words):
    """Run the program in this process. Return its exit status and what it printed.

    `told` has the words of each finding that it showed on standard error, by code and in order.
    """
    out, err = io.StringIO(), io.StringIO()
    logger, kept = logging.getLogger("rangectl"), logging.handlers.BufferingHandler(sys.maxsize)
    logger.addHandler(kept)
    with (
        contextlib.ExitStack() as stack,
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        stack.callback(logger.removeHandler, kept)
        _PROGRAM([str(each) for each in words], prog_name="rangectl")
    out, err = out.getvalue(), err.getvalue()
    shown = {code: text for code, text in _words_by_code(kept.buffer).items() if text in err}
    return SimpleNamespace(status=ended.value.code, out=out, err=err, told=shown)


def spawn(*words, **options):
    piped = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    program = [sys.executable, "-m", "rangectl", *map(str, words)]
    return subprocess.Popen(program, text=True, **piped | options)
