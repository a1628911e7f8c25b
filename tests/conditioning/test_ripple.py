"""Early echoes are in the intervals, and an antenna's own resonances are not."""

import numpy as np
import pytest

from tests.chambers import BAND_HZ, Room, antenna, delayed, resonance
from tests.plans import EXACT, THREE_ANTENNAS, against_truth, columns, run_plan

WIDE_HZ = np.linspace(14e9, 16e9, 201)
EARLY_S = (2e-9, 4e-9)


def shapes(hz):
    """Return some antennas' own responses, each on a slope of gain."""

    def peak(offset, width):
        return resonance(hz, hz.mean() + offset * np.ptp(hz), hz.mean() / width / np.ptp(hz))

    own = {
        "narrow": peak(0.1, 0.02),
        "broad": peak(0.1, 0.5),
        "split": np.array([peak(-0.04, 0.1), peak(0.04, 0.1)]),
        "notch": 1 - 0.9 * peak(0.1, 0.03),
        "three bands": sum(peak(each, 0.1) for each in (-0.33, 0, 0.33)),
        "four bands": sum(peak(each, 0.08) for each in (-0.4, -0.2, 0.1, 0.3)),
        "dispersive": delayed(hz, 5e-9 * (hz - hz[0]) / np.ptp(hz) * (hz - hz[0]) / hz),
    }
    return {name: each * (hz / hz.mean()) ** 1.5 for name, each in own.items()}


@pytest.mark.parametrize("hz", [WIDE_HZ, np.linspace(2e9, 3e9, 101)], ids=["2 GHz", "1 GHz"])
@pytest.mark.parametrize("echoes", [1, 4])
def test_the_intervals_hold_echoes_2_to_4_ns_late(hz, echoes):
    rooms = [Room(hz, 70, echoes, -30, EARLY_S, seed) for seed in range(4)]
    found = [each.reduce(each.sweeps(antenna(hz))) for each in rooms]
    assert np.mean([each.held() for each in found], axis=0).min() > 0.92
    # One echo of −30 dB moves a gain by up to 0.27 dB, and the standard has its own.
    assert np.max([each.gain_uncertainty_db for each in found]) < 0.8 * np.sqrt(echoes)


def test_an_unresolved_echo_of_the_main_beam_is_in_a_sidelobes_intervals():
    """It is 42 dB below the peak, and so moves a level 25 dB below that by up to 1.3 dB."""
    room, peak = Room(WIDE_HZ[:1], 300), antenna(WIDE_HZ[:1])
    fields = [peak, peak * (10 ** (-25 / 20) + 10 ** (-42 / 20))]
    scan = [({"azimuth": 60 * n}, room.sweeps(each)) for n, each in enumerate(fields)]
    found = room.reduce(scan, uncertainty={"echoes": None, "noise": -200})
    assert found.gain_uncertainty_db[:, 0] == pytest.approx([0.1, 0.1 * 10 ** (24 / 20)], rel=0.05)
    assert found.held(gain_dbi=np.array([[7], [-18]])).min() == 1


@pytest.mark.parametrize(("name", "late_s"), [("narrow", EARLY_S), ("three bands", (3e-9, 4e-9))])
def test_a_resonant_antennas_intervals_hold_early_echoes(name, late_s):
    own, shares = shapes(WIDE_HZ)[name], []
    for room in (Room(WIDE_HZ, 90, 4, -30, late_s, seed) for seed in range(3)):
        found = room.reduce(room.sweeps(antenna(WIDE_HZ) * own))
        shares.append(found.held(gain_dbi=7 + 20 * np.log10(np.abs(own))))
    assert np.mean(shares, axis=0).min() > 0.92


@pytest.mark.parametrize("hz", [WIDE_HZ, BAND_HZ], ids=["2 GHz", "800 MHz"])
@pytest.mark.parametrize("name", shapes(WIDE_HZ))
def test_an_antennas_own_response_is_no_echo(hz, name):
    room = Room(hz, 90)
    found = room.reduce(room.sweeps(antenna(hz) * shapes(hz)[name]))
    assert np.median(found.gain_uncertainty_db) < 0.05


def test_the_parts_of_a_large_antenna_are_no_echoes_of_one_another():
    """Two sources are 60 cm apart, so at 30° one is 1 ns behind the other."""
    room, jones = Room(WIDE_HZ, 90), antenna(WIDE_HZ)
    beside = room.sweeps(jones * (1 + delayed(WIDE_HZ, 1e-9) / 2) / 1.5)
    scan = [({}, room.sweeps(jones)), ({"azimuth": 30}, beside)]
    found = room.reduce(scan, measurement={"aut": {"name": "pair", "radius": 0.3}})
    assert found.gain_uncertainty_db.max() < 0.1


def test_echoes_are_assumed_only_where_the_sweep_cannot_resolve_them():
    hz = np.r_[np.linspace(2.3e9, 2.5e9, 41), WIDE_HZ]
    room = Room(hz, 100)
    found = room.reduce(room.sweeps(antenna(hz)), uncertainty={"echoes": None})
    np.testing.assert_allclose(found.gain_uncertainty_db[0], 0.1 * (hz < 3e9), atol=0.002)
    assert found.outcome.uncertainty.assumed == {"unresolved echoes": "±0.1 dB"}


def test_the_walls_of_a_small_chamber_are_in_the_intervals(tmp_path):
    """This is the case early-echoes-silent, with the assumed terms stated as zero."""
    horn = {"name": "horn", "sense": "linear", "tilt": 0, "gain": 18}
    feed = {"name": "feed", "sense": "right", "axial_ratio": 1, "tilt": 20, "gain": 7}
    room = {
        "range.simulation.chamber": {
            "echoes": 4,
            "level": -30,
            "delay": [2e-9, 3.3e-9],
            "spread": 40,
        },
        "range.simulation.antennas": [horn | {"beamwidth": 22}, feed | {"beamwidth": 80}],
        "range.simulation.noise_floor": -150,
        "calibration.standard": horn,
        "sweep.points": 401,
    }
    summary = run_plan(tmp_path, room, EXACT)
    found, echoes = columns(summary.run), summary.outcome.echoes
    assert -30 < echoes.level_db < -24 and echoes.suggested_gate_s is None
    assert ((found.axial_ratio_low_db <= 1) & (found.axial_ratio_high_db >= 1)).mean() > 0.92
    assert (against_truth(summary.run).gain_db <= found.gain_uncertainty_db).mean() > 0.92


def test_three_antennas_intervals_hold_early_echoes(tmp_path):
    exact = dict.fromkeys(("distance", "mismatch", "through", "flex"), 0)
    room = {
        "range.simulation.chamber": {"echoes": 12, "level": -35, "delay": EARLY_S, "spread": 20},
        "range.simulation.noise_floor": -150,
        "three_antenna": THREE_ANTENNAS | {"distance": 3, "through": True},
        "sweep.points": 201,
    }
    run = run_plan(
        tmp_path, room, {"calibration": None, "measurement": None, "uncertainty": exact}
    ).run
    within = columns(run, "three_antenna").gain_uncertainty_db
    assert (against_truth(run, "three_antenna").gain_db <= within).mean() > 0.92
    assert within.max() < 1
