import json
from dataclasses import replace

import numpy as np
import pytest

import rangectl
from rangectl.model.assumptions import Assumption
from rangectl.model.field import GainScale
from rangectl.model.findings import Finding, Severity
from rangectl.model.flags import Flag
from tests import patterns
from tests.patterns import X, Y, dipole, huygens, lopsided, moved, pattern, sphere, turned
from tests.plans import command

SHIFT_M = np.array([0.03, -0.05, 0.08])


def times(factor, source=lopsided):
    return lambda toward: factor * source(toward)


def cuts(step=5, rolls=(0, 45, 90, 135), reach=60):
    return (each.ravel() for each in np.meshgrid(np.arange(-reach, reach + 1, step), rolls))


def test_the_difference_is_the_worst_vector_over_the_peak_with_only_a_phase_taken_out():
    def spoiled(toward):
        return np.exp(1j) * (huygens()(toward) + 0.01 * dipole(Y)(toward))

    found = rangectl.compare(pattern(huygens(), *sphere(15)), pattern(spoiled, *sphere(15)))
    assert found.difference_db == pytest.approx(-40 - 10 * np.log10(2), abs=1e-3)
    assert found.frequencies[0]["phase_deg"] == pytest.approx(-np.degrees(1), abs=1e-3)
    assert found.taken_out == ("a constant phase: -57.3°",)
    assert (found.turn_deg, found.shift_m) == (None, None)


def test_a_difference_in_gain_counts_unless_one_has_no_gain():
    a = pattern(lopsided, *sphere(15))
    assert rangectl.compare(a, pattern(times(0.9), *sphere(15))).difference_db == pytest.approx(
        -20, abs=1e-3
    )
    found = rangectl.compare(a, pattern(times(0.1), *sphere(15), scale=GainScale.RECEIVER))
    assert found.difference_db < -110
    assert "a constant level" in found.taken_out[1]
    assert "20.00 dB" in found.taken_out[1]


@pytest.mark.parametrize("order", [1, -1])
def test_the_finer_pattern_is_interpolated_to_the_others_directions(order):
    both = pattern(lopsided, *cuts(7, (10, 100), 175)), pattern(lopsided, *sphere(6))
    found = rangectl.compare(*both[::order])
    assert found.directions == 102
    assert found.difference_db < -100
    assert [each.code for each in found.findings] == ["pattern-interpolated"]
    assert found.notes == (found.findings[0].message,)


def test_a_pattern_that_is_too_coarse_is_not_interpolated():
    narrow = patterns.cosine(400)
    found = rangectl.compare(pattern(narrow, *cuts(1, [0])), pattern(narrow, *sphere(10)))
    assert (found.directions, found.findings) == (13, ())
    assert found.difference_db < -110


def test_a_coarse_pattern_is_interpolated_where_only_boresight_is_shared():
    narrow = patterns.cosine(400)
    found = rangectl.compare(pattern(narrow, *cuts(7, [5], 14)), pattern(narrow, *sphere(10)))
    assert (found.directions, found.findings[0].code) == (5, "pattern-interpolated")


def test_the_back_pole_is_one_direction_whichever_cut_reached_it():
    theta, phi = sphere(15)
    found = rangectl.compare(pattern(lopsided, theta, phi), pattern(lopsided, -theta, phi + 45))
    assert found.difference_db < -110


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("turn_deg", [2.3, -97.0])
def test_a_turn_and_a_shift_are_found(order, turn_deg):
    measured = pattern(moved(turned(lopsided, turn_deg), SHIFT_M), *cuts())
    both = (measured, pattern(lopsided, *sphere(5)))[::order]
    assert rangectl.compare(*both).difference_db > -3
    found = rangectl.compare(*both, fit_shift=True, fit_turn=True)
    back = np.radians(turn_deg) * (order < 0)
    turn = np.array([[np.cos(back), np.sin(back), 0], [-np.sin(back), np.cos(back), 0], [0, 0, 1]])
    assert found.turn_deg == pytest.approx(order * turn_deg, abs=0.01)
    assert found.shift_m == pytest.approx(order * turn @ SHIFT_M, abs=1e-5)
    assert found.difference_db < -80
    assert [each.split(" of B")[0] for each in found.taken_out[1:]] == ["a turn", "a shift"]


@pytest.mark.parametrize(("axis", "expected"), [(X, -10), ((X - 1j * Y) / 2**0.5, 0)])
def test_where_symmetry_leaves_a_choice_the_smallest_turn_is_taken(axis, expected):
    a, b = (pattern(each, *sphere(10)) for each in (turned(huygens(axis), 170), huygens(axis)))
    found = rangectl.compare(a, b, fit_turn=True)
    assert found.turn_deg == pytest.approx(expected, abs=0.01)


def test_one_cut_does_not_fix_a_shift_out_of_its_plane():
    a, b = (pattern(each, *cuts(rolls=[0])) for each in (moved(lopsided, SHIFT_M), lopsided))
    found = rangectl.compare(a, b, fit_shift=True)
    assert found.shift_m == pytest.approx(SHIFT_M * [1, 0, 1], abs=1e-6)
    assert "do not fix y" in found.taken_out[-1]


def test_a_wild_sample_is_left_out_and_does_not_spread():
    b = pattern(lopsided, *sphere(6)).loaded(np.arange(1))
    b.read("flags")[5], b.read("right_db")[5] = Flag.wild_sample, 30
    assert rangectl.compare(pattern(lopsided, *sphere(6)), b).difference_db < -110
    assert (
        rangectl.compare(pattern(lopsided, *cuts(7, (1, 100))), b, fit_turn=True).difference_db
        < -55
    )


def test_only_common_frequencies_are_compared():
    a = pattern(lopsided, *sphere(30), np.linspace(2e9, 4e9, 201))
    found = rangectl.compare(a, pattern(lopsided, *sphere(30), (1e9, 2.5e9, 3.001e9)))
    assert [each["frequency_hz"] for each in found.frequencies] == [2.5e9, 3e9]
    assert [each.code for each in found.findings] == ["paired-frequencies-differ"]
    with pytest.raises(rangectl.InputError, match="no frequency in common"):
        rangectl.compare(a, pattern(lopsided, *sphere(30), (5e9,)))
    with pytest.raises(rangectl.InputError, match="name its frequency with --frequency"):
        rangectl.compare(a, pattern(lopsided, *sphere(30), (np.nan,)))
    named = rangectl.compare(a, pattern(lopsided, *sphere(30), (np.nan,)), frequency="3 GHz")
    assert named.frequency_hz == 3e9


def test_patterns_with_no_common_direction_are_refused():
    with pytest.raises(rangectl.InputError, match="no direction in common"):
        rangectl.compare(*(pattern(lopsided, np.arange(10, 60), phi) for phi in (0, 90)))


def test_the_command_prints_one_json_object_and_writes_its_page(tmp_path):
    (a := tmp_path / "a.cut").write_text(patterns.cut_text(patterns.cosine(4)))
    (b := tmp_path / "b.ffd").write_text(patterns.ffd_text({3e9: times(0.99, patterns.cosine(4))}))
    ended = command("compare", a, b, "--out", tmp_path / "both.html", "--json")
    found = json.loads(ended.out, parse_constant=pytest.fail)
    assert (ended.status, found["frequency_hz"]) == (0, 3e9)
    assert found["difference_db"] == pytest.approx(-40, abs=1e-3)
    assert "paired-in-order" in [each["code"] for each in found["findings"]]
    assert found["figures"]["a"][0]["directivity_dbi"] == pytest.approx(10, abs=0.01)
    assert "Taken out: a constant phase" in (tmp_path / "both.html").read_text("utf-8")
    assert "-40.0 dB of A's peak field" in command("compare", a, b).out


def test_every_mark_of_either_pattern_is_carried(tmp_path):
    real = patterns.pattern(patterns.huygens(), *patterns.sphere(30))
    findings = (Finding("echoes", "there are echoes", Severity.OVERRULED),)
    marked = replace(real, simulated=True, assumed=(Assumption.PURE_PROBE,), findings=findings)
    found = rangectl.compare(real, marked, tmp_path / "a.html")
    assert [each.pop("emptied_by") for each in found.marks.values()] == [[], []]
    assert found.to_dict()["marks"] == {
        "a": {"simulated": False, "partial": False, "assumed": [], "overruled": []},
        "b": {
            "simulated": True,
            "partial": False,
            "assumed": ["pure_probe"],
            "overruled": ["echoes"],
        },
    }
    assert [each.code for each in found.findings] == ["simulated-against-real", "echoes"]
    page = found.report.read_text("utf-8")
    assert all(each in page for each in ("SIMULATED", Assumption.PURE_PROBE.label[1:], "verruled"))


def test_a_difference_that_interpolation_alone_could_make_is_not_given():
    far = moved(huygens(), np.array([0, 0.25, 0.25]))
    theta, phi = sphere(30)
    with pytest.raises(rangectl.InputError, match="interpolation could make"):
        rangectl.compare(
            pattern(far, theta, phi), pattern(far, theta[theta < 180] + 15, phi[theta < 180])
        )
