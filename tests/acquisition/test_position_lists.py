"""A scan from a file of positions."""

import pytest

from rangectl import InputError
from rangectl.acquisition import positions
from rangectl.acquisition.prepare import prepare
from rangectl.formats.tables import coordinates
from rangectl.formats.tables.headings import Column, by_names
from rangectl.model.axes import POINTING, SCAN_AXES, Axis
from rangectl.plan.measurement import Scan
from rangectl.plan.plan import load_plan
from tests.plans import write_plan

CLEAN = "azimuth_deg,roll_deg\n0,90\n-12.5,45\n"


def read(tmp_path, content):
    path = tmp_path / "list.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    found = positions.scan_positions(Scan(file=path), None)
    return found.positions.values.tolist(), found.lines, list(found.findings)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        "Roll (°);AZ (°)\r\n90°;0°\r\n045;–12,5\r\n".encode("cp1252"),
        "Edge points, azimuth first\n\naz el roll\n0 0 90\n\n# 5 0 0\n−12.5 0 45\n",
        "#,Azimuth angle,Roll,Remarks\n1,0,90,ahead\n2,-12.5,45,2 marks left\n",
        "name,index,az,roll\n#1,1,0,90\n#2,2,-12.5,45\n",
        "# azimuth elevation roll\n" + CLEAN,
        "# Azimuth (deg) Roll (deg)\n" + CLEAN.replace(",", " "),
        "az,el,roll,weight\n0,0,90,1\n-12.5,0,45,2\n",
        "azimuth,roll\n[deg],[deg]\n0,90\n-12.5,45\n,\n",
    ],
    ids=lambda _: "",
)
def test_every_way_of_saving_gives_the_same_positions(tmp_path, content):
    assert read(tmp_path, content)[0] == [[0, 0, 90], [-12.5, 0, 45]]


def test_each_position_knows_its_line(tmp_path):
    assert read(tmp_path, "A title\nroll\n\n12,5\n-3\n") == ([[0, 0, 12.5], [0, 0, -3]], [4, 5], [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("roll_deg", "rol"), "1: the column 'rol' is not known"),
        (CLEAN.replace("\n0,", "\n#DIV/0!,"), "2: azimuth: '#DIV/0!' is not an angle"),
        (CLEAN.replace("\n0,", "\n#N/A,"), "2: azimuth: '#N/A' is not an angle"),
        (CLEAN.replace("-12.5", "12.5-"), "3: azimuth: '12.5-' is not an angle"),
        (CLEAN.replace("-12.5", "inf"), "3: azimuth: inf is impossible"),
        (CLEAN.replace("45", ""), "3: roll is missing"),
        (CLEAN.replace(".", ","), "3: has more cells than the header"),
        ("0,90\n", "1: no header line was found"),
        ("name\nedge\n", "1: no axis is named"),
        ("azimuth\n", "1: there are no positions"),
    ],
    ids=lambda _: "",
)
def test_a_doubtful_list_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(InputError) as refused:
        read(tmp_path, content)
    assert f"list.csv:{message}" in str(refused.value)


def test_too_many_positions_are_refused_before_any_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(positions, "MAX_POSITIONS", 2)
    assert len(read(tmp_path, CLEAN + "\n,\n")[0]) == 2
    with pytest.raises(InputError, match="more than the limit of 2 positions"):
        read(tmp_path, CLEAN + "x,1\n")


@pytest.mark.parametrize(
    ("content", "place"),
    [
        ("note,az,roll\na,0,90\nb,-12.5,45\nTOTAL:,-12.5,135\n", "4: 'TOTAL: -12.5 135'"),
        ("az,roll,x\n0,90\nSubtotal,90\n-12.5,45\n", "3: 'Subtotal 90'"),
        ("note,az,roll\nmax,0,90\nedge,-12.5,45\nAverage,-6.25,67.5\nMax,0,90\n", "5: 'Max 0 90'"),
    ],
    ids=lambda _: "",
)
def test_a_total_is_no_position_and_is_named(tmp_path, content, place):
    angles, _, findings = read(tmp_path, content)
    assert angles == [[0, 0, 90], [-12.5, 0, 45]]
    assert {each.code for each in findings} == {"unread-row"}
    assert f"list.csv:{place}" in findings[-1].message


def test_a_position_may_be_called_sum_unless_it_could_be_a_total(tmp_path):
    text = "note,az\nsum,0\ndelta,5\nsum,9\ndelta,-7\n"
    assert len(read(tmp_path, text)[0]) == 4
    assert len(read(tmp_path, text + "sum,3\n")[0]) == 5
    assert len(read(tmp_path, text + "max,3\nmax,4\n")[0]) == 6
    for totals in ("Sum,7\n", "Sum,7\nAverage,1.75\n"):
        with pytest.raises(InputError, match=r"list\.csv:6: the last row is called 'Sum'"):
            read(tmp_path, text + totals)


@pytest.mark.parametrize("header", ["phi,note", "azimuth,phi", "theta,elevation"])
def test_phi_is_roll_only_beside_theta(tmp_path, header):
    with pytest.raises(InputError, match="it is not clear which axis"):
        read(tmp_path, f"{header}\n10,20\n")


def test_every_stage_sets_an_axis_that_only_the_list_names(tmp_path, monkeypatch):
    (tmp_path / "list.csv").write_text("slide\n0\n")
    changes = {"measurement.scan": {"file": "list.csv"}, "measurement.reference": True}
    loaded, slide = load_plan(write_plan(tmp_path, changes)), Axis("slide", "m")
    for module in (positions, coordinates):
        monkeypatch.setattr(module, "SCAN_AXES", SCAN_AXES | {"slide": slide})
    columns = {"slide": Column(("slide",), slide.dimension)}
    monkeypatch.setattr(positions, "_understand", by_names(columns))
    planned = prepare(loaded, 0.0).run.stages
    assert [each.positions.axes for each in planned.values()] == [(*POINTING, slide)] * 3
