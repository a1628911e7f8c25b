"""Sweeps as text tables of frequency, dB and degrees."""

import numpy as np
import pytest

import rangectl
from rangectl.system.errors import InputError
from tests.formats.saved import read_sweep
from tests.plans import columns

FREQUENCY_HZ = [2.3e9, 2.30125e9, 2.3025e9]
VALUES = [0.01j, -0.1, 0.001 * np.exp(-0.25j * np.pi)]
ROWS = "2.30000\t-40\t90\n2.30125\t-20\t180\n2.30250\t-60\t-45\n"
PLAIN = "Frequency (GHz)\tS21 (dB)\tPhase (deg)\n" + ROWS


def read(folder, text, parameter="S21", name="sweep.txt", encoding="utf-8"):
    (folder / name).write_text(text, encoding)
    return read_sweep(folder / name, parameter)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace("\t", ","),
        PLAIN.replace("\t", "   "),
        PLAIN.replace("\t", ";").replace(".", ","),
        PLAIN.upper().replace("\n", "\r\n"),
        "# " + PLAIN.replace("\t", " "),
        "#\n# taken on Monday\n# " + PLAIN,
        "Patch, probe upright\n\n" + PLAIN.replace("\n", "\n\n"),
        "freq_ghz\tmag_db\tphase_deg\n" + ROWS,
        "Freq [GHz]\tdB(S21)\tdeg(S21)\n" + ROWS,
        "f (GHz)\tS21(DB)\tS21(DEG)\n" + ROWS,
        "f (GHz)\tS21 (dB)\tAngle (deg)\n" + ROWS,
        "Freq GHz\tdB\t°\n" + ROWS,
        "Frequency\tMagnitude\tPhase\nGHz\tdB\tdeg\n" + ROWS,
        "Frequency (GHz)\tS21 Log Mag\tS21 Phase\n" + ROWS,
        "Phase (rad),Level (dB),f (MHz)\n-0.7853981634,-60,2302.5\n3.1415926536,-20,2301.25\n"
        "1.5707963268,-40,2300\n",
        "f (GHz),S11 (dB),S11 (deg),S21 (dB),S21 (deg)\n"
        "2.3,-9,5,-40,90\n2.30125,-9,5,-20,180\n2.3025,-9,5,-60,-45\n",
        "! a Touchstone file under another name\n# GHz S DB R 50\n" + ROWS,
    ],
)
def test_a_sweep_as_people_save_it(text, tmp_path):
    frequency_hz, values = read(tmp_path, text)
    assert frequency_hz.tolist() == FREQUENCY_HZ
    assert values == pytest.approx(VALUES, abs=1e-10)


def test_the_plans_parameter_chooses_the_column(tmp_path):
    values = read(tmp_path, PLAIN.replace("S21", "S12"), "S12", "sweep.csv", "utf-16")[1]
    assert values == pytest.approx(VALUES)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (ROWS, r"txt:1: no header line"),
        (PLAIN.replace(" (GHz)", ""), "txt:1: the frequencies could be in Hz, kHz, MHz or GHz"),
        (PLAIN.replace("S21", "S11"), r"txt:1: .*only S11.*`parameter`"),
        (PLAIN.replace("S21 (dB)", "S21 (lin)"), "txt:2: a magnitude is negative"),
        ("f (GHz),Magnitude,Phase\n2.3,0.01,90\n", "linear or in dB"),
        ("f (GHz),S21 (dB),Phase\n2.3,-40,1.5\n2.4,-40,-3\n", "degrees or radians"),
        ("f (GHz),S11 (dB),Phase (deg),S21 (dB)\n2.3,-9,5,-40\n", "name the phase column"),
        ("Frequency,S21 (dB),Phase (deg)\n2400,-40,90\n", "Hz, kHz, MHz or GHz"),
        ("Angle (deg),f (GHz),S21 (dB)\n30,2.3,-40\n40,2.4,-41\n", "may not be the phase"),
        ("f (GHz),S21 (dB),Angle (deg)\n2.3,-40,30\n2.4,-41,30\n", "may not be the phase"),
        (PLAIN.replace("\t180", ""), "txt:3: phase is missing"),
        (PLAIN.replace("-20", "n/a"), "txt:3: magnitude"),
        (PLAIN.replace("-20", "9.9e37"), "txt:3: a level of .* is impossible"),
        (PLAIN.replace("2.30125", "2.3"), "txt:3: this frequency is also on line 2"),
        (PLAIN.partition("\n")[0], "no rows below the header"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_line(text, complaint, tmp_path):
    with pytest.raises(InputError, match=complaint):
        read(tmp_path, text)


def test_two_tables_give_the_axial_ratio_of_the_textbook_formula(tmp_path):
    frequency_ghz = np.linspace(2.3, 2.5, 41)
    x_db, y_db, apart = np.full(41, -43.0), np.linspace(-40, -47, 41), np.linspace(-140, -50, 41)
    for name, level_db, phase_deg in (("x", x_db, 0), ("y", y_db, apart)):
        rows = np.c_[
            frequency_ghz, level_db, (phase_deg - 34_000 * frequency_ghz + 180) % 360 - 180
        ]
        np.savetxt(
            tmp_path / f"{name}.txt", rows, "%.8f", "\t", header=PLAIN.split("\n")[0], comments=""
        )
    plan = "calibration: none\nmeasurement: {aut: {name: patch}, recorded: [{a: x.txt, b: y.txt}]}"
    (tmp_path / "plan.yaml").write_text(plan)
    found = columns(rangectl.run(tmp_path / "plan.yaml", tmp_path / "run.h5").run)
    xx, yy = 10 ** (x_db / 10), 10 ** (y_db / 10)
    root = np.sqrt(xx**2 + yy**2 + 2 * xx * yy * np.cos(np.radians(2 * apart)))
    assert found.axial_ratio_db[0] == pytest.approx(
        10 * np.log10((xx + yy + root) / (xx + yy - root)), abs=1e-4
    )
    assert (found.sense == 1).all()
