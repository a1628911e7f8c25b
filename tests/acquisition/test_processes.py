"""The program as a process of its own: killed, signalled, and started twice."""

import contextlib
import json
import os
import random
import signal
import sys
import time

import h5py
import numpy as np
import pytest

import rangectl
from tests.motion import ROTATOR, cut
from tests.plans import (
    assert_right,
    assert_safe,
    columns,
    command,
    run_plan,
    spawn,
    stored,
    write_plan,
)
from tests.served import served_plan

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and terminals")
LONG_MOVE = {"measurement.scan.azimuth": [0, 180], "range.positioner.axes.azimuth.speed": 1}
QUICK_ROLL = {"range.positioner.axes.roll.speed": 1000}


def wait_until(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.005)


def is_on_its_way(bench):
    """A second into the move, so that the position before it has been stored."""
    return bench.world.axes["azimuth"].position(bench.world.clock.monotonic()) > 0.3


@pytest.fixture
def start():
    started = []

    def start_(*words, **options):
        started.append(spawn(*words, **options))
        return started[-1]

    yield start_
    for process in started:
        process.kill()
        process.communicate()


def test_a_raster_killed_again_and_again_ends_like_an_undisturbed_one(tmp_path, start):
    raster = {"measurement.scan.sphere": 20, "sweep.points": 101}
    run, chance, kept = tmp_path / "killed.h5", random.Random(4), 0
    undisturbed = run_plan(tmp_path, raster, name="undisturbed").run
    with served_plan(tmp_path, raster) as (plan, bench), h5py.File(undisturbed) as whole:
        for words in [("run", plan, "--out", run), *[("resume", run)] * 2]:
            process, goal = start(*words), bench.world.faults.sweeps + chance.randint(20, 90)
            wait_until(lambda goal=goal: bench.world.faults.sweeps >= goal, process)
            process.kill()
            process.wait()
            with h5py.File(run) as file:
                done, sweeps = file["measurement/done"][()] == 1, file["measurement/sweeps"][()]
            assert kept < done.sum() < len(done)
            assert (sweeps[done] == whole["measurement/sweeps"][()][done]).all()
            kept = done.sum()
        assert rangectl.status(run).state == "stopped"
        assert rangectl.resume(run).exit_status == 0
        assert_safe(bench)
    for name, values in vars(columns(undisturbed)).items():
        np.testing.assert_array_equal(getattr(columns(run), name), values)


def test_a_kill_in_a_row_loses_only_that_row_and_the_speed_is_put_back(tmp_path, start):
    run, quick = tmp_path / "run.h5", {"calibration": "none", "sweep.if_bandwidth": 2000}
    quick |= {f"range.positioner.axes.{each}.settle": 0 for each in ("roll", "azimuth")}
    with served_plan(tmp_path, ROTATOR, cut(-8, 8, roll=[0, 1]), quick, real_time=True) as served:
        plan, bench = served
        axis, now = bench.world.axes["azimuth"], bench.world.clock.monotonic

        def is_in_the_second_row():
            rolled = bench.world.axes["roll"].position(now()) > 0.5
            return rolled and axis.speed < 60 and abs(axis.position(now())) < 4

        wait_until(is_in_the_second_row, process := start("run", plan, "--out", run))
        process.kill()
        process.wait()
        assert axis.speed < 60
        assert "may still be slowed; a resume puts back its 60°/s" in rangectl.status(run).reason
        with h5py.File(run) as file:
            assert file["measurement/done"][()].tolist() == [1] * 17 + [0] * 17
            first_row = file["measurement/sweeps"][:17]
        assert rangectl.resume(run).exit_status == 0
        assert_safe(bench)
        assert axis.speed == 60
    with h5py.File(run) as file:
        np.testing.assert_array_equal(file["measurement/sweeps"][:17], first_row)
    assert columns(run).measured.all()


@posix_only
@pytest.mark.parametrize(("name", "cause"), [("SIGINT", "Ctrl-C"), ("SIGTERM", "SIGTERM")])
def test_a_signal_in_mid_move_leaves_the_range_safe(name, cause, tmp_path, start):
    run = tmp_path / "run.h5"
    with served_plan(tmp_path, LONG_MOVE, QUICK_ROLL, real_time=True) as (plan, bench):
        process = start("run", plan, "--out", run, "--json")
        wait_until(lambda: is_on_its_way(bench), process)
        assert bench.world.rf_on
        process.send_signal(getattr(signal, name))
        out, err = process.communicate(timeout=60)
        assert_safe(bench)
    summary = json.loads(out)
    assert (process.returncode, summary["reason"]) == (3, f"stopped by {cause}")
    assert (summary["positions_done"], summary["resume_command"]) == (4, f"rangectl resume {run}")
    assert "Traceback" not in err


@posix_only
def test_a_terminal_shows_a_bar_asks_for_mounts_and_may_be_closed(tmp_path, start):
    import fcntl
    import termios

    run, (ours, theirs), seen = tmp_path / "run.h5", os.openpty(), bytearray()
    os.set_blocking(ours, False)

    def has_shown(text, times=1):
        with contextlib.suppress(BlockingIOError):
            seen.extend(os.read(ours, 65536))
        return seen.count(text.encode()) >= times

    asks = {"range.simulation.mounts": "ask"}
    with served_plan(tmp_path, LONG_MOVE, QUICK_ROLL, asks, real_time=True) as (plan, bench):
        process = start(
            *("run", plan, "--out", run),
            **dict.fromkeys(("stdin", "stdout", "stderr"), theirs),
            env=os.environ | {"TERM": "xterm", "PYTHONUTF8": "1"},
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        )
        os.close(theirs)
        for count in (1, 2):
            wait_until(lambda count=count: has_shown("Press Enter", count), process)
            os.write(ours, b"\n")
        wait_until(lambda: has_shown("━") and is_on_its_way(bench), process)
        os.close(ours)
        assert process.wait(60) == 3
        assert_safe(bench)
    assert stored(run).status.reason == "stopped by the terminal closing"


def test_a_second_run_is_told_who_holds_the_range_until_the_first_is_killed(tmp_path, start):
    run = tmp_path / "first.h5"
    with served_plan(tmp_path, LONG_MOVE, QUICK_ROLL, real_time=True) as (plan, bench):
        process = start("run", plan, "--out", run)
        wait_until(lambda: is_on_its_way(bench) and stored(run).progress()[0] == 4, process)
        second = write_plan(tmp_path, {"range": "served.yaml", "measurement": None}, name="second")
        for words in (("run", second, "--out", tmp_path / "second.h5"), ("doctor", second)):
            refused = command(*words)
            assert refused.status == 2
            assert f"in use by the run {run} (process {process.pid}" in refused.err
        assert "is in use by" in command("resume", run).err
        assert "running, 4 of 5 positions" in command("status", run).out
        process.kill()
        process.wait()
        assert "RF may still be on" in command("status", run).out
        assert rangectl.run(second, tmp_path / "second.h5").exit_status == 0
        assert_safe(bench)


@posix_only
def test_serve_prints_a_range_file_that_reaches_it(tmp_path, start):
    served = tmp_path / "served.yaml"
    process = start("serve", write_plan(tmp_path, name="unserved"), "--out", served, "--instant")
    wait_until(served.exists, process)
    assert_right(run_plan(tmp_path, {"range": "served.yaml"}).run)
    process.terminate()
    assert process.communicate(timeout=60)[0].startswith(served.read_text())
    assert process.returncode == 0
    assert served.read_text().count("TCPIP::127.0.0.1::") == 4
