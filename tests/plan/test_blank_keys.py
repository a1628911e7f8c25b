"""A key that is written with no value is refused, wherever it is (blank-limit)."""

import pytest

import rangectl
from rangectl.system.errors import InputError

PLAN = """\
range: simulated
sweep: {start: 14 GHz, stop: 16 GHz, points: 5}
calibration:
  standard: {name: horn, sense: linear, tilt: 0, gain: 16 dBi}
measurement:
  aut: {name: feed}
"""


@pytest.mark.parametrize(
    ("more", "named"),
    [
        (
            "  limits:\n  - axial_ratio: {max: 3}\n    sense:\n    gain:\n",
            "9: .*sense.*\n.*10: .*gain",
        ),
        ("  limits:\n  - gain:\n      min:\n      max: 9 dBi\n", "plan.yaml:9: .*gain.min"),
        ("  limits: [{gain: {min: ~, max: 9}}]\n", "plan.yaml:7: .*min"),
        ("  limits: [{gain: {min: 3}, band: null}]\n", "plan.yaml:7: .*band"),
        ("  limits: mask.yaml\n", "mask.yaml:2: .*sense"),
        ("  scan:\n    azimuth:\n", "plan.yaml:8: .*azimuth"),
        ("gate:\n", "plan.yaml:7: gate"),
    ],
)
def test_a_blank_key_is_refused_with_its_line(more, named, tmp_path):
    (tmp_path / "mask.yaml").write_text("- gain: {min: 3}\n  Sense:\n")
    (plan := tmp_path / "plan.yaml").write_text(PLAN + more)
    with pytest.raises(InputError, match=f"{named}: has no value"):
        rangectl.check(plan)


def test_null_still_means_none_where_it_drops_no_check(tmp_path):
    (plan := tmp_path / "plan.yaml").write_text(PLAN + "gate: null\n")
    assert not rangectl.check(plan).findings
