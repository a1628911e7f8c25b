"""A line in the table of axes gives plans their keys, in that axis's unit."""

from typing import Annotated

import pytest

from rangectl.model.axes import SCAN_AXES, Axis
from rangectl.plan.axis_keys import axis_keys, coordinate, linear_axes_as
from rangectl.plan.fields import Section
from rangectl.plan.measurement import LinearScan
from rangectl.plan.range import AxisConfig, LinearAxisConfig


@pytest.fixture(autouse=True)
def slide(monkeypatch):
    monkeypatch.setitem(SCAN_AXES, "slide", Axis("slide", "m"))


def test_a_section_gets_a_key_for_each_axis():
    @axis_keys(lambda axis: (coordinate(axis), 0.0))
    class Place(Section):
        pass

    place = Place(roll="90 deg", slide="2 cm")
    assert (place.azimuth, place.roll, place.slide) == (0, 90, 0.02)
    with pytest.raises(ValueError, match="not a unit for a length"):
        Place(slide="2 deg")


def test_each_axis_of_a_range_is_set_up_in_its_own_unit():
    class Axes(Section):
        axes: Annotated[dict[str, AxisConfig], linear_axes_as(LinearAxisConfig)]

    slide = {"limits": ["-400 mm", "400 mm"], "speed": "5 mm/s"}
    axes = Axes(axes={"slide": slide, "roll": {"limits": [0, "90°"]}}).axes
    assert (axes["slide"].limits, axes["slide"].speed) == ((-0.4, 0.4), 0.005)
    assert axes["roll"].limits == (0, 90)
    with pytest.raises(ValueError, match=r"axes\.roll\.limits"):
        Axes(axes={"roll": slide})


def test_a_scan_in_metres_takes_lengths_and_speaks_of_them():
    scan = LinearScan(start="-10 cm", stop="0.1 m", step="50 mm")
    assert (scan.start, scan.count()) == (-0.1, 5)
    assert LinearScan.model_validate(["1 in", 2]).listed == (0.0254, 2)
    with pytest.raises(ValueError, match=r"steps of 0\.03 m do not land on 0\.1 m"):
        LinearScan(start=0, stop="10 cm", step="3 cm")
