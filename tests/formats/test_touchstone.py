"""Touchstone files as instruments, other programs and people save them."""

import numpy as np
import pytest
import skrf

from rangectl import InputError
from rangectl.formats.sweeps import sweep
from tests.formats.saved import read_sweep

CLEAN = "# GHz S RI R 50\n14 1 0 0.5 -0.25 3 0 4 0\n14.2 1 0 -0.125 2 3 0 4 0\n"
HEAD, FIRST, SECOND = CLEAN.splitlines(keepends=True)
VERSION_2 = "[Version] 2.0\n# GHz S RI\n[Number of Ports] 2\n"


def read(tmp_path, content, name="a.s2p", parameter="S21"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_sweep(path, parameter)


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize(
    ("ports", "form", "unit"),
    [(1, "db", "hz"), (2, "ri", "khz"), (2, "ma", "mhz"), (3, "db", "ghz"), (5, "ri", "ghz")],
)
def test_what_scikit_rf_writes_is_read_back(tmp_path, ports, form, unit, version):
    s = np.random.default_rng(ports).normal(size=(3, ports, ports, 2)) @ [1, 1j]
    network = skrf.Network(f=[14e9, 14.2e9, 15e9], f_unit="hz", s=s, name="a")
    network.frequency.unit = unit
    network.write_touchstone(dir=tmp_path, form=form, version=version)
    for row, column in np.ndindex(ports, ports):
        frequency_hz, values = read_sweep(next(tmp_path.iterdir()), f"s{row + 1}{column + 1}")
        assert list(frequency_hz) == [14e9, 14.2e9, 15e9]
        assert values == pytest.approx(s[:, row, column])


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-16"),
        f"! 23 °C\n{CLEAN}".replace("\n", "\r\n").encode("cp1252"),
        CLEAN.replace("-", "−").replace(" ", "\t").lower(),
        HEAD + SECOND + FIRST,
        CLEAN.replace(".", ","),
        CLEAN.replace(".", ",").replace(" ", ";") + ";;;;;;;;\n",
        HEAD + FIRST.replace(" ", ",") + SECOND.replace(" ", ", "),
        f"Horn 2 at port A, 2024-01-05\n\n{HEAD}\n{FIRST.strip()} ! first\n\n{SECOND}",
        f"#ri R50.0 s\n{FIRST}# Hz S MA\n{SECOND}",
        f"{HEAD}14 1 0 0.5 -0.25\n 3 0 4 0\n{SECOND}",
        f"{CLEAN}! noise\n14 0.7 0.64 69 0.38\n15 2.7 0.46 -33 0.4\n",
        f"{VERSION_2}[Two-Port Data Order] 12_21\n[Reference] 50\n 50\n[Network Data]\n"
        "14 1 0 3 0 0.5\n-0.25 4 0\n14.2 1 0 3 0 -0.125 2 4 0\n[Noise Data]\n4 .7 .6 69 19\n[End]",
        f"{VERSION_2}[Matrix Format] Upper\n[Network Data]\n"
        "14 1 0 0.5 -0.25 4 0\n14.2 1 0 -0.125 2 4 0\n",
    ],
    ids=lambda _: "",
)
def test_every_way_of_saving_gives_the_same_sweep(tmp_path, content):
    frequency_hz, values = read(tmp_path, content)
    assert (list(frequency_hz), list(values)) == ([14e9, 14.2e9], [0.5 - 0.25j, -0.125 + 2j])


def test_a_bare_option_line_means_gigahertz_and_magnitude_and_angle(tmp_path):
    frequency_hz, values = read(tmp_path, "#\n14 2 90\n", "trace.TXT")
    assert (frequency_hz[0], values[0]) == (14e9, pytest.approx(2j))


@pytest.mark.parametrize(
    ("shape", "wanted"), [("Lower", [2, 4, 4, 5, 6]), ("Upper", [2, 3, 3, 5, 6])]
)
def test_half_a_matrix_is_mirrored(tmp_path, shape, wanted):
    text = (
        f"[Version] 2.0\n# GHz S RI\n[Number of Ports] 3\n[Matrix Format] {shape}\n"
        "[Network Data]\n14 1 0 2 0 3 0 4 0 5 0 6 0\n"
    )
    found = [read(tmp_path, text, "a.ts", f"S{n}")[1][0] for n in (21, 31, 13, 32, 33)]
    assert found == wanted


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FIRST + SECOND, ":1: the units and format are not stated"),
        (CLEAN.replace("GHz", "Hz"), ":2: the frequency is impossible"),
        (CLEAN.replace("RI", "MA"), ":3: a magnitude is negative"),
        (CLEAN.replace("RI", "real"), ":1: 'real' is not an option"),
        (CLEAN.replace(" S ", " Z "), ":1: holds Z-parameters"),
        (CLEAN.replace("0.5", "O.5"), ":2: 'o.5' is not a number"),
        (CLEAN.replace("0.5", "9.91E37"), ":2: S21 is not a number"),
        (CLEAN.replace("-0.125", "NaN"), ":3: S21 is not a number"),
        (CLEAN + FIRST.replace("0.5", "0.7"), ":4: this frequency is also on line 2"),
        (CLEAN[:-9], ":3: this frequency has 5 numbers, and in a 2-port file needs 9"),
        (HEAD + "14 1 0\n15 1 0\n16 1 0\n", ":2: this frequency has 3 numbers"),
        (f"{VERSION_2}[Network Data]\n{FIRST}", ":5: [Two-Port Data Order] is missing"),
        (
            f"{VERSION_2}[Two-Port Data Order] 21_12\n[Number of Frequencies] 2\n"
            f"[Network Data]\n{FIRST}",
            ":7: there are 1 frequencies, not 2",
        ),
        (f"{VERSION_2}[Mixed-Mode Order] D1,2 C1,2\n", ":4: holds mixed-mode data"),
        (VERSION_2.replace("s] 2", "s] two") + FIRST, ":3: [Number Of Ports] cannot be 'two'"),
        (HEAD, ": holds no data"),
        ("range: simulated\n", ": is not a Touchstone file"),
        (b"\x80\x04\x95\x05\x00\x00\x00\x00\x00\x00\x00K\x01.", ": is not"),
    ],
    ids=lambda _: "",
)
def test_a_doubtful_file_is_refused_with_its_line(tmp_path, content, message):
    with pytest.raises(InputError) as refused:
        read(tmp_path, content)
    assert f"a.s2p{message}" in str(refused.value)


def test_a_parameter_that_the_file_lacks_is_named(tmp_path):
    with pytest.raises(InputError, match="holds no S31, only S11, S12, S21, S22"):
        read(tmp_path, CLEAN, parameter="S31")


def test_too_many_frequencies_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sweep, "MAX_POINTS", 2)
    assert len(read(tmp_path, CLEAN)[0]) == 2
    with pytest.raises(InputError, match="more frequencies than the limit of 2"):
        read(tmp_path, CLEAN + FIRST.replace("14", "15"))
