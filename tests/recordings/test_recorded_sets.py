"""What holds for a whole set of recorded sweeps: its band, signs, pad and size."""

import numpy as np
import pytest

import rangectl
from rangectl.recordings import recording
from tests.formats.saved import (
    FREQUENCY_HZ,
    HORN,
    PATH,
    plan_of,
    refusal,
    save,
    stage_of,
    touchstone,
)
from tests.plans import columns
from tests.recordings.positions import (
    ONE,
    TABLE,
    USUAL,
    assert_the_pattern,
    save_named,
    table,
    usual_name,
)


def test_a_standards_sweeps_may_cover_more_than_the_antennas(tmp_path):
    fields = {"0_a": 1, "0_b": 0.01, "90_a": 0.02, "90_b": -1}
    save(tmp_path, {f"horn{name}.s2p": touchstone(PATH * z) for name, z in fields.items()})
    save(tmp_path, {"one.csv": table(only=ONE)})
    plan = plan_of(tmp_path, "one.csv", {"standard": HORN, "recorded": "horn{roll}_{port}.s2p"})
    assert stage_of(plan, "calibration").sweeps[0, 0] == pytest.approx(PATH[ONE])


@pytest.mark.parametrize(
    ("sweep", "chosen"),
    [
        ({"start": "2.42 GHz", "stop": "2.475 GHz"}, slice(2, 7)),
        ({"stop": "2.425 GHz"}, slice(3)),
        ({"start": 2.4e9, "stop": 2.5e9, "points": 3}, slice(None, None, 4)),
        ({"frequencies": ["2.45 GHz"]}, ONE),
    ],
)
def test_a_band_is_chosen_from_files_and_from_a_table(sweep, chosen, tmp_path):
    save_named(tmp_path, usual_name)
    save(tmp_path, {"all.csv": TABLE})
    for recorded in (USUAL, "all.csv"):
        assert_the_pattern(stage_of(plan_of(tmp_path, recorded, sweep=sweep)), chosen)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"start": "3 GHz"}, "none of it in the plan's sweep"),
        ({"start": 2.4e9, "stop": 2.5e9, "points": 4}, "has no point at 2.433333333 GHz"),
    ],
)
def test_a_band_that_was_not_recorded_is_refused(sweep, message, tmp_path):
    save(tmp_path, {"all.csv": TABLE})
    assert message in refusal(plan_of(tmp_path, "all.csv", sweep=sweep))


def test_the_signs_turn_the_rolls_and_port_b(tmp_path):
    text = table(row=lambda f, a, r, p, db, deg: (f, a, -r, -90 * p, db, deg + 180 * p))
    save(tmp_path, {"all.csv": text})
    plan = plan_of(tmp_path, "all.csv", roll_sign="reversed", probe_sign="reversed")
    assert_the_pattern(stage_of(plan))


def test_a_standard_and_a_pad_from_a_chambers_tables(tmp_path):
    """The probe is ideal, and a horn rolled by 90° points along −y."""

    def rows(fields):
        cells = (
            (f, *where, z.real, z.imag)
            for where, level in fields
            for f, z in zip(FREQUENCY_HZ, level * PATH, strict=True)
        )
        return "f,az,roll,port,re,im\n" + "\n".join(",".join(map(str, each)) for each in cells)

    horn = {(0, 0, "a"): 1, (0, 0, "b"): 1e-6, (0, 90, "a"): 1e-6, (0, 90, "b"): -1}
    horn |= {(30, 0, "a"): 0.2, (30, 0, "b"): 0.1}
    save(
        tmp_path,
        {
            "horn.csv": rows(horn.items()),
            "cp.csv": rows([((0, 0, "a"), 0.1), ((0, 0, "b"), -0.05j)]),
        },
    )
    calibration = {"standard": HORN, "recorded": "horn.csv"}
    plan = plan_of(tmp_path, "cp.csv", calibration, {"attenuation": "20 dB"})
    found = columns(rangectl.run(plan, tmp_path / "run.h5").run)
    assert (found.sense == 1).all()
    assert found.axial_ratio_db == pytest.approx(20 * np.log10(2), abs=1e-4)
    assert found.gain_dbi == pytest.approx(10 + 10 * np.log10(1.25), abs=1e-4)
    assert "needs 3 or more orientations" in refusal(
        plan_of(tmp_path, "cp.csv", calibration | {"method": "ratio"})
    )


def test_too_many_readings_are_refused_after_the_first_file(tmp_path, monkeypatch):
    save_named(tmp_path, usual_name)
    monkeypatch.setattr(recording, "MAX_READINGS", 100)
    assert "8 positions of 9 frequencies are above the limit" in refusal(plan_of(tmp_path, USUAL))
