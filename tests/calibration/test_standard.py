"""What is wrong with a standard's own measurement spoils the scans that rest on it."""

import numpy as np
import pytest

from tests.chambers import GAIN_DBI, RATIO_DB, Room, antenna, band

HEADER = "frequency_hz,axial_ratio_db,tilt_deg,sense,gain_dbi,flags,simulated,assumed\n"


def measured_with(folder, rows, **stated):
    """Reduce nine frequencies with an export that has a row at every other one."""
    rows = (f"{hz:.0f},{row}\n" for hz, row in zip(band(5), rows, strict=True))
    (table := folder / "horn.csv").write_text(HEADER + "".join(rows))
    room, standard = Room(band(9)), {"name": "horn", "file": str(table)} | stated
    return room.reduce(room.sweeps(antenna(band(9))), calibration={"standard": standard})


@pytest.mark.parametrize("row", ["80,0,left,4,low_signal,false,", ",,,,spoilt,false,"])
def test_a_weak_or_missing_row_empties_only_what_is_interpolated_from_it(row, tmp_path):
    sound = "80,0,left,10,,false,"
    found = measured_with(tmp_path, [sound, row, sound, sound, sound])
    np.testing.assert_allclose(found.gain_dbi[0], [7, *[np.nan] * 3, *[7] * 5], atol=0.02)


def test_a_polarization_that_an_uncalibrated_probe_gave_calibrates_none(tmp_path):
    rows = ["80,0,left,10,,false,pure_probe"] * 5
    found = measured_with(tmp_path, rows)
    assert np.isnan(found.axial_ratio_db).all()
    np.testing.assert_allclose(found.gain_dbi, GAIN_DBI, atol=0.02)
    stated = measured_with(tmp_path, rows, sense="linear", tilt=0)
    np.testing.assert_allclose(stated.axial_ratio_db, RATIO_DB, atol=0.02)
