"""Random faults over sockets, on every model. RANGECTL_SOAK=full makes it 10,000 positions."""

import os
from collections import Counter

import numpy as np

import rangectl
from rangectl.plan.simulation import InjectedFault
from rangectl.system.clock import VirtualClock
from tests.drivers.benches import (
    NANOVNAS,
    POSITIONERS,
    RECEIVERS,
    SWITCHES,
    positioner,
    receiver,
    switch,
)
from tests.plans import against_truth, raw_arrays, run_plan
from tests.served import served_plan

FULL = os.environ.get("RANGECTL_SOAK") == "full"
RANGES = [
    ("keysight-pna", "pna-handler", "ets-emcontrol", []),
    ("nanovna-h", "serial-line", "ets-emcontrol", ["colon_dialect"]),
    ("litevna", "numato-gpio", "grbl", []),
    ("hp-8753e", "numato-relay", "hamlib-rotctld", ["saved_settings"]),
    ("librevna", "mini-circuits-rc", "innco-co3000", ["saved_settings"]),
    ("keysight-fieldfox", "serial-line", "hamlib-rotctld", ["saved_settings"]),
    ("nanovna-v2", "numato-relay", "ets-emcontrol", ["old_firmware"]),
    ("hp-8753", "keysight-11713", "grbl", []),
    ("hp-8720", "keysight-l4445a", "mi-4190", []),
    ("rs-znb", "keysight-11713", "maturo-ncd", ["saved_settings"]),
    ("rs-zna", "numato-gpio", "newport-esp301", []),
    ("rs-zva", "mini-circuits-rc", "ets-emcontrol", ["colon_dialect", "old_firmware"]),
    ("copper-mountain", "keysight-l4445a", "grbl", []),
    ("keysight-ena", "serial-line", "ets-emcontrol", ["colon_dialect"]),
]
AZIMUTHS, ROLLS = (49, 15) if FULL else (11, 3)


def changes(receiver_model, switch_model, positioner_model, quirks):
    reach = AZIMUTHS - 1
    return {
        "range.receiver": receiver(receiver_model, timeout=0.25),
        "range.switch": switch(switch_model, timeout=0.25),
        "range.positioner": positioner(positioner_model, wraps=positioner_model == "ets-emcontrol"),
        "range.positioner.timeout": 0.25,
        "range.simulation.quirks": quirks,
        "sweep": {"start": 2e9, "stop": 2.5e9, "points": 501 if FULL else 51},
        "measurement.scan.azimuth": {"start": -reach, "stop": reach, "step": 2},
        "measurement.scan.roll": list(range(0, 4 * ROLLS, 4)),
    }


def soak(folder, seed, *models):
    """Also the controller loses its zero now and then, and the run is resumed."""
    folder.mkdir()
    sound, positions = changes(*models), AZIMUTHS * ROLLS
    undisturbed = run_plan(folder, sound, name="undisturbed").run
    # The rate is for each piece of a sweep.
    pieces = {"nanovna-h": 5, "hp-8720": 3, "hp-8753": 3, "hp-8753e": 3}.get(models[0], 1)
    faulty = {"range.simulation.fault_rate": 0.07 / pieces if FULL else 0.12}
    with served_plan(folder, sound, faulty, {"range.simulation.seed": seed}) as (plan, bench):

        def cut_the_power(now):
            if now.stage == "measurement" and now.done % (5 * AZIMUTHS) == AZIMUTHS + 2:
                bench.world.faults.add(InjectedFault(kind="zero_lost"))

        options = {"clock": VirtualClock(), "progress": cut_the_power}
        summary, resumes = rangectl.run(plan, folder / "soak.h5", **options), 0
        while "lost its zero" in summary.reason:
            summary, resumes = rangectl.resume(summary.run, **options), resumes + 1
        assert bench.world.rf_on == bool(summary.rf_stays_on)
    struck = bench.world.faults.injected
    assert (summary.exit_status, summary.reason) == (0, "")
    assert summary.positions_done == positions + 3
    assert resumes == struck["zero_lost"] > 0
    for stage in ("calibration", "measurement"):
        soaked, clean = raw_arrays(summary.run, stage), raw_arrays(undisturbed, stage)
        np.testing.assert_array_equal(soaked["sweeps"], clean["sweeps"])
        np.testing.assert_array_equal(soaked["read_back_deg"], clean["commanded_deg"])
    # These send six significant digits, or nine decimals.
    is_coarse = models[0] in ("librevna", *NANOVNAS)
    errors = against_truth(summary.run)
    assert errors.polarization_db.max() < (-80 if is_coarse else -100)
    assert errors.gain_db.max() < (1e-3 if is_coarse else 1e-4)
    return summary.positions_done, struck


def test_no_wrong_value_or_angle_is_stored_and_no_position_lost(tmp_path):
    positions, struck, untried = 0, Counter(), {*RECEIVERS, *SWITCHES, *POSITIONERS}
    for seed, each in enumerate(RANGES if FULL else RANGES[:4]):
        done, faults = soak(tmp_path / each[0], seed, *each)
        positions, struck = positions + done, struck + faults
        untried -= set(each[:3])
    print(f"{positions} positions, {struck.total()} faults: {dict(struck)}")
    assert not (FULL and untried)
    assert positions >= (10_000 if FULL else 100)
    assert struck.total() >= (1_000 if FULL else 20)
