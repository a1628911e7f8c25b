"""Recorded sweeps for the tests: made up in NumPy, saved as text, and read as a plan would."""

import io
import re

import numpy as np
import openpyxl
import pytest
import yaml

import rangectl
from rangectl.formats.sweeps import sweep
from rangectl.formats.sweeps.frequency_grid import FrequencyGrid
from rangectl.formats.sweeps.sweep_files import read_trace_sets
from rangectl.plan.plan import load_plan
from rangectl.recordings.stages import recorded_stages
from tests.plans import columns

FREQUENCY_HZ = np.linspace(2.4e9, 2.5e9, 9)
PATH = 0.01 * np.exp(-2j * np.pi * FREQUENCY_HZ * 21.3e-9)
HORN = {"name": "horn", "sense": "linear", "tilt": 0, "gain": 10}


def read_whole(path, parameter="S21", port="a", columns=()):
    """Its frequencies, its values and its origin."""
    band = FrequencyGrid()
    block, name = sweep.choose_trace(read_trace_sets(path, columns), parameter.upper(), port)
    values, origin = sweep.read_sweep(block, name, band)
    return band.hz, values, origin


def read_sweep(path, parameter="S21"):
    return read_whole(path, parameter)[:2]


def reading(azimuth=0, roll=0, port=0):
    """Different at every position and port, so that a mix-up shows."""
    return PATH * (1 + azimuth / 400 + roll / 4000) * (0.6j if port else 1)


def touchstone(s21, s12=None, s11=0, s22=0, form="RI", written_as=None, head=""):
    """`written_as` is the numbers' true form, where the # line is wrong."""
    every = [
        np.broadcast_to(each, s21.shape) for each in (s11, s21, s21 if s12 is None else s12, s22)
    ]
    pairs = {
        "RI": lambda z: (z.real, z.imag),
        "MA": lambda z: (abs(z), np.angle(z, deg=True)),
        "DB": lambda z: (20 * np.log10(abs(z) + 1e-10), np.angle(z, deg=True)),
        "radians": lambda z: (20 * np.log10(abs(z) + 1e-10), np.angle(z)),
    }[written_as or form]
    rows = np.column_stack([FREQUENCY_HZ, *(part for each in every for part in pairs(each))])
    lines = (" ".join(f"{each:.12g}" for each in row) for row in rows)
    return f"{head}# Hz S {form} R 50\n" + "\n".join(lines) + "\n"


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def save(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())


def plan_of(folder, recorded, calibration="none", measurement=(), **more):
    plan = {
        "calibration": calibration,
        "measurement": {"aut": {"name": "cp"}, "recorded": recorded} | dict(measurement),
    }
    (folder / "plan.yaml").write_text(yaml.safe_dump(plan | more, allow_unicode=True), "utf-8")
    return folder / "plan.yaml"


def stage_of(plan, name="measurement"):
    return recorded_stages(load_plan(plan))[name]


def refusal(plan):
    with pytest.raises(rangectl.InputError) as refused:
        rangectl.check(plan)
    return str(refused.value)


def doubts(plan):
    """The codes of the findings about recorded files that bind the results."""
    stages = recorded_stages(load_plan(plan)).values()
    return {each.code for stage in stages for each in stage.findings if each.binds}


def refused_for(plan):
    """The codes that the refusal of a plan offers to overrule."""
    return set(re.findall(r"overrule: \[(.+?)\]", refusal(plan)))


def assert_truth(summary, gain_dbi=7.0):
    """Right-hand, 2 dB and 30°."""
    found = columns(summary.run)
    assert summary.exit_status == 0
    assert (found.sense == 1).all()
    assert found.axial_ratio_db == pytest.approx(2, abs=2e-3)
    assert found.tilt_deg == pytest.approx(30, abs=5e-3)
    assert found.gain_dbi == pytest.approx(
        np.broadcast_to(gain_dbi, found.gain_dbi.shape), abs=2e-3
    )
    return found
