"""What `run` does before the first sweep."""

import pytest

import rangectl
from rangectl.acquisition import prepare
from tests.plans import CASES, HAND_TURNED, run_plan, stored


@pytest.fixture
def planned(monkeypatch):
    """Give the instruments' identities at each time that a run is planned."""
    calls, original = [], prepare._planned_run

    def counting(loaded, now_s, identities, recorded):
        calls.append(identities)
        return original(loaded, now_s, identities, recorded)

    monkeypatch.setattr(prepare, "_planned_run", counting)
    return calls


def test_a_live_plan_is_checked_and_then_prepared_once_for_its_instruments(planned, tmp_path):
    run = run_plan(tmp_path, HAND_TURNED, {"calibration": "none"}).run
    assert ["receiver" in each for each in planned] == [False, True]
    notes = [each.code for each in stored(run).events if each.kind == "note"]
    assert "ideal-probe" in notes and all(notes)


def test_a_recorded_plan_is_prepared_once(planned, tmp_path):
    rangectl.run(CASES / "three-antenna" / "plan.yaml", tmp_path / "three.h5")
    assert len(planned) == 1
