"""Analyzers' CSV files, CITIfiles and MDIF files, as saved and as people save them again."""

import io

import numpy as np
import openpyxl
import pytest
import skrf
from skrf.networkSet import NetworkSet

from rangectl import InputError
from tests.formats.saved import read_whole, save

HZ = [2.4e9, 2.45e9, 2.5e9]
VALUES = [0.01j, -0.1, 0.003 - 0.004j]
DB = ["-40,90", "-20,180", "-46.02059991328,-53.130102354156"]
RI = ["0,0.01", "-0.1,0", "0.003,-0.004"]
MA = ["0.01,90", "0.1,180", "0.005,-53.130102354156"]


def rows(pairs, before="", after="", scale=1):
    return "".join(
        f"{f / scale:.10g},{before}{each}{after}\n" for f, each in zip(HZ, pairs, strict=True)
    )


def keysight(titles, body, channel=1):
    return f"BEGIN CH{channel}_DATA\n{titles}\n{body}END\n\n"


PNA = "!CSV A.01.01\n!Keysight Technologies,N5227B,US000,A.13\n!Source: Standard\n\n"
CMT = "! COPPER MOUNTAIN TECHNOLOGIES, S5085, 1, 21.1\n! Date: 05.01.2024 10:11:12\n"
FIELDFOX = "! FILETYPE CSV\n! DATA Freq,S21,S21\n! FREQ UNIT MHz\n! DATA UNIT dB,deg\nBEGIN\n"
TABLES = {
    "PNA, dB": PNA + keysight("Freq(Hz),S21(DB),S21(DEG)", rows(DB)),
    "PNA, parts": PNA
    + keysight("Freq(Hz),S11(REAL),S11(IMAG),S21(REAL),S21(IMAG)", rows(RI, "0.1,0,")),
    "PNA, linear": PNA + keysight("Freq(Hz),S21(MAG),S21(DEG)", rows(MA)),
    "PNA, displayed": PNA + keysight("Freq(Hz),S21 Log Mag(dB),S21 Phase(°)", rows(DB)),
    "PNA, channels": PNA
    + keysight("Freq(Hz),S11(DB),S11(DEG)", "1e9,-9,5\n")
    + keysight("Freq(Hz),S21(DB),S21(DEG)", rows(DB), 2),
    "FieldFox": FIELDFOX + rows(DB, scale=1e6) + "END\n",
    "R&S": "# Version 1.00\n#\nfreq[Hz],re:Trc1_S21,im:Trc1_S21,\n" + rows(RI, after=","),
    "R&S, dB": "freq[Hz],db:Trc1_S11,ang:Trc1_S11,db:Trc2_S21,ang:Trc2_S21\n" + rows(DB, "-9,5,"),
    "R&S, older": "freq,reTrc1_S21,imTrc1_S21,reMem2[Trc1]_S21,imMem2[Trc1]_S21\n"
    + rows(RI, after=",1,1"),
    "Copper Mountain": CMT + "! Stimulus(Hz), S21(dB), S21(deg)\n" + rows(DB),
    "a script": "Frequency,S21_Real,S21_Imag\n" + rows(RI),
    "a solver": "Freq [GHz],dB(S(2_1)) [],ang_deg(S(2_1)) [deg]\n" + rows(DB, scale=1e9),
    "two header rows": "Frequency,S11,S11,S21,S21\nMHz,dB,deg,dB,deg\n"
    + rows(DB, "-9,5,", scale=1e6),
    "phases that follow": "f (Hz),S11 (dB),Phase,S21 (dB),Phase\n" + rows(DB, "-9,5,"),
    "a broken other trace": "f (Hz),S11 (dB),S21 (dB),S21 (deg)\n" + rows(DB, "n/a,"),
    "Anritsu": "!PARAMETER:,S11,S21\n"
    "PNT,FREQ1.GHZ,LOGMAG1,PHASE1.DEG,FREQ2.GHZ,LOGMAG2,PHASE2.DEG\n"
    + "".join(f"1,{f / 1e9},-9,5,{f / 1e9},{each}\n" for f, each in zip(HZ, DB, strict=True)),
    "R&S, two traces": "freq[Hz],re:AUT_S21,im:AUT_S21,re:Trc2_S11,im:Trc2_S11\n"
    + rows(RI, after=",1,1"),
    "spaces after commas": "Freq(Hz), S21 Mag(dB), S21 Phase(deg)\n" + rows(DB).replace(",", ", "),
    "merged titles": ",S11,,S21,\nf (Hz),Mag (dB),Phase,Mag (dB),Phase\n" + rows(DB, "-9,5,"),
    "a setting beside it": "f (Hz),Power (dBm),Real,Imag,Phase (deg)\n" + rows(RI, "-10,", ",77"),
    "0 Hz": "f (Hz),Re,Im\n0,0,0\n" + rows(RI),
}
CITI = "CITIFILE A.01.00\n#NA VERSION HP8753D\nNAME DATA\nVAR FREQ MAG 3\n"
LISTED = "VAR_LIST_BEGIN\n2.4e9\n2.45e9\n2.5e9\nVAR_LIST_END\n"
SEGMENT = "SEG_LIST_BEGIN\nSEG 2400000000 2500000000 3\nSEG_LIST_END\n"


def array(pairs):
    return "BEGIN\n" + "\n".join(pairs) + "\nEND\n"


def spaced(text):
    return text.replace(",", " ")


BLOCKS = {
    "CITI": f"{CITI}DATA S[2,1] RI\n{LISTED}{array(RI)}",
    "CITI, segments": f"{CITI}DATA S[1,1] RI\nDATA S[2,1] DBANGLE\n{SEGMENT}{array(MA)}{array(DB)}",
    "CITI, a memory": f"{CITI.replace('E DATA', 'E MEMORY')}DATA S RI\n{array(MA)}"
    f"{CITI}DATA S MAGANGLE\n{SEGMENT}{array(MA)}",
    "MDIF": "VAR theta = 0\nBEGIN ACDATA\n# GHz S DB R 50\n%F n11x n11y n21x n21y\n"
    + spaced(rows(DB, "-9,5,", scale=1e9))
    + "END\nBEGIN NDATA\n%F nfmin n11x n11y rn\n2.4 1 0 0 1\nEND\n",
    "MDIF, generic": "BEGIN Sweep1.SP\n% freq(real) S[1,1](complex)\n% S[2,1](complex)\n"
    + spaced(rows(RI, "0.1,0\n"))
    + "END\n",
    "Touchstone": "# Hz S RI R (50+10j)\n0 nan nan\n" + spaced(rows(RI)),
}
ANY_TEXT = [
    lambda text: text,
    lambda text: text.upper().replace("\n", "\r\n").encode("utf-16"),
    lambda text: ("Horn 2, on Monday\n\n" + text.lower().replace("\n", "\n\n")).encode("cp1252"),
    lambda text: text.replace("-", "−").encode("utf-8-sig"),
]
TABLES_ONLY = [
    lambda text: text.replace(",", ";").replace(".", ","),
    lambda text: text.replace(",", "\t"),
    lambda text: text.replace("\n", ",,\n"),
]


def read(folder, text, name="sweep.dat", **options):
    save(folder, {name: text})
    return read_whole(folder / name, **options)


def assert_the_sweep(found):
    assert found[0].tolist() == HZ
    assert found[1] == pytest.approx(VALUES, abs=1e-12)


@pytest.mark.parametrize("kind", TABLES | BLOCKS)
def test_each_layout_gives_the_same_sweep_however_it_was_saved(kind, tmp_path):
    for change in ANY_TEXT + TABLES_ONLY * (kind in TABLES):
        assert_the_sweep(read(tmp_path, change((TABLES | BLOCKS)[kind])))


@pytest.mark.parametrize("kind", ["CITI, segments", "MDIF", "MDIF, generic"])
def test_blocks_that_a_spreadsheet_split_at_their_spaces(kind, tmp_path):
    text = BLOCKS[kind].replace(",", ";").replace(" ", ";").replace(".", ",").replace("\n", ";;\n")
    assert_the_sweep(read(tmp_path, text))


def test_comments_and_titles_around_the_option_line_are_passed_over(tmp_path):
    text = "# saved on Monday\n# Hz S RI R\nFreq Re Im\n" + spaced(rows(RI))
    assert_the_sweep(read(tmp_path, text, "a.s1p"))


def test_the_plans_titles_may_add_a_unit_and_never_gainsay_a_title(tmp_path):
    stated = ["Frequency (MHz)", "S21 (dB)", "Phase (deg)"]
    assert_the_sweep(read(tmp_path, "f,Level,Phase\n" + rows(DB, scale=1e6), columns=stated))
    with pytest.raises(InputError, match=r"'S11\(DB\)' is not the 'Phase \(deg\)'"):
        read(tmp_path, "f,S21(DB),S11(DB)\n" + rows(DB, scale=1e6), columns=stated)


@pytest.mark.parametrize("head", ["# Hz S DB\n", "f (Hz) dB deg\n"])
def test_a_file_that_ends_inside_a_number_is_suspected(head, tmp_path):
    text = head + "".join(f"{n}e9 -40.00 {n * 21}.25\n" for n in range(1, 8))
    assert read(tmp_path, text[:-1])[2].findings == ()
    assert [each.code for each in read(tmp_path, text[:-5])[2].findings] == ["cut-short"]


def test_a_workbook_holds_a_sweep(tmp_path):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in [["Patch"], [], ["f (GHz)", "Re", "Im"]] + [
        [f / 1e9, z.real, z.imag] for f, z in zip(HZ, VALUES, strict=True)
    ]:
        book.active.append(row)
    book.save(stream)
    assert_the_sweep(read(tmp_path, stream.getvalue(), "sweep.xlsx"))


@pytest.mark.parametrize("header", ["", '"# Trace 1"\nFrequency, Formatted Data, Formatted Data\n'])
def test_the_plan_may_say_what_untitled_columns_are(header, tmp_path):
    with pytest.raises(InputError, match=r"sweep_columns: \[Frequency \(Hz\), Real, Imaginary\]"):
        read(tmp_path, header + rows(RI))
    stated = ["Frequency (Hz)", "Real", "Imaginary"]
    assert_the_sweep(read(tmp_path, header + rows(RI), columns=stated))
    assert_the_sweep(read(tmp_path, TABLES["PNA, dB"], columns=stated))


def test_a_ratio_of_receivers_is_a_parameter(tmp_path):
    text = PNA + keysight(
        'Freq(Hz),"A/R1,1"(DB),"A/R1,1"(DEG),"B/R1,1"(DB),"B/R1,1"(DEG)', rows(DB, "-9,5,")
    )
    assert_the_sweep(read(tmp_path, text, parameter="B/R1"))


def test_scikit_rf_agrees_on_mdif_and_citi(tmp_path):
    s = np.random.default_rng(1).normal(size=(3, 2, 2, 2)) @ [1, 1j]
    network = skrf.Network(f=HZ, f_unit="hz", s=s, name="a", params={"theta": 5})
    NetworkSet([network]).write_mdif(str(tmp_path / "a.mdf"))
    places = list(np.ndindex(2, 2))
    declared = "".join(f"DATA S[{row + 1},{column + 1}] RI\n" for row, column in places)
    arrays = "".join(array(f"{z.real},{z.imag}" for z in s[:, *each].tolist()) for each in places)
    save(tmp_path, {"a.cti": CITI + declared + LISTED + arrays})
    theirs = skrf.io.Citi(str(tmp_path / "a.cti")).networks[0].s
    for row, column in places:
        for name, wanted in (("a.mdf", s), ("a.cti", theirs)):
            values = read_whole(tmp_path / name, f"S{row + 1}{column + 1}")[1]
            assert values == pytest.approx(wanted[:, row, column])


@pytest.mark.parametrize("head", ["# Hz S RI\n", "f (Hz),Re,Im\n"])
def test_where_segments_join_the_first_reading_is_used(head, tmp_path):
    first, second, third = rows(RI).splitlines(keepends=True)
    found = read(tmp_path, head + first + second + "2.45e9,-0.1,0.02\n" + third)
    assert_the_sweep(found)
    assert found[2].join_step == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("comment", "corrected"),
    [
        ("!Correction: S11(Off)\n!S21(Response)\n", True),
        ("!Correction: S11(Full 1 Port)\n!S21(Off)\n", False),
        ("!S11(Off)\n!S21(Response)\n", True),
        ("!S21(Off)\n", False),
        ("!S21(dB) of the horn\n", None),
        ("! CORRECTION ON U\n", True),
        ("!Freq S11:NONE(--) S21:SOLT2(ON)\n", True),
        ("!Freq S11:SOLT1(ON) S21:NONE(--)\n", False),
        ("! Cal: off\n", False),
        ("! Calibration 1.5.2024, correction by hand\n", None),
    ],
)
def test_what_a_header_says_of_the_correction(comment, corrected, tmp_path):
    assert read(tmp_path, comment + TABLES["a script"])[2].corrected is corrected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            PNA + keysight("Time(s),S21(DB),S21(DEG)", "0,-40,5\n1,-40,5\n"),
            ":6: is a sweep in time",
        ),
        ("power[dBm];re:Trc1_S21;im:Trc1_S21\n-10;0.1;0\n", ":1: is a sweep in time or power"),
        ("# ns S RI\n0 1 0\n", ":1: is a sweep in time"),
        ("# GHz S RI\n2.4 1 0\n2.4 1 0\n2.4 1 0\n", ":3: every row is at 2.4 GHz, as in a CW"),
        (BLOCKS["CITI"].replace("FREQ", "TIME"), ":4: is a sweep in time"),
        (BLOCKS["MDIF"].replace("%F", "%time"), ":2: is a sweep in time"),
        (BLOCKS["CITI"][:-4], ":11: this list has no END"),
        (BLOCKS["CITI"].replace("-0.1,0\n", ""), ":5: S[2,1] has 2 values, not 3"),
        (BLOCKS["CITI"].replace("-0.1,0", "-0.1"), ":13: this line has 1 numbers"),
        (BLOCKS["CITI"].replace("2,1", "1,1"), ":5: holds no S21, only S11. That is a reflection"),
        (f"{CITI}DATA S RI\n{array(RI)}", ":1: this CITIfile does not list its frequencies"),
        (
            BLOCKS["MDIF"].replace("-20 180", "-20"),
            ":6: this frequency has 4 numbers, and the titles name 5",
        ),
        (BLOCKS["MDIF, generic"][:-4], ":1: this block has no END"),
        (BLOCKS["MDIF"] + BLOCKS["MDIF"].replace("= 0", "= 5"), ":15: holds 2 sweeps of S21"),
        (TABLES["PNA, channels"].replace("S11", "S21"), ":11: holds 2 sweeps of S21"),
        (
            "f (Hz),Magnitude (dB),S11 Phase (deg)\n1e9,-40,50\n",
            ":1: 'S11 Phase (deg)' may not be the phase",
        ),
        (
            "f (Hz),S11 (dB),S21 (dB),Phase,Phase\n1e9,-9,-40,50,60\n",
            ":1: 'Phase' may not be the phase of S21",
        ),
        (TABLES["R&S"].replace("im:", "x:"), ":3: 're:Trc1_S21' has no imaginary part"),
        (
            "Frequency,Formatted Data,Formatted Data\n1e9,-40,+0.000E+000\n",
            ":1: the titles (Formatted Data, Formatted Data) do not say what the numbers are",
        ),
        (
            "f (Hz),S21 (dB),Phase\n1.4E+10,-9,5\n1.4E+10,-9,50\n1.5E+10,-9,9\n",
            ":3: this frequency is also on line 2",
        ),
    ],
    ids=lambda _: "",
)
def test_a_file_that_cannot_be_read_has_its_line_and_cause_named(text, message, tmp_path):
    with pytest.raises(InputError) as refused:
        read(tmp_path, text)
    assert f"sweep.dat{message}" in str(refused.value)


def test_a_two_port_file_that_is_named_as_one_port_is_not_read_for_its_s11(tmp_path):
    with pytest.raises(InputError, match="has 9 numbers, and in a 1-port file needs 3"):
        read(tmp_path, "# GHz S RI\n2.4 1 0 2 0 3 0 4 0\n", "a.s1p")


def test_a_last_number_that_only_lacks_its_zeros_is_whole(tmp_path):
    text = "# Hz S DB\n" + "".join(f"{n}e9 -40.31 {n * 21}.25\n" for n in range(1, 8))
    assert read(tmp_path, text + "8e9 -40.31 168.2")[2].findings == ()


def test_the_plans_titles_may_not_give_another_unit_than_the_files(tmp_path):
    stated = ["Frequency (GHz)", "S21 (dB)", "Phase (deg)"]
    with pytest.raises(InputError, match=r"'f \(MHz\)' is not the 'Frequency \(GHz\)'"):
        read(tmp_path, "f (MHz),Level,Phase\n" + rows(DB, scale=1e6), columns=stated)


def test_a_second_trace_in_a_one_port_file_is_doubted(tmp_path):
    text = "# Hz S RI\n1e9 0.2 0.1 0.01 0.02\n2e9 0.1 0.2 -0.02 0.01\n"
    save(tmp_path, {"two.s1p": text})
    assert [each.code for each in read_whole(tmp_path / "two.s1p")[2].findings] == ["second-trace"]
