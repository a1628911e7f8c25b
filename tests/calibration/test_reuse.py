"""Calibrations from earlier runs, and standards from tables."""

import os
import shutil

import h5py
import numpy as np
import pytest

import rangectl
from rangectl.calibration import library
from rangectl.system.clock import VirtualClock
from tests.chambers import Room, antenna, band, codes
from tests.plans import (
    FEED,
    THREE_ANTENNAS,
    against_truth,
    assert_right,
    columns,
    command,
    run_plan,
    told,
    write_plan,
)

HEADER = "frequency_hz,axial_ratio_db,tilt_deg,sense,gain_dbi\n"
FROM_TABLE = {"calibration.standard": {"name": "horn", "file": "horn.csv"}}
REUSE = {"calibration": {"use": "cal.h5"}}
LATEST = {"calibration": {"use": "latest"}}
FILING = {"range.calibrations": "library"}


@pytest.fixture(scope="module")
def four_nights(tmp_path_factory):
    """A library of four calibrations, an hour apart. Only the first two fit the usual sweep."""
    folder = tmp_path_factory.mktemp("nights")
    for hour, change in enumerate([{}, {}, {"sweep.points": 21}, {"sweep.power": -5}]):
        clock = VirtualClock(1.7e9 + 3600 * hour)
        run_plan(folder, FILING, {"measurement": None}, change, name=f"night{hour}", clock=clock)
    return folder


@pytest.fixture
def calibration(four_nights, tmp_path):
    return shutil.copy(four_nights / "night0.h5", tmp_path / "cal.h5")


@pytest.fixture
def filed(four_nights, tmp_path):
    return sorted(shutil.copytree(four_nights / "library", tmp_path / "library").glob("*.h5"))


def test_a_run_with_a_reused_calibration_stands_alone(calibration, tmp_path):
    summary = run_plan(tmp_path, REUSE)
    assert summary.findings["calibration"]["source"] == str(calibration)
    calibration.unlink()
    summary.results.unlink()
    rangectl.reduce(summary.run)
    assert_right(summary.run)


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"sweep.points": 21}, "11 points, 14 GHz to 16 GHz, not 21 points"),
        ({"sweep.power": -5}, "power is 0 dBm, not -5 dBm"),
        ({"range.distance": 4}, "distance is 3 m, not 4 m"),
        ({"range.receiver.parameter": "S12"}, "parameter is S21, not S12"),
        ({"range.switch.swapped": True}, "swapped"),
        ({"range.positioner.axes.roll.reversed": True}, "roll direction is normal, not reversed"),
    ],
)
def test_one_that_does_not_fit_is_refused_with_what_differs(
    change, difference, calibration, tmp_path
):
    with pytest.raises(rangectl.InputError, match=rf"plan.yaml:\d+: .*{difference}"):
        run_plan(tmp_path, REUSE, change)


def test_reduce_takes_another_runs_calibration(calibration, tmp_path):
    run = run_plan(tmp_path, {"calibration.standard.tilt": 5}).run
    assert against_truth(run).polarization_db.min() > -40
    assert command("reduce", run, "--calibration", calibration).status == 0
    assert_right(run)
    rangectl.export(run, tmp_path / "run.csv")
    assert_right(run)


def test_a_table_is_interpolated_across_vertical_and_through_linear(tmp_path):
    ends = [(14e9, 88, "right"), (16e9, -88, "left")]
    table = [{"frequency": f, "axial_ratio": 35, "tilt": t, "sense": s} for f, t, s in ends]
    (tmp_path / "horn.csv").write_text(HEADER + "".join(f"{f},35,{t},{s},16\n" for f, t, s in ends))
    antennas = {"range.simulation.antennas": [{"name": "horn", "gain": 16, "table": table}, FEED]}
    run = run_plan(tmp_path, FROM_TABLE, antennas).run
    assert against_truth(run).polarization_db.max() < -80
    np.testing.assert_allclose(columns(run).gain_dbi, 11, atol=1e-3)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("14.1e9,38,0,left,16\n16e9,38,0,left,16\n", "never extrapolated"),
        ("14e9,38,0,left,16\n16e9,38,80,left,16\n", "changes too much to interpolate"),
    ],
)
def test_a_table_is_not_stretched(rows, cause, tmp_path):
    (tmp_path / "horn.csv").write_text(HEADER + rows)
    with pytest.raises(rangectl.InputError, match=cause):
        run_plan(tmp_path, FROM_TABLE)


@pytest.fixture
def opened(monkeypatch):
    """The library's files that are read in full."""
    paths, open_filed = [], library.open_filed
    monkeypatch.setattr(library, "open_filed", lambda path: paths.append(path) or open_filed(path))
    return paths


@pytest.mark.parametrize("file_times", ["as filed", "all new", "all old", "reversed"])
def test_latest_reads_only_what_it_takes_or_could_disprove_it(file_times, tmp_path, filed, opened):
    for hour, path in enumerate(filed):
        times = {"as filed": 1.7e9 + 3600 * hour + 60, "all new": 1.8e9, "all old": 1e9}
        os.utime(path, (0, times.get(file_times, 1.8e9 - hour)))
    plan = write_plan(tmp_path, FILING, {"calibration": {"use": "latest"}})
    found = rangectl.check(plan).findings
    assert opened == filed[1:3]
    assert [each.code for each in found] == ["passed-over", "passed-over", "calibration-reused"]
    for each, named in zip(found, ("-5 dBm", "21 points", str(filed[1])), strict=True):
        assert named in each.message


def test_a_real_calibration_counts_from_its_end_though_it_was_begun_first(tmp_path, filed):
    first, second, *others = filed
    for each in others:
        each.unlink()
    for path, ended_s in ((first, 1.7e9 + 9000), (second, 1.7e9 + 3700)):
        with h5py.File(path, "r+") as file:
            file.attrs["simulated"], file["calibration/time_s"][-1] = 0, ended_s
        os.utime(path, (0, ended_s + 1))
    assert [path for path, _ in library.newest_first(tmp_path / "library")] == [first, second]


def recorded(folder, room, **top):
    """Return the changes that make the plan one of the usual antenna's recorded sweeps."""
    files = room.files(folder, "feed", room.sweeps(antenna(room.frequency_hz)))
    return {"range": None, "sweep": None, "measurement.recorded": [files], "parameter": "S11"} | top


@pytest.mark.parametrize("sign", ["phase", "probe"])
def test_recorded_sweeps_do_not_take_a_calibration_of_the_other_sign(sign, tmp_path):
    room = Room(band(1))
    use = {"calibration": {"use": str(room.run(tmp_path, room.sweeps(antenna(band(1)))).run)}}
    with pytest.raises(rangectl.InputError, match=f"{sign} sign is normal, not reversed"):
        run_plan(tmp_path, use, recorded(tmp_path, room), {f"{sign}_sign": "reversed"})


def test_a_simulated_calibration_never_serves_recorded_sweeps(calibration, filed, tmp_path):
    real = recorded(tmp_path, Room(np.linspace(14e9, 16e9, 11)))
    on_the_range = {"measurement.recorded": real["measurement.recorded"], "parameter": "S11"}
    for changes in (REUSE | real, on_the_range, on_the_range | FILING | LATEST):
        with pytest.raises(rangectl.InputError, match="is simulated"):
            run_plan(tmp_path, changes)
    run = run_plan(tmp_path, real, {"calibration": "none"}).run
    with pytest.raises(rangectl.InputError, match="is simulated"):
        rangectl.reduce(run, calibration=calibration)


def test_a_simulated_standard_never_serves_real_sweeps(tmp_path):
    """simulated-standard"""
    three = THREE_ANTENNAS | {"distance": 3, "through": {"attenuation": 30}}
    alone = {"three_antenna": three, "calibration": None, "measurement": None}
    simulated = run_plan(tmp_path, alone, name="three").run
    rangectl.export(simulated, table := tmp_path / "horn.csv")
    room = Room(hz := np.linspace(14e9, 16e9, 11))
    real = room.run(tmp_path, sweeps := room.sweeps(antenna(hz))).run
    for file in (simulated, table):
        standard = {"standard": {"name": "horn", "file": str(file)}}
        with pytest.raises(rangectl.InputError, match="is simulated"):
            room.run(tmp_path, sweeps, calibration=standard)
        with pytest.raises(rangectl.InputError, match="is simulated"):
            rangectl.reduce(real, standard=file)
    np.testing.assert_allclose(columns(real).gain_dbi, 7, atol=0.05)


def test_latest_takes_a_whole_calibration_where_one_is_needed(filed, tmp_path):
    """latest-copolar"""
    clock, only = VirtualClock(1.8e9), FILING | {"measurement": None}
    run_plan(tmp_path, only, {"calibration.method": "copolar"}, name="copolar", clock=clock)
    run_plan(tmp_path, only, {"calibration.standard.gain": None}, name="no-gain", clock=clock)
    *_, copolar, no_gain = sorted((tmp_path / "library").glob("*.h5"))
    on_gain = FILING | LATEST | {"measurement.limits": [{"gain": {"min": 0}}]}
    whole = run_plan(tmp_path, on_gain)
    assert whole.outcome.calibration.source == str(filed[1])
    assert_right(whole.run)
    gain_only = run_plan(tmp_path, on_gain, {"measurement.gain_only": True}, name="gain")
    assert gain_only.outcome.calibration.source == str(copolar)
    for each in (*filed, no_gain):
        each.unlink()
    with pytest.raises(rangectl.InputError, match="it is partial"):
        rangectl.check(write_plan(tmp_path, FILING, LATEST))


def test_what_was_overruled_in_a_calibration_goes_with_it(tmp_path):
    room = Room(hz := band(5))
    ragged = {roll: room.horn(roll) * [[1, 0.3j, 1, 0.3, -1j], [1] * 5] for roll in (0, 90)}
    first = room.run(tmp_path, room.sweeps(antenna(hz)), horn=ragged).run
    use = {"calibration": {"use": str(first)}} | recorded(tmp_path, room)
    with pytest.raises(rangectl.InputError, match="was rejected"):
        run_plan(tmp_path, use)
    assert "standard-may-be-noise" in codes(rangectl.status(first))
    rangectl.reduce(first, overrule="standard-may-be-noise")
    assert run_plan(tmp_path, use).outcome.overruled == ("standard-may-be-noise",)


def test_a_mistyped_standard_can_be_corrected(tmp_path, caplog):
    run = run_plan(tmp_path, {"calibration.standard.tilt": 70}).run
    assert against_truth(run).polarization_db.min() > -20
    rows = "".join(f"{f},38,0.7,left,16\n" for f in (14e9, 16e9))
    table = tmp_path / "horn.csv"
    table.write_text(HEADER + rows)
    assert command("reduce", run, "--standard", table).status == 0
    assert_right(run)
    rangectl.reduce(run)
    assert f"--standard {table}" in told(caplog)["option-dropped"]
