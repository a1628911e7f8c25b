"""Figures and limits of a far field that comes from a formula, and not from a run."""

import numpy as np
import pytest

from rangectl.analysis.figures.figure_table import figure_rows
from rangectl.model.components import Components
from rangectl.model.field import Field, GainScale, in_memory
from rangectl.model.positions import Positions
from rangectl.model.quantities import Needs, columns_of
from rangectl.plan.limits import Limit
from rangectl.results.judging import figures_for
from rangectl.views import cuts
from rangectl.views.antenna import antenna
from rangectl.views.packing import Thinned
from tests.patterns import checks

FREQUENCY_HZ = np.array([1e9, 2e9, 3e9])
WIDTH_DEG = np.array([9, 6, 3.0])


@pytest.fixture
def gaussian_beam():
    """Right-hand, 20 dBi at azimuth 1.3°, with a left-hand part that is 30 dB below the peak."""
    azimuth = np.linspace(-30, 30, 1201)
    right = 10 * 2 ** (-2 * ((azimuth[:, None] - 1.3) / WIDTH_DEG) ** 2) + 1e-9j
    left, flags = np.full_like(right, 10**-0.5), np.zeros(right.shape, np.uint16)
    columns = columns_of(Components((right, left), flags, "right"), Needs.GAIN)
    return Field(
        "beam",
        FREQUENCY_HZ,
        Positions.listed(np.c_[azimuth, 0 * azimuth, 0 * azimuth]),
        np.ones(len(azimuth), bool),
        "right",
        GainScale.ISOTROPIC,
        tuple(columns),
        in_memory(columns),
    )


def test_peak_and_beamwidths_at_every_frequency(gaussian_beam):
    wholes, of_cut = zip(*figure_rows(gaussian_beam, np.arange(3)), strict=True)
    for row in wholes:
        assert row.values["peak_gain_dbi"] == pytest.approx(10 * np.log10(100.1), abs=1e-4)
        assert (row.values["peak_theta_deg"], row.values["peak_phi_deg"]) == (1.3, 0)
    assert [each.values["beamwidth_deg"] for each in of_cut] == pytest.approx(WIDTH_DEG, abs=2e-3)
    # The axial ratio is 3 dB where the right hand is this many times the left.
    ratio = (10**0.15 + 1) / (10**0.15 - 1)
    circular = 2 * WIDTH_DEG * np.sqrt(np.log2(10**1.5 / ratio) / 2)
    widths = [each.values["axial_ratio_beamwidth_deg"] for each in of_cut]
    assert widths == pytest.approx(circular, abs=2e-3)


def test_a_limit_is_judged_on_any_far_field(gaussian_beam):
    limit = Limit(gain={"min": 17}, region={"azimuth": [0, 2]})
    (check,) = checks(limit, gaussian_beam)
    worst = 100 * 2 ** (-4 * (1.3 / 3) ** 2) + 0.1
    assert check.margin == pytest.approx(10 * np.log10(worst) - 17, abs=1e-4)


def test_a_reports_beamwidth_does_not_come_from_its_thinned_cut(gaussian_beam, monkeypatch):
    monkeypatch.setattr(cuts, "_MOST_POINTS", 11)
    shown = antenna(gaussian_beam, None, figures_for(None, gaussian_beam, {}), Thinned())
    assert len(shown.figures["cuts"]["cuts"][0]["angle_deg"]) == 11
    assert ("Half-power beamwidth", "6.0°") in [each[:2] for each in shown.tiles]
