"""One more sweep tells a fault of the range from an antenna that looks like one."""

import numpy as np
import pytest

import rangectl
from rangectl.acquisition.journal import Journal
from rangectl.simulator.world import World
from rangectl.system.errors import DiskFault
from tests.chambers import codes, finding
from tests.plans import (
    FIXED,
    HAND_TURNED,
    HORN,
    MOTOR_TURNED,
    NOISY,
    against_truth,
    columns,
    event_codes,
    raw_arrays,
    run_plan,
    stored,
    with_feed,
)

PORTS = {name: {"sense": "linear", "tilt": tilt} for name, tilt in (("a", 180), ("b", 90))}
PURE = NOISY | {"range.simulation.probe": PORTS, "range.simulation.switch.leakage": "off"}
CUT = {"measurement.scan.azimuth": [-10, 0, 10]}
XPD = {"measurement.aut.copolar": "x", "measurement.limits": [{"xpd": {"min": 15}}]}
NO_ROLL = {"range.positioner.axes.roll": None, "calibration": "none"}


def linear(tilt):
    return with_feed(sense="linear", tilt=tilt, imbalance=0)


def test_a_sound_run_takes_no_spare_sweep(tmp_path):
    assert not any(e.done.any() for e in stored(run_plan(tmp_path, NOISY).run).spares.values())


@pytest.mark.parametrize("change", [CUT, {"sweep.points": 2}, {"measurement.scan.azimuth": [5, 9]}])
def test_a_pure_antenna_in_a_ports_null_passes(change, tmp_path):
    summary = run_plan(tmp_path, PURE, linear(0), XPD, change)
    assert (summary.verdict, event_codes(summary.run, "note")) == ("pass", ["one-more-sweep"])


@pytest.mark.parametrize("scan", [CUT, {"measurement.scan.azimuth": [5, 9]}])
def test_a_dead_port_fails(scan, tmp_path):
    """This is the case dead-port: an antenna with 3 dB of axial ratio would pass 15 dB of XPD."""
    run_plan(tmp_path, PURE, {"measurement": None}, name="cal")
    dead = {"range.simulation.probe.b.loss": 150, "calibration": {"use": "cal.h5"}}
    summary = run_plan(tmp_path, PURE, dead, scan, XPD)
    assert (summary.verdict, summary.outcome.failures[0].code) == ("fail", "dead-port")
    assert np.isnan(columns(summary.run).xpd_db).all()


@pytest.mark.parametrize(("port", "gain_only"), [("b", False), ("a", True)])
def test_a_dead_port_that_reads_what_the_switch_leaks_fails(port, gain_only, tmp_path):
    leaky = PURE | {"range.simulation.switch.leakage": -16}
    run_plan(tmp_path, leaky, {"measurement": None}, name="cal")
    scan = {"calibration": {"use": "cal.h5"}, "measurement.gain_only": gain_only}
    dead = run_plan(tmp_path, leaky, scan, {f"range.simulation.probe.{port}.loss": 150})
    assert [each.code for each in dead.outcome.failures] == ["dead-port"]
    crossed = run_plan(tmp_path, leaky, scan, linear(90 * gain_only), name="sound")
    assert (crossed.exit_status, stored(crossed.run).spares["turned"].done.all()) == (0, True)


@pytest.mark.parametrize(
    "probe",
    [CUT, MOTOR_TURNED | CUT, FIXED, MOTOR_TURNED | NO_ROLL | CUT, HAND_TURNED | CUT],
    ids=["switched", "turned", "rolled", "no roll axis", "by hand"],
)
def test_a_linear_antenna_at_45_degrees_keeps_its_results(probe, tmp_path):
    summary = run_plan(tmp_path, PURE, linear(45), probe)
    assert stored(summary.run).spares["turned"].done.all()
    assert (summary.exit_status, "ports-alike" in codes(summary)) == (0, False)
    assert against_truth(summary.run).polarization_db.max() < -35


def test_a_switch_that_sticks_between_equal_cables_fails(tmp_path):
    run_plan(tmp_path, PURE, {"measurement": None}, name="cal")
    stuck = {"range.simulation.switch.stuck": "a", "calibration": {"use": "cal.h5"}}
    assert finding(run_plan(tmp_path, PURE, stuck), "ports-alike").severity == "failed"


@pytest.mark.parametrize("probe", [{}, MOTOR_TURNED, {"measurement.gain_only": True}])
def test_a_signal_that_is_lost_on_the_way_passes_for_no_back_lobe(probe, tmp_path, monkeypatch):
    signal = World._signal

    def lost(world, sweep, *others):
        world.is_lost = (
            getattr(world, "is_lost", False) or world._angle_deg("azimuth", others[1]) > 50
        )
        return signal(world, sweep, *others) * (not world.is_lost)

    monkeypatch.setattr(World, "_signal", lost)
    scan = {"measurement.scan": {"azimuth": [0, 30, 60, 90], "change_port": "position"}}
    summary = run_plan(tmp_path, NOISY, probe, scan)
    assert finding(summary, "signal-lost").severity == "failed"
    assert np.isnan(columns(summary.run).gain_dbi[:, 0]).tolist() == [False, False, True, True]


def test_the_spare_sweep_stays_within_the_limits(tmp_path):
    narrow = {"range.positioner.axes.roll.limits": [-5, 95], "measurement.scan.roll": 90}
    summary = run_plan(tmp_path, PURE, linear(0), narrow)
    assert raw_arrays(summary.run, "turned")["read_back_deg"].tolist() == [[0, 0, 45]]
    assert "dead-port" not in codes(summary)


def test_a_run_that_stops_before_the_spare_sweep_takes_it_when_resumed(tmp_path, monkeypatch):
    store = Journal.store

    def failing(journal, steps, *others):
        if steps[0].visit.stage == "turned":
            raise DiskFault("the disk is full")
        store(journal, steps, *others)

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "store", failing)
        stopped = run_plan(tmp_path, PURE, linear(0), XPD)
    assert (stopped.state, "dead-port" in codes(rangectl.reduce(stopped.run))) == ("stopped", True)
    assert rangectl.resume(stopped.run).verdict == "pass"


@pytest.mark.parametrize("direction", [[1, 0, 0], [0, 0, 1]])
@pytest.mark.parametrize("probe", [{}, MOTOR_TURNED], ids=["switched", "turned"])
def test_a_dipole_keeps_its_far_field_on_a_probe_with_equal_cables(direction, probe, tmp_path):
    """This is the case ports-alike-voids-far-field. No roll turns the second one into port B."""
    ports = {k: {"axial_ratio": 50, "tilt": t, "sense": "right"} for k, t in (("a", 0), ("b", 90))}
    dipole = {
        "range.simulation.probe": ports,
        "range.simulation.antennas": [
            HORN,
            {"name": "feed", "dipoles": [{"direction": direction}]},
        ],
        "sweep.points": 2,
        "measurement.scan.sphere": 45,
        "measurement.far_field": {"step": 15},
    }
    summary = run_plan(tmp_path, NOISY, probe, dipole)
    assert not {"dead-port", "ports-alike"} & set(codes(summary))
    assert np.nanmax(columns(summary.run).gain_dbi) == pytest.approx(1.76, abs=0.05)
