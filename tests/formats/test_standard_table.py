"""A standard's table, however it was saved."""

import numpy as np
import pytest

from rangectl import InputError
from rangectl.formats.standard_table import read_standard_table

HEAD = "frequency_hz,axial_ratio_db,tilt_deg,sense,gain_dbi\n"
FIRST, SECOND = "14000000000,20,-45,right,8.5\n", "14200000000,40,90,left,-1.25\n"
CLEAN = HEAD + FIRST + SECOND
JONES = [np.array([1 - 0.1j, -1 - 0.1j]) / np.sqrt(2.02), np.array([-0.01j, 1]) / np.sqrt(1.0001)]


def read(tmp_path, content, name="horn"):
    path = tmp_path / "horn.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_standard_table(path, name)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("-45", "–45°").encode("cp1252"),
        CLEAN.upper().replace("-", "−").replace("\n", "\r"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "   "),
        CLEAN.replace("8.5", '"8,5"').replace("-1.25", '"-1,25"'),
        f"Horn 7: gain, tilt and sense\n,,,,\n{HEAD}\n{SECOND},,,,\n# checked\n{FIRST}{FIRST}",
        "Pol.;Frequency (GHz);Axial Ratio [dB];Tilt / °;Gain in dBi;Remarks\n"
        "RHCP;14,000;20;-45;8,5;\nleft-hand circular;14,200;40;90;-1,25;a, b\n",
        "Freq,AR,Tilt,Sense,Gain\n(MHz),dB,deg,-,dBi\n14000,20,-45,R,8.5\n14200,40,90,L,-1.25\n",
        CLEAN.replace("14000000000", "14 GHz").replace("14200000000", '"14,200,000,000"'),
        CLEAN.replace("8.5", "８．５").replace("left", "ｌｅｆｔ"),
        f"antenna,{HEAD}Horn,{FIRST}other,15e9,3,0,left,2\nHorn,{SECOND}",
        f"antenna,{HEAD}HORN,{FIRST}horn,{SECOND}",
        f"antenna,{HEAD}ｈｏｒｎ.,{FIRST}horn,{SECOND}",
        f"azimuth,roll,{HEAD}0,90,14e9,19,-44,right,8\n0,0,{FIRST}0,0,{SECOND}5,0,15e9,3,0,left,2\n",
    ],
    ids=lambda _: "",
)
def test_every_way_of_saving_gives_the_same_standard(tmp_path, content):
    table = read(tmp_path, content)
    assert (list(table.frequency_hz), list(table.gain_dbi)) == ([14e9, 14.2e9], [8.5, -1.25])
    assert table.jones == pytest.approx(np.array(JONES))


def test_a_name_that_starts_like_a_comment_is_a_name(tmp_path):
    assert len(read(tmp_path, f"antenna,{HEAD}#3,{FIRST}# a remark\n#3,{SECOND}", "#3").jones) == 2


def test_a_linear_standard_needs_no_axial_ratio_and_an_unknown_gain_is_not_zero(tmp_path):
    table = read(tmp_path, f"{HEAD}14e9,,90,linear,\n15e9,inf,0,linear,\n")
    assert table.jones == pytest.approx(np.array([[0, 1], [1, 0]]))
    assert np.isnan(table.gain_dbi).all()
    assert np.isnan(table.half_width).all()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("14000000000", "14"), "2: 14 Hz is no antenna's frequency; put the unit"),
        (CLEAN.replace("14000000000", "#REF!"), "2: frequency: '#REF!' is not a frequency"),
        (CLEAN.replace("14200000000", "1.4E+10"), "3: 14 GHz is also on line 2"),
        (CLEAN.replace("8.5", "8,5"), "2: has more cells than the header; with commas"),
        (CLEAN.replace(",40,", ",n/a,"), "3: axial_ratio: 'n/a' is not a ratio"),
        (CLEAN.replace(",40,", ",-40,"), "3: axial_ratio must be given, in dB, and 0 or more"),
        (CLEAN.replace("left", "cw"), "3: sense: 'cw' is not right, left or linear"),
        (CLEAN.replace("left", ""), "3: sense: is missing; give right, left or linear"),
        (f"antenna,{HEAD}horn,{FIRST}Horn,14e9,3,0,left,2\n", "3: 14 GHz is also on line 2"),
        (CLEAN.replace("left", "linear"), "3: with a finite axial ratio"),
        (CLEAN.replace("-1.25", ""), "3: gain is missing here"),
        (CLEAN.replace("gain_dbi", "Gain error (dB)"), "1: there is no gain column, among"),
        (CLEAN.replace("_db,", "_linear,"), "1: there is no axial_ratio column; these were not"),
        (CLEAN.replace("gain_dbi", "AR"), "1: there are two axial_ratio columns"),
        ("f (MHz);ar;tilt;sense\n14,000;20;0;right\n", "2: frequency: '14,000' could be 14.000 or"),
        (f"{HEAD}GHz,dB,deg,,dBi\n{FIRST}", "2: frequency: the unit 'GHz' differs"),
        (f"antenna,{HEAD}horns,{FIRST}", "1: there is no antenna 'horn'; did you mean 'horns'?"),
        (f"antenna,{HEAD}horn,{FIRST},{SECOND}", "3: the antenna is missing here"),
        (FIRST + SECOND, "1: no header line was found"),
        (HEAD, "1: there are no values"),
        (b"PK\x03\x04\x14\x00", " is not a workbook that can be read"),
        (b"\xd0\xcf\x11\xe0", " is a workbook or an archive, not text; save it as CSV"),
    ],
    ids=lambda _: "",
)
def test_a_doubtful_table_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(InputError) as refused:
        read(tmp_path, content)
    assert f"horn.csv:{message}" in str(refused.value)
