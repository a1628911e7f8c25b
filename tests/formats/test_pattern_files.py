"""Other programs' patterns, read back against the formula that they were written from."""

import csv
import gzip
import json
import re

import numpy as np
import pytest
from scipy.special import factorial, lpmv

import rangectl
from rangectl.formats.patterns import collected
from rangectl.formats.tables import lines
from tests import patterns
from tests.patterns import X, Y, Z, dipole, error_db, huygens, lopsided, moved
from tests.plans import command

FILES = {
    "theta-phi.cut": (patterns.cut_text(lopsided, 1), -130),
    "circular.cut": (patterns.cut_text(lopsided, 2), -130),
    "linear.cut": (patterns.cut_text(lopsided, 3), -130),
    "both-sides.cut": (patterns.cut_text(lopsided, 1, np.arange(-180, 181, 15.0), [0, 45]), -130),
    "hfss.ffd": (patterns.ffd_text({3e9: lopsided}), -130),
    "from-minus-180.ffd": (patterns.ffd_text({None: lopsided}, first_phi=-180), -130),
    "cst.ffs": (patterns.ffs_text(lopsided), -130),
    "cst.txt": (patterns.cst_text(lopsided, "Grlz"), -120),
    "cst-linear.txt": (patterns.cst_text(lopsided, "Gain", "      "), -120),
    "feko.ffe": (patterns.ffe_text(lopsided), -130),
    "nec.out": (patterns.nec_text(lopsided), -75),
    "nec-directive.txt": (patterns.nec_text(lopsided, "DIRECTIVE", 0.5), -75),
    "nec-at-a-range.out": (patterns.nec_text(lopsided, "DIRECTIVE", 0.5, 100), -60),
}
DIPOLE_ALONG_X = """\
TICRA SWE file export by FEKO
Filename: dipole.out
 3  6  1  1  1
 Frequency =   5.00000E+007 Hz
 0.0E+00  0.0E+00  0.0E+00  0.0E+00  0.0E+00
 0.0E+00  0.0E+00  0.0E+00  0.0E+00  0.0E+00


 0   0.0E+00
  0.0E+000 0.0E+000 0.0E+000 0.0E+000
 1   0.4E+01
  0.0E+000 0.0E+000 -2.0E+000 0.0E+000
  0.0E+000 0.0E+000  2.0E+000 0.0E+000
"""
"""A TM wave of degree 1, with opposite signs for m = −1 and +1."""


def codes(field):
    return [each.code for each in field.findings]


def saved(folder, name, text=None):
    text = FILES[name][0] if text is None else text
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / name


@pytest.mark.parametrize("name", FILES)
def test_a_file_gives_the_field_that_it_was_written_from(name, tmp_path):
    found = rangectl.load(saved(tmp_path, name))
    assert found.scale == "isotropic"
    assert error_db(found, lopsided) < FILES[name][1]


SAVINGS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "windows": lambda text: b"\xef\xbb\xbf" + text.replace("\n", "\r\n").encode() + b"\x1a",
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "padded": lambda text: text.replace("\n", " \t\n").encode() + b"\n\n",
    "no last line end": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_however_it_was_saved(saving, tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "_CHARACTERS_AT_ONCE", 3001)
    for name in ("circular.cut", "hfss.ffd", "cst.ffs", "cst.txt", "feko.ffe", "nec.out"):
        ending = ".GZ" if saving == "gzip" else ""
        path = saved(tmp_path, name.upper() + ending, SAVINGS[saving](FILES[name][0]))
        assert error_db(found := rangectl.load(path), lopsided) < FILES[name][1]
        assert found.antenna == name.upper().partition(".")[0]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(" ", ", ").replace("y,", "y").replace("s,", "s"),
        lambda text: text.replace(" ", ",").lower(),
        lambda text: text.replace(" ", ";"),
        lambda text: text.replace(".", ","),
        lambda text: text.replace("E", "D"),
        lambda text: text.replace("3.000000000000000e+09", "3GHz").replace("\n", "\n\n"),
    ],
    ids=["commas", "lower case", "semicolons", "decimal commas", "Fortran", "a unit"],
)
def test_an_ffd_file_in_other_spellings(change, tmp_path):
    found = rangectl.load(saved(tmp_path, "a.ffd", change(FILES["hfss.ffd"][0])))
    assert found.frequency_hz == [3e9]
    assert error_db(found, lopsided) < -130


def test_frequencies_are_put_in_rising_order(tmp_path):
    found = rangectl.load(
        saved(tmp_path, "a.ffd", patterns.ffd_text({4e9: lopsided, 2e9: huygens()}))
    )
    assert found.frequency_hz.tolist() == [2e9, 4e9]
    assert max(error_db(found, huygens(), 0), error_db(found, lopsided, 1)) < -130


def test_a_cut_that_comes_again_begins_the_next_frequency(tmp_path):
    path = saved(tmp_path, "a.cut", patterns.cut_text(huygens()) + patterns.cut_text(lopsided))
    found = rangectl.load(path)
    assert np.isnan(found.frequency_hz).tolist() == [True, True]
    assert error_db(found, lopsided, 1) < -130
    assert rangectl.load(path, frequency=["2 GHz", 3e9]).frequency_hz.tolist() == [2e9, 3e9]
    with pytest.raises(rangectl.InputError, match="must name that of its 2 patterns"):
        rangectl.load(path, frequency="2 GHz")
    with pytest.raises(rangectl.InputError, match="give them with --frequency"):
        rangectl.export(path, tmp_path / "a.ffd")


@pytest.mark.parametrize("text", ["", "1 2 3", "one two three four five six seven"])
def test_a_cuts_line_of_text_may_say_anything(text, tmp_path):
    found = rangectl.load(saved(tmp_path, "a.cut", patterns.cut_text(lopsided, text=text)))
    assert error_db(found, lopsided) < -130


def test_a_conical_cut_at_the_pole_keeps_the_axes_of_phi_0(tmp_path):
    text = "Field data in cuts\n0 90 4 0 1 2 2\n" + "2 0 0 0\n" * 4
    found = rangectl.load(saved(tmp_path, "a.cut", text))
    np.testing.assert_allclose(found.jones()[:, 0], [[2, 0]] * 4, atol=1e-6)


def test_a_file_of_directivity_gives_no_gain_and_zeros_are_results(tmp_path):
    for name, text in (
        ("a.txt", patterns.cst_text(patterns.cosine(6))),
        ("a.ffe", patterns.ffe_text(patterns.cosine(6), "Directivity")),
    ):
        whole = rangectl.metrics(saved(tmp_path, name, text))[0]
        assert whole["directivity_dbi"] == pytest.approx(10 * np.log10(14), abs=1e-4)
        assert (whole["peak_gain_dbi"], whole["efficiency_db"]) == (None, None)
    whole = rangectl.metrics(
        saved(tmp_path, "b.txt", patterns.cst_text(patterns.cosine(6), "Grlz"))
    )[0]
    assert whole["efficiency_db"] == pytest.approx(0, abs=1e-3)


def test_a_source_that_cst_has_placed_elsewhere_is_moved_there(tmp_path):
    path = saved(tmp_path, "a.ffs", patterns.ffs_text(lopsided, position="0.01 0 -0.02"))
    assert error_db(rangectl.load(path), moved(lopsided, np.array([0.01, 0, -0.02]))) < -130


def test_with_no_power_stated_there_is_no_gain(tmp_path):
    path = saved(tmp_path, "a.ffs", patterns.ffs_text(huygens(), powers="-1\n-1\n-1"))
    whole = rangectl.metrics(path)[0]
    assert whole["peak_gain_dbi"] is None
    assert whole["directivity_dbi"] == pytest.approx(4.7712, abs=1e-4)


def test_fekos_spherical_waves_give_a_directivity(tmp_path):
    found = rangectl.load(saved(tmp_path, "a.sph", DIPOLE_ALONG_X))
    assert (found.scale, found.frequency_hz) == ("directivity", [5e7])
    # F = conj[c·q₂·(−i)·(v θ̂ + u φ̂)], with c = −1 for m = +1.
    assert error_db(found, lambda toward: -1j * dipole(X)(toward)) < -120


@pytest.mark.parametrize("suffix", [".cut", ".ffd", ".sph"])
def test_an_export_reads_back(suffix, tmp_path):
    source = saved(tmp_path, "a.ffd", patterns.ffd_text({2e9: huygens(), 3e9: lopsided}))
    (path,) = rangectl.export(source, tmp_path / f"b{suffix}")
    found = rangectl.load(path)
    assert (found.scale, found.frequency_hz.tolist()) == ("isotropic", [2e9, 3e9])
    assert max(error_db(found, huygens(), 0), error_db(found, lopsided, 1)) < -100


@pytest.mark.parametrize("suffix", [".cut", ".sph"])
def test_an_export_keeps_its_scale_and_invents_no_frequency(suffix, tmp_path):
    source = saved(tmp_path, "horn at 10 GHz.txt", patterns.cst_text(huygens()))
    found = rangectl.load(rangectl.export(source, tmp_path / f"b{suffix}")[0])
    assert (found.scale, found.frequencies.are_stated) == ("directivity", False)


def test_exported_waves_follow_ticras_formula(tmp_path):
    """Summed here from SciPy's Legendre functions, in one direction."""
    rangectl.export(saved(tmp_path, "hfss.ffd"), path := tmp_path / "a.sph")
    rows = iter(path.read_text("utf-8").splitlines())
    *_, degree, order = map(int, [next(rows) for _ in range(8)][2].split())
    theta, phi, field = 0.7, 2.1, np.zeros(2, complex)
    for size in range(order + 1):
        stated, total = float(next(rows).split()[1]), 0
        for n in range(max(size, 1), degree + 1):
            scale = (-1) ** size * np.sqrt((n + 0.5) * factorial(n - size) / factorial(n + size))
            before, p, after = scale * lpmv(size, n, np.cos(theta + np.array([-1e-6, 0, 1e-6])))
            for m in sorted({-size, size}):
                q1, q2 = np.array(next(rows).split(), float).view(complex)
                u, v = 1j * m * p / np.sin(theta), (after - before) / 2e-6
                c = np.sqrt(2 / (n * n + n)) * (-1) ** max(m, 0) * np.exp(1j * m * phi)
                field += c * (-1j) ** n * (q1 * -1j * np.array([u, -v]) + q2 * np.array([v, u]))
                total += abs(q1) ** 2 + abs(q2) ** 2
        assert stated == pytest.approx(total / 2)
    expected = patterns.components(lopsided, *np.degrees([[theta], [phi]]))[0]
    np.testing.assert_allclose(field.conj(), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("text", "why"),
    [
        (patterns.cut_text(moved(huygens(), 0.3 * Z)), "too coarse for spherical waves"),
        (patterns.cut_text(huygens(), thetas=np.arange(0, 91, 15.0)), "needs a whole sphere"),
        (patterns.cut_text(huygens(), phis=[0, 45, 90]), "must go round a whole turn"),
    ],
    ids=["coarse", "half", "cuts"],
)
def test_spherical_waves_are_not_made_from_too_little(text, why, tmp_path):
    ended = command("export", saved(tmp_path, "a.cut", text), "--out", tmp_path / "a.sph")
    assert (ended.status, why in ended.err) == (2, True)
    assert not (tmp_path / "a.sph").exists()


def test_each_pole_is_exported_as_one_field(tmp_path):
    random = np.random.default_rng(0)
    text = patterns.cut_text(
        lambda toward: dipole(Y)(toward) + 0.01 * random.normal(size=toward.shape)
    )
    rangectl.export(saved(tmp_path, "a.cut", text), path := tmp_path / "a.ffd")
    volts = np.loadtxt(path, skiprows=2).view(complex).reshape(13, 13, 2)
    for theta, row in ((0, volts[0]), (180, volts[-1])):
        _, *axes = patterns.spherical_axes(np.full(13, theta), np.arange(0, 361, 30))
        vectors = row[:, :1] * axes[0] + row[:, 1:] * axes[1]
        assert np.abs(vectors - vectors[0]).max() < 1e-5
        np.testing.assert_allclose(vectors[0] / 59.96**0.5, 1.5**0.5 * Y, atol=0.01)


def changed(name, old, new):
    assert old in FILES[name][0]
    return name, FILES[name][0].replace(old, new, 1)


def with_line(name, number, line):
    rows = FILES[name][0].split("\n")
    return name, "\n".join([*rows[: number - 1], line, *rows[number:]])


def first_lines(name, count):
    return name, "\n".join(FILES[name][0].split("\n")[:count]) + "\n"


BAD = [
    (*changed("linear.cut", " 3 1 2", " 5 1 2"), ":2: ICOMP 5 does not give"),
    (*changed("linear.cut", " 13 ", " 99999999999 "), ":2: V_NUM is 1e+11"),
    (*changed("linear.cut", " 13 ", " 14 "), ":16: expected a row of 4 numbers"),
    (*changed("linear.cut", " 13 ", " 12 "), ":16: expected the line V_INI"),
    (*first_lines("linear.cut", 20), ":20: the file ends after 3 of 13 rows"),
    (*with_line("hfss.ffd", 40, "1 2 nan 4"), ":40: expected a row of 4 numbers"),
    (*with_line("hfss.ffd", 41, "1 2 3"), ":41: expected a row of 4 numbers"),
    (*with_line("hfss.ffd", 1, "0 180 12"), ":305: there is more than the first lines announce"),
    (*with_line("hfss.ffd", 1, "0 180 1000000"), ":3: 25,000,000 directions is above the limit"),
    (*with_line("hfss.ffd", 3, "Frequencies 100000"), ":3: directions times frequencies is above"),
    (*with_line("hfss.ffd", 4, "Frequency 3.5"), ":4: a frequency of 3.5 Hz is impossible"),
    (*changed("cst.ffs", "1 0 0", "0 1 0"), ":19: its axes are turned"),
    (*changed("cst.ffs", "Farfield \n", "Multipoles\n"), ":7: its data type is 'Multipoles'"),
    (*changed("cst.txt", "Abs(Theta)", "Abs(Left )"), ":1: the columns must be"),
    (*changed("cst.txt", "Grlz", "RCS"), ":1: 'abs(rcs)' is not a directivity"),
    (*changed("feko.ffe", "Type: Realized Gain", "Type: RCS"), ":12: its result type is 'rcs'"),
    (*changed("feko.ffe", "#Frequency:", "#Freq:"), ":12: the block above needs `#Frequency:`"),
    (*changed("nec.out", "INPUT POWER", "NO POWER"), ":9: no power budget comes before"),
    (*first_lines("nec.out", 7), ":7: the file holds no far field"),
    ("a.sph", DIPOLE_ALONG_X.replace(" 1   0.4", " 2   0.4"), ":11: expected the order 1"),
    ("a.sph", DIPOLE_ALONG_X.replace(" 6  1 ", " 6  99999 "), ":3: N is 99999"),
    ("a.cut", "", ":1: the file is empty"),
    ("a.cut", "x" * 20_000, ":1: the line is longer than the limit"),
    ("a.cut", "text\n0 1 2 0 3 1 2\n0 0 0 0\n0 0 0 0\n", ":4: the field is zero"),
    ("a.cut", b"\0\1\2\3binary\xff" * 9, ": is not a text file"),
    ("a.cut.gz", gzip.compress(FILES["linear.cut"][0].encode())[:900], ": is a gzip file that is"),
    ("a.cut.gz", gzip.compress(b"a\n" + b"\n" * 5_000_000), ":1000000: a megabyte of blank"),
    ("notes.txt", "nothing of the kind", ": is not an HDF5 file, so not a run; nor is it TICRA"),
]


@pytest.mark.parametrize(("name", "text", "message"), BAD, ids=[each[2] for each in BAD])
def test_a_bad_file_is_refused_with_its_line_and_nothing_is_written(name, text, message, tmp_path):
    ended = command("metrics", saved(tmp_path, name, text), "--out", tmp_path / "out.csv")
    assert ended.status == 2
    assert f"{name}{message}" in ended.err
    assert not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize("name", ["cst.txt", "nec.out"])
def test_a_table_with_no_count_that_is_cut_short_is_refused(name, tmp_path):
    with pytest.raises(rangectl.InputError, match=rf"{name}:100: .* fill no grid"):
        rangectl.load(saved(tmp_path, *first_lines(name, 100)))


def test_a_file_that_ends_inside_its_last_number_is_refused(tmp_path):
    text = re.sub(r"\S+E\S+", lambda each: f"{float(each[0]):.8f}", FILES["linear.cut"][0])[:-6]
    assert command("metrics", saved(tmp_path, "a.cut", text)).status == 2
    assert command("metrics", saved(tmp_path, "a.cut", text + "\n")).status == 0


def test_more_values_than_the_limit_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(collected, "MAX_VALUES", 500)
    path = saved(tmp_path, "a.ffe", patterns.ffe_text(lopsided, frequencies=(1e9, 2e9)))
    with pytest.raises(rangectl.InputError, match="above the limit of 500"):
        rangectl.load(path)


def test_two_patterns_at_one_frequency_are_refused_unless_they_agree(tmp_path):
    text = patterns.nec_text(lopsided)
    assert error_db(rangectl.load(saved(tmp_path, "a.out", 2 * text)), lopsided) < -75
    with pytest.raises(rangectl.InputError, match="several patterns"):
        rangectl.load(saved(tmp_path, "a.out", text + patterns.nec_text(huygens())))


def test_cuts_from_two_feeds_are_not_joined(tmp_path):
    def solution(segment, phi):
        feed = (
            f" --- ANTENNA INPUT PARAMETERS ---\n TAG SEG\n 1 {segment} 1.0E+00\n --- POWER ---\n"
        )
        rows = (
            patterns.nec_text(huygens()).replace("  INPUT POWER", feed + "INPUT POWER").split("\n")
        )
        return "\n".join(e for e in rows if "-999.99" not in e or float(e.split()[1]) == phi)

    assert len(rangectl.load(saved(tmp_path, "a.out", solution(6, 0) + solution(6, 90)))) == 26
    with pytest.raises(rangectl.InputError, match="several patterns"):
        rangectl.load(saved(tmp_path, "a.out", solution(6, 0) + solution(17, 90)))


@pytest.mark.parametrize(
    ("text", "scale"),
    [
        ("Cut file normalized to directivity, phi = 0", "directivity"),
        ("Standard gain horn, DIRECTIVITY", "directivity"),
        ("Realized gain", "isotropic"),
        ("Field data in cuts", "isotropic"),
        ("Far field, transformed from the near field", "isotropic"),
        ("Standard gain horn, normalised", "unknown"),
        ("E-field in V/m", "unknown"),
        ("Abs(Dir)", "directivity"),
        ("High-gain antenna, raw S21", "unknown"),
        ("Normalized gain", "unknown"),
        ("Phi is relative to the x axis", "isotropic"),
    ],
)
def test_a_cuts_text_may_name_its_scale(text, scale, tmp_path):
    """cut-holds-directivity: a Huygens source has a directivity of 3."""
    path = saved(tmp_path, "a.cut", patterns.cut_text(huygens(), text=text))
    whole = rangectl.metrics(path)[0]
    assert rangectl.load(path).scale == scale
    assert whole["directivity_dbi"] == pytest.approx(4.7712, abs=1e-4)
    assert {whole[e] is None for e in ("peak_gain_dbi", "efficiency_db")} == {scale != "isotropic"}


def test_cuts_that_peak_at_exactly_0_db_are_no_gain(tmp_path):
    text = patterns.cut_text(lambda toward: huygens()(toward) / 3**0.5, text="Gain")
    assert rangectl.load(saved(tmp_path, "a.cut", text)).scale == "unknown"
    one_volt = "0 90 2\n0 90 2\n" + "1 0 0 0\n" * 2 + "0.5 0 0 0\n" * 2
    assert rangectl.load(saved(tmp_path, "a.ffd", one_volt)).scale == "unknown"


@pytest.mark.parametrize(
    ("text", "radial", "status"),
    [("Cuts", 0, 0), ("Cuts", 0.01, 2), ("Near-field cuts", 0, 2), ("SNF data", 0, 2)],
)
def test_a_near_field_is_not_taken_for_a_pattern(text, radial, status, tmp_path):
    cut = f"{text}\n0 10 3 0 3 1 3\n" + f"2 0 0 0 {radial} 0\n" * 3
    assert command("metrics", saved(tmp_path, "a.cut", cut)).status == status


def test_a_file_that_radiates_over_100_percent_gives_no_gain(tmp_path):
    strong = patterns.ffd_text({3e9: lambda toward: 1.1 * huygens()(toward), 2e9: dipole(X)})
    ended = command("metrics", saved(tmp_path, "a.ffd", strong), "--json")
    assert re.search(r"a\.ffd: .* 121% .* at 3 GHz", ended.told["efficiency-over-100"])
    wholes = [each for each in json.loads(ended.out) if not each["cut"]]
    assert {(each["peak_gain_dbi"], each["efficiency_db"]) for each in wholes} == {(None, None)}
    assert [e["directivity_dbi"] for e in wholes] == pytest.approx([1.761, 4.771], abs=1e-3)


def test_metrics_writes_a_row_for_the_whole_and_each_cut_of_each_file(tmp_path):
    strong = patterns.ffd_text({3e9: lambda toward: 0.9 * huygens()(toward), 2e9: dipole(X)}, 45)
    files = saved(tmp_path, "=cmd.ffd", strong), saved(tmp_path, "both-sides.cut")
    ended = command("metrics", *files, "--out", tmp_path / "out.csv")
    assert ended.status == 0
    with (tmp_path / "out.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    wholes = [each for each in rows if not each["cut"]]
    assert [each["frequency_hz"] for each in wholes] == ["2000000000", "3000000000", ""]
    assert [each["cut"] for each in rows[-2:]] == ["azimuth at roll 0", "azimuth at roll 45"]
    assert (wholes[0]["antenna"], wholes[0]["verdict"], wholes[0]["serial"]) == ("'=cmd", "", "")
    assert float(wholes[1]["efficiency_db"]) == pytest.approx(20 * np.log10(0.9), abs=1e-5)
    assert wholes[2]["directivity_dbi"] == ""
    assert "part-of-a-sphere" in wholes[2]["codes"].split()
    assert "no directivity, efficiency: " in wholes[2]["reason"]


def test_no_command_writes_over_the_file_that_it_reads(tmp_path):
    path = saved(tmp_path, "linear.cut")
    assert command("export", path, "--out", path).status == 2
    assert command("export", path, "--out", tmp_path / "raw.s2p").status == 2
    assert path.read_text() == FILES["linear.cut"][0]


def test_to_xarray_gives_a_grid_with_the_complex_field(tmp_path):
    data = rangectl.load(saved(tmp_path, "hfss.ffd")).to_xarray()
    assert dict(data.sizes) == {"theta_deg": 13, "phi_deg": 24, "frequency_hz": 1}
    there = data.sel(theta_deg=45, phi_deg=120, frequency_hz=3e9)
    expected = patterns.components(lopsided, np.array([45]), np.array([120]))[0]
    np.testing.assert_allclose([there.e_theta, there.e_phi], expected, atol=1e-6)
    assert there.gain_dbi == pytest.approx(20 * np.log10(np.linalg.norm(expected)), abs=1e-5)


def test_waves_that_do_not_have_their_stated_power_are_refused(tmp_path):
    damaged = DIPOLE_ALONG_X.replace(
        "  0.0E+000 0.0E+000 0.0E+000 0.0E+000", "  0.0 0.0 0.0 1.5E-01"
    )
    assert codes(rangectl.load(saved(tmp_path, "a.sph", DIPOLE_ALONG_X))) == []
    with pytest.raises(rangectl.InputError, match="order 0 do not have the power"):
        rangectl.load(saved(tmp_path, "a.sph", damaged))


@pytest.mark.parametrize(
    ("text", "hertz"),
    [("horn, 11.7 GHz", 11.7e9), ("horn 8-12 GHz", np.nan), ("8 GHz to 12 GHz", np.nan)],
)
def test_a_frequency_is_taken_from_a_cuts_text_and_a_band_is_not(text, hertz, tmp_path):
    found = rangectl.load(saved(tmp_path, "a.cut", patterns.cut_text(lopsided, text=text)))
    np.testing.assert_equal(found.frequency_hz, [hertz])
