"""A pattern's readings in a table, or in a CITI or MDIF file."""

import itertools
import os
import re

import numpy as np
import pytest

from tests.formats.saved import (
    FREQUENCY_HZ,
    PATH,
    doubts,
    plan_of,
    reading,
    refusal,
    save,
    stage_of,
    touchstone,
    workbook,
)
from tests.recordings.positions import (
    AZIMUTHS,
    HEADER,
    ONE,
    ROLLS,
    SWEEPS,
    TABLE,
    assert_the_pattern,
    table,
)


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


NAMED = {"azimuth": "Step", "roll": "Scan", "port": "Pol", "magnitude": "Level", "phase": "Phase"}


def single(title=""):
    return title + table(
        "Step,Scan,Pol,Level,Phase", lambda f, a, r, p, *z: (a, r, "ab"[p], *z), ONE
    )


@pytest.mark.parametrize(
    ("title", "keys", "codes"),
    [
        ("", {"frequency": "2.45 GHz"}, []),
        ("Frequency: 2,45 GHz\n", {}, []),
        ("Freq (MHz),2450\n", {}, []),
        ("Frequency: 24.5 GHz\n", {"frequency": "2.45 GHz"}, ["title-differs"]),
    ],
)
def test_the_plan_names_the_columns_and_the_frequency_is_given_elsewhere(
    title, keys, codes, tmp_path
):
    assert_the_pattern(
        stage_of(read_table(tmp_path, single(title), columns=NAMED, **keys)), ONE, codes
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
    assert_the_pattern(stage_of(read_table(tmp_path, text)), codes=["angles-merged"])


def test_angles_that_were_read_back_at_each_frequency_form_sweeps(tmp_path):
    def row(f, a, r, p, *z):
        return f, a + (f - 2.45) * (1 + p) / 2, r, 90 * p, *z

    assert_the_pattern(stage_of(read_table(tmp_path, table(row=row))), codes=["angles-merged"])


def test_a_floor_in_a_table_spoils_only_its_own_position(tmp_path):
    def row(f, a, r, p, db, deg):
        return f, a, r, 90 * p, *((-200, 0) if (a, r, p) == (0, 90, 1) else (db, deg))

    stage = stage_of(read_table(tmp_path, table(row=row)))
    (finding,) = stage.findings
    assert (finding.code, finding.positions) == ("sweep-of-zeros", ((3, 3),))
    assert stage.commanded_deg[3].tolist() == [0, 0, 90]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (
            TABLE + LINES[20],
            {},
            ":146: azimuth -7.5°, roll 90°, port a: is given twice, here and at export.txt:22",
        ),
        (TOP + "".join(LINES[:-1]), {}, ":137: azimuth 15°, roll 90°, port b: 2.5 GHz is missing"),
        (TOP + "".join(LINES[:-9]), {}, ":128: port b is missing at azimuth 15°, roll 90°"),
        (TABLE.replace("Phi (deg)", "Cut"), {}, "`columns: {roll: 'Cut'}`"),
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
    refused = refusal(read_table(tmp_path, text, **keys))
    assert message in refused.replace(f"{tmp_path}{os.sep}", "")


@pytest.mark.parametrize(
    ("title", "value", "is_doubted"),
    [
        ("Cut", 45, True),
        ("Elevaton (deg)", 7, True),
        ("Neigung", 30, True),
        ("Elevaton", 0, False),
        ("Index", 15, False),
        ("Distance (m)", 15, False),
        ("VSWR", 1.2, False),
        ("Theta read back (deg)", 7.5, False),
    ],
)
def test_a_column_that_could_be_an_axis_is_doubted(title, value, is_doubted, tmp_path):
    text = table(f"{HEADER},{title}", lambda f, a, r, p, *z: (f, a, r, 90 * p, *z, value))
    assert doubts(read_table(tmp_path, text)) == ({"unread-axis"} if is_doubted else set())
    assert doubts(read_table(tmp_path, text, elevation=0)) == set()


def test_two_statements_of_one_angle_must_agree(tmp_path):
    at_90 = TOP + "".join(each for each in LINES if each.split(",")[2] == "90")
    assert doubts(read_table(tmp_path, "Phi: 90\nTheta: -7.5\n" + at_90, roll=90)) == set()
    assert doubts(read_table(tmp_path, "Phi: 0\n" + at_90)) == {"title-differs"}
    assert doubts(read_table(tmp_path, at_90, roll=0)) == {"title-differs"}


def test_two_readings_of_one_frequency_must_agree(tmp_path):
    again = (re.sub(r",-4\d\.", ",-50.", each) * each.startswith("2.45,") for each in LINES)
    assert doubts(read_table(tmp_path, TABLE + "".join(again))) == {"join-differs"}


def test_a_last_row_with_a_word_for_a_number_is_not_passed_over(tmp_path):
    assert doubts(read_table(tmp_path, TABLE + "two,20,0,0,-40,10\n")) == {"unread-values"}


def test_the_plan_chooses_between_sheets(tmp_path):
    rows = [each.split(",") for each in TABLE.splitlines()]
    book = workbook(Old=rows[:37], New=rows, Match=[["Frequency (GHz)", "VSWR"], [2.4, 1.2]])
    assert doubts(read_table(tmp_path, book)) == {"unread-sheet"}
    assert_the_pattern(stage_of(read_table(tmp_path, book, sheet="new")))
    assert "did you mean 'New'" in refusal(read_table(tmp_path, book, sheet="Neww"))


def test_a_computed_pattern_may_have_nulls_along_its_planes(tmp_path):
    def row(f, a, r, p, db, deg):
        return f, a, r, 90 * p, *((-999.99, 0) if p == (r == 0) else (db, deg))

    assert doubts(read_table(tmp_path, table(row=row))) == set()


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
