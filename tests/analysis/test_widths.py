import numpy as np
import pytest

from rangectl.analysis.widths import axial_ratio_bandwidth, circular_spans, half_power_spans

ANGLES = np.arange(-80.0, 81.0)


def beamwidth(angle_deg, level_db, **options):
    return half_power_spans(angle_deg, level_db[None], **options)[0]


def axial_ratio_beamwidth(angle_deg, level_db, axial_ratio_db):
    return circular_spans(angle_deg, level_db[None], axial_ratio_db[None])[0]


def cosine_db(angle_deg, exponent):
    return 10 * exponent * np.log10(np.cos(np.radians(angle_deg)))


@pytest.mark.parametrize("exponent", [2, 7, 40])
def test_beamwidth_of_a_cosine_pattern(exponent):
    expected = 2 * np.degrees(np.arccos(0.5 ** (1 / exponent)))
    found = beamwidth(ANGLES, 12 + cosine_db(ANGLES, exponent))
    assert found.width == pytest.approx(expected, abs=0.03)


def test_beamwidth_of_a_squinted_line_source_ignores_its_side_lobes():
    u = 8 * (np.sin(np.radians(ANGLES)) - 0.3)
    edges = np.degrees(np.arcsin(0.3 + np.array([-0.442946, 0.442946]) / 8))
    found = beamwidth(ANGLES, 20 * np.log10(np.abs(np.sinc(u))))
    assert [found.low, found.high] == pytest.approx(edges, abs=0.06)


def test_a_beam_across_the_seam_of_a_closed_cut_is_whole():
    angles = np.arange(-180.0, 180.0, 2)
    cardioid_db = 20 * np.log10(1.0000001 - np.cos(np.radians(angles)))
    expected = 2 * np.degrees(np.arccos(np.sqrt(2) - 1))
    assert beamwidth(angles, cardioid_db, closed=True).width == pytest.approx(expected, abs=0.03)
    assert beamwidth(angles, cardioid_db).is_open


def test_an_omnidirectional_cut_has_no_beamwidth():
    found = beamwidth(np.arange(0.0, 360, 10), np.zeros(36), closed=True)
    assert np.isnan(found.width)
    assert found.extent == 360


def test_an_edge_beyond_the_scan_is_not_guessed():
    angles = np.arange(-60.0, 31.0)
    found = beamwidth(angles, cosine_db(angles, 2))
    assert (found.is_open, found.high) == (True, 30) and found.low > -60
    assert np.isnan(found.width)


def test_an_edge_is_not_looked_for_across_unmeasured_positions():
    level_db = np.where(np.abs(ANGLES - 45) < 3, np.nan, cosine_db(ANGLES, 2))
    found = beamwidth(ANGLES, level_db)
    assert (found.high, found.is_open) == (42, True)


def test_a_beam_narrower_than_the_step_has_no_width():
    assert np.isnan(beamwidth(np.array([-30.0, 0, 30]), np.array([-25.0, 0, -25])).width)


def test_nothing_measured_gives_nothing():
    nothing = np.full(len(ANGLES), np.nan)
    assert beamwidth(ANGLES, nothing) is None
    assert axial_ratio_beamwidth(ANGLES, nothing, nothing) is None


def test_axial_ratio_beamwidth_of_a_turnstile():
    # Crossed short dipoles in quadrature have an axial ratio of 1/cos θ.
    found = axial_ratio_beamwidth(ANGLES, cosine_db(ANGLES, 1), -cosine_db(ANGLES, 2))
    assert found.width == pytest.approx(2 * np.degrees(np.arccos(10 ** (-3 / 20))), abs=0.02)


def test_a_beam_that_is_not_circular_at_its_peak_has_no_axial_ratio_beamwidth():
    assert axial_ratio_beamwidth(ANGLES, cosine_db(ANGLES, 1), 4 - np.abs(ANGLES) / 30) is None


def quarter_wave_line_db(frequency_hz):
    """Equal crossed fields, 90° apart at 10 GHz: the axial ratio is tan(δ/2) or its inverse."""
    return np.abs(20 * np.log10(np.tan(np.pi / 4 * frequency_hz / 10e9)))


def test_axial_ratio_bandwidth_of_a_quarter_wave_line():
    frequency_hz = np.linspace(6e9, 14e9, 201)
    edges = np.arctan(10 ** (np.array([-3, 3]) / 20)) * 4 / np.pi * 10e9
    found = axial_ratio_bandwidth(frequency_hz, quarter_wave_line_db(frequency_hz))
    assert [found.low, found.high] == pytest.approx(edges, rel=1e-5)


def test_a_band_edge_beyond_the_sweep_is_open():
    frequency_hz = np.linspace(6e9, 11e9, 51)
    found = axial_ratio_bandwidth(frequency_hz, quarter_wave_line_db(frequency_hz))
    assert (found.is_open, found.high) == (True, 11e9) and found.low > 6e9


def test_the_widest_of_two_bands_is_taken():
    found = axial_ratio_bandwidth(np.arange(9.0), np.array([5, 1, 5, 5, 1, 1, 1, np.inf, 5]))
    assert (found.low, found.high) == (3.5, 6)
    assert axial_ratio_bandwidth(np.arange(3.0), np.full(3, 20.0)) is None
