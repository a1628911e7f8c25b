"""The live view: what it shows, and all that it must leave alone."""

import contextlib
import http.client
import json
import os
import shutil
import signal
import sys
import tempfile
import threading

import numpy as np
import pytest

import rangectl
from rangectl.commands import watch
from rangectl.views import preview
from tests.motion import ROTATOR, cut
from tests.plans import command, run_plan, spawn
from tests.views import kinds
from tests.views.reading import tiles, verdict, words

GAIN_RANGE = "$('aut-figures-gain').lastChild.layout.xaxis.range"


@pytest.fixture
def restless(monkeypatch):
    for name in ("PROGRESS_EVERY_S", "FIGURES_EVERY_S", "PAUSE_PER_WORK"):
        monkeypatch.setattr(watch, name, 0)


@contextlib.contextmanager
def serving(run):
    with watch.watching(run) as server:
        server.start()
        yield server


def request(port, path, method="GET", **headers):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
        connection.request(method, path, headers=headers)
        reply = connection.getresponse()
        return reply.status, reply.read().decode()


def ask(server, path):
    return json.loads(request(server.server_address[1], path)[1])


def shown(server):
    assert "problem" not in ask(server, "/edition")
    return ask(server, "/figures")["html"]


def test_the_page_follows_a_run_to_its_end(page, tmp_path, restless):
    plan = kinds.write_plan(kinds.PLANS["cut"], tmp_path / "plan.yaml")
    reached, seen = threading.Event(), threading.Event()

    def pause(now):
        if (now.stage, now.done) == ("measurement", 20):
            reached.set()
            seen.wait()

    runner = threading.Thread(
        target=rangectl.run, args=(plan, tmp_path / "run.h5"), kwargs={"progress": pause}
    )
    runner.start()
    try:
        assert reached.wait(120)
        with serving(tmp_path / "run.h5") as server:
            page.goto(server.url)
            page.wait_for_selector("#verdict:has-text('Running')")
            for text in ("20 of 31", "left", "Mount feed"):
                assert text in page.inner_text("#progress")
            page.select_option("#position", "azimuth −20°")
            page.locator("#aut-figures-gain .nsewdrag").hover(position={"x": 20, "y": 20})
            page.mouse.down()
            page.locator("#aut-figures-gain .nsewdrag").hover(force=True)
            page.mouse.up()
            zoomed = page.evaluate(GAIN_RANGE)
            page.evaluate("scrollTo(0, 1500)")
            seen.set()
            runner.join()
            page.evaluate("updateFigures()")  # Sooner than the page's own rest allows.
            page.wait_for_selector("#verdict:has-text('Complete')")
            page.wait_for_selector("#progress:has-text('31 of 31')")
            assert page.input_value("#position") == "azimuth −20°"
            assert page.evaluate(GAIN_RANGE) == zoomed != [14, 16]
            assert page.evaluate("scrollY") > 1300
            levels = page.evaluate("$('cut-figures-levels').lastChild.data[0].y")
            assert len(levels) == 31 and None not in levels
        page.wait_for_selector("#lost")
        page.goto("about:blank")
    finally:
        seen.set()
        runner.join()


@pytest.mark.parametrize("kind", ["all-stages", "night"])
def test_a_run_can_be_shown_after_any_position(tmp_path, restless, kind):
    content = kinds.PLANS[kind]
    if kind == "night":
        content = kinds.plan(calibration={"repeat": {"every": "1 h", "count": 3}})
    verdicts, run = [], tmp_path / "run.h5"
    with contextlib.ExitStack() as stack:
        servers = []

        def look(_):
            servers[:] = servers or [stack.enter_context(serving(run))]
            verdicts.append(verdict(shown(servers[0])))
            assert "Running" in ask(servers[0], "/progress")["html"]

        summary = rangectl.run(kinds.write_plan(content, tmp_path / "p.yaml"), run, progress=look)
    assert summary.state == "complete"
    assert verdicts == ["Running"] * summary.positions_total


def test_it_writes_nothing_and_leaves_nothing(run_of, tmp_path, monkeypatch):
    run = shutil.copy(run_of("stopped"), tmp_path / "run.h5")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with serving(run) as server:
        assert verdict(shown(server)) == "Stopped"
        assert "hard limit hit" in ask(server, "/progress")["html"]
    assert list(tmp_path.iterdir()) == [run]
    assert run.read_bytes() == run_of("stopped").read_bytes()


def test_it_answers_only_reads_from_this_computer(run_of):
    with serving(run_of("single")) as server:
        address, port = server.server_address
        assert address == "127.0.0.1"
        assert request(port, "/progress", Host=f"localhost:{port}")[0] == 200
        for host in ("range.example", f"localhost.example:{port}", ""):
            assert request(port, "/progress", Host=host)[0] == 403
        assert request(port, "/single.h5")[0] == 404
        assert request(port, "/progress", "POST")[0] == 501
        taken = command("watch", run_of("single"), "--port", port, "--no-open")
        assert (taken.status, "--port" in taken.err) == (2, True)


def test_a_run_file_that_goes_missing_is_named(run_of, tmp_path):
    run = shutil.copy(run_of("single"), tmp_path / "run.h5")
    with serving(run) as server:
        run.unlink()
        assert "no such file" in ask(server, "/progress")["problem"]
    assert command("watch", run, "--no-open").status == 2


def test_it_rests_twenty_times_as_long_as_it_works():
    now_s, started = [0], []

    def work():
        started.append(now_s[0])
        now_s[0] += 3
        return {}

    throttled = watch.Throttled(work, 2, lambda: now_s[0])
    while now_s[0] < 150:
        throttled()
        now_s[0] += 1
    assert started == [0, 63, 126]


def test_a_large_scan_is_previewed_on_a_coarser_grid(run_of, monkeypatch):
    with serving(run_of("stopped")) as server:
        whole = shown(server)
    monkeypatch.setattr(preview, "MOST_RESULTS", 13 * 21)
    with serving(run_of("stopped")) as server:
        coarse = shown(server)
        (cut,) = ask(server, "/figures")["figures"]["aut"]["cuts"]["cuts"]
    assert cut["angle_deg"] == list(range(-60, 61, 10))
    assert "13 of its 25 positions" in words(coarse)
    assert 'class="mark pass"' not in coarse and 'class="mark fail"' not in coarse
    assert tiles(coarse)["Axial ratio"] == tiles(whole)["Axial ratio"]


def test_a_scan_in_motion_is_shown_row_by_row_and_previewed_on_the_grid(tmp_path, monkeypatch):
    seen = []

    def look(now):
        if now.stage == "measurement":
            with serving(tmp_path / "plan.h5") as server:
                seen.append((words(ask(server, "/progress")["html"]), shown(server)))
                monkeypatch.setattr(preview, "MOST_RESULTS", 30 * 51)
                if len(seen) == 1:
                    with serving(tmp_path / "plan.h5") as other:
                        seen.append(("", shown(other)))

    run_plan(tmp_path, ROTATOR, cut(roll=[0, 90]), progress=look)
    (first, whole), (_, coarse), (second, _) = seen
    assert "row 1 of 2" in first and "row 2 of 2" in second
    assert "of its 82 positions" in words(coarse)
    assert tiles(coarse)["Axial ratio"] == tiles(whole)["Axial ratio"]


def test_a_preview_keeps_a_grid_a_grid_and_thins_scattered_positions_too():
    grid = np.array([(az, 0, roll) for az in range(181) for roll in range(-180, 180)], float)
    kept = grid[preview.coarser_rows(grid, 3000)]
    assert len(kept) == 37 * 72 and not (kept % 5).any()
    scattered = np.random.default_rng(1).uniform(-90, 90, (20_000, 3))
    assert 50 <= len(preview.coarser_rows(scattered, 100)) <= 102


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX priorities and signals")
def test_the_command_serves_at_low_priority_until_it_is_stopped(run_of):
    with spawn("watch", run_of("single"), "--no-open") as process:
        try:
            port = int(process.stdout.readline().rpartition(":")[2].strip("/\n"))
            assert "Ended" in request(port, "/progress")[1]
            assert os.getpriority(os.PRIO_PROCESS, process.pid) >= 19
            process.send_signal(signal.SIGINT)
            assert process.wait(120) == 0
        finally:
            process.kill()
