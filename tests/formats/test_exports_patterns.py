"""TICRA and HFSS files, read by other code and compared with the simulator's Cartesian fields."""

import tracemalloc
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
import pytest
from graspfile.cut import GraspCut

import rangectl
from rangectl.formats.exports.results_csv import write_csv
from rangectl.formats.patterns.write_cut import write_cut
from rangectl.formats.patterns.write_ffd import write_ffd
from rangectl.model import direction_grid
from rangectl.model.assumptions import Assumption
from rangectl.model.field import Field, GainScale, Surface, in_memory
from rangectl.model.findings import HAND, Finding, Severity, warning
from rangectl.model.from_fields import far_field_of
from rangectl.model.positions import Positions
from rangectl.model.withholding import withhold
from rangectl.plan.simulation import SimulatedAntenna
from rangectl.simulator import fields
from rangectl.storage.stage import sweep_checksum
from tests import patterns
from tests.plans import FEED, HORN, THREE_ANTENNAS, command, run_plan, told, with_feed

STACKS = ("azimuth-over-elevation", "elevation-over-azimuth")
FREQUENCY_HZ = np.array([14e9, 15e9, 16e9])
SKEWED = with_feed(
    imbalance=0.8,
    table=[
        {"frequency": 14e9, "axial_ratio": 3, "tilt": 25, "sense": "right"},
        {"frequency": 16e9, "axial_ratio": 9, "tilt": 70, "sense": "right"},
    ],
)
ANTENNA = SimulatedAntenna(**SKEWED["range.simulation.antennas"][1])
ACROSS = {"start": -40, "stop": 40, "step": 20}


def scanned(folder, scan, *changes):
    return run_plan(folder, SKEWED, {"sweep.points": 3, "measurement.scan": scan}, *changes).run


@pytest.fixture
def made(tmp_path):
    """Make the simulator's field at rows of azimuth, elevation and roll, with no run."""

    def make(rows, stack=STACKS[0], antenna=ANTENNA):
        poses = (fields.attitude(*each, stack) for each in rows)
        jones = np.array([fields.ludwig3(antenna, FREQUENCY_HZ, each) for each in poses])
        positions = Positions.listed(np.array(rows, float), stack)
        return Made(far_field_of("feed", FREQUENCY_HZ, positions, jones), tmp_path)

    return make


class Made(NamedTuple):
    field: Field
    folder: Path


def exported(source, suffix, **options):
    """Return the file written from a run, or from a field that was made with none."""
    if not isinstance(source, Made):
        return rangectl.export(source, source.with_suffix(suffix), **options)[0]
    write = write_ffd if suffix == ".ffd" else write_cut
    write(source.field, np.arange(len(FREQUENCY_HZ)), path := source.folder / f"made{suffix}")
    return path


def stop_after(run, positions):
    with h5py.File(run, "r+") as file:
        file["measurement/done"][positions:] = 0


@pytest.fixture(scope="module")
def sphere(tmp_path_factory):
    return scanned(tmp_path_factory.mktemp("sphere"), {"sphere": 45})


def true_field(theta_deg, phi_deg):
    """Return E_θ and E_φ in root gain, as (frequency, 2)."""
    theta, phi = np.radians([theta_deg, phi_deg])
    outward = np.array([np.cos(phi), np.sin(phi), 0])
    toward = np.sin(theta) * outward + np.cos(theta) * fields.Z
    along_theta = np.cos(theta) * outward - np.sin(theta) * fields.Z
    field = fields.boresight_field(ANTENNA, FREQUENCY_HZ) @ fields.radiation(ANTENNA, toward).T
    return np.stack([field @ along_theta, field @ np.cross(toward, along_theta)], -1)


def read_cuts(run, **options):
    path = exported(run, ".cut", **options)
    reader = GraspCut()
    with path.open() as file:
        reader.read(file)
    # The reader files the last cut with the frequency before it, if that is its only one.
    return [cut for each in reader.cut_sets for cut in each.cuts]


def assert_true_cuts(run, swept, constants, kind=1):
    cuts = read_cuts(run)
    assert [each.constant for each in cuts] == pytest.approx(constants * 3)
    for number, cut in enumerate(cuts):
        assert (cut.polarization, cut.icut, cut.field_components) == (3, kind, 2)
        assert cut.positions == pytest.approx(swept)
        for angle, found in zip(cut.positions, cut.data, strict=True):
            theta, phi = (angle, cut.constant) if kind == 1 else (cut.constant, angle)
            e_theta, e_phi = true_field(theta, phi)[number // len(constants)]
            cos, sin = np.cos(np.radians(phi)), np.sin(np.radians(phi))
            wanted = [e_theta * cos - e_phi * sin, e_theta * sin + e_phi * cos]
            assert found == pytest.approx(wanted, abs=1e-5 * np.linalg.norm(wanted))


def read_ffd(run, **options):
    path = exported(run, ".ffd", unmarked=True, **options)
    lines = path.read_text("ascii").splitlines()
    theta, phi = (np.linspace(*map(int, each.split())) for each in lines[:2])
    word, count = lines[2].split()
    blocks = np.array(lines[3:]).reshape(int(count), 1 + len(theta) * len(phi))
    assert word == "Frequencies"
    frequency_hz = [float(each.removeprefix("Frequency ")) for each in blocks[:, 0]]
    values = np.loadtxt(blocks[:, 1:].ravel()).view(complex)
    return theta, phi, frequency_hz, values.reshape(len(blocks), len(theta), len(phi), 2)


def assert_true_ffd(run, thetas, phis):
    theta, phi, frequency_hz, volts = read_ffd(run)
    assert (list(theta), list(phi), frequency_hz) == (thetas, phis, list(FREQUENCY_HZ))
    for row, column in np.ndindex(len(theta), len(phi)):
        # One watt into a gain of G gives a peak field of sqrt(60 G) volts at a metre.
        wanted = true_field(theta[row], phi[column]) * np.sqrt(59.9584916)
        assert volts[:, row, column] == pytest.approx(wanted, abs=1e-5 * np.abs(wanted).max())


def test_a_sphere_gives_polar_cuts_from_pole_to_pole(sphere):
    assert_true_cuts(sphere, [0, 45, 90, 135, 180], list(range(0, 360, 45)))


def test_a_sphere_gives_an_ffd_that_closes_at_360(sphere):
    assert_true_ffd(sphere, [0, 45, 90, 135, 180], list(range(0, 361, 45)))


@pytest.mark.parametrize("stack", STACKS)
@pytest.mark.parametrize(("axis", "planes"), [("azimuth", [0, 90]), ("elevation", [90, 180])])
def test_cuts_through_boresight_run_into_negative_theta(made, stack, axis, planes):
    moved = [axis == "azimuth", axis == "elevation"]
    run = made(
        [(*np.multiply(moved, at), roll) for roll in (0, 90) for at in range(-40, 41, 20)], stack
    )
    assert_true_cuts(run, [-40, -20, 0, 20, 40], planes)
    assert_true_ffd(run, [0, 20, 40], [0, 90, 180, 270, 360])


@pytest.mark.parametrize("stack", STACKS)
def test_a_grid_reached_by_azimuth_and_elevation_together(made, stack):
    rows = [(0, 0, 0)]
    for theta, phi in np.radians([(t, p) for t in (25, 50) for p in range(0, 360, 60)]):
        x, y, z = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
        if stack == "azimuth-over-elevation":
            azimuth, elevation = np.arctan2(x, z), np.arcsin(y)
        else:
            azimuth, elevation = np.arcsin(x), np.arctan2(y, z)
        pose = fields.attitude(*np.degrees([azimuth, elevation]), 0, stack)
        assert pytest.approx([x, y, z]) == pose.T @ fields.Z
        rows.append((*np.degrees([azimuth, elevation]).round(9) + 0.0, 0))
    theta, phi, _, volts = read_ffd(made(rows, stack))
    assert (list(theta), list(phi)) == ([0, 25, 50], list(range(0, 361, 60)))
    wanted = [[true_field(t, p) * np.sqrt(59.96) for p in phi] for t in theta]
    assert np.moveaxis(volts, 0, 2) == pytest.approx(np.array(wanted), abs=1e-3)


def test_one_position_at_a_pole_serves_every_cut(made):
    run = made([(0, 0, 30), *((90, 0, roll) for roll in (0, 120, -120)), (180, 0, 50)])
    assert_true_ffd(run, [0, 90, 180], [0, 120, 240, 360])
    assert_true_cuts(run, [0, 90, 180], [0, 120, 240])


def test_uneven_theta_with_even_roll_gives_conical_cuts(made):
    run = made([(azimuth, 0, roll) for azimuth in (10, 15, 40) for roll in (0, 60, 120)])
    assert_true_cuts(run, [0, 60, 120], [10, 15, 40], kind=2)
    with pytest.raises(rangectl.InputError, match=r"evenly spaced values of θ.*10°, 15°, 40°"):
        read_ffd(run)


@pytest.mark.parametrize(("sense", "ratio"), [("right", -1j), ("left", 1j)])
def test_handedness_follows_the_ieee_under_exp_plus_j_omega_t(made, sense, ratio):
    antenna = SimulatedAntenna(name="feed", gain=FEED["gain"], axial_ratio=0, sense=sense)
    run = made([(azimuth, 0, roll) for roll in (0, 90) for azimuth in (0, 10)], antenna=antenna)
    co, cross = read_cuts(run)[0].data[0]
    assert cross / co == pytest.approx(ratio, abs=1e-5)
    assert 10 * np.log10(abs(co) ** 2 + abs(cross) ** 2) == pytest.approx(FEED["gain"], abs=1e-4)
    e_theta, e_phi = read_ffd(run)[3][0, 0, 1]
    assert e_phi / e_theta == pytest.approx(ratio, abs=1e-5)


def test_frequencies_can_be_chosen_and_are_named(sphere):
    *_, frequency_hz, volts = read_ffd(sphere, frequency=["16 GHz", 14e9])
    assert frequency_hz == [14e9, 16e9]
    assert np.array_equal(volts, read_ffd(sphere)[3][::2])
    assert len(read_cuts(sphere, frequency="15GHz")) == 8
    text = sphere.with_suffix(".cut").read_text().splitlines()[0]
    assert text == "Field data in cuts at 15 GHz, |F|^2 is gain, SIMULATED: feed"


def test_batches_of_frequencies_give_the_same_file(sphere, monkeypatch):
    whole = read_ffd(sphere)[3]
    monkeypatch.setattr(direction_grid, "_FIELDS_AT_ONCE", 80)
    assert np.array_equal(read_ffd(sphere)[3], whole)


@pytest.mark.parametrize(
    "write",
    [
        lambda pattern, *rest: write_csv([pattern], *rest, partial=False),
        write_cut,
        write_ffd,
    ],
)
def test_memory_does_not_grow_with_the_results(tmp_path, monkeypatch, write):
    monkeypatch.setattr(direction_grid, "_FIELDS_AT_ONCE", 12_000)
    angles = np.array([(t, 0, p) for t in range(0, 181, 2) for p in range(0, 360, 20)], float)
    names = ("right_db", "right_phase_deg", "left_db", "left_phase_deg")
    stored = dict.fromkeys(names, np.full((len(angles), 48), 20, "f4"))
    about = np.ones(len(angles), bool), "right", GainScale.STANDARD, names
    source, peaks = (lambda *where: in_memory(stored)(*where).copy()), []
    field = Field("feed", np.linspace(1e9, 2e9, 48), Positions.listed(angles), *about, source)
    for count in (16, 48):
        tracemalloc.start()
        write(field, np.arange(count), tmp_path / "out")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize("suffix", [".cut", ".ffd"])
@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ([(a, e, 0) for a in (-20, 0, 20, 40) for e in (0, 15, 30)], "no grid in θ and φ"),
        ([(10, 0, 0), (20, 0, 0), (10, 0, 90)], "holes .* at θ 20°, φ 90°"),
        ([(0, 0, 0)], "evenly spaced"),
    ],
)
def test_a_scan_that_is_no_grid_is_refused(made, rows, reason, suffix):
    with pytest.raises(rangectl.InputError, match=reason):
        exported(made(rows), suffix)


@pytest.mark.parametrize("suffix", [".cut", ".ffd"])
def test_a_refusal_keeps_the_old_file(tmp_path, suffix):
    run, out = scanned(tmp_path, {"azimuth": [0]}), tmp_path / f"old{suffix}"
    out.write_text("earlier")
    with pytest.raises(rangectl.InputError, match="evenly spaced"):
        rangectl.export(run, out, unmarked=True)
    assert out.read_text() == "earlier"
    assert not list(tmp_path.glob(".*"))


def test_an_unfinished_scan_gives_its_whole_cuts_marked_and_no_ffd(tmp_path, caplog):
    run = scanned(tmp_path, {"azimuth": ACROSS, "roll": [0, 45, 90, 135]})
    stop_after(run, 12)
    assert_true_cuts(run, [-40, -20, 0, 20, 40], [0, 45])
    assert run.with_suffix(".cut").read_text().count("PARTIAL RUN") == 6
    assert "only-whole-cuts" in told(caplog)
    refused = command("export", run, "--out", tmp_path / "a.ffd", "--unmarked")
    assert (refused.status, "unfinished" in refused.err) == (2, True)
    stop_after(run, 1)
    with pytest.raises(rangectl.InputError, match="no cut of it is finished"):
        read_cuts(run)


def test_an_unfinished_sphere_gives_the_cap_that_was_measured(tmp_path):
    run = scanned(tmp_path, {"sphere": 60})
    stop_after(run, 15)
    assert_true_cuts(run, [0, 60], [0, 60, 120, 180, 240, 300])


def test_a_point_with_no_result_is_never_written_as_a_number(tmp_path):
    run = scanned(tmp_path, {"azimuth": ACROSS})
    with h5py.File(run, "r+") as file:
        scan = file["measurement"]
        scan["sweeps"][1, 0, 2] = complex(np.nan, np.nan)
        taken = scan["sweeps"][1, 0], scan["sweep_time_s"][1, 0], scan["read_back_deg"][1]
        scan["checksum"][1, 0] = sweep_checksum(*taken, np.nan)
    rangectl.reduce(run)
    with pytest.raises(rangectl.InputError, match="no result at 16 GHz for θ -20°, φ 0°"):
        read_cuts(run)
    assert len(read_cuts(run, frequency="14GHz:15GHz")) == 2


def test_an_ffd_that_would_lose_marks_is_written_only_if_asked_for(tmp_path):
    """ffd-loses-marks: the run is simulated, and its levels are not gains."""
    standard = {key: value for key, value in HORN.items() if key != "gain"}
    run = scanned(tmp_path, {"azimuth": ACROSS}, {"calibration.standard": standard})
    out = tmp_path / "a.ffd"
    assert (command("export", run, "--out", out).status, out.exists()) == (2, False)
    asked = command("export", run, "--out", out, "--unmarked")
    assert (asked.status, out.exists()) == (0, True)
    assert {"ffd-part-sphere", "ffd-unmarked"} <= set(asked.told)
    read_cuts(run)
    assert "gain over the standard's" in run.with_suffix(".cut").read_text()


MARKS = {
    "simulated": {"simulated": True},
    "scale": {"scale": GainScale.PEAK},
    "assumed": {"assumed": tuple(Assumption)[1:]},
    "partial": {"findings": (warning("partial-run", ""),)},
    "overruled": {"findings": tuple(Finding(e, "", Severity.OVERRULED) for e in ("a-1", "b"))},
}


def marks(field):
    is_partial = "partial-run" in [each.code for each in field.findings]
    return field.simulated, field.scale, field.assumed, field.overruled, is_partial


@pytest.mark.parametrize("name", MARKS)
def test_each_mark_comes_back_or_refuses_the_format(name, tmp_path):
    scale = MARKS[name].get("scale", GainScale.ISOTROPIC)
    field = patterns.pattern(patterns.huygens(), *patterns.sphere(30), scale=scale)
    field = replace(field, antenna="SIMULATED, " * 20, **MARKS[name])
    (path,) = rangectl.export(field, tmp_path / "a.cut")
    assert marks(rangectl.load(path)) == marks(field)
    assert marks(rangectl.load(*rangectl.export(path, tmp_path / "a.sph"))) == marks(field)
    assert command("export", path, "--out", tmp_path / "a.ffd").status == 2


@pytest.mark.parametrize("suffix", [".cut", ".sph", ".ffd"])
def test_neither_what_is_withheld_nor_a_near_field_is_written(suffix, tmp_path):
    field = patterns.pattern(patterns.huygens(), *patterns.sphere(30))
    spoils = warning("rising-phase", "", HAND)
    withheld = replace(withhold(field, [spoils]), findings=(spoils,))
    for each, why in ((withheld, "rising-phase"), (replace(field, surface=Surface.SPHERE), "near")):
        with pytest.raises(rangectl.InputError, match=why):
            rangectl.export(each, tmp_path / f"a{suffix}", unmarked=True)


def test_a_three_antenna_run_has_no_pattern(tmp_path):
    run = run_plan(
        tmp_path, {"three_antenna": THREE_ANTENNAS, "calibration": None, "measurement": None}
    ).run
    with pytest.raises(rangectl.InputError, match="no measurement"):
        read_cuts(run)
