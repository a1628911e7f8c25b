"""One sweep in two places is refused, and numbers that rightly repeat are not."""

import os
import shutil

import numpy as np
import pytest

from tests.formats.saved import HORN, doubts, plan_of, save, workbook

HZ = np.linspace(2.3e9, 2.6e9, 41)
AZIMUTHS = range(-30, 31, 10)
STANDARD = {"h0_a": 1, "h0_b": 0.01j, "h90_a": 0.012, "h90_b": -0.9}
TWICE = {"sweep-twice"}


def sweeps(noise, points=slice(None)):
    """A symmetric beam and a standard, on a range with two echoes."""
    rng = np.random.default_rng(1)
    path = 0.01 * np.exp(-2j * np.pi * HZ[:, None] * [21e-9, 33e-9, 58e-9]) @ [1, 0.1, 0.03]
    fields = STANDARD | {
        f"az{each}_{port}": np.cos(np.radians(each)) ** 4 * field
        for each in AZIMUTHS
        for port, field in (("a", 0.5), ("b", 0.4j))
    }
    noisy = {k: path * z + rng.normal(0, noise, (len(HZ), 2)) @ [1, 1j] for k, z in fields.items()}
    return {name: [*zip(HZ[points], z[points], strict=True)] for name, z in noisy.items()}


def scan(folder, noise, points=slice(None), line="{0} {1:.6e} {2:.6e}\n", form="RI"):
    for name, rows in sweeps(noise, points).items():
        parts = ((f, z.real, z.imag, 20 * np.log10(abs(z)), np.angle(z, deg=True)) for f, z in rows)
        save(folder, {f"{name}.s1p": f"# Hz S {form}\n" + "".join(line.format(*e) for e in parts)})
    calibration = {"standard": HORN, "recorded": "h{roll}_{port}.s1p"}
    return plan_of(folder, "az{azimuth}_{port}.s1p", calibration)


@pytest.mark.parametrize(
    ("noise", "written"),
    [(2e-6, {}), (0, {}), (0, {"line": "{0} {3:.2f} {4:.1f}\n", "form": "DB"})],
    ids=["measured", "computed", "computed and rounded"],
)
def test_a_sound_scan_is_not_doubted(noise, written, tmp_path):
    assert doubts(scan(tmp_path, noise, **written)) == set()


@pytest.mark.parametrize(
    ("source", "copy"),
    [("az10_a", "az10_b"), ("az10_a", "az-10_a"), ("h0_b", "h90_a"), ("h0_a", "az0_a")],
    ids=["ports", "positions", "rolls", "standard and antenna"],
)
def test_a_measured_sweep_has_no_twin(source, copy, tmp_path):
    plan = scan(tmp_path, 2e-6)
    save(tmp_path, {f"{copy}.s1p": "! again\n" + (tmp_path / f"{source}.s1p").read_text()})
    assert doubts(plan) == TWICE


@pytest.mark.parametrize("points", [slice(None), slice(1)], ids=["a sweep", "one frequency"])
def test_a_lone_copy_that_no_symmetry_explains_needs_no_noise(points, tmp_path):
    plan = scan(tmp_path, 0, points)
    assert doubts(plan) == set()
    shutil.copy(tmp_path / "az10_a.s1p", tmp_path / "az20_a.s1p")
    assert doubts(plan) == TWICE


@pytest.mark.parametrize("copies", [["az10_b"], ["az-10_a"], ["az20_a", "az0_a"]])
def test_nor_do_the_only_twins_among_short_sweeps(copies, tmp_path):
    plan = scan(tmp_path, 2e-6, slice(3))
    for each in copies:
        shutil.copy(tmp_path / "az10_a.s1p", tmp_path / f"{each}.s1p")
    assert doubts(plan) == TWICE


@pytest.mark.parametrize("is_shared", [True, False], ids=["resonances", "lobes that move"])
def test_a_solvers_coarse_sweep_is_not_taken_for_noise(is_shared, tmp_path):
    """A mirrored pair alone, or a whole symmetric cut."""
    hz = np.linspace(1e9, 6e9, 21)
    for each in (-10, 0, 10, 20) if is_shared else AZIMUTHS:
        size = 3 if is_shared else hz / 3e8
        field = 0.01 * (1 + np.sinc(size * np.sin(np.radians(each)))) / (1 + 5j * np.sin(hz / 3e8))
        rows = map("{} {:.9g} {:.9g}\n".format, hz, field.real, field.imag)
        save(tmp_path, {f"az{each}.s1p": "# Hz S RI\n" + "".join(rows)})
    assert doubts(plan_of(tmp_path, "az{azimuth}.s1p", measurement={"gain_only": True})) == set()


def test_a_link_is_the_file_itself(tmp_path):
    plan = scan(tmp_path, 0)
    (tmp_path / "az-10_a.s1p").unlink()
    os.link(tmp_path / "az10_a.s1p", tmp_path / "az-10_a.s1p")
    assert doubts(plan) == TWICE


@pytest.mark.parametrize(("azimuths", "codes"), [((5, 10), TWICE), ((-180, 180), set())])
def test_one_file_may_serve_twice_only_a_turn_apart(azimuths, codes, tmp_path):
    scan(tmp_path, 2e-6)
    (tmp_path / "other").mkdir()
    entries = [
        {"azimuth": each, "a": f"{way}az0_a.s1p", "b": f"{way}az0_b.s1p"}
        for each, way in zip(azimuths, ("", "other/../"), strict=True)
    ]
    assert doubts(plan_of(tmp_path, entries)) == codes


def test_a_copy_of_the_standard_is_no_antenna(tmp_path):
    scan(tmp_path, 0)
    shutil.copy(tmp_path / "h0_a.s1p", tmp_path / "unit.s1p")
    calibration = {"standard": HORN, "recorded": [{"roll": 0, "a": "h0_a.s1p"}]}
    assert doubts(plan_of(tmp_path, [{"a": "unit.s1p"}], calibration)) == TWICE


def test_the_copies_of_one_roll_are_no_other_roll(tmp_path):
    plan = scan(tmp_path, 0)
    for source, copy in ("ab", "ba"):
        shutil.copy(tmp_path / f"h0_{source}.s1p", tmp_path / f"h90_{copy}.s1p")
    assert doubts(plan) == TWICE


@pytest.mark.parametrize(("azimuth", "codes"), [(0, set()), (10, TWICE)])
def test_a_table_may_repeat_its_pole_and_nothing_else(azimuth, codes, tmp_path):
    measured = sweeps(2e-6)
    own = {(a, r): f"az{a}_{'ab'[r > 0]}" for a in (0, 10, 20) for r in (0, 90)}
    own[azimuth, 90] = own[azimuth, 0]
    rows = (f"{f},{a},{r},{z.real},{z.imag}\n" for (a, r), n in own.items() for f, z in measured[n])
    save(tmp_path, {"all.csv": "f,theta,phi,re,im\n" + "".join(rows)})
    assert doubts(plan_of(tmp_path, "all.csv", measurement={"gain_only": True})) == codes


@pytest.mark.parametrize(("sheet", "codes"), [("Unit", set()), ("Horn", TWICE)])
def test_one_workbook_may_hold_the_standard_and_the_antenna(sheet, codes, tmp_path):
    rows = [[["f (GHz)", "Theta", "Level"], [2, 0, level]] for level in (-40, -43)]
    save(tmp_path, {"all.xlsx": workbook(Horn=rows[0], Unit=rows[1])})
    calibration = {"standard": HORN, "recorded": {"table": "all.xlsx", "sheet": "Horn"}}
    assert doubts(plan_of(tmp_path, {"table": "all.xlsx", "sheet": sheet}, calibration)) == codes
