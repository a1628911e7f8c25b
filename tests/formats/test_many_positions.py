"""A pattern of names, a table of files, and a whole pattern in one file."""

import itertools

import numpy as np
import pytest

import rangectl
from rangectl.formats import recording
from rangectl.formats.grid_gaps import grid_doubts
from tests.formats.saved import (
    FREQUENCY_HZ,
    HORN,
    PATH,
    plan_of,
    reading,
    refusal,
    save,
    stage_of,
    touchstone,
)
from tests.plans import columns

AZIMUTHS, ROLLS = (-7.5, 0, 7.5, 15), (0, 90)
SWEEPS = list(itertools.product(AZIMUTHS, ROLLS, (0, 1)))
HEADER = "Frequency (GHz),Theta (deg),Phi (deg),Probe (deg),Magnitude (dB),Phase (deg)"


def assert_the_pattern(stage, frequencies=slice(None), doubts=0):
    assert sorted(map(tuple, stage.commanded_deg)) == [(a, 0, r) for a in AZIMUTHS for r in ROLLS]
    assert stage.frequency_hz == pytest.approx(FREQUENCY_HZ[frequencies], rel=1e-12)
    for (azimuth, _, roll), sweeps in zip(stage.commanded_deg, stage.sweeps, strict=True):
        wanted = [reading(azimuth, roll, port)[frequencies] for port in (0, 1)]
        assert sweeps == pytest.approx(np.array(wanted), rel=1e-8)
    assert len(stage.doubts) == doubts, stage.doubts


def save_named(folder, name, sweeps=SWEEPS):
    save(folder, {name(*each): touchstone(reading(*each)) for each in sweeps})


def usual_name(azimuth, roll, port):
    return f"az{azimuth}_roll{roll}_{'ab'[port]}.s2p"


USUAL = {"files": "az{azimuth}_roll{roll}_{port}.s2p"}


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
    assert "az7.5x_roll90_b.s2p: passed over" in refusal(plan)
    (tmp_path / "az7.5_roll90_a.s2p").unlink()
    assert "otherwise whole: azimuth 7.5°, roll 90°" in stage_of(plan).doubts[1]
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
    assert_the_pattern(stage_of(plan_of(tmp_path, "day 1/list.csv")), doubts=1)


def table(
    header=HEADER, row=lambda f, a, r, p, db, deg: (f, a, r, 90 * p, db, deg), only=slice(None)
):
    lines = [header]
    for each in SWEEPS:
        for f, z in zip(FREQUENCY_HZ[only], reading(*each)[only], strict=True):
            cells = row(f / 1e9, *each, 20 * np.log10(abs(z)), np.angle(z, deg=True))
            lines.append(",".join(map(str, cells)))
    return "\n".join(lines) + "\n"


def read_table(folder, text, **keys):
    save(folder, {"export.txt": text})
    return plan_of(folder, {"table": "export.txt"} | keys)


def side_by_side():
    lines = ["Freq (Hz),Az,Roll,H Re,H Im,V Re,V Im"]
    for (azimuth, roll), at in itertools.product(
        itertools.product(AZIMUTHS, ROLLS), range(len(PATH))
    ):
        h, v = (reading(azimuth, roll, port)[at] for port in (0, 1))
        lines.append(
            ",".join(map(str, [FREQUENCY_HZ[at], azimuth, roll, h.real, h.imag, v.real, v.imag]))
        )
    return "\n".join(lines)


TABLE = table()
TOP, *LINES = TABLE.splitlines(keepends=True)


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        (
            "Chamber 2\nOperator\tA. N.\nAzimuth\t-7,5 to 15\n\n"
            + TABLE.replace(",", "\t").replace(".", ",")
        ).encode("utf-16"),
        TABLE.upper().replace(",", "  ").replace("\n", "\r\n\r\n"),
        TOP + "".join(sorted(LINES, reverse=True)),
        TOP + "".join(LINES[:9]) + TOP + "".join(LINES[9:]) + "End of data\n",
        table(
            "f,az,roll,Pol,Level,Phase\nGHz,°,°,,dB,°",
            lambda f, a, r, p, *z: (f, a, r, "HV"[p], *z),
        ),
        TOP + "".join(each * (1 + each.startswith("2.45,")) for each in LINES),
        side_by_side(),
        side_by_side().replace(
            "Freq (Hz),Az,Roll,H Re,H Im,V Re,V Im", ",,,H,,V,\nf,az,roll,Re,Im,Re,Im"
        ),
    ],
    ids=[
        "plain",
        "a chamber's",
        "spaces",
        "any order",
        "header again",
        "units row",
        "joins",
        "wide",
        "merged",
    ],
)
def test_one_table_gives_every_position(text, tmp_path):
    assert_the_pattern(stage_of(read_table(tmp_path, text)))


ONE = slice(4, 5)
NAMED = {"azimuth": "Step", "roll": "Scan", "port": "Pol", "magnitude": "Level", "phase": "Phase"}


def single(title=""):
    return title + table(
        "Step,Scan,Pol,Level,Phase", lambda f, a, r, p, *z: (a, r, "ab"[p], *z), ONE
    )


@pytest.mark.parametrize(
    ("title", "keys", "doubts"),
    [
        ("", {"frequency": "2.45 GHz"}, 0),
        ("Frequency: 2,45 GHz\n", {}, 0),
        ("Freq (MHz),2450\n", {}, 0),
        ("Frequency: 24.5 GHz\n", {"frequency": "2.45 GHz"}, 1),
    ],
)
def test_the_plan_names_the_columns_and_the_frequency_is_given_elsewhere(
    title, keys, doubts, tmp_path
):
    assert_the_pattern(
        stage_of(read_table(tmp_path, single(title), columns=NAMED, **keys)), ONE, doubts
    )


def cut(roll, port=None):
    """A table of one roll, and perhaps of one port."""
    lines = (each.split(",") for each in LINES)
    kept = [each for each in lines if each[2] == str(roll) and port in (None, int(each[3]) // 90)]
    dropped = (2,) if port is None else (2, 3)
    rows = [TOP.split(","), *kept]
    return "".join(",".join(c for at, c in enumerate(row) if at not in dropped) for row in rows)


def test_each_cut_and_port_may_have_a_table_of_its_own(tmp_path):
    save(tmp_path, {f"phi{r}_{'HV'[p]}.csv": cut(r, p) for r in ROLLS for p in (0, 1)})
    assert_the_pattern(stage_of(plan_of(tmp_path, "phi{phi}_{port}.csv")))


@pytest.mark.parametrize("label", ["Phi: {} deg", "# Roll = {}", "Phi (deg),{}"])
def test_a_line_above_each_block_gives_its_angle(label, tmp_path):
    text = "".join(f"{label.format(each)}\n{cut(each)}\n" for each in ROLLS)
    assert_the_pattern(stage_of(read_table(tmp_path, text)))


def test_the_title_or_the_plan_gives_the_roll_of_one_cut(tmp_path):
    for title, keys in (("Antenna: patch  Phi: 90\n", {}), ("", {"roll": 90})):
        stage = stage_of(read_table(tmp_path, title + cut(90), **keys))
        assert stage.commanded_deg.tolist() == [[each, 0, 90] for each in AZIMUTHS]


def test_a_standards_sweeps_may_cover_more_than_the_antennas(tmp_path):
    fields = {"0_a": 1, "0_b": 0.01, "90_a": 0.02, "90_b": -1}
    save(tmp_path, {f"horn{name}.s2p": touchstone(PATH * z) for name, z in fields.items()})
    save(tmp_path, {"one.csv": table(only=ONE)})
    plan = plan_of(tmp_path, "one.csv", {"standard": HORN, "recorded": "horn{roll}_{port}.s2p"})
    assert stage_of(plan, "calibration").sweeps[0, 0] == pytest.approx(PATH[ONE])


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
    (doubt,) = stage_of(plan_of(tmp_path, "p*{azimuth}_{port}.s2p")).doubts
    assert "patch-15_a.s2p was read as -15°" in doubt


def test_angles_in_radians_with_no_unit_are_suspected():
    angles = np.c_[np.radians([-30, 0, 30]).round(4), np.zeros((3, 2))]
    assert "look like radians" in "".join(grid_doubts(angles))


def test_a_named_column_is_in_the_unit_that_is_said(tmp_path):
    text = table(
        "F,Az,Roll,Port,U,W",
        lambda f, a, r, p, db, deg: (f, a, r, 90 * p, 10 ** (db / 20), np.radians(deg)),
    )
    named = {"frequency": "f (GHz)", "magnitude": "U (linear)", "phase": "W (rad)"}
    assert_the_pattern(stage_of(read_table(tmp_path, text, columns=named)))


def test_numbered_columns_are_ports_where_the_plan_says_so(tmp_path):
    text = side_by_side().replace("H Re,H Im,V Re,V Im", "Re1,Im1,Re2,Im2")
    assert_the_pattern(stage_of(read_table(tmp_path, text, ports={"a": 1, "b": 2})))


def test_angles_that_were_read_back_are_paired(tmp_path):
    text = table(row=lambda f, a, r, p, *z: (f, a + 0.04 * p - 0.02, r, 90 * p, *z))
    assert_the_pattern(stage_of(read_table(tmp_path, text)), doubts=1)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (
            TABLE + LINES[20],
            {},
            ":146: azimuth -7.5°, roll 90°, port a: is given twice, here and on line 22",
        ),
        (TOP + "".join(LINES[:-1]), {}, ":137: azimuth 15°, roll 90°, port b: 2.5 GHz is missing"),
        (TOP + "".join(LINES[:-9]), {}, ":128: port b is missing at azimuth 15°, roll 90°"),
        (TABLE.replace("Phi (deg)", "Cut"), {}, "If 'Cut' tells them apart, name it"),
        (TABLE.replace("Theta", "Azimuth"), {}, ":1: it is not clear which axis"),
        (
            table(row=lambda f, a, r, p, *z: (f, a, r, 45 * p, *z)),
            {},
            ":11: the port '45' is not a or 0",
        ),
        (table(row=lambda f, a, r, p, *z: (f, a, r, -90 * p, *z)), {}, "`probe_sign: reversed`"),
        (
            TABLE,
            {"frequency": "2.45 GHz"},
            ":1: the column 'Frequency (GHz)' has other frequencies",
        ),
        (single(), {"columns": NAMED}, ":1: there is no frequency column, and no line"),
        (
            single("Frequency: 2.4 to 2.5 GHz\n"),
            {"columns": NAMED},
            ":2: there is no frequency column",
        ),
        (
            single(),
            {"columns": NAMED | {"roll": "Spin"}},
            ":1: there is no column 'Spin', for roll",
        ),
        ("Azimuth,U,W\n0,1,2\n", {}, ":1: no column holds readings or files"),
    ],
    ids=lambda _: "",
)
def test_a_doubtful_table_is_refused_with_its_line(text, keys, message, tmp_path):
    assert message in refusal(read_table(tmp_path, text, **keys))


def test_a_column_that_could_be_an_axis_is_named(tmp_path):
    text = table(HEADER + ",Cut,Index", lambda f, a, r, p, *z: (f, a, r, 90 * p, *z, 45, 1))
    (doubt,) = stage_of(read_table(tmp_path, text)).doubts
    assert "export.txt:1: passed over 'Cut'. If one is an angle" in doubt


def test_an_mdif_file_gives_positions_by_its_variables(tmp_path):
    blocks = (
        f'VAR theta(real) = {a}\nVAR Phi = {r}\nVAR pol = "{"HV"[p]}"\nBEGIN ACDATA\n'
        f"%F n11x n11y n21x n21y n12x n12y n22x n22y\n{touchstone(reading(a, r, p))}END\n"
        for a, r, p in SWEEPS
    )
    assert_the_pattern(stage_of(read_table(tmp_path, "".join(blocks))))


def test_so_does_a_citifile(tmp_path):
    lists = {"theta": AZIMUTHS, "phi": ROLLS, "probe": (0, 90), "freq": FREQUENCY_HZ.tolist()}
    lines = [
        "CITIFILE A.01.00",
        *(f"VAR {n} MAG {len(v)}" for n, v in lists.items()),
        "DATA S[2,1] RI",
    ]
    for values in lists.values():
        lines += ["VAR_LIST_BEGIN", *map(str, values), "VAR_LIST_END"]
    lines += ["BEGIN", *(f"{z.real},{z.imag}" for each in SWEEPS for z in reading(*each)), "END"]
    assert_the_pattern(stage_of(read_table(tmp_path, "\n".join(lines))))


@pytest.mark.parametrize(
    ("sweep", "chosen"),
    [
        ({"start": "2.42 GHz", "stop": "2.475 GHz"}, slice(2, 7)),
        ({"stop": "2.425 GHz"}, slice(3)),
        ({"start": 2.4e9, "stop": 2.5e9, "points": 3}, slice(None, None, 4)),
        ({"frequencies": ["2.45 GHz"]}, ONE),
    ],
)
def test_a_band_is_chosen_from_files_and_from_a_table(sweep, chosen, tmp_path):
    save_named(tmp_path, usual_name)
    save(tmp_path, {"all.csv": TABLE})
    for recorded in (USUAL, "all.csv"):
        assert_the_pattern(stage_of(plan_of(tmp_path, recorded, sweep=sweep)), chosen)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"start": "3 GHz"}, "none of it in the plan's sweep"),
        ({"start": 2.4e9, "stop": 2.5e9, "points": 4}, "has no point at 2.433333333 GHz"),
    ],
)
def test_a_band_that_was_not_recorded_is_refused(sweep, message, tmp_path):
    save(tmp_path, {"all.csv": TABLE})
    assert message in refusal(plan_of(tmp_path, "all.csv", sweep=sweep))


def test_the_signs_turn_the_rolls_and_port_b(tmp_path):
    text = table(row=lambda f, a, r, p, db, deg: (f, a, -r, -90 * p, db, deg + 180 * p))
    save(tmp_path, {"all.csv": text})
    plan = plan_of(tmp_path, "all.csv", roll_sign="reversed", probe_sign="reversed")
    assert_the_pattern(stage_of(plan))


def test_a_standard_and_a_pad_from_a_chambers_tables(tmp_path):
    """The probe is ideal, and a horn rolled by 90° points along −y."""

    def rows(fields):
        cells = (
            (f, *where, z.real, z.imag)
            for where, level in fields
            for f, z in zip(FREQUENCY_HZ, level * PATH, strict=True)
        )
        return "f,az,roll,port,re,im\n" + "\n".join(",".join(map(str, each)) for each in cells)

    horn = {(0, 0, "a"): 1, (0, 0, "b"): 1e-6, (0, 90, "a"): 1e-6, (0, 90, "b"): -1}
    horn |= {(30, 0, "a"): 0.2, (30, 0, "b"): 0.1}
    save(
        tmp_path,
        {
            "horn.csv": rows(horn.items()),
            "cp.csv": rows([((0, 0, "a"), 0.1), ((0, 0, "b"), -0.05j)]),
        },
    )
    calibration = {"standard": HORN, "recorded": "horn.csv"}
    plan = plan_of(tmp_path, "cp.csv", calibration, {"attenuation": "20 dB"})
    found = columns(rangectl.run(plan, tmp_path / "run.h5").run)
    assert (found.sense == 1).all()
    assert found.axial_ratio_db == pytest.approx(20 * np.log10(2), abs=1e-4)
    assert found.gain_dbi == pytest.approx(10 + 10 * np.log10(1.25), abs=1e-4)
    assert "needs 3 or more orientations" in refusal(
        plan_of(tmp_path, "cp.csv", calibration | {"method": "ratio"})
    )


@pytest.mark.parametrize(
    ("azimuths", "missing"),
    [
        ([0, 5, 10, 20, 25], "azimuth 15°"),
        ([-30, -20, -10, -5, 0, 5, 10, 20, 30], ""),
        ([0, 10, 90], ""),
        ([-20, -10, -5, 0, 5, 10, 20], ""),
        ([0.02, 4.98, 10.01, 19.99, 25], "azimuth 15°"),
        ([340, 350, 0, 20, 30], "azimuth 10°"),
        ([0, 5, 5.03, 10, 15], "azimuth 5°"),
        ([0, 7, 10, 20], ""),
    ],
)
def test_a_gap_in_even_steps_is_named_and_a_change_of_step_is_not(azimuths, missing):
    text = "".join(grid_doubts(np.array([(each, 0.0, 0.0) for each in azimuths])))
    assert text.rpartition(": ")[2] == missing


def test_too_many_readings_are_refused_after_the_first_file(tmp_path, monkeypatch):
    save_named(tmp_path, usual_name)
    monkeypatch.setattr(recording, "MAX_READINGS", 100)
    assert "8 positions of 9 frequencies are above the limit" in refusal(plan_of(tmp_path, USUAL))
