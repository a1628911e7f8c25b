"""Limits in a file of their own, and mistakes in lines."""

import pytest

import rangectl
from rangectl.plan.plan import load_plan
from tests.plans import run_plan, stored, write_plan

CUT = {"measurement.scan.azimuth": {"start": -30, "stop": 30, "step": 10}}
SHARED = {"measurement.limits": "mask.yaml"}


@pytest.mark.parametrize("above", ["", "limits:\n"])
def test_a_mask_is_a_list_or_holds_one(above, tmp_path):
    (tmp_path / "mask.yaml").write_text(f"{above}  - {{gain: {{min: 10 dBi}}}}\n")
    (limit,) = load_plan(write_plan(tmp_path, SHARED)).plan.measurement.limits
    assert limit.gain.min == 10


def test_a_plan_can_add_limits_to_a_mask(tmp_path):
    (tmp_path / "mask.yaml").write_text("- {gain: {min: 10}}\n- {sense: right}\n")
    plan = write_plan(tmp_path, {"measurement.limits": ["mask.yaml", {"xpd": {"min": 9}}]})
    limits = load_plan(plan).plan.measurement.limits
    assert [each.given("gain", "sense", "xpd") for each in limits] == [["gain"], ["sense"], ["xpd"]]


def test_a_run_keeps_its_limits_when_the_mask_is_gone(tmp_path):
    mask = tmp_path / "mask.yaml"
    mask.write_text("- {gain: {min: {frequency: [[14 GHz, 10 dBic], [16 GHz, 12]]}}}\n")
    first = run_plan(tmp_path, SHARED)
    mask.unlink()
    assert rangectl.reduce(first.run).failed_checks == first.failed_checks != []
    gain = stored(first.run).plan.measurement.limits[0].gain
    assert (gain.min.frequency, gain.dbic) == (((14e9, 10), (16e9, 12)), ("min",))


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("{gian: {min: 3}}", "did you mean 'gain'"),
        ("{gain: {max: [[14 GHz, 3], [16 GHz, 3]]}}", "a line that says what it is over"),
        ("{gain: {max: {angle: [[0, 3], [9, 3]]}}}", "write `theta`"),
        ("{gain: {max: {theta: [[9, 3], [0, 3]]}}}", "in rising order"),
        ("{gain: {max: {theta: [[9, 3]]}}}", "at two places"),
        ("{gain: {max: {theta: [0, 3]}}}", "each point is a pair"),
        ("{gain: {max: {theta: [[0, 3], [5, 3], [5, 2], [5, 1]]}}}", "not three"),
        ("{gain: {max: {theta: [[0, 3], [9, 3]], log: true}}}", "must begin above 0"),
        ("{gain: {max: {theta: [[0, 3], [9, 3]], roll: [[0, 3], [9, 3]]}}}", "over one of"),
        ("{gain: {max: {theta: [[0, 3 dBi], [9, 3 dBic]]}}}", "not in both"),
        ("{gain: {max: {theta: [[0, 3], [9, 3 GHz]]}}}", "not a unit for a gain"),
        ("{gain: {max: {frequency: [[14, 3], [16, 3]]}}}", "14 is impossible"),
        ("{gain: {min: 4, max: {theta: [[0, 5], [9, 3]]}}}", "min is above max"),
        ("{copolar_level: {max: {theta: [[9, 20], [20, 25]]}}}", "write -25 dB"),
        ("{sidelobe: {max: {theta: [[9, -20], [20, -25]]}}}", "limit `copolar_level`"),
        ("{gain: {max: {frequency: [[13e9, 3], [16e9, 3]]}}}", "does not cover this line"),
        ("{gain: {max: {frequency: [[15e9, 3], [16e9, 3]]}}, band: [14e9, 16e9]}", "both ends"),
        ("{gain: {max: {theta: [[50, 3], [90, 3]]}}}", "no position of the scan lies on"),
        ("other.yaml", "does not exist"),
        ("mask.yaml", "cannot name another"),
    ],
)
def test_a_mistake_is_named_with_its_line_in_the_mask(limit, cause, tmp_path):
    (tmp_path / "mask.yaml").write_text(f"- {{sense: right}}\n\n- {limit}\n")
    with pytest.raises(rangectl.InputError) as refused:
        rangectl.check(write_plan(tmp_path, CUT, SHARED))
    assert str(refused.value).startswith(f"{tmp_path / 'mask.yaml'}:3: ")
    assert cause in str(refused.value)


def test_a_point_of_a_line_has_its_own_line_number(tmp_path):
    text = "- gain:\n    max:\n      theta:\n        - [0, 3]\n        - [9, high]\n"
    (tmp_path / "mask.yaml").write_text(text)
    with pytest.raises(rangectl.InputError, match=r"mask\.yaml:5: .*'high' is not a gain"):
        load_plan(write_plan(tmp_path, SHARED))


@pytest.mark.parametrize("text", ["", "[]", "limits:", "gain: {min: 3}"])
def test_a_mask_with_no_limits_is_refused(text, tmp_path):
    (tmp_path / "mask.yaml").write_text(text)
    with pytest.raises(rangectl.InputError, match=r"mask\.yaml:1: has no list of limits"):
        load_plan(write_plan(tmp_path, SHARED))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("limits: [{sense: right}]\nlimit: [{gain: {min: 50}}]", "mask.yaml:2: limit: unknown key"),
        ("- {sense: right}\n-\n", "mask.yaml:1: limit 2 of the list is empty"),
    ],
)
def test_nothing_in_a_mask_is_dropped(text, message, tmp_path):
    (tmp_path / "mask.yaml").write_text(text)
    with pytest.raises(rangectl.InputError, match=message):
        load_plan(write_plan(tmp_path, SHARED))


def test_a_level_against_the_peak_needs_a_scan(tmp_path):
    with pytest.raises(rangectl.InputError, match="only one position"):
        rangectl.check(
            write_plan(tmp_path, {"measurement.limits": [{"copolar_level": {"min": -3}}]})
        )
