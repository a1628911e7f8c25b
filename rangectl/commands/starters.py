"""The demo, and the files to start from."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rangectl.commands.report import write_report
from rangectl.commands.run import Report, run
from rangectl.commands.setups import DEFAULT, STARTERS
from rangectl.plan.document import fold
from rangectl.plan.fields import suggestion
from rangectl.plan.schema import schema_text
from rangectl.polarization import ellipse
from rangectl.results.remake import run_and_results
from rangectl.results.summary import Summary
from rangectl.system import bundled, files
from rangectl.system.errors import InputError
from rangectl.system.files import AnyPath

SCHEMA_NAME = "plan.schema.json"
_FOLDERS = {DEFAULT: "starter", "overnight": "overnight"}
_FIRST_PLANS = ("plan", "night")
"""These plans are the ones to run first, so they are listed first."""


@dataclass(frozen=True)
class Demo:
    """The errors are the worst against the simulator's own fields."""

    summary: Summary
    frequencies: int
    polarization_error_db: float
    """This error and the next two are on boresight."""
    axial_ratio_error_db: float
    gain_error_db: float
    scan_polarization_error_db: float


def demo(out: AnyPath | None = None, *, progress: Report | None = None) -> Demo:
    """Calibrate and measure on the built-in simulated range, and write the report."""
    from rangectl.simulator import fields

    summary = run(bundled.folder("configs") / "demo.yaml", out, progress=progress)
    if summary.run is None or summary.results is None:
        raise InputError(f"the demo did not finish: {summary.reason}")
    with run_and_results(summary.run) as (stored, results):
        far_field, config = results.measurement, stored.plan.range
        assert far_field and config and config.simulation
        antenna = config.simulation.antenna(far_field.antenna)
        poses = (
            fields.attitude(az, el, roll, far_field.positions.stack)
            for az, el, roll in far_field.positions.angles_deg
        )
        truth = np.array([fields.ludwig3(antenna, far_field.frequency_hz, each) for each in poses])
        measured = far_field.jones()
    error_db = ellipse.polarization_error_db(measured, truth)
    ahead = int(np.abs(far_field.positions.angles_deg).sum(1).argmin())
    both = np.array([measured[ahead], truth[ahead]])
    return Demo(
        replace(summary, report=write_report(summary.run)),
        len(far_field.frequency_hz),
        float(error_db[ahead].max()),
        float(np.ptp(ellipse.describe(both).axial_ratio_db, axis=0).max()),
        float(np.ptp(ellipse.decibels(ellipse.power(both).sum(-1)), axis=0).max()),
        float(error_db.max()),
    )


def init(folder: AnyPath = ".", *, setup: str = DEFAULT) -> list[Path]:
    """Write a commented plan, its range file and the plan's schema. No plan is overwritten."""
    if (name := {fold(each): each for each in STARTERS}.get(fold(setup))) is None:
        raise InputError(f"--setup: {setup!r} is not known; {suggestion(setup, STARTERS)}")
    source = bundled.folder("configs") / _FOLDERS.get(name, f"starter/{name}")
    listed = sorted(source.glob("*.yaml"), key=lambda each: (each.stem not in _FIRST_PLANS, each))
    paths = {Path(folder) / each.name: each.read_text("utf-8") for each in listed}
    for path in paths:
        if path.exists():
            raise InputError(f"{path}: already exists, and is left as it is; name another folder")
    paths[Path(folder) / SCHEMA_NAME] = schema_text()
    for path, text in paths.items():
        with files.atomic_write(path, replace=True) as temporary:
            temporary.write_text(text, "utf-8")
    return list(paths)
