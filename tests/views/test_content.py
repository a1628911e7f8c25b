"""What a report says. Expected values are the simulated antennas' own, or NEC-2's."""

import csv
import shutil
import subprocess
import sys

import numpy as np
import pytest

import rangectl
from rangectl.analysis.figures import figure_table
from rangectl.model.figures import FigureRow
from rangectl.storage.recorder import Recorder
from rangectl.storage.run import Status
from rangectl.views import band, cuts, maps, metrics
from tests.plans import CASES, ROOT, against_truth, columns, command
from tests.views.reading import body, figures, leading_number, tiles, verdict, words

VERDICTS = {
    "single": "Pass",
    "cut": "Complete",
    "failed": "Fail",
    "night": "Calibration accepted",
    "rejected": "Calibration rejected",
    "stopped": "Stopped",
    "waiting": "Waiting for a person",
}

NEW_FIGURE = """
from rangectl.model.quantities import FIGURES, Needs, Quantity
FIGURES["squint_deg"] = Quantity("squint_deg", "squint", "deg", Needs.CUT, decimals=1)

import numpy as np
from rangectl.model.figures import FigureRow
from rangectl.views import metrics

groups = [[FigureRow(f), FigureRow(f, "a cut", {"squint_deg": f / 1e9})] for f in (2e9, 3e9)]
assert list(metrics.tiles(None, groups[0])) == [("Squint", "2.0°", "a cut")]
assert metrics.tables(groups)[1]["cells"]["squint, °"] == "3.0"
assert [each["title"] for each in metrics.charts(groups, [], np.arange(2))] == ["Squint"]
"""


@pytest.mark.parametrize(("kind", "word"), VERDICTS.items())
def test_the_verdict_comes_before_all_figures(report_of, kind, word):
    markup = body(report_of(kind))
    assert verdict(markup) == word
    assert markup.index('id="verdict"') < markup.index('class="tile"') < markup.index("<section")
    assert ("Partial run" in markup) == (kind in ("stopped", "waiting"))


def test_key_figures_are_the_simulated_feeds(report_of):
    found = {name: value for name, (value, _) in tiles(body(report_of("cut"))).items()}
    assert found["Sense"] == "Right-hand"
    assert leading_number(found["Axial ratio"]) == pytest.approx(0.7, abs=0.06)
    assert leading_number(found["Tilt"]) == pytest.approx(45, abs=2)
    assert leading_number(found["Peak gain"]) == pytest.approx(11, abs=0.05)
    # Its axial ratio falls from 3.4 to 1.6 dB over the first 0.5 GHz, and then stays under 3 dB.
    assert found["3 dB axial-ratio bandwidth"].startswith("at least")
    assert leading_number(found["3 dB axial-ratio bandwidth"][9:]) == pytest.approx(1.89, abs=0.02)


def test_one_direction_has_a_bandwidth_with_its_edges(report_of):
    width, remark = tiles(body(report_of("single")))["3 dB axial-ratio bandwidth"]
    assert leading_number(width.removeprefix("at least ")) == pytest.approx(1.89, abs=0.02)
    assert (leading_number(remark), "to 16 GHz" in remark) == (pytest.approx(14.11, abs=0.02), True)


def test_a_tile_has_the_edges_of_its_figure():
    values = {"efficiency_percent": 92, "axial_ratio_bandwidth_hz": 20e6}
    edges = {"axial_ratio_bandwidth_hz": (1.5654e9, 1.5854e9)}
    whole = FigureRow(1.5754e9, values=values, edges=edges)
    assert list(metrics.tiles(None, [whole])) == [
        ("Efficiency", "92.0 %", ""),
        ("3 dB axial-ratio bandwidth", "20 MHz", "1.5654 GHz to 1.5854 GHz, 1.3%"),
    ]


def test_a_report_works_out_no_figure(run_of, tmp_path, monkeypatch):
    runs = [run_of(each) for each in ("single", "transformed")]
    monkeypatch.delattr(figure_table, "figure_rows")
    for run in runs:
        assert "3 dB axial-ratio bandwidth" in tiles(
            body(rangectl.write_report(run, tmp_path / "a.html"))
        )


def test_a_new_figure_gets_its_tile_its_row_and_its_chart():
    """The tables are read when the modules are imported, so this needs a process of its own."""
    ended = subprocess.run([sys.executable, "-c", NEW_FIGURE], capture_output=True, cwd=ROOT)
    assert (ended.returncode, ended.stderr) == (0, b"")


def test_a_recorded_run_shows_necs_values_and_is_not_marked_simulated(report_of):
    with (CASES / "helix" / "expected.csv").open(encoding="utf-8") as file:
        nec = next(row for row in csv.DictReader(file) if float(row["frequency_hz"]) == 15e9)
    markup = body(report_of("recorded-helix"))
    value, remark = tiles(markup)["Axial ratio"]
    assert leading_number(value) == pytest.approx(float(nec["axial_ratio_db"]), abs=0.05)
    low_db, high_db = map(float, remark.split(" to "))
    assert low_db < float(nec["axial_ratio_db"]) < high_db
    assert "Simulated data" not in markup
    assert "Simulated data" in body(report_of("cut"))


def test_three_antennas_each_have_a_key_figure(report_of):
    found = tiles(body(report_of("three-antenna")))
    for name, ratio_db in (("horn", 38), ("second", 22), ("third", 27)):
        value, remark = found[f"{name}: axial ratio at 15 GHz"]
        assert leading_number(value) == pytest.approx(ratio_db, abs=0.6)
        assert remark.endswith("gain unknown")


def test_what_is_not_known_is_never_a_number(report_of):
    found = tiles(body(report_of("no-gain")))
    assert found["Gain"][0] == found["Residual"][0] == "unknown"
    assert found["Sense"][0] == "unresolved"
    assert found["Axial ratio"][1].endswith("to unbounded")
    width, remark = tiles(body(report_of("narrow")))["Half-power beamwidth"]
    assert (width, "−10.0° to 10.0°" in remark) == ("at least 20.0°", True)


def test_a_stopped_run_has_gaps_and_an_open_limit(report_of):
    report = report_of("stopped")
    (cut,) = figures(report)["aut"]["cuts"]["cuts"]
    missing = np.isnan(cut["columns"]["copolar_db"].reshape(25, -1)).all(1)
    assert missing.tolist() == [angle > 10 for angle in cut["angle_deg"]]
    assert 'class="mark open">undecided' in body(report)
    assert "hard limit hit" in body(report)


@pytest.mark.parametrize(
    ("kind", "co", "cross"),
    [("cut", [0.5**0.5, 0.5**0.5 * 1j], [0.5**0.5, -(0.5**0.5) * 1j]), ("no-gain", [0, 1], None)],
)
def test_cuts_are_in_the_antennas_own_polarization(run_of, report_of, kind, co, cross):
    field = against_truth(run_of(kind)).truth[np.argsort(columns(run_of(kind)).azimuth_deg)]
    (cut,) = figures(report_of(kind))["aut"]["cuts"]["cuts"]
    standard_dbi = 16 * (kind == "no-gain")
    for name, weights in (("copolar_db", co), ("crosspolar_db", cross)):
        if weights:
            true_db = 20 * np.log10(np.abs(field @ weights)).ravel()
            strong = true_db > true_db.max() - 10
            shown_db = cut["columns"][name] + standard_dbi
            assert np.median(np.abs(shown_db - true_db)[strong]) < 0.2


def test_a_map_puts_each_position_in_its_cell(run_of, report_of):
    run, (grid,) = run_of("raster"), figures(report_of("raster"))["aut"]["maps"]["maps"]
    found = columns(run)
    cells = grid["columns"]["axial_ratio_db"].reshape(9, 9, -1)
    up, across = (np.rint(a / 10 + 4).astype(int) for a in (found.elevation_deg, found.azimuth_deg))
    assert grid["axes"] == ["azimuth", "elevation"]
    assert cells[up, across] == pytest.approx(found.axial_ratio_db, abs=0.006)


def test_thinning_is_owned_up_to_and_changes_no_key_figure(
    run_of, report_of, tmp_path, monkeypatch
):
    whole = report_of("sphere")
    for module in (band, cuts, maps):
        monkeypatch.setattr(module, "_MOST_VALUES", 600)
    thin = rangectl.write_report(run_of("sphere"), tmp_path / "thin.html")
    assert "thinned" not in body(whole)
    for part in ("of 180 positions", "of 19 cuts", "Maps: 3 of 21 frequencies"):
        assert part in words(body(thin))
    assert tiles(body(thin)) == tiles(body(whole))
    assert thin.stat().st_size < whole.stat().st_size


def test_the_provenance_names_instruments_standard_settings_and_events(report_of):
    text = words(body(report_of("single")))
    for fact in ("N5227B", "axial ratio 38 dB", "21 points", "Mount horn", "IEEE Std 149"):
        assert fact in text


def test_a_killed_run_is_not_called_running(run_of, tmp_path):
    run = shutil.copy(run_of("stopped"), tmp_path / "killed.h5")
    with Recorder(run) as recorder:
        recorder.set_status(Status("running"))
    markup = body(rangectl.write_report(run))
    assert verdict(markup) == "Stopped"
    assert "killed" in words(markup)


def test_the_command_writes_beside_the_run_and_leaves_the_run_alone(run_of, tmp_path):
    run = shutil.copy(run_of("single"), tmp_path / "feed.h5")
    assert command("report", run).status == 0
    assert verdict(body(tmp_path / "feed.html")) == "Pass"
    refused = command("report", run, "--out", run)
    assert (refused.status, ".html" in refused.err) == (2, True)
    assert run.read_bytes() == run_of("single").read_bytes()
    assert (
        command("report", tmp_path / "feed.results.h5").out == f"Wrote {tmp_path / 'feed.html'}\n"
    )
    assert command("report", tmp_path / "absent.h5").status == 2


def test_the_demo_writes_a_report(tmp_path):
    assert rangectl.demo(tmp_path / "demo.h5").summary.report == tmp_path / "demo.html"
    assert verdict(body(tmp_path / "demo.html")) == "Pass"
