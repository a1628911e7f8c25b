"""A log-off or a shutdown of Windows waits until the range is safe."""

import contextlib
import threading

import pytest

from rangectl.system import session_end
from tests.plans import assert_safe, run_plan


@pytest.mark.parametrize(
    ("message", "argument", "ends"),
    [
        pytest.param(0x11, 0, False, id="WM_QUERYENDSESSION"),
        pytest.param(0x16, 0, False, id="WM_ENDSESSION, called off"),
        pytest.param(0x16, 1, True, id="WM_ENDSESSION"),
        pytest.param(0x10, 0, True, id="WM_CLOSE"),
    ],
)
def test_only_a_certain_end_stops_a_run(message, argument, ends):
    assert session_end.ends_the_program(message, argument) == ends


def test_windows_is_answered_once_the_range_is_safe(tmp_path, monkeypatch, benches):
    listeners, rf_when_answered = [], []

    @contextlib.contextmanager
    def watching(on_end):
        listeners.append(on_end)
        yield

    def shut_down():
        listeners[0]("Windows closing the program")
        rf_when_answered.append(benches[0].world.rf_on)

    windows = threading.Thread(target=shut_down)

    def in_mid_run(_):
        if windows.ident is None and benches[0].world.rf_on:
            windows.start()
            while not listeners[0].__self__.cause and windows.is_alive():
                windows.join(0.001)

    monkeypatch.setattr(session_end, "watching", watching)
    summary = run_plan(tmp_path, progress=in_mid_run)
    windows.join()
    assert (summary.exit_status, summary.reason) == (3, "stopped by Windows closing the program")
    assert rf_when_answered == [False]
    assert_safe(benches[0])
