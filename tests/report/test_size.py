"""A 1° sphere's report, from results that take no room."""

import json

import numpy as np

from rangectl.config.measurement import Measurement
from rangectl.report.antenna import antenna
from rangectl.report.page import report_page
from rangectl.storage.results import COLUMNS, Pattern


class Group(dict):
    """Stands for an HDF5 group."""


def test_a_full_sphere_stays_under_25_mb(monkeypatch, tmp_path):
    monkeypatch.setattr("rangectl.storage.hdf.whole", lambda values: values)
    azimuth, roll = (each.ravel() for each in np.mgrid[0.0:181, -180.0:180])
    # With an even count the middle frequency is kept beside the evenly spaced ones.
    frequency_hz = np.linspace(14e9, 16e9, 500)
    values = dict.fromkeys(COLUMNS, np.float32(1)) | {"sense": np.int8(1), "flags": np.uint8(0)}
    group = Group(
        {name: np.broadcast_to(v, (len(roll), len(frequency_hz))) for name, v in values.items()},
        frequency_hz=frequency_hz,
        azimuth_deg=azimuth,
        elevation_deg=0 * roll,
        roll_deg=roll,
        measured=np.ones(len(roll)),
    )
    about = {"antennas": ["feed"], "stack": "azimuth-over-elevation", "copolar": "right"}
    group.attrs = {"about": json.dumps(about)}
    thinned = []
    shown = antenna(Pattern(group, tmp_path), Measurement(aut={"name": "feed"}), thinned)
    room_for_the_rest = 1e6
    assert len(report_page("", "", shown.figures).encode()) < 25e6 - room_for_the_rest
    assert any("of 500 frequencies" in each for each in thinned)
    (grid,) = shown.figures["maps"]["maps"]
    assert (len(grid["x_deg"]), len(grid["y_deg"])) == (360, 181)
