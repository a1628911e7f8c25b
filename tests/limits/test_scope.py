"""A limit passes only on what was measured, and angles are directions."""

import csv
import itertools

import numpy as np
import pytest

import rangectl
from rangectl.analysis.widths import axial_ratio_bandwidth
from rangectl.limits.scope import scope_of
from rangectl.model.frequencies import Frequencies
from rangectl.model.gaps import frequency_gaps
from rangectl.model.positions import Positions
from rangectl.plan.limits import Limit
from tests.patterns import figures, pattern, shaped
from tests.plans import columns, command, run_plan, with_feed, write_plan
from tests.views.reading import tiles

BAND_HZ = np.linspace(1e9, 2e9, 11)
SEGMENTS_HZ = np.r_[np.linspace(1.164e9, 1.24e9, 11), np.linspace(1.559e9, 1.61e9, 11)]


def grid(azimuth=(0,), elevation=(0,), roll=(0,)):
    return np.array(list(itertools.product(azimuth, elevation, roll)), float)


def scope(angles_deg, frequency_hz=BAND_HZ, **limit):
    return scope_of(
        Limit(sense="right", **limit), Positions.listed(angles_deg), Frequencies(frequency_hz)
    )


CUT, SPHERE = grid(range(-60, 61, 10)), grid(range(0, 181, 10), roll=range(0, 360, 10))
ACROSS_360 = grid([0, 20, 40, 320, 340])


@pytest.mark.parametrize(
    ("angles_deg", "region", "count"),
    [
        (CUT, {}, 13),
        (CUT, {"azimuth": [-25, 25]}, 5),
        (CUT, {"azimuth": [300, 330]}, 4),
        (CUT, {"cone": 60, "roll": [0, 0]}, 13),
        (CUT, {"cone": 60, "elevation": [0, 0]}, 13),
        (grid(range(0, 181, 60)), {"cone": 110}, 2),
        (CUT, {"cone": 30, "azimuth": [0, 90]}, 4),
        (grid(range(0, 81, 10)), {"cone": 80}, 9),
        (grid(range(-45, 46, 10)), {"cone": 20}, 4),
        (grid([0, 1, 2, 5, 10, 20, 40]), {"azimuth": [0, 40]}, 7),
        (grid([-29.98, 0.02, 29.97]), {"azimuth": [-30, 30]}, 3),
        (ACROSS_360, {"azimuth": [-30, 30]}, 3),
        (ACROSS_360, {"cone": 40}, 5),
        (grid(range(0, 360, 30)), {"azimuth": [-180, 180]}, 12),
        (grid(roll=range(0, 360, 30)), {"roll": [-45, 45], "cone": 0}, 3),
        (SPHERE, {"azimuth": [-30, 30]}, 4 * 36),
        (SPHERE, {"azimuth": [-30, 30], "roll": [0, 0]}, 8),
        (SPHERE, {"cone": 180}, len(SPHERE)),
    ],
)
def test_a_region_that_is_covered(angles_deg, region, count):
    found = scope(angles_deg, region=region)
    assert (found.lacking, found.positions.sum()) == ([], count)


@pytest.mark.parametrize(
    ("angles_deg", "region", "why"),
    [
        (CUT, {"azimuth": [-80, 80]}, "azimuth, -80° to 80°, only -60° to 60°"),
        (CUT, {"elevation": [-10, 10]}, "elevation, -10° to 10°, only 0°"),
        (CUT, {"roll": [0, 90]}, "roll, 0° to 90°, only 0°"),
        (CUT, {"cone": 80}, "reaches only 60°"),
        (grid(), {"cone": 10}, "reaches only 0°"),
        (grid(roll=range(0, 360, 30)), {"cone": 10}, "reaches only 0°"),
        (grid([60, 70, 80]), {"cone": 80}, "no cut passes through boresight"),
        (grid([0, 5, 10, 70, 75, 80]), {"cone": 80}, "reaches only 10°"),
        (grid([-80, -70, 70, 80]), {"azimuth": [-80, 80]}, "only -80° and -70° and 70° and 80°"),
        (grid(range(0, 31, 5)), {"azimuth": [-30, 30]}, "only 0° to 30°"),
        (grid(range(-10, 11, 5)), {"cone": 60, "elevation": [0, 0]}, "azimuth, 0° to 60°"),
        (grid([0, 180]), {"cone": 80}, "reaches only 0°"),
        (grid([0, 5, 10, 90, 180]), {"cone": 80}, "reaches only 10°"),
        (grid([-90, 0, 90, 180]), {"azimuth": [-80, 80]}, "only -90° and 0° and 90°"),
        (ACROSS_360, {"azimuth": [0, 340]}, "only -40° to 40°"),
        (
            np.r_[CUT, grid([-10, 0, 10], roll=[90])],
            {"azimuth": [-30, 30], "roll": [90, 90]},
            "-10°",
        ),
    ],
)
def test_a_region_that_is_not(angles_deg, region, why):
    assert why in "; ".join(scope(angles_deg, region=region).lacking)


def test_a_cones_verdict_names_its_cuts():
    angles_deg = np.r_[grid(range(-60, 61, 10), roll=[0, 90]), grid(elevation=[-10, 10])]
    assert scope(angles_deg, region={"cone": 30}).remark == (
        "judged on the cuts of azimuth -60° to 60°, azimuth -60° to 60° at roll 90° "
        "(short of the cone's edge: elevation -10° to 10°)"
    )


@pytest.mark.parametrize(
    ("frequency_hz", "band", "count", "covered"),
    [
        (SEGMENTS_HZ, None, 22, True),
        (SEGMENTS_HZ, [1.164e9, 1.24e9], 11, True),
        (SEGMENTS_HZ, [1.18e9, 1.575e9], 12, False),
        (SEGMENTS_HZ, [1.2e9, 1.3e9], 6, False),
        (BAND_HZ * (1 + 4e-6), [1e9, 1.5e9], 6, True),
        (BAND_HZ * (1 - 4e-6), [1.5e9, 2e9], 6, True),
        (BAND_HZ * (1 - 1e-4), [1.5e9, 2e9], 5, False),
        (np.array([1e9, 1.2e9, 2e9]), [1e9, 2e9], 3, True),
        (np.array([1.17e9, 1.23e9, 1.57e9, 1.6e9]), [1.17e9, 1.6e9], 4, False),
        (np.array([1.5e9]), [1.5e9, 1.5e9], 1, True),
    ],
)
def test_a_band(frequency_hz, band, count, covered):
    found = scope(grid(), frequency_hz, band=band)
    assert (len(frequency_hz[found.frequencies]), not found.lacking) == (count, covered)


@pytest.mark.parametrize(
    ("frequency_hz", "gaps"),
    [
        (np.geomspace(1e9, 18e9, 21), 0),
        (np.r_[np.linspace(1e9, 1.1e9, 11), np.linspace(1.2e9, 2e9, 9)], 0),
        (np.r_[np.linspace(1e9, 1.1e9, 11), np.linspace(1.12e9, 1.2e9, 9)], 1),
        (np.r_[SEGMENTS_HZ[:11], 1.3995e9, SEGMENTS_HZ[11:]], 2),
        (np.array([1176.45e6, 1227.6e6, 1575.42e6]), 1),
    ],
)
def test_gaps_in_a_sweep(frequency_hz, gaps):
    assert frequency_gaps(frequency_hz).sum() == gaps


def test_no_bandwidth_spans_a_gap():
    span = axial_ratio_bandwidth(SEGMENTS_HZ, np.ones(22))
    assert (span.low, span.high, span.is_open) == (1.164e9, 1.24e9, True)


def test_cuts_count_a_whole_turn_as_none():
    (cut,) = Positions.listed(
        np.r_[grid([0, 20, 40], roll=[-90]), grid([320, 340], roll=[270])]
    ).cuts
    assert (cut.angle_deg.tolist(), cut.closed) == ([-40, -20, 0, 20, 40], False)


@pytest.mark.parametrize(
    ("azimuths", "width_deg"),
    [
        ([0, 20, 40, 320, 340], None),
        ([0, 5, 10, 170, 175, 180], None),
        ([*range(0, 81, 10), *range(280, 360, 10)], 100),
    ],
)
def test_a_beamwidth_bridges_nothing(azimuths, width_deg):
    beam = shaped(lambda toward: 2 ** (-2 * (np.degrees(np.arccos(toward[:, 2])) / 100) ** 2))
    cut = figures(pattern(beam, np.array(azimuths), 0))["azimuth at roll 0"]
    assert cut.values.get("beamwidth_deg") == pytest.approx(width_deg, abs=0.05)
    assert width_deg or cut.reasons["beamwidth_deg"].code in ("beam-not-reached", "one-sided-cut")


def test_a_limit_beyond_the_scan_or_the_sweep_is_named_first_and_never_passes(tmp_path):
    segments = [{"start": f, "stop": f + 2e8, "points": 3} for f in (14e9, 15.8e9)]
    ratio = {"axial_ratio": {"max": 6}}
    limits = [
        ratio | {"name": "wide", "region": {"cone": 80}},
        ratio | {"name": "across", "band": [14.1e9, 15.9e9]},
        ratio | {"name": "covered", "region": {"cone": 20}},
    ]
    changes = {"sweep": {"segments": segments}, "measurement.limits": limits}
    plan = write_plan(tmp_path, changes, {"measurement.scan.azimuth": [0, 10, 20]})
    wide, across = rangectl.check(plan).findings
    assert {wide.code, across.code} == {"limit-not-covered"}
    assert ": wide " in wide.message and ": across " in across.message
    ran = command("run", plan, "--out", tmp_path / "run.h5")
    assert ran.status == 1
    assert ran.err.index(wide.message) < ran.err.index("calibration:")
    checks = rangectl.status(tmp_path / "run.h5").findings["checks"]
    assert [(c["passed"], c["undecided"]) for c in checks] == [(False, True)] * 2 + [(True, False)]
    assert "azimuth 0° to 20°" in checks[2]["message"]


def test_dbic_is_the_intended_hands_gain(tmp_path):
    """An axial ratio r has the share (r ∓ 1)² / 2(r² + 1) in each hand."""
    r = 10 ** (1 / 20)
    right_dbic, left_dbic = (5 + 10 * np.log10((r + s) ** 2 / 2 / (r**2 + 1)) for s in (-1, 1))
    limits = [{"gain": {"min": "3 dBic"}}, {"gain": {"min": "3 dBi"}}]
    changes = {"measurement.aut.copolar": "right", "measurement.limits": limits}
    feed = with_feed(axial_ratio=1, tilt=30, sense="left", gain=5)
    summary = run_plan(tmp_path, feed, changes)
    for findings in (summary.findings, rangectl.reduce(summary.run).findings):
        assert [c["margin"] for c in findings["checks"]] == pytest.approx(
            [None, right_dbic - 3, 2], abs=1e-3
        )
    with rangectl.export(summary.run, tmp_path / "out.csv")[0].open(encoding="utf-8") as file:
        row = next(csv.DictReader(file))
    found = [float(row[each]) for each in ("copolar_db", "crosspolar_db")]
    assert found == pytest.approx([right_dbic, left_dbic], abs=1e-3)
    assert abs(float(row["co_db"]) - float(row["cross_db"])) < 1
    assert columns(summary.run).copolar_db[0, 0] == pytest.approx(right_dbic, abs=1e-3)
    page = rangectl.write_report(summary.run).read_text("utf-8")
    width, why = tiles(page.partition("<script")[0])["3 dB axial-ratio bandwidth"]
    assert (width, bool(why)) == ("none", True)
    whole = rangectl.metrics(summary.run)[0]
    assert "not-circular" in whole["codes"] and whole["reasons"]["axial_ratio_bandwidth_hz"] in why


@pytest.mark.parametrize(("sense", "passed"), [("right", True), ("left", False), ("linear", False)])
def test_dbic_with_gain_alone_needs_a_probe_of_that_hand(sense, passed, tmp_path):
    port = {"sense": sense, "tilt": 0} | ({} if sense == "linear" else {"axial_ratio": 0})
    other = {"sense": "linear", "tilt": 90}
    changes = {
        "range.simulation.probe": {"a": port, "b": other},
        "measurement": {"aut": {"name": "feed", "copolar": "right"}, "gain_only": True},
        "measurement.limits": [{"gain": {"min": "-20 dBic"}}],
    }
    assert run_plan(tmp_path, changes).findings["checks"][0]["passed"] == passed


def test_the_intended_columns_follow_a_slant(tmp_path):
    feed = with_feed(axial_ratio=30, tilt=45, sense="left")
    found = columns(run_plan(tmp_path, feed, {"measurement.aut.copolar": 45}).run)
    assert found.copolar_db - found.crosspolar_db == pytest.approx(30, abs=1e-3)
