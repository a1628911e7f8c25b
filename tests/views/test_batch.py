"""The table and the report of a batch, whose units' gains are known."""

import csv
import re
import statistics

import pytest

import rangectl
from rangectl.batch.units import Batch
from rangectl.commands.load import units_in
from rangectl.storage.paths import runs_in
from tests.plans import FEED, HORN, command, run_plan, write_plan
from tests.views.kinds import MARKUP
from tests.views.reading import NO_NUMBER, body, figures, show, tiles, traces, verdict, words

GAINS = {"001": 11.0, "002": 9.5, MARKUP: 10.5}
MASK = [
    {
        "name": "ahead",
        "gain": {"min": {"frequency": [[14e9, 9], [16e9, 10]]}},
        "region": {"cone": 0},
    },
    {"name": "skirt", "copolar_level": {"max": {"theta": [[40, -1], [60, -3]]}}},
    {"name": "beam", "beamwidth": {"max": 90}, "sense": "right"},
]
SCAN = {"measurement.scan.azimuth": {"start": -60, "stop": 60, "step": 10}, "sweep.points": 3}


@pytest.fixture(scope="module")
def units(tmp_path_factory):
    """002 was measured twice, and is worse the second time."""
    folder = tmp_path_factory.mktemp("units")
    for serial, gain in [("002", 12), *GAINS.items()]:
        antennas = {"range.simulation.antennas": [HORN, FEED | {"gain": gain}]}
        plan = write_plan(
            folder, SCAN, antennas, {"measurement.limits": MASK, "decision": "simple"}
        )
        rangectl.run(plan, folder, serial=serial)
    return folder


def test_every_row_of_the_table_has_serial_verdict_and_worst_margin(units, tmp_path):
    ended = command("metrics", *units.glob("*.h5"), "--out", tmp_path / "table.csv")
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text("utf-8").splitlines()))
    assert (ended.status, len(rows)) == (0, 4 * 3 * 2)
    counted = {each["serial"]: each for each in rows if each["superseded"] == "false"}
    assert {serial: float(each["worst_margin"]) for serial, each in counted.items()} == (
        pytest.approx({serial: gain - 10 for serial, gain in GAINS.items()}, abs=1e-3)
    )
    assert [counted[each]["verdict"] for each in GAINS] == ["pass", "fail", "pass"]
    assert {(e["worst_check"], e["worst_margin_unit"]) for e in rows} == {("ahead gain", "dB")}
    assert "3 units: 2 passed, 1 failed; yield 66.7%." in ended.out


def test_the_table_of_units_has_a_column_for_each_limit(units, tmp_path):
    rangectl.metrics(units, tmp_path / "table.csv", per_unit=True)
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text("utf-8").splitlines()))
    margins = [float(each["ahead gain, margin in dB"]) for each in rows]
    assert margins == pytest.approx([2, 1, -0.5, 0.5], abs=1e-3)
    assert [each["failed_checks"] for each in rows] == ["", "", "ahead gain", ""]
    assert all(0 < float(each["beam beamwidth, margin in deg"]) < 90 for each in rows)


@pytest.mark.parametrize(
    ("limit", "check", "margin"),
    [
        ({"gain": {"min": 10}, "sense": "left"}, "limit 1 sense", None),
        ({"gain": {"min": 10}, "tilt": {"min": 0, "max": 20}}, "limit 1 tilt", -5),
        ({"gain": {"min": 10}, "region": {"azimuth": [0, 90]}}, "limit 1 gain", None),
        ({"gain": {"min": -89}, "tilt": {"min": 0, "max": 26}}, "limit 1 gain", 100),
    ],
)
def test_the_worst_margin_agrees_with_the_verdict(limit, check, margin, tmp_path):
    """It is never a margin of the calibration, nor a positive one beside a failure."""
    accepted = {"calibration.accept": {}, "decision": "simple", "measurement.limits": [limit]}
    row = rangectl.metrics(run_plan(tmp_path, accepted).run)[0]
    assert (row["worst_check"], row["worst_margin"]) == (check, pytest.approx(margin, abs=1e-3))


def test_the_report_gives_yield_and_spread_of_the_runs_that_count(units):
    page = body(rangectl.write_report(units))
    assert (verdict(page), tiles(page)["Yield"]) == ("1 of 3 failed", ("66.7%", "2 of 3 judged"))
    assert tiles(page)["Worst margin"] == ("−0.50 dB", "002, ahead gain")
    deviation = statistics.stdev(GAINS.values())
    assert f"ahead gain, dB −0.50 0.33 1.00 {deviation:.2f} 1" in words(page)
    assert f"gain at 15 GHz, dBi 9.50 10.33 11.00 {deviation:.2f}" in words(page)


def test_the_units_are_drawn_on_the_mask(units, page):
    show(page, rangectl.write_report(units))
    drawn = traces(page, "limit-figures-0")
    assert (drawn["limit"]["x"], drawn["limit"]["y"]) == (pytest.approx([14, 16]), [9, 10])
    assert drawn["failed this limit (1)"]["y"][:3] == pytest.approx([9.5] * 3, abs=1e-3)
    assert page.locator("#limit-figures figure").count() == 3
    page.select_option("#unit", f"unit {MARKUP}")
    assert MARKUP in page.locator("#limit-figures-1 .legendtext").all_text_contents()
    assert (page.evaluate("window.hacked"), page.locator("tr.chosen").count()) == (None, 1)
    assert not re.search(NO_NUMBER, page.inner_text("main"))


def test_one_units_report_draws_its_lines(units, page):
    run = next(units.glob("plan-001-*[0-9].h5"))
    show(page, rangectl.write_report(run), left_out=["calibration", "figure charts"])
    assert traces(page, "aut-figures-gain")["ahead"]["y"] == [9, 9.5, 10, None]
    skirt, peak_db = traces(page, "cut-figures-levels")["skirt"], 11 - 0.1251
    assert skirt["x"] == [-60, -50, -40, None, 40, 50, 60, None]
    assert skirt["y"][4:7] == pytest.approx([peak_db - 1, peak_db - 2, peak_db - 3], abs=0.01)


def test_units_with_different_limits_are_kept_apart(units, tmp_path):
    other = run_plan(tmp_path, SCAN, {"measurement.limits": [MASK[0] | {"gain": {"min": 3}}]}).run
    report = rangectl.write_report([units, other], tmp_path / "both.html")
    batch = Batch(unit for unit, _ in units_in([*runs_in(units), other]))
    differ = next(batch.findings())
    assert (differ.code, differ.message[1:] in words(body(report))) == ("units-differ", True)
    charts = [each for each in figures(report)["batch"]["charts"] if each["title"] == "ahead gain"]
    assert sorted(len(each["curves"]) for each in charts) == [1, 3]
