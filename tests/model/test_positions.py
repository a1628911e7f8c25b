"""Layouts, and snapping angles that were recorded as read back."""

import numpy as np
import pytest

from rangectl.model.axes import POINTING, Axis
from rangectl.model.direction_grid import UnsuitableScan
from rangectl.model.positions import Layout, Positions
from rangectl.nearfield.sphere import Sphere


def raster(azimuth, roll):
    azimuth, roll = (each.ravel() for each in np.meshgrid(azimuth, roll))
    return np.c_[azimuth, 0 * azimuth, roll].astype(float)


def as_read(angles_deg, scatter_deg, seed=0):
    errors = np.random.default_rng(seed).uniform(-scatter_deg, scatter_deg, angles_deg.shape)
    return (angles_deg + errors).round(3)


@pytest.mark.parametrize("scatter_deg", [0.002, 0.02, 0.09])
@pytest.mark.parametrize("step_deg", [1, 2.8125, 5, 7, 15])
def test_a_scattered_raster_gets_back_the_angles_that_were_meant(step_deg, scatter_deg):
    meant = raster(np.arange(0, 180.1, step_deg), np.arange(0, 359, step_deg))
    positions = Positions.imported(as_read(meant, scatter_deg))
    np.testing.assert_array_equal(positions.values, meant)
    assert positions.layout is Layout.RASTER


def test_uneven_steps_are_snapped_too():
    meant = raster([-60, -20, -2.5, 0, 2.5, 20, 60], np.arange(0, 360, 10))
    np.testing.assert_array_equal(Positions.imported(as_read(meant, 0.03)).values, meant)


@pytest.mark.parametrize(
    "azimuth",
    [np.arange(-3, 3, 0.05), [0, 0.1, 0.2], [-10, -5, -0.2, 0, 0.2, 5, 10], [0.013, 5.27, 9.981]],
)
def test_fine_steps_and_odd_angles_stay_as_they_are(azimuth):
    meant = raster(azimuth, [0, 90])
    np.testing.assert_array_equal(Positions.imported(meant).values, meant)


def test_a_single_cut_keeps_its_own_angles_and_loses_the_scatter_of_the_held_axes():
    read = as_read(raster(np.arange(-90, 91, 5), [45]), 0.02)
    np.testing.assert_array_equal(Positions.imported(read).values, raster(read[:, 0], [45]))


def test_rings_and_scattered_positions_are_told_from_a_raster():
    rings = np.concatenate([raster([at], np.arange(0, 360, 360 / at)) for at in (10, 25, 40)])
    assert Positions.listed(rings).layout is Layout.RINGS
    assert Positions.listed(np.random.default_rng(0).random((50, 3))).layout is Layout.SCATTERED


def test_each_axis_is_named_in_its_own_unit():
    positions = Positions(np.array([[30, 0, 0, 0.2]]), axes=(*POINTING, Axis("z", "m")))
    assert positions.text(0) == "azimuth 30°, z 0.2 m"
    assert list(positions.columns()) == ["azimuth_deg", "elevation_deg", "roll_deg", "z_m"]


def test_nearly_equal_rows_become_one_position_only_on_different_channels():
    read = raster([-0.02, 0.02, 4.98, 5.02], [0])
    np.testing.assert_array_equal(Positions.imported(read).values, read)
    paired = Positions.imported(read, channel=np.array([0, 1, 0, 1]))
    assert paired.values[:, 0].tolist() == [0, 0, 5, 5]


def slid(angles_deg, *places_m):
    values = np.concatenate([np.c_[angles_deg, np.full(len(angles_deg), x)] for x in places_m])
    return Positions.listed(values, axes=(*POINTING, Axis("x", "m")))


def test_positions_that_differ_in_a_length_lie_on_different_cuts_and_grids():
    assert slid(raster([0], [0]), *np.arange(9) / 10).cuts == []
    positions = slid(raster(np.arange(0, 91, 10), [0, 180]), 0.1, 0)
    assert [(each.label, len(each.rows)) for each in positions.cuts] == [
        ("azimuth at roll 0", 19),
        ("azimuth at roll 0 x 0.1 m", 19),
    ]
    assert all(np.ptp(positions.offsets[each.rows]) == 0 for each in positions.cuts)
    assert not positions.values[positions.nearest_boresight()].any()
    grids = slid(raster(np.arange(0, 91, 10), np.arange(0, 360, 30)), 0, 0.1).grids
    assert [(each.rows.shape, each.offset) for each in grids] == [
        ((10, 12), ""),
        ((10, 12), "x 0.1 m"),
    ]


def test_a_grid_of_directions_is_at_one_place():
    sphere = raster(np.arange(0, 181, 30), np.arange(0, 360, 30))
    assert Sphere.of(slid(sphere, 0.1)).is_whole
    with pytest.raises(UnsuitableScan):
        Sphere.of(slid(sphere, 0, 0.1))


def test_a_part_of_a_raster_has_its_own_layout():
    positions = Positions.listed(raster(np.arange(0, 91, 10), np.arange(0, 360, 30)))
    assert positions[:20].layout is Layout.RASTER
    assert positions[:115].layout is Layout.RINGS
