"""Angles with no unit: radians where that is plain, refused where it is not, else degrees."""

import numpy as np
import pytest

import rangectl
from rangectl.formats.tables.radians import find_radians
from tests.formats.saved import plan_of, reading, refusal, save, stage_of, touchstone

GAIN = {"gain_only": True}


@pytest.mark.parametrize(
    "values",
    [
        np.linspace(-np.pi, np.pi, 127).round(7),
        np.linspace(0, np.pi, 65).round(3),
        np.linspace(0, 2 * np.pi, 42, endpoint=False).astype(np.float32).astype(float),
        np.linspace(-np.pi / 3, np.pi / 3, 17).round(5),
        np.radians(np.arange(-10, 11)).round(4),
        np.radians(np.arange(0, 360, 5)).round(2),
        np.radians([-30, 0, 30]).round(6),
    ],
)
def test_an_axis_that_plainly_spans_radians_is_found(values):
    assert find_radians({"azimuth": values}) == (["azimuth"], [])


@pytest.mark.parametrize("values", [np.arange(0, 6.28, 0.1), np.linspace(-3.14, 3.14, 43).round(2)])
def test_one_that_may_do_so_is_unclear(values):
    assert find_radians({"azimuth": values}) == ([], ["azimuth"])


def test_the_narrow_scans_of_a_large_dish_are_degrees():
    for reach in (0.1, 0.2, 0.3, 0.5, 0.6, 0.8, 1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6):
        for count in (3, 5, 11, 21, 41, 61, 101):
            values = np.linspace(-reach, reach, count).round(4)
            assert find_radians({"azimuth": values, "roll": np.array([0.0175, 0])}) == ([], [])


@pytest.mark.parametrize(("frequency_hz", "unclear"), [(2.4e9, ["azimuth"]), (12e9, [])])
def test_a_round_end_is_unclear_if_only_a_huge_antenna_is_so_narrow(frequency_hz, unclear):
    azimuth = {"azimuth": np.arange(-15, 16) / 10}
    assert find_radians(azimuth, frequency_hz) == ([], unclear)
    assert find_radians(azimuth | {"roll": np.array([0, 90])}, frequency_hz) == ([], [])


def cut(folder, theta, title="Theta", **keys):
    level = 60 * np.log10((1 + np.cos(theta)) / 2 + 1e-3)
    rows = "".join(map("2450000000\t1.5707963\t{:.7f}\t{:.3f}\n".format, theta, level))
    save(folder, {"cut.txt": f"Frequency\tPhi\t{title}\tGain (dB)\n{rows}"})
    return plan_of(folder, {"table": "cut.txt"} | keys, measurement=GAIN)


def test_a_cut_in_radians_gives_its_beamwidth(tmp_path):
    """The case angles-in-radians. The power is ((1 + cos θ)/2)^6, which is a half at ±38.6°."""
    plan = cut(tmp_path, np.linspace(-np.pi, np.pi, 43))
    assert stage_of(plan).commanded_deg[[0, -1]].tolist() == [[-180, 0, 90], [180, 0, 90]]
    row = rangectl.metrics(rangectl.run(plan, tmp_path / "run.h5").run)[-1]
    assert row["beamwidth_deg"] == pytest.approx(77.15, abs=0.2)


@pytest.mark.parametrize(("unit", "last_deg"), [("rad", 177.617), ("deg", 3.1)])
def test_the_plan_or_the_title_settles_the_unit(unit, last_deg, tmp_path):
    theta = np.arange(-31, 32) / 10
    save(tmp_path, {"cut.txt": "f,Theta,Level\n" + "".join(f"2e9,{t},-{40 + t}\n" for t in theta)})
    assert f"`angles: {unit}`" in refusal(plan_of(tmp_path, "cut.txt", measurement=GAIN))
    for keys in ({"angles": unit}, {"columns": {"azimuth": f"Theta ({unit})"}}):
        stage = stage_of(plan_of(tmp_path, {"table": "cut.txt"} | keys, measurement=GAIN))
        assert stage.commanded_deg[-1, 0] == pytest.approx(last_deg, abs=1e-3)


def test_they_must_not_disagree(tmp_path):
    plan = cut(tmp_path, np.linspace(-1, 1, 5), "Theta (deg)", angles="rad")
    assert "cut.txt:1: azimuth is in deg" in refusal(plan)


def test_the_names_of_files_may_be_in_radians(tmp_path):
    azimuths = [-45, -30, -15, 0, 15, 30, 45]
    save(tmp_path, {f"az{np.radians(a):.4f}.s2p": touchstone(reading(a)) for a in azimuths})
    stage = stage_of(plan_of(tmp_path, "az{azimuth}.s2p", measurement=GAIN))
    assert stage.commanded_deg[:, 0].tolist() == azimuths
