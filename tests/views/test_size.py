"""A 1° sphere's report, from results that take no room."""

import numpy as np

from rangectl.analysis.key_results import overview
from rangectl.model.field import Field, GainScale, in_memory
from rangectl.model.figures import FigureRow
from rangectl.model.positions import Positions
from rangectl.model.quantities import COLUMNS
from rangectl.plan.measurement import Measurement
from rangectl.views.antenna import antenna
from rangectl.views.packing import Thinned
from rangectl.views.page import report_page


def test_a_full_sphere_stays_under_25_mb():
    azimuth, roll = (each.ravel() for each in np.mgrid[0.0:181, -180.0:180])
    # With an even count the middle frequency is kept beside the evenly spaced ones.
    frequency_hz = np.linspace(14e9, 16e9, 500)
    values = dict.fromkeys(COLUMNS, np.float32(1)) | {"sense": np.int8(1), "flags": np.uint8(0)}
    shape = len(roll), len(frequency_hz)
    field = Field(
        "feed",
        frequency_hz,
        Positions.listed(np.c_[azimuth, 0 * roll, roll]),
        np.ones(len(roll), bool),
        "right",
        GainScale.ISOTROPIC,
        tuple(COLUMNS),
        in_memory({name: np.broadcast_to(each, shape) for name, each in values.items()}),
    )
    thinned = Thinned()
    stored = {each: [[FigureRow(0)] for _ in each.frequencies] for each in overview(field)}
    shown = antenna(field, Measurement(aut={"name": "feed"}), stored, thinned)
    room_for_the_rest = 1e6
    assert len(report_page("", "", shown.figures).encode()) < 25e6 - room_for_the_rest
    assert any("of 500 frequencies" in each for each in thinned)
    (grid,) = shown.figures["maps"]["maps"]
    assert (len(grid["x_deg"]), len(grid["y_deg"])) == (360, 181)
