"""scattered-angles: a sphere whose table holds the angles as they were read back."""

import numpy as np
import pytest

import rangectl

PLAN = """\
calibration: none
measurement:
  aut: {name: horn}
  recorded: sphere.csv
  limits: [{beamwidth: {min: 60, max: 70}}]
"""


def test_it_has_the_cuts_that_were_meant_and_can_be_exported(tmp_path):
    meant = np.mgrid[0:181:5, 0:360:5].reshape(2, -1)
    theta, phi = (meant + np.random.default_rng(0).uniform(-0.02, 0.02, meant.shape)).round(2)
    theta = theta.clip(0, 180)
    level = 0.01 * np.cos(np.radians(theta) / 2) ** 8 + 1e-6
    ports = {0: level * np.cos(np.radians(phi)), 90: level * (1e-3j - np.sin(np.radians(phi)))}
    lines = ["Frequency (GHz),Theta (deg),Phi (deg),Probe (deg),Real,Imaginary"]
    for probe, readings in ports.items():
        rows = zip(theta, phi, readings * np.exp(0.3j), strict=True)
        lines += [f"2.4,{a},{b},{probe},{each.real:.9g},{each.imag:.9g}" for a, b, each in rows]
    (tmp_path / "sphere.csv").write_text("\n".join(lines) + "\n")
    (tmp_path / "plan.yaml").write_text(PLAN)

    summary = rangectl.run(tmp_path / "plan.yaml", tmp_path / "r.h5")

    _, *cuts = rangectl.metrics(summary.run)
    half_power_deg = 4 * np.degrees(np.arccos(0.5 ** (1 / 16)))
    assert [each["beamwidth_deg"] for each in cuts] == pytest.approx([half_power_deg] * 36, abs=0.1)
    assert summary.exit_status == 0
    assert rangectl.export(summary.run, tmp_path / "r.cut")[0].stat().st_size
