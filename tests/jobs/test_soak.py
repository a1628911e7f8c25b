"""Random link and data faults over sockets. RANGECTL_SOAK=full makes it 2,000 positions."""

import os

import h5py
import numpy as np

import rangectl
from tests.jobs.served import served_plan
from tests.plans import assert_right, assert_safe, run_plan

FULL = os.environ.get("RANGECTL_SOAK") == "full"
ROLLS, LEAST_FAULTS = (40, 200) if FULL else (4, 20)


def test_no_wrong_value_is_stored_and_no_position_lost(tmp_path):
    scan = {
        "measurement.scan.azimuth": {"start": -49, "stop": 49, "step": 2},
        "measurement.scan.roll": list(range(0, 4 * ROLLS, 4)),
        "sweep.points": 501 if FULL else 51,
    }
    faulty = {"range.simulation.fault_rate": 0.07, "range.retries.pause": 0.01}
    for link in ("receiver", "switch", "positioner"):
        faulty[f"range.{link}.timeout"] = 0.25
    undisturbed = run_plan(tmp_path, scan, name="undisturbed").run
    with served_plan(tmp_path, scan, faulty) as (plan, bench):
        summary = rangectl.run(plan, tmp_path / "soak.h5")
        assert_safe(bench)
    struck = bench.world.faults.injected
    print(f"{summary.positions_done} positions, {struck.total()} faults: {dict(struck)}")
    assert summary.exit_status == 0
    assert summary.positions_done == 50 * ROLLS + 2
    assert struck.total() >= LEAST_FAULTS
    with h5py.File(summary.run) as soaked, h5py.File(undisturbed) as clean:
        for name in ("calibration/sweeps", "measurement/sweeps", "measurement/read_back_deg"):
            np.testing.assert_array_equal(soaked[name], clean[name])
    assert_right(summary.run)
