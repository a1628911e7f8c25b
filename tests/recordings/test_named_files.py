"""Many files at once: by a pattern of names, or by a table of files."""

import itertools

import pytest

import rangectl
from tests.formats.saved import (
    doubts,
    plan_of,
    reading,
    refusal,
    refused_for,
    save,
    stage_of,
    touchstone,
)
from tests.recordings.positions import (
    AZIMUTHS,
    ROLLS,
    SWEEPS,
    USUAL,
    assert_the_pattern,
    save_named,
    usual_name,
)


@pytest.mark.parametrize(
    ("recorded", "name"),
    [
        (USUAL, usual_name),
        (USUAL["files"], lambda *each: usual_name(*each).upper()),
        (
            r"phi {phi}\{port}\{theta:06.1f}.s2p",
            lambda a, r, p: f"phi {r:03}/{'HV'[p]}/{a:+06.1f}.s2p",
        ),
        (
            "*_{az}_{roll}_{port}.s2p",
            lambda a, r, p: f"10_{r + p}h_{a}_{r}_{90 * p}.s2p".replace("-", "m").replace(
                ".5", "p5"
            ),
        ),
        ("*{azimuth}deg {roll}{port}.s2p", lambda a, r, p: f"cut{a}deg {r}{'ab'[p]}.s2p"),
        (
            {"files": "{port}{azimuth}_{roll}.s2p", "ports": {"a": "co", "b": "cross"}},
            lambda a, r, p: f"{('co', 'cross')[p]}{a}_{r}.s2p",
        ),
    ],
    ids=["usual", "upper case", "folders", "m7p5", "a star", "own words"],
)
def test_a_pattern_of_names_gives_every_position(recorded, name, tmp_path):
    folder = tmp_path / "a [b] {c}"
    save_named(folder, name)
    save(folder, {"._" + usual_name(0, 0, 0): b"\0"})
    assert_the_pattern(stage_of(plan_of(folder, recorded)))


def test_with_both_ports_in_each_file_a_pattern_needs_no_port(tmp_path):
    for azimuth, roll in itertools.product(AZIMUTHS, ROLLS):
        text = touchstone(reading(azimuth, roll, 0), reading(azimuth, roll, 1))
        save(tmp_path, {f"{azimuth}_{roll}.s2p": text})
    plan = plan_of(tmp_path, "{azimuth}_{roll}.s2p", parameter={"a": "S21", "b": "S12"})
    assert_the_pattern(stage_of(plan))


def test_a_missing_or_doubled_file_is_named(tmp_path):
    save_named(tmp_path, usual_name)
    plan = plan_of(tmp_path, USUAL)
    (tmp_path / "az7.5_roll90_b.s2p").rename(tmp_path / "az7.5x_roll90_b.s2p")
    assert "port b is missing at azimuth 7.5°, roll 90°" in refusal(plan)
    assert "az7.5x_roll90_b.s2p: " in refusal(plan)
    (tmp_path / "az7.5_roll90_a.s2p").unlink()
    unread, hole = stage_of(plan).findings
    assert (unread.code, hole.code) == ("unread-file", "grid-hole")
    assert "azimuth 7.5°, roll 90°" in hole.message
    save(tmp_path, {"az015_roll0_a.s2p": touchstone(reading())})
    assert "port a at azimuth 15° is given twice" in refusal(plan)


@pytest.mark.parametrize(
    ("recorded", "message"),
    [
        ("az{angle}_{port}.s2p", "{angle} is not known"),
        ("az*.s2p", "does not say where the angles stand"),
        ("el{elevation}.s2p", "no file is named like"),
        (USUAL | {"ports": {"a": "a", "b": "x"}}, "the port 'b' is neither 'a' nor 'x'"),
        ({"a": "x.s2p"}, "it belongs in a list"),
        (".", "is a folder"),
        (usual_name(0, 0, 0), "is one sweep"),
    ],
)
def test_a_set_that_cannot_be_read_is_refused(recorded, message, tmp_path):
    save_named(tmp_path, usual_name, SWEEPS[4:6])
    assert message in refusal(plan_of(tmp_path, recorded))


@pytest.mark.parametrize(
    "text",
    [
        "az,roll,a,b\n"
        + "".join(
            f"{a},{r},{usual_name(a, r, 0)},{usual_name(a, r, 1)}\n" for a, r, p in SWEEPS if p
        ),
        "Sweeps\n\nFile;Theta;Phi;Pol\n"
        + "".join(
            f".\\{usual_name(a, r, p)};{str(a).replace('.', ',')};{r};{'HV'[p]}\n"
            for a, r, p in SWEEPS
        ),
    ],
    ids=["a and b", "file and port"],
)
def test_a_table_of_files_is_relative_to_itself(text, tmp_path):
    save_named(tmp_path / "day 1", usual_name)
    save(tmp_path, {"day 1/list.csv": text + "Total\n"})
    assert_the_pattern(stage_of(plan_of(tmp_path, "day 1/list.csv")), codes=["unread-row"])


def test_a_letter_or_a_hyphen_before_an_angle_is_no_silent_minus(tmp_path):
    for word in ("beam", "patch-"):
        save(
            tmp_path,
            {
                f"{word}{a}_{p}.s2p": touchstone(reading(a, 0, p == "b"))
                for a in (0, 15)
                for p in "ab"
            },
        )
    assert stage_of(plan_of(tmp_path, "b*{azimuth}_{port}.s2p")).commanded_deg[:, 0].tolist() == [
        0,
        15,
    ]
    (finding,) = stage_of(plan_of(tmp_path, "p*{azimuth}_{port}.s2p")).findings
    assert finding.code == "hyphen-as-minus"
    assert "patch-15_a.s2p" in finding.message


def test_a_scan_that_is_all_at_or_below_zero_has_true_minus_signs(tmp_path):
    save_named(tmp_path / "day-1", usual_name, [each for each in SWEEPS if each[0] <= 0])
    assert doubts(plan_of(tmp_path / "day-1", USUAL)) == set()


@pytest.mark.parametrize(
    "name",
    [
        "az15_roll0_{} (2).s2p",
        "az15deg_roll0_{}.s2p",
        "Copy of az15_roll0_{}.s2p",
        "az15-roll0-{}.s2p",
        "az 15_roll 0_{}.s2p",
        "az15_rol0_{}.s2p",
        "az15_roll0_{}.s2p.txt",
        "az15_roll0_{}.s1p",
    ],
)
def test_a_name_that_almost_fits_is_refused(name, tmp_path):
    """The case missing-file, but at the end of the scan, where it leaves no hole."""
    save_named(tmp_path, usual_name, [each for each in SWEEPS if each[0] < 15 and not each[1]])
    save(tmp_path, {name.format(p): touchstone(reading(15, 0, p == "b")) for p in "ab"})
    assert refused_for(plan_of(tmp_path, USUAL)) == {"unread-file"}


def test_other_files_may_lie_beside_a_scans_own(tmp_path):
    save_named(tmp_path, lambda *each: f"unit1_{usual_name(*each)}")
    others = ["unit2_az30_roll0_a.s2p", "unit1_az0_roll0_a.png", "unit1_az0_roll0_a.s2p.bak"]
    others += ["unit1_el30_roll0_a.s2p", "horn1_az5_roll0_a.s2p", "unit1_azimuth_rolls_a.s2p"]
    save(tmp_path, dict.fromkeys([*others, "unit1_az0_roll0_s11.s2p"], ""))
    assert_the_pattern(stage_of(plan_of(tmp_path, f"unit1_{USUAL['files']}")))


@pytest.mark.parametrize(
    ("head", "codes"),
    [
        ("! Azimuth: 7.5 deg\n", {"title-differs"}),
        ("! Theta = 15, Phi = 90\n", {"title-differs"}),
        ("! Azimuth: 15.1, Roll: 360\n! Elevation: 210 m\n", set()),
    ],
)
def test_a_header_must_agree_with_its_files_name(head, codes, tmp_path):
    save_named(tmp_path, usual_name)
    save(tmp_path, {usual_name(15, 0, 0): touchstone(reading(15), head=head)})
    assert doubts(plan_of(tmp_path, USUAL)) == codes


@pytest.mark.parametrize("stated", [{"roll": 0}, {"frequency": "2.45 GHz"}])
def test_so_must_the_plan(stated, tmp_path):
    save_named(tmp_path, usual_name)
    assert refused_for(plan_of(tmp_path, USUAL | stated)) == {"title-differs"}


def test_no_limit_passes_over_a_hole(tmp_path):
    save_named(tmp_path, usual_name, [each for each in SWEEPS if each[0] != 7.5 and not each[1]])
    limit = {"axial_ratio": {"max": 10}}
    assert refused_for(plan_of(tmp_path, USUAL, measurement={"limits": [limit]})) == {
        "position-missing"
    }
    beside = {"limits": [limit | {"region": {"cone": 0}}]}
    summary = rangectl.run(plan_of(tmp_path, USUAL, measurement=beside), tmp_path / "run.h5")
    assert summary.exit_status == 0
    save(tmp_path, {"mask.yaml": f"[{limit}]"})
    again = rangectl.reduce(summary.run, limits=tmp_path / "mask.yaml")
    assert [each.code for each in again.outcome.failures] == ["position-missing"]
