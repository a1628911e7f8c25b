"""A standard's table, however it was saved."""

import numpy as np
import pytest

from rangectl import InputError
from rangectl.formats.standards import standard_table
from rangectl.formats.standards.standard_table import read_standard_table
from rangectl.formats.standards.stated_twice import disagreements
from rangectl.formats.tables import workbook as workbook_module
from rangectl.plan.calibration import Standard
from tests.formats.saved import workbook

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
        f"\ufeff{CLEAN}".encode("utf-16-be"),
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
        (HEAD, "1: there are no rows"),
        (b"PK\x03\x04\x14\x00", " is not a workbook that can be read"),
        (b"\xd0\xcf\x11\xe0", " is a workbook or an archive, not text; save it as CSV"),
    ],
    ids=lambda _: "",
)
def test_a_doubtful_table_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(InputError) as refused:
        read(tmp_path, content)
    assert f"horn.csv:{message}" in str(refused.value)


def gains(tmp_path, content, **options):
    path = tmp_path / "horn.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_standard_table(path, "horn", gain_only=True, **options)


def makers(title, first=8.5, second=12.25):
    return f"Frequency (MHz),{title}\n1000,{first}\n10000,{second}\n"


LAB_ROWS = [
    ["Theta (deg)", "Phi (deg)", "Frequency (MHz)", "Gain (dBi)", "Return Loss (dB)"],
    [0, 0, 1000, 8.5, 0],
    [0, 0, "10,000", 12.25, 0],
]


@pytest.mark.parametrize(
    "content",
    [
        *map(makers, ["Gain", "Antenna Gain (dBi)", "G [dBi]", "dBi", "Typ. gain dB", "Gain_dBi"]),
        makers("Gain (dBd)", 6.35, 10.1),
        makers("Gain (numeric)", 7.0795, 16.788),
        # From the usual formula, AF = 20 log10(f / MHz) - G - 29.774.
        makers("AF (dB/m)", 21.726, 37.976),
        makers("Antenna Factor [dB(1/m)]", 21.726, 37.976),
        makers("ACF (dB),Gain (dBi)", "21.7,8.5", "38,12.25"),
        makers("Realized gain,Gain (dBi)", ",8.5", ",12.25"),
        makers("Realized gain,Gain (dBi),Directivity (dBi)", "8.5,9,10", "12.25,13,14"),
        makers("Gain at 3 m (dB)"),
        makers("Gain over dipole (dB)", 6.35, 10.1),
        makers("Gain (D Bd)", 6.35, 10.1),
        makers("Num. Gain", 7.0795, 16.788),
        ",1 m,Boresight\n" + makers("Gain,Gain", ",8.5", ",12.25"),
        "Frequency,Gain\n(MHz),(dBd)\n1000,6.35\n10000,10.1\n",
        'Freq. MHz,Gain\n"1,000",8.5\n"10,000",12.25\n',
        "Frequenz / MHz;Gewinn / dBi\n1.000;8,5\n10.000;12,25\n",
        "MHz\tdBi\n1 000\t8.5\n10’000\t12.25\n",
        "Gain of horn 7 against frequency\n\nFrequency (GHz)    Antenna gain (dBi)\n"
        "---------------    ---\n1    8.5\n10    12.25\nEnd of table\n",
        "Theta,Phi,f (GHz),Gain\n0,0,1,8.5\n0,0,10,12.25\n5,0,1,8\n0,90,1,8.4\n",
        "Theta,Phi,f (GHz),Gain\n2,0,1,8.5\n-3,45,10,12.25\n",
        workbook(Sheet1=LAB_ROWS),
        workbook(
            Cover=[["Gain of horn 7"]],
            Empty=[],
            Data=[["Horn 7"], [], *([None, *each] for each in LAB_ROWS)],
        ),
        workbook(dipole=[LAB_ROWS[0], [0, 0, 1000, 2.15, 0]], Horn=LAB_ROWS),
    ],
    ids=lambda _: "",
)
def test_a_makers_table_gives_the_gain_in_dbi(tmp_path, content):
    table = gains(tmp_path, content)
    assert table.frequency_hz.tolist() == [1e9, 10e9]
    assert table.gain_dbi == pytest.approx([8.5, 12.25], abs=1e-3)
    assert table.findings == ()


def test_a_comma_that_could_mark_thousands_or_decimals_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"horn\.csv:2: frequency: '2,300' could be 2.300 or 2300"):
        gains(tmp_path, "f (MHz)\tgain\n2,300\t10\n2,600\t11\n")


def test_the_order_of_the_frequencies_shows_a_mark_of_thousands(tmp_path):
    table = gains(tmp_path, "f (MHz);gain\n900;8\n1.000;9\n1.100;10\n")
    assert table.frequency_hz.tolist() == [0.9e9, 1e9, 1.1e9]


@pytest.mark.parametrize(
    ("content", "code", "line"),
    [
        (makers("Gain,Gain at 1 m", "8.5,8", "12.25,12"), "gains-differ", ":1"),
        ("All gains in dBd\n" + makers("Gain"), "assumed-unit", ":2"),
        (makers("Gain") + "Average,10.375\n", "unread-row", ":4"),
        (makers("Gain") + "Above 10 GHz add 1 dB\n", "unread-row", ":4"),
        (workbook(H=LAB_ROWS, V=LAB_ROWS[:2]), "unread-sheet", ""),
        (workbook(hoorn=LAB_ROWS, Notes=[["none"]]), "unread-sheet", ""),
        (makers("Gain,Antena", "8.5,dipole", "12.25,dipole"), "misspelt-title", ":1"),
        ("Theta,f (GHz),Gain\n0,1,8.5\n0,10,12.25\n90,1,15\n90,10,16\n", "table-off-peak", ":1"),
    ],
    ids=lambda _: "",
)
def test_what_is_passed_over_and_might_have_mattered_is_named(tmp_path, content, code, line):
    table = gains(tmp_path, content)
    assert table.gain_dbi.tolist() == [8.5, 12.25]
    assert [each.code for each in table.findings] == [code]
    assert f"horn.csv{line}: " in table.findings[0].message


def test_a_column_that_may_be_the_gain_is_named_and_the_plan_can_choose_it(tmp_path):
    (finding,) = read(tmp_path, CLEAN.replace("gain_dbi", "Zisk")).findings
    assert finding.code == "unread-column"
    assert "`column: 'Zisk (dBi)'`" in finding.message
    table = read_standard_table(tmp_path / "horn.csv", "horn", column="Zisk (dBi)")
    assert (table.gain_dbi.tolist(), table.findings) == ([8.5, -1.25], ())
    two = makers("Gain H (dBd),Gain V (dBd)", "1,6.35", "2,10.1")
    with pytest.raises(InputError, match=r"two gain columns.*`column: 'Gain H \(dBd\)'`"):
        gains(tmp_path, two)
    assert gains(tmp_path, two, column="gain v").gain_dbi == pytest.approx([8.5, 12.25])


def test_the_plan_gives_the_unit_of_an_unusual_column(tmp_path):
    text = makers("K (dB)", 21.726, 37.976)
    assert gains(tmp_path, text, column="K (dB/m)").gain_dbi == pytest.approx(
        [8.5, 12.25], abs=1e-3
    )
    assert gains(tmp_path, text, column="K").findings[0].code == "assumed-unit"
    assert (
        gains(tmp_path, makers("Gain,Gain (dBi)", "7,8.5", "9,1"), column="Gain").gain_dbi[0] == 7
    )


def test_of_a_very_long_table_the_rows_beside_the_sweep_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(standard_table, "MAX_POINTS", 5)
    text = "f (GHz),gain\n" + "".join(f"{n},{n}\n" for n in range(1, 21))
    assert gains(tmp_path, text, around_hz=np.array([7.5e9])).gain_dbi.tolist() == [1, 7, 8, 20]


def test_a_row_of_text_among_the_values_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"horn\.csv:3: frequency: 'Band two' is not a frequency"):
        gains(tmp_path, "f (GHz),gain\n1,8\nBand two\n2,9\n")


def test_a_workbook_past_its_limit_is_refused_unopened(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook_module, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        gains(tmp_path, workbook(Sheet1=LAB_ROWS))


def test_in_a_long_table_a_quoted_cell_may_run_over_lines(tmp_path):
    rows = [f'"{n + 1}","8.5","a"\n' for n in range(16_000)]
    rows[9999] = '"10000","8.5","a\n7,7,b"\n'
    table = gains(tmp_path, "f (MHz),gain,note\n" + "".join(rows))
    assert table.frequency_hz.tolist() == [1e6 * (n + 1) for n in range(16_000)]


def test_a_long_table_keeps_its_lines_and_its_frequencies_exact(tmp_path):
    rows = (f"{1 + n // 1000},{n % 1000:03};8,5;\n" for n in range(12_000))
    text = "f (GHz);gain;note\n" + "".join(rows)
    assert gains(tmp_path, text).frequency_hz.tolist() == [1e9 + n * 1e6 for n in range(12_000)]
    assert len(gains(tmp_path, text + "99;1;Total\n").findings) == 1
    with pytest.raises(InputError, match=r"horn\.csv:12002: gain: 'x' is not"):
        gains(tmp_path, text + "9;x\n")


@pytest.mark.parametrize("flag", ["low_signal", "wild_sample", "undersampled", "truncated"])
def test_an_exported_row_that_is_flagged_makes_a_doubtful_standard(tmp_path, flag):
    rows = f"{HEAD.strip()},flags\n1e9,30,0,left,10,\n2e9,30,0,left,11,{flag}\n"
    assert read(tmp_path, rows).weak_hz == (2e9,)


@pytest.mark.parametrize(("last", "codes"), [("7,31", ["row-like-total"]), ("7,12", [])])
def test_a_total_with_no_label_is_noticed(tmp_path, last, codes):
    (path := tmp_path / "horn.csv").write_text(f"frequency_ghz,gain_dbi\n1,9\n2,10\n4,12\n{last}\n")
    assert [
        each.code for each in read_standard_table(path, "horn", gain_only=True).findings
    ] == codes


@pytest.mark.parametrize("title", ["Uncertainty (dB)", "± dB", "Expanded uncertainty (k=2)"])
def test_a_certificates_uncertainty_is_that_of_the_gain(tmp_path, title):
    table = gains(tmp_path, makers(f"Gain,{title}", "8.5,1.5", "12.25,0.9"))
    assert (table.half_width[2].tolist(), table.findings) == ([1.5, 0.9], ())


@pytest.mark.parametrize(
    ("stated", "agrees"),
    [
        ({"gain": 10.2, "sense": "linear", "tilt": 0}, True),
        ({"gain": 12}, False),
        ({"sense": "linear", "tilt": 90}, False),
        ({"sense": "right", "axial_ratio": 20, "tilt": 1}, False),
    ],
)
def test_the_plan_and_the_table_must_agree_on_a_standard(tmp_path, stated, agrees):
    (path := tmp_path / "horn.csv").write_text(f"{HEAD}1e9,35,1,left,10\n2e9,35,1,left,10.4\n")
    config = Standard.model_validate({"name": "horn", "file": path} | stated)
    found = [each.code for each in disagreements(config, np.array([1e9, 2e9]))]
    assert found == ([] if agrees else ["standard-differs"])
