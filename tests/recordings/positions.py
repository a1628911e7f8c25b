"""A small pattern for the tests, saved as named files or as one table."""

import itertools

import numpy as np
import pytest

from tests.formats.saved import (
    FREQUENCY_HZ,
    reading,
    save,
    touchstone,
)

AZIMUTHS, ROLLS = (-7.5, 0, 7.5, 15), (0, 90)
SWEEPS = list(itertools.product(AZIMUTHS, ROLLS, (0, 1)))
HEADER = "Frequency (GHz),Theta (deg),Phi (deg),Probe (deg),Magnitude (dB),Phase (deg)"


def assert_the_pattern(stage, frequencies=slice(None), codes=()):
    assert sorted(map(tuple, stage.commanded_deg)) == [(a, 0, r) for a in AZIMUTHS for r in ROLLS]
    assert stage.frequency_hz == pytest.approx(FREQUENCY_HZ[frequencies], rel=1e-12)
    for (azimuth, _, roll), sweeps in zip(stage.commanded_deg, stage.sweeps, strict=True):
        wanted = [reading(azimuth, roll, port)[frequencies] for port in (0, 1)]
        assert sweeps == pytest.approx(np.array(wanted), rel=1e-8)
    assert [each.code for each in stage.findings] == list(codes)


def save_named(folder, name, sweeps=SWEEPS):
    save(folder, {name(*each): touchstone(reading(*each)) for each in sweeps})


def usual_name(azimuth, roll, port):
    return f"az{azimuth}_roll{roll}_{'ab'[port]}.s2p"


USUAL = {"files": "az{azimuth}_roll{roll}_{port}.s2p"}


def table(
    header=HEADER, row=lambda f, a, r, p, db, deg: (f, a, r, 90 * p, db, deg), only=slice(None)
):
    lines = [header]
    for each in SWEEPS:
        for f, z in zip(FREQUENCY_HZ[only], reading(*each)[only], strict=True):
            cells = row(f / 1e9, *each, 20 * np.log10(abs(z)), np.angle(z, deg=True))
            lines.append(",".join(map(str, cells)))
    return "\n".join(lines) + "\n"


TABLE = table()
ONE = slice(4, 5)
