import numpy as np
import pytest

import rangectl
from rangectl.model.flags import Flag
from tests.chambers import flagged
from tests.plans import THREE_ANTENNAS, against_truth, columns, command, run_plan

ECHO = {"range.simulation.echoes": [{"level": -25, "delay": 20e-9}], "sweep.points": 501}
MIDDLE = slice(50, 451)


def middle_db(run, group="measurement"):
    return against_truth(run, group).polarization_db[:, MIDDLE].max()


@pytest.fixture(scope="module")
def echoing(tmp_path_factory):
    """The echo reaches the antenna by another way than it reached the standard."""
    other = {"range.simulation.echoes": [{"level": -25, "delay": 26e-9, "turn": -40}]}
    tmp_path = tmp_path_factory.mktemp("echoing")
    run_plan(tmp_path, ECHO, other, {"measurement": None}, name="horn")
    return run_plan(tmp_path, ECHO, {"calibration": {"use": "horn.h5"}}).run


def test_gating_an_echo_gains_20_db_and_leaves_the_sweeps_alone(echoing):
    raw, before_db = echoing.read_bytes(), middle_db(echoing)
    assert command("reduce", echoing, "--gate", "20ns").status == 0
    print(f"polarization error {before_db:.1f} dB, and gated {middle_db(echoing):.1f} dB")
    assert middle_db(echoing) <= before_db - 20
    assert echoing.read_bytes() == raw
    edge = flagged(echoing, Flag.gate_edge)[0]
    assert edge[[0, 500]].all()
    assert not edge[MIDDLE].any()
    assert np.array_equal(edge, edge[::-1])


def test_a_planned_gate_serves_the_three_antenna_run_and_can_be_lifted(tmp_path):
    three = {"three_antenna": THREE_ANTENNAS, "calibration.standard": {"name": "horn"}}
    summary = run_plan(tmp_path, ECHO, three, {"gate": {"span": "20 ns"}})
    assert summary.findings["gate"]["center_s"] == pytest.approx(22e-9, abs=1e-9)
    gated_db = middle_db(summary.run, "three_antenna")
    assert "gate" not in rangectl.reduce(summary.run, gate="off").findings
    assert gated_db <= middle_db(summary.run, "three_antenna") - 20


def test_a_gate_that_the_sweep_cannot_bear_is_refused_with_its_line(tmp_path):
    with pytest.raises(rangectl.InputError, match=r"plan.yaml:\d+: .*too coarse for the gate"):
        run_plan(tmp_path, {"gate": {"span": "20 ns"}, "sweep.points": 51})


def test_a_gate_that_misses_the_signal_is_refused_and_the_results_stay(echoing):
    before = columns(echoing).axial_ratio_db
    refused = command("reduce", echoing, "--gate", "10ns", "--gate-center", "100ns")
    assert refused.status == 2
    assert "misses the signal" in refused.err
    np.testing.assert_array_equal(columns(echoing).axial_ratio_db, before)
