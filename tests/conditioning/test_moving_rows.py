"""A row in motion, made in plain NumPy: its lag, its sweeps' times, and its field on the grid."""

from dataclasses import replace

import numpy as np
import pytest

from rangectl.conditioning.motion.aliasing import AliasTest
from rangectl.conditioning.motion.lag import UNKNOWN, Lag, combined, measured_lag, where_to_rest
from rangectl.conditioning.motion.row import MovingRow, Placed, Timing
from rangectl.storage.motion import RowRecord

HZ = np.linspace(14e9, 16e9, 21)
TARGETS_DEG = np.arange(-20.0, 21)
SPEED, SWEEP_S, AT_REST_DEG = 10.0, 0.05, 12.0
POINT_S = np.tile(np.linspace(0, 0.045, len(HZ)), (2, 1))
CYCLES = np.arange(37)[:, None] + np.arange(5)


def beam(x_m=0.04, z_m=0.0, frequency_hz=HZ):
    """Return the two ports' readings at any angles, of a source off the axis."""

    def field(angle_deg):
        angle = np.radians(angle_deg)
        phase = 2 * np.pi * frequency_hz / 3e8 * (x_m * np.sin(angle) + z_m * np.cos(angle))
        return np.exp(-((angle_deg / 25) ** 2) + 1j * phase) * [[1], [0.6j]]

    return field


def stepped(field, angles_deg=TARGETS_DEG):
    return field(angles_deg[:, None, None])


def moving(field, lag_s=0.01, refresh_s=0.0, pause_s=0.0, late=(), seen_late=()):
    """Return a row whose speed ripples by 1%, and whose angles are read in tenths of a degree."""

    def angle_deg(time_s):
        run_s = time_s - np.clip(time_s - 3, 0, pause_s)
        return np.clip(SPEED * run_s + 0.03 * np.sin(3.3 * run_s) - 31.5, -28, 28)

    read_s = np.arange(0, 7, 0.0073)
    known_s = read_s // refresh_s * refresh_s if refresh_s else read_s
    stamps_s = 1 + SWEEP_S * np.arange(2 * (len(TARGETS_DEG) + 2)).reshape(-1, 2)
    starts_s, durations_s = stamps_s.copy(), np.full(stamps_s.shape, SWEEP_S)
    starts_s.flat[list(late)] += 0.02
    durations_s.flat[[*late, *seen_late]] += 0.02
    sweeps = field(angle_deg(starts_s[..., None] + POINT_S))
    record = RowRecord(
        time_s=read_s,
        angle_deg=angle_deg(known_s - lag_s).round(1),
        reply_s=np.full(len(read_s), 0.002),
        point_s=POINT_S,
        sweep_duration_s=durations_s,
        extra_sweeps=np.array([sweeps[0], sweeps[-1], field(AT_REST_DEG)]),
        extra_time_s=np.array([stamps_s[0], stamps_s[-1], [9, 9]]),
        at_rest_deg=np.array(AT_REST_DEG),
    )
    return MovingRow(record, TARGETS_DEG, stamps_s[1:-1], lambda own: sweeps[1:-1][own].copy())


def placed(row, lag_s=0.01):
    return Placed(row, row.track(lag_s, lag_s), Timing(lag_s))


def error_db(row, field):
    covered, windows = row.windows(TARGETS_DEG)
    assert covered.all()
    return 20 * np.log10(np.abs(row.interpolate(windows, TARGETS_DEG).values / stepped(field) - 1))


@pytest.mark.parametrize("field", [beam(0.04), beam(0, 0.04), beam(-0.04)], ids=["x", "z", "-x"])
def test_an_antenna_4_cm_off_the_axis_is_read_on_the_grid(field):
    assert error_db(placed(moving(field)), field).max() < -45


@pytest.mark.parametrize(
    ("lag_s", "refresh_s", "mean_s"), [(0, 0, 0), (0.1, 0, 0.1), (0.4, 0, 0.4), (0.02, 0.1, 0.07)]
)
def test_the_lag_is_found_from_a_single_row(lag_s, refresh_s, mean_s):
    lag = measured_lag(moving(beam(), lag_s, refresh_s))
    assert lag.is_sound
    assert abs(lag.timing.lag_s - mean_s) < lag.sigma.lag_s < 0.01


def test_lags_that_disagree_are_less_certain_than_lags_that_agree():
    def sigma_s(*lags_s):
        return combined([Lag(Timing(each), Timing(0.002, 0.01)) for each in lags_s]).sigma.lag_s

    assert sigma_s(0.05, 0.05) == pytest.approx(0.002 / 2**0.5, rel=1e-3)
    assert sigma_s(0.03, 0.07) == pytest.approx(0.02, rel=1e-3)
    assert combined([Lag(Timing(0.05), Timing(0.002, 0.01), misfit=1)]) == UNKNOWN


def test_the_lag_is_looked_for_where_the_field_changes():
    flat_beyond_0 = stepped(beam(), np.minimum(TARGETS_DEG, 0))
    cycle, _ = where_to_rest(flat_beyond_0, HZ)
    assert -10 < TARGETS_DEG[cycle] < 0


def test_a_sweep_that_began_late_is_told_from_one_whose_end_was_seen_late():
    row = placed(moving(beam(), late=[13, 40], seen_late=[30, 61]))
    delay_s, _ = row.delays()
    assert delay_s.flat[[13, 40, 30, 61]] == pytest.approx([0.02, 0.02, 0, 0], abs=1e-3)
    assert error_db(replace(row, delay_s=delay_s), beam()).max() < -45
    assert error_db(row, beam()).max() > -35


def test_a_garbled_reading_does_not_bend_the_curve():
    row = moving(beam())
    row.record.angle_deg[340] -= 3
    assert error_db(placed(row), beam()).max() < -45


@pytest.mark.parametrize("pause_s", [0.02, 0.04, 0.06])
def test_a_hesitation_is_seen_and_widens_the_variance_beside_it(pause_s):
    steady, track = (moving(beam(), pause_s=each).track(0, 0) for each in (0, pause_s))
    assert steady.hesitation_deg(1, 5) == track.hesitation_deg(4, 5) == 0
    assert track.hesitation_deg(1, 5) == pytest.approx(SPEED * pause_s, rel=0.3)
    far, beside = np.sqrt(track.variance(np.array([1.5, 3.0]), 0)[0])
    assert far < 0.03 < SPEED * pause_s / 4 < beside


@pytest.mark.parametrize("x_m", [0.1, 0.2, 0.3, 0.6, 1.0, 1.2, 2.3])
def test_what_changes_too_fast_shows_in_the_miss_or_as_aliasing(x_m):
    """On boresight, each metre turns the phase by 5.5 radians a step."""
    row, field = placed(moving(beam(x_m))), stepped(beam(x_m))
    made = row.interpolate(row.windows(TARGETS_DEG)[1], TARGETS_DEG)
    missed = (np.abs(made.misses) > 0.01 * np.abs(field)).any((0, 2))[2:-2]
    shown = missed | AliasTest(HZ).aliased(field, CYCLES)
    wrong = (error_db(row, beam(x_m)) > -30).any(1)[2:-2]
    assert not (wrong & ~shown).any()
    assert shown.any() == (x_m > 0.1)


@pytest.mark.parametrize("band_hz", [1e7, 1e8, 2e9])
def test_a_whole_turn_at_each_step_shows_across_the_band_or_at_rest(band_hz):
    frequency_hz = np.linspace(16e9 - band_hz, 16e9, len(HZ))
    field = beam(1.074, frequency_hz=frequency_hz)
    assert AliasTest(frequency_hz).aliased(stepped(field), CYCLES).all()
    assert not measured_lag(moving(field)).is_sound


def test_a_null_that_moves_with_frequency_is_not_taken_for_aliasing():
    frequency_hz, angles = np.linspace(14e9, 16e9, 101), np.radians(np.arange(0, 60, 0.5))
    phase = 2 * np.pi * frequency_hz / 3e8 * 0.1 * np.sin(angles)[:, None, None]
    cycles = np.arange(len(angles) - 4)[:, None] + np.arange(5)
    for fill in (1, 0.9, 0.5):
        two_sources = np.exp(1j * phase) + fill * np.exp(-1j * phase)
        assert not AliasTest(frequency_hz).aliased(two_sources, cycles).any()
    assert AliasTest(frequency_hz).aliased(np.exp(22j * phase), cycles)[:40].all()
