"""Each folder of tests/data/inputs gives its right answer, and each piece of advice works."""

import re
import shutil

import numpy as np
import pytest
import skrf
import yaml

import rangectl
from rangectl.plan.plan import load_plan
from rangectl.recordings.stages import recorded_stages
from tests.chambers import finding
from tests.formats.saved import assert_truth, refusal, refused_for
from tests.plans import ROOT, assert_right, changed, columns, command, events, raw_arrays, run_plan

INPUTS = ROOT / "tests" / "data" / "inputs"
CUT_DBI = np.array([[5.0], [7.0], [5.0]])


@pytest.fixture
def case(tmp_path):
    def plan(name, *changes):
        folder, _, stem = name.partition("/")
        for each in ("control", folder):
            shutil.copytree(INPUTS / each, tmp_path, dirs_exist_ok=True)
        path = tmp_path / f"{stem or 'plan'}.yaml"
        if changes:
            path.write_text(yaml.safe_dump(changed(yaml.safe_load(path.read_text()), *changes)))
        return path

    return plan


def run(plan):
    return rangectl.run(plan, plan.with_suffix(".h5"))


def advice_in(message):
    """The last keys that a message says to write."""
    return yaml.safe_load(re.findall(r"`(\w+: [^`]*)`", message)[-1])


def findings_of(plan):
    stages = recorded_stages(load_plan(plan)).values()
    return [each for stage in stages for each in stage.findings]


def codes_of(plan):
    return [each.code for each in findings_of(plan)]


def input_notes(summary):
    return [each for each in summary.outcome.notes if each.code != "noise-unknown"]


@pytest.mark.parametrize(
    "name",
    [
        "control",
        "both-ports-one-file",
        "dc-point",
        "gain-column-dropped",
        "gain-only-table",
        "gain-only-table/gain_as_file",
        "pad-on-antenna-only",
        "recorded-roll-other-way/negated",
        "sweep-wider-than-table/narrowed",
        "vna-csv",
    ],
)
def test_sound_input_gives_the_truth_with_no_note(name, case):
    summary = run(case(name))
    assert_truth(summary)
    assert input_notes(summary) == []


@pytest.mark.parametrize("name", ["angles-in-file-names/list", "pattern-in-one-table"])
def test_a_cut_gives_the_truth_at_each_angle(name, case):
    summary = run(case(name))
    assert assert_truth(summary, CUT_DBI).azimuth_deg.tolist() == [-20, 0, 20]
    assert input_notes(summary) == []


@pytest.mark.parametrize(
    ("name", "cause", "under", "gain_dbi"),
    [
        ("angles-in-file-names", "name many files at once", "measurement.", CUT_DBI),
        ("pattern-in-one-table/as_port", "holds many sweeps", "measurement.", CUT_DBI),
        ("both-ports-one-file/plain", "name the same file", "", 7),
        ("filler-minus-200-db", "S21 is -200 dB .* not measured", "", 7),
        ("filler-minus-200-db/one_port", "cp_a.s2p:2: S21 is -200 dB", "", 7),
        ("s41-in-s2p", "holds no S41, .* counts its own ports", "", 7),
        ("sweep-wider-than-table", "never extrapolated", "", 7),
    ],
)
def test_the_advice_of_a_refusal_gives_the_truth(name, cause, under, gain_dbi, case):
    message = refusal(case(name))
    assert re.search(cause, message)
    followed = {under + key: each for key, each in advice_in(message).items()}
    assert_truth(run(case(name, followed)), gain_dbi)


def test_three_antennas_are_not_solved_from_filler(case):
    assert advice_in(refusal(case("filler-minus-200-db/trio"))) == {"parameter": "S12"}


def test_a_table_of_gain_alone_needs_the_polarization_stated(case):
    stated = "sense: linear, tilt: 0"
    assert f"`{stated}`" in refusal(case("gain-only-table/file_only"))


@pytest.mark.parametrize("name", ["citi-and-mdif", "citi-and-mdif/mdif"])
def test_citi_and_mdif_are_read_on_the_frequencies_that_they_share(name, case):
    summary = run(case(name, advice_in(refusal(case(name)))))
    assert columns(summary.run).frequency_hz.tolist() == [2.4e9, 2.5e9]
    assert re.search("CITIfile|MDIF", "".join(rangectl.check(summary.plan).inputs))


def test_a_complex_impedance_is_not_the_cause(case):
    assert "name the same file, a.s2p" in refusal(case("complex-reference-impedance"))


def test_a_time_sweep_is_called_one(case):
    assert "cp_a.s2p:2: is a sweep in time" in refusal(case("cw-time-sweep"))


def test_magnitudes_alone_give_gain_and_no_polarization(case):
    assert "there is no phase in horn0_a.s2p" in refusal(case("magnitude-only"))
    followed = {
        "calibration.recorded": [{"roll": 0, "a": "horn0_a.s2p"}],
        "measurement.recorded": [{"a": "cp_a.s2p"}],
        "measurement.gain_only": True,
    }
    found = columns(run(case("magnitude-only", followed)).run)
    assert found.gain_dbi == pytest.approx(10 - 45.92670 + 40.45757, abs=1e-4)


def test_the_wrong_format_is_named_and_the_right_one_gives_the_truth(case):
    plan = case("ri-labelled-db")
    assert re.search(r"horn0_a.s2p:1: .* on the # line .* write RI", refusal(plan))
    for each in plan.parent.glob("*.s2p"):
        each.write_text(each.read_text().replace(" DB ", " RI "))
    assert_truth(run(plan))


def test_extra_columns_are_named(case):
    summary = run(case("s1p-extra-columns"))
    assert_truth(summary)
    last = findings_of(summary.plan)[-1]
    assert (last.code, last.message.split(":")[0]) == ("unread-column", "cp_a.s1p, cp_b.s1p")


def test_a_correction_that_differs_is_refused_unless_it_is_overruled(case):
    """The case correction-on-off."""
    assert refused_for(case("correction-on-and-off")) == {"correction-mixed"}
    summary = run(case("correction-on-and-off", {"overrule": ["correction-mixed"]}))
    assert summary.exit_status == 0
    assert list(rangectl.reduce(summary.run).outcome.overruled) == ["correction-mixed"]


def test_so_is_one_that_differs_from_a_reused_calibration(case):
    earlier = run(case("correction-on-and-off", {"measurement": None})).run
    plan = case("correction-on-and-off", {"calibration": {"use": earlier.name}})
    assert refused_for(plan) == {"calibration-correction-differs"}


def test_one_file_at_two_rolls_is_refused(case):
    """The case one-file-two-rolls."""
    assert refused_for(case("same-file-two-rolls")) == {"sweep-twice"}


def test_a_reversed_roll_axis_is_refused_until_the_plan_states_the_sign(case):
    """The case reversed-ignored."""
    name = "recorded-roll-other-way/reversed"
    assert refused_for(case(name)) == {"reversed-ignored"}
    assert codes_of(case(name, {"roll_sign": "normal"})) == []
    assert_truth(run(case(name, {"roll_sign": "reversed"})))


def test_a_roll_that_runs_the_other_way_gets_advice_that_works(case):
    name = "recorded-roll-other-way"
    summary = run(case(name))
    assert summary.exit_status == 1
    mirrored = summary.outcome.failures[0]
    assert (mirrored.code, "`roll_sign: reversed`" in mirrored.message) == ("mirrored", True)
    plan = case(name, {"roll_sign": "reversed"})
    mended = rangectl.run(plan, plan.with_name("mended.h5"))
    assert_truth(mended)
    assert input_notes(mended) == []


def test_theta_and_phi_are_azimuth_and_roll(case):
    found = columns(run(case("positions-theta-phi")).run)
    assert (found.azimuth_deg.tolist(), found.roll_deg.tolist()) == ([0, 10, 10], [0, 0, 90])


def test_a_total_is_no_position(case):
    summary = run(case("positions-total-row"))
    assert columns(summary.run).azimuth_deg.tolist() == [10, 20]
    assert "positions.csv:4: 'Total 30 90'" in finding(summary, "unread-row").message


def test_check_shows_files_columns_units_band_and_positions(case):
    changes = {"sweep": {"start": "2.45 GHz"}, "measurement.attenuation": 3}
    shown = command("check", case("pattern-in-one-table", changes))
    for part in (
        "horn0_a.s2p, horn0_b.s2p, horn90_a.s2p, horn90_b.s2p: Touchstone, S21 as dB and degrees",
        "azimuth from 'Theta (deg)', roll from 'Phi (deg)'",
        "frequency in Hz",
        "3 positions, ports a and b: azimuth -20° to 20°",
        "the band is 3 points, 2.45 GHz to 2.5 GHz, of the recorded 5 points",
        "3 dB is added",
    ):
        assert part in " ".join(shown.out.split())


def test_an_export_never_replaces_a_recorded_file(case):
    summary = run(case("pattern-in-one-table"))
    with pytest.raises(rangectl.InputError, match="own input files"):
        rangectl.export(summary.run, summary.run.with_name("pattern.csv"))


def test_exported_sweeps_are_read_back_through_their_index(case):
    first = run(case("pattern-in-one-table"))
    rangectl.export(first.run, first.run.with_name("raw.s2p"))
    index = {f"{each}.recorded": "raw/index.csv" for each in ("calibration", "measurement")}
    plan = case("pattern-in-one-table", index)
    again = rangectl.run(plan, plan.with_name("again.h5"))
    assert_truth(again, CUT_DBI)
    assert input_notes(again) == []


def test_a_name_beyond_ascii_survives_in_cut_and_touchstone_headers(case):
    name = "Антенна 天线 Größe"
    summary = run(case("pattern-in-one-table", {"measurement.aut.name": name}))
    (cut,) = rangectl.export(summary.run, summary.run.with_suffix(".cut"))
    assert cut.read_text("utf-8").partition("\n")[0].endswith(name)
    sweep = rangectl.export(summary.run, summary.run.with_name("raw.s1p"))[-2]
    assert name in skrf.io.Touchstone(sweep).comments


def test_on_a_live_range_the_pad_is_asked_for_and_taken_out_of_the_gain(tmp_path, copied_run):
    summary = run_plan(tmp_path, {"measurement.attenuation": "20 dB"})
    assert "with the 20 dB pad at its port" in events(summary.run, "mount")[-1]
    assert_right(summary.run)
    plain = copied_run(name="plain")
    padded, bare = (raw_arrays(each.run, "measurement")["sweeps"] for each in (summary, plain))
    assert padded == pytest.approx(bare / 10)


@pytest.mark.parametrize(
    "table",
    [
        "Frequency (MHz),Gain (dBi),Far (dBi)\n2300,7,10\n2600,7,10\n",
        "Frequency (MHz),Gain (dBi),Far (dBi),Axial ratio (dB),Tilt (deg),Sense\n"
        "2300,7,10,inf,0,linear\n2600,7,10,inf,0,linear\n",
        "Frequency (MHz),Gain (dBi)\n2300,10\n2600,10\n",
    ],
)
def test_a_corrected_table_is_read_by_the_plans_column_if_it_has_that(table, case, tmp_path):
    plan = case("gain-only-table", {"calibration.standard.column": "Far (dBi)"})
    (tmp_path / "horn.csv").write_text("Frequency (MHz),Far (dBi)\n2300,1\n2600,1\n")
    (tmp_path / "corrected.csv").write_text(table)
    summary = run(plan)
    assert command("reduce", summary.run, "--standard", tmp_path / "corrected.csv").status == 0
    assert_truth(summary)
