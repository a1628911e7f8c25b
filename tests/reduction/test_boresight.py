"""Rolls on boresight that contradict each other."""

import numpy as np
import pytest

import rangectl
from tests.chambers import BAND_HZ, Room, antenna, at_two_rolls, finding


@pytest.mark.parametrize("points", [1, 401])
def test_rolls_that_disagree_far_fail_the_run(points):
    room = Room(BAND_HZ[:points])
    positions = at_two_rolls(room, antenna(room.frequency_hz), np.exp(0.6j))
    found = room.reduce(positions)
    assert (found.exit_status, found.outcome.failures[0].code) == (1, "rolls-disagree")
    assert np.isnan(found.axial_ratio_db).all()


def test_a_small_disagreement_is_in_the_intervals():
    room = Room()
    found = room.reduce(at_two_rolls(room, antenna(), np.exp(0.1j)))
    assert (found.exit_status, finding(found, "rolls-disagree").binds) == (0, False)
    assert found.held().min() > 0.95


@pytest.mark.parametrize("phis", [(0, 30, 60, 90, 120, 150), (0, 90)])
def test_a_table_whose_phi_component_has_the_other_sign_is_refused(phis, tmp_path):
    """This is the case port-b-sign-blamed-on-cable. The sign of φ would explain it as well."""
    (x,), (y,) = antenna(BAND_HZ[:1], 15, 10)
    lines = [
        "Frequency (GHz),Theta (deg),Phi (deg),E(Theta). Real part,E(Theta). Imaginary part,"
        "E(Phi). Real part,E(Phi). Imaginary part"
    ]
    for phi, theta in ((phi, theta) for phi in phis for theta in (-20, 0, 20)):
        cos, sin = np.array([np.cos(np.radians(phi)), np.sin(np.radians(phi))]) / (1 + abs(theta))
        parts = np.array([x * cos + y * sin, x * sin - y * cos]).view(float)
        lines.append(",".join(map(str, [2.45, theta, phi, *parts])))
    (tmp_path / "field.csv").write_text("\n".join(lines))
    text = "calibration: none\nmeasurement: {aut: {name: unit}, recorded: field.csv}\n"
    (plan := tmp_path / "plan.yaml").write_text(text)
    with pytest.raises(rangectl.InputError, match=r"probe_sign.*roll_sign.*rolls-mirrored"):
        rangectl.check(plan)
    plan.write_text(text + "probe_sign: reversed\n")
    found = rangectl.load(rangectl.run(plan, tmp_path / "run.h5").run)
    assert (found.read("sense") == 1).all()
    assert found.read("axial_ratio_db") == pytest.approx(15, abs=1e-3)
    assert found.read("tilt_deg") == pytest.approx(10, abs=1e-3)


@pytest.mark.parametrize(("apart_db", "verdict"), [(0.4, "pass"), (1.2, "undecided")])
def test_with_no_interval_rolls_that_are_far_apart_let_no_limit_pass(apart_db, verdict):
    room = Room()
    first, (roll, second) = at_two_rolls(room, antenna())
    found = room.reduce(
        [first, (roll, second * 10 ** (apart_db / 20))],
        measurement={"limits": [{"gain": {"min": 6.9}}]},
        uncertainty={"enabled": False},
    )
    assert finding(found, "rolls-disagree").binds == (verdict != "pass")
    assert found.outcome.conclude("complete").verdict == verdict
