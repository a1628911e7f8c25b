"""Windows is kept awake while the range is in use, and no longer."""

import pytest

import rangectl
from rangectl.commands.doctor import doctor
from rangectl.system import awake
from tests.plans import command, faults, run_plan, write_plan

# As SetThreadExecutionState has them.
MAY_SLEEP, AWAKE, SCREEN_ON = 0x80000000, 0x80000001, 0x80000002


@pytest.fixture
def states(monkeypatch):
    asked = [MAY_SLEEP]

    def set_state(state):
        asked.append(state)
        return asked[-2]

    monkeypatch.setattr(awake, "_set_execution_state", set_state)
    return asked


def test_run_resume_and_doctor_keep_it_awake(states, tmp_path):
    meanwhile = set()
    watched = {"progress": lambda _: meanwhile.add(states[-1])}
    stopped = run_plan(tmp_path, faults({"kind": "stalled_axis"}), **watched)
    assert (stopped.state, states[1:]) == ("stopped", [AWAKE, MAY_SLEEP])
    assert rangectl.resume(stopped.run, **watched).state == "complete"
    command("doctor", write_plan(tmp_path))
    assert (meanwhile, states[1:]) == ({AWAKE}, [AWAKE, MAY_SLEEP] * 3)


def test_a_crash_gives_the_caller_its_own_state_back(states, tmp_path):
    states.append(SCREEN_ON)
    with pytest.raises(ZeroDivisionError):
        run_plan(tmp_path, {"range.simulation.mounts": "ask"}, ask=lambda _: 1 / 0)
    assert states[-2:] == [AWAKE, SCREEN_ON]


def test_a_refusal_is_told(monkeypatch, caplog, tmp_path):
    monkeypatch.setattr(awake, "_set_execution_state", lambda _: 0)
    doctor(write_plan(tmp_path))
    assert [each.finding.code for each in caplog.records] == ["may-sleep"]
