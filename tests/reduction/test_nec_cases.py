"""Recorded sweeps from NEC-2, run and exported, against NEC-2's own far field."""

import csv
import shutil

import numpy as np
import pytest

import rangectl
from tests.plans import CASES, command, error_db, jones_of

REQUIRED_DB = {"helix": -53, "three-antenna": -70, "flexing-cable": -60, "az-over-el": -60}
KEY = ("azimuth_deg", "elevation_deg", "roll_deg", "frequency_hz")


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return {(r["antenna"], *(float(r[k]) for k in KEY)): r for r in csv.DictReader(file)}


def errors(plan, folder):
    """The worst polarization error and gain error, in dB."""
    assert command("run", plan, "--out", folder / "run.h5").status == 0
    assert command("export", folder / "run.h5", "--out", folder / "run.csv").status == 0
    found, expected = rows(folder / "run.csv"), rows(plan.parent / "expected.csv")
    assert found.keys() == expected.keys()

    def jones(row):
        sense = {"right": 1, "left": -1, "linear": 0}[row["sense"]]
        return jones_of(float(row["axial_ratio_db"]), float(row["tilt_deg"]), sense)

    pairs = [(found[key], row) for key, row in expected.items()]
    return (
        np.max([error_db(jones(a), jones(b)) for a, b in pairs]),
        np.max([abs(float(a["gain_dbi"]) - float(b["gain_dbi"])) for a, b in pairs]),
    )


@pytest.mark.parametrize("case", REQUIRED_DB)
def test_each_case_meets_its_required_error(case, tmp_path):
    polarization_db, gain_db = errors(CASES / case / "plan.yaml", tmp_path)
    print(f"{case}: polarization error {polarization_db:.1f} dB, gain {gain_db:.3f} dB")
    assert polarization_db <= REQUIRED_DB[case]
    assert gain_db <= 0.15


def test_the_flexing_cable_spoils_the_direct_method(tmp_path):
    plan = shutil.copytree(CASES / "flexing-cable", tmp_path / "case") / "plan.yaml"
    plan.write_text(plan.read_text().replace("method: ratio", "method: direct"))
    assert rangectl.run(plan, tmp_path / "bound.h5").outcome.calibration.verdict == "rejected"
    plan.write_text(plan.read_text().replace("direct", "direct\n  accept: {residual: off}"))
    assert errors(plan, tmp_path)[0] > -35


@pytest.fixture
def helix(tmp_path):
    folder = shutil.copytree(CASES / "helix", tmp_path / "case")
    return folder / "plan.yaml", sorted(folder.rglob("*.s2p"))[0]


def test_a_missing_sweep_is_named(helix, tmp_path):
    plan, sweep = helix
    sweep.unlink()
    with pytest.raises(rangectl.InputError, match=rf"plan.yaml:\d+: .*{sweep.name}"):
        rangectl.run(plan, tmp_path / "run.h5")
    assert not (tmp_path / "run.h5").exists()


def test_a_sweep_on_another_grid_is_named(helix, tmp_path):
    plan, sweep = helix
    sweep.write_text("\n".join(sweep.read_text().strip().splitlines()[:-1]))
    with pytest.raises(rangectl.InputError, match=sweep.name) as refused:
        rangectl.run(plan, tmp_path / "run.h5")
    assert "10 points" in str(refused.value)
