"""What a finding spoils is emptied and flagged in every output, unless it is overruled."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import rangectl
from rangectl.model.field import GainScale
from rangectl.model.findings import GAIN, HAND, PATTERN, POLARIZATION, failure, note, warning
from rangectl.model.flags import Flag
from rangectl.model.overruling import settled
from rangectl.model.withholding import withhold
from rangectl.system.errors import InputError
from tests.chambers import Room, antenna, band
from tests.plans import columns, run_plan


@pytest.fixture(scope="module")
def field():
    room = Room(band(41))
    jones = antenna(room.frequency_hz)
    scan = [({"azimuth": at}, room.sweeps(jones * size)) for at, size in ((0, 1), (60, 0.1))]
    return room.reduce(scan).field


def empty(field):
    blank = {
        e: field.read(e) == -128 if e == "sense" else np.isnan(field.read(e)) for e in field.columns
    }
    return {name for name, each in blank.items() if each.all()}


@pytest.mark.parametrize(
    ("group", "gone", "kept"),
    [
        (GAIN, "gain_dbi gain_uncertainty_db", "axial_ratio_db sense right_db xpd_db"),
        (PATTERN, "gain_dbi right_db copolar_db co_phase_deg", "axial_ratio_db tilt_deg sense"),
        (POLARIZATION, "axial_ratio_db axial_ratio_low_db tilt_deg sense xpd_db co_db", "gain_dbi"),
        (
            HAND,
            "sense left_db crosspolar_db xpd_db right_phase_deg",
            "axial_ratio_db gain_dbi co_db",
        ),
    ],
)
def test_each_group_empties_its_own_columns(group, gone, kept, field):
    left = withhold(field, [warning("doubt", "", group)])
    assert set(gone.split()) <= empty(left) and not set(kept.split()) & empty(left)
    assert (left.read("flags") & Flag.spoilt).all()


def test_with_the_gain_spoilt_levels_are_against_the_peak(field):
    left = withhold(field, [warning("doubt", "", GAIN)])
    assert left.scale is GainScale.PEAK and left.unit_of("right_db") == "dB"
    assert np.allclose(left.read("relative_gain_db"), [[0], [-20]], atol=0.1)
    assert np.allclose(left.read("right_db"), field.read("right_db") - 7, atol=0.02)


def test_a_finding_empties_only_the_places_that_it_is_about(field):
    upper = field.frequency_hz > 2.3e9
    doubt = (
        warning("doubt", "", GAIN).in_band(field.frequency_hz, upper).at_positions([False, True])
    )
    left, where = withhold(field, [doubt]), np.outer([False, True], upper)
    assert left.scale is GainScale.ISOTROPIC
    for found in (np.isnan(left.read("gain_dbi")), np.isnan(left.read("left_db"))):
        assert np.array_equal(found, where)
    assert np.array_equal(left.read("flags") & Flag.spoilt != 0, where)


def test_a_finding_may_be_about_a_flag_which_overruling_clears(field):
    flags = field.read("flags") | np.array([[0], [Flag.gate_cut]], np.uint16)
    marked = replace(field, source=lambda n, *at: flags[at] if n == "flags" else field.read(n, *at))
    doubt = warning("doubt", "", PATTERN).where_flagged(Flag.gate_cut)
    assert np.isnan(withhold(marked, [doubt]).read("gain_dbi")).all(1).tolist() == [False, True]
    answered = withhold(marked, settled([doubt], ["doubt"]))
    assert np.isfinite(answered.read("gain_dbi")).all()
    assert not (answered.read("flags") & Flag.gate_cut).any()


def test_what_spoils_nothing_or_is_overruled_changes_nothing(field):
    overruled = settled([failure("doubt", "doubt", "", GAIN)], ["doubt"])
    assert withhold(field, [note("a", ""), warning("b", ""), *overruled]) is field


TOO_MUCH = {
    "calibration.standard.gain": 26,
    "range.simulation.antennas": [
        {"name": "horn", "axial_ratio": 38, "tilt": 0.7, "sense": "left", "gain": 16},
        {
            "name": "feed",
            "axial_ratio": 3,
            "tilt": 0,
            "sense": "right",
            "gain": 4,
            "beamwidth": 100,
        },
    ],
    "sweep.points": 2,
    "measurement.scan": {"sphere": 20},
    "measurement.limits": [{"gain": {"min": 10}, "region": {"cone": 0}}],
}


def test_the_results_file_holds_no_spoilt_value_until_the_finding_is_overruled(tmp_path):
    summary = run_plan(tmp_path, TOO_MUCH)
    assert summary.verdict != "pass" and summary.exit_status == 1
    assert np.isnan(columns(summary.run).gain_dbi).all()
    rangectl.export(summary.run, tmp_path / "r.csv")
    with (tmp_path / "r.csv").open() as table:
        assert all(not e["gain_dbi"] and "spoilt" in e["flags"] for e in csv.DictReader(table))
    again = rangectl.reduce(summary.run, overrule="Efficiency over 100")
    assert (again.verdict, again.to_dict()["overruled"]) == ("pass", ["efficiency-over-100"])
    again.results.unlink()
    remade = rangectl.load(summary.run)
    assert remade.overruled == ("efficiency-over-100",)
    assert remade.read("gain_dbi").max() == pytest.approx(14, abs=0.01)


@pytest.mark.parametrize(
    ("code", "advice"), [("limit", ""), ("dead-prot", "did you mean 'dead-port'")]
)
def test_a_limit_or_a_typo_cannot_be_overruled(code, advice, tmp_path):
    with pytest.raises(InputError, match=rf"plan\.yaml:\d+: overrule: .*{advice}"):
        run_plan(tmp_path, {"overrule": [code]})
