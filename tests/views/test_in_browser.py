"""Reports in headless Chromium, with WebGL off."""

import re
from dataclasses import replace

import numpy as np
import pytest

import rangectl
from tests import patterns
from tests.views.kinds import KINDS, MARKUP, PLANS
from tests.views.reading import NO_NUMBER, show, traces

BAND = {f"aut-figures-{each}" for each in ("axial-ratio", "tilt", "gain")}
STATE = {"aut-states-ellipse", "aut-states-sphere"}
CUT = {"cut-figures-polar", "cut-figures-levels", "cut-figures-axial-ratio"}
MAPS = {f"map-figures-{each}" for each in ("axial_ratio_db", "copolar_db", "crosspolar_db")}
SOLID = {"metric-state-solid"}
PORTS = {"port-states-ellipse", "calibration-figures-k-size", "calibration-figures-k-phase"}
NIGHT = PORTS | {"calibration-figures-error", "calibration-figures-drift_db"}
THREE_ANTENNAS = {
    "three-antenna-figures-axial-ratio",
    "three-antenna-states-ellipse",
    "three-antenna-states-sphere",
}
FIGURES = {
    "single": BAND | STATE | PORTS,
    "raster": BAND | CUT | MAPS | SOLID,
    "transformed": BAND
    | CUT
    | MAPS
    | SOLID
    | {"metric-figures-peak_gain_dbi", "metric-figures-efficiency_db"},
    "calibration": PORTS | {"calibration-figures-residual_db"},
    "rejected": NIGHT,
    "three-antenna": THREE_ANTENNAS,
    "all-stages": THREE_ANTENNAS | BAND | PORTS,
    "uncalibrated": BAND | STATE | CUT | MAPS | {"reference-figures-error"},
    "gain-only": {"aut-figures-gain", "cut-figures-polar", "map-figures-copolar_db"},
    "gain-only-positions": {"aut-figures-gain"},
    "three-gains": {"three-antenna-figures-gain"},
    "echoing": BAND | {"delay-figures-profile"},
    "waiting": PORTS,
    "no-results": set(),
    "recorded-helix": BAND | STATE | MAPS,
    "recorded-three-antenna": THREE_ANTENNAS | {"three-antenna-figures-gain"},
}
DRAWN = """() => [...document.querySelectorAll("figure")]
    .filter((f) => f.querySelector(".js-line, .point, image, .ellipse, .state, [data-facets]"))
    .map((f) => f.id)"""
OWN_TEST = {
    "markup",
    "gaps",
    "uncalibrated",
    "gain-only",
    "single",
    "raster",
    "failed",
    "no-gain",
    "transformed",
}
ALIKE = {"cut": "failed", "narrow": "raster", "sphere": "transformed", "night": "rejected"}
"""Each of these kinds has no chart that the other lacks, but for the drift in `uncalibrated`."""


@pytest.fixture
def opened(page, report_of):
    """Show a run's report, and check what every report must do."""

    def open_report(kind, *, afresh=False):
        expected = FIGURES.get(kind, BAND | STATE | CUT)
        # What is alike in most kinds is drawn only for a few.
        is_usual = PLANS.get(kind, {}).get("calibration") == PLANS["single"]["calibration"]
        left_out = ["calibration"] if is_usual and not expected >= PORTS else []
        left_out += [] if kind in ("transformed", "stopped", "no-gain") else ["figure charts"]
        show(page, report_of(kind), afresh=afresh, left_out=left_out)
        drawn = set(page.evaluate(DRAWN))
        assert drawn >= expected
        assert len(drawn) == page.locator("figure").count()
        assert not re.search(NO_NUMBER, page.inner_text("main"))
        assert page.evaluate("document.body.scrollWidth <= innerWidth")
        return page

    return open_report


def test_users_text_stays_text(opened):
    page = opened("markup", afresh=True)
    assert page.evaluate("window.hacked") is None
    assert page.inner_text("h1") == MARKUP
    assert MARKUP in page.title()
    assert MARKUP in page.locator("#aut-figures-axial-ratio .legendtext").all_text_contents()
    assert not page.locator("main b").count()
    assert turning(page) < 0  # This antenna is left-hand.


@pytest.mark.parametrize("kind", [each for each in KINDS if each not in {*OWN_TEST, *ALIKE}])
def test_every_other_kind_of_run_draws_its_figures(opened, kind):
    opened(kind)


def test_no_curve_is_drawn_through_a_gap(opened):
    page = opened("gaps")
    for figure, before in (("aut-figures-gain", 14.4), ("cut-figures-levels", -40)):
        x = page.evaluate("(id) => $(id).lastChild.data[0].x", figure)
        assert (x.count(None), x[x.index(None) - 1]) == (1, before)


def test_each_chart_of_an_uncalibrated_run_says_so(opened):
    page = opened("uncalibrated")
    assert "Uncalibrated, ideal probe assumed" in page.locator("header").text_content()
    for figure in ("aut-figures-axial-ratio", "cut-figures-polar", "map-figures-copolar_db"):
        assert "ideal probe" in page.locator(f"#{figure}").text_content().lower()


def test_a_probe_that_is_assumed_pure_is_not_drawn_as_if_measured(opened):
    drawn = set(opened("gain-only").evaluate(DRAWN))
    assert "calibration-figures-signal_to_noise_db" in drawn
    assert not [each for each in drawn if "port-" in each or "condition" in each]


def turning(page):
    """Positive if the ellipse's arrow goes anticlockwise on the screen."""
    return page.evaluate("""() => {
        const box = document.querySelector("#aut-states .ellipse").getBBox();
        const arrow = document.querySelector("#aut-states .arrow");
        const m = arrow.transform.baseVal.consolidate().matrix;
        return (m.f - box.y - box.height / 2) * m.a - (m.e - box.x - box.width / 2) * m.b;
    }""")


def test_the_controls_choose_frequency_position_and_cut(opened):
    page = opened("raster")
    page.locator("#frequency").fill("0")
    page.wait_for_selector("#map-figures-copolar_db figcaption:has-text('14 GHz')")
    shown = re.search(r"axial ratio ([\d.]+) dB", page.text_content("#aut-states-ellipse"))
    assert float(shown[1]) == pytest.approx(3.4, abs=0.1)
    page.select_option("#position", "azimuth 30°")
    # Just beyond the half-power point of a beam some 55° wide.
    assert max(traces(page, "aut-figures-gain")["azimuth 30°"]["y"]) == pytest.approx(7.6, abs=0.7)
    page.select_option("#cut", "elevation at roll 0")
    assert "elevation, degrees" in page.text_content("#cut-figures-levels")
    page.click("#budget summary")
    page.wait_for_selector("#budget-figures .js-line", state="attached")


def test_a_failed_limit_is_drawn_with_the_points_that_break_it(opened):
    found = traces(opened("failed"), "aut-figures-axial-ratio")
    assert set(found["limit 1"]["y"]) == {2, None}
    # The feed's table crosses 2 dB at 14.39 and 15.73 GHz.
    assert found["outside the limit"]["x"] == [14, 14.1, 14.2, 14.3, 15.8, 15.9, 16]
    assert "95% interval" in found


def test_flagged_points_are_marked(opened):
    assert {"flagged", "interval unbounded"} <= set(
        traces(opened("no-gain"), "aut-figures-axial-ratio")
    )


def test_a_right_hand_wave_turns_anticlockwise_and_its_report_prints_without_controls(opened):
    page = opened("single")
    assert turning(page) > 0
    assert page.locator("#links a").first.get_attribute("href") == "#antenna"
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 5
    page.emulate_media(media="print")
    visible = page.is_visible("nav"), page.is_visible("#verdict")
    page.emulate_media(media="null")
    assert visible == (False, True)


def test_figures_are_drawn_against_frequency_with_their_limits(opened):
    page = opened("transformed")
    drawn = traces(page, "metric-figures-peak_gain_dbi")
    assert drawn["peak gain"]["y"] == pytest.approx([11] * 5, abs=0.03)
    assert drawn["limit 1"]["y"][0] == 12
    assert drawn["outside the limit"]["y"] == pytest.approx(drawn["directivity"]["y"])
    assert "efficiency, %" in page.inner_text("#metric-table")
    assert re.search(
        r"azimuth at roll 0\s+5\d\.\d° −2\d\.\d° to 2\d\.\d°", page.inner_text("#beams")
    )


def test_the_3d_pattern_of_another_programs_file_points_where_its_beam_does(page, tmp_path):
    beam = patterns.shaped(lambda toward: 1.001 + toward[:, 1])
    (path := tmp_path / "beam.cut").write_text(patterns.cut_text(beam) * 2)
    show(page, rangectl.write_report(path))
    assert page.inner_text("#frequency-text") == "pattern 2, of no stated frequency"
    assert not re.search(NO_NUMBER, page.inner_text("main"))
    painted = """(turn) => {
        const canvas = $("metric-state-solid").lastChild;
        canvas.shown.eye = { turn, lift: 0 };
        paintSolid(canvas);
        return [290, 730].map((x) => canvas.getContext("2d").getImageData(x, 350, 1, 1).data[3]);
    }"""
    # Seen from +x, y is to the right.
    assert page.evaluate(painted, 0) == [0, 255]
    assert page.evaluate(painted, 180) == [255, 0]


@pytest.mark.parametrize("rolls", [[0], [0, 45, 90], range(0, 360, 30)])
def test_a_comparison_overlays_cuts_and_maps_the_difference(rolls, page, tmp_path):
    theta, phi = (each.ravel() for each in np.meshgrid(np.arange(-60, 61, 10), rolls))
    a = patterns.pattern(patterns.huygens(), theta, phi, (2e9, 3e9))
    b = patterns.pattern(lambda toward: 0.9 * patterns.huygens()(toward), theta, phi, (2e9, 3e9))
    report = rangectl.compare(a, replace(b, antenna=MARKUP), tmp_path / "both.html").report
    show(page, report)
    assert page.inner_text("h1") == f"formula against {MARKUP}"
    assert set(page.evaluate(DRAWN)) >= CUT | {"map-figures-gain_db", "map-figures-band"}
    levels = traces(page, "cut-figures-levels")
    apart_db = np.subtract(*(levels[f"{each}, Ludwig-3, 0°"]["y"] for each in "AB"))
    assert apart_db == pytest.approx(-20 * np.log10(0.9), abs=0.011)
    assert max(traces(page, "cut-figures-difference")["difference"]["y"]) == pytest.approx(-20)
    assert re.search(r"peak gain, dBi\s+4.77\s+3.86", page.inner_text("#metric-table"))
