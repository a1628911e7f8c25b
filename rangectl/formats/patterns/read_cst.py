"""CST's two exports: the far-field source (.ffs), and the table of levels and phases."""

import re

import numpy as np

from rangectl.formats.patterns.collected import (
    MAX_VALUES,
    NO_MISMATCH,
    Collected,
    complex_pairs,
    root_gain_per_volt,
)
from rangectl.formats.tables.lines import Lines
from rangectl.model.field import GainScale
from rangectl.model.findings import note
from rangectl.nearfield.sampling import wavenumber
from rangectl.plan.measurement import MAX_POSITIONS
from rangectl.polarization.ellipse import Real, pair, rotate
from rangectl.polarization.frames import unit_vectors

_ZERO_DB = -200.0
_TITLE = re.compile(r"([^\[\]]+)\[([^\[\]]*)\]")
_COMPONENTS = ("abs(theta)", "phase(theta)", "abs(phi)", "phase(phi)")
_QUANTITIES = {
    "abs(dir.)": GainScale.DIRECTIVITY,
    "abs(grlz)": GainScale.ISOTROPIC,
    "abs(gain)": GainScale.ISOTROPIC,
    "abs(e)": GainScale.UNKNOWN,
    "abs(v)": GainScale.UNKNOWN,
}


def _past_comments(lines: Lines) -> Lines:
    while lines.peek().startswith("//"):
        lines.take()
    return lines


def _frame_origin_m(lines: Lines) -> Real:
    origin, z, x = (
        np.array(_past_comments(lines).values(3, what))
        for what in ("the position", "the z axis", "the x axis")
    )
    if not np.allclose([z, x], [[0, 0, 1], [1, 0, 0]], atol=1e-6):
        raise lines.error("its axes are turned; export it with the z axis 0 0 1 and x axis 1 0 0")
    return origin


def _fed_power_w(powers_w: Real, collected: Collected) -> Real:
    """Return the last known of (frequency, 3): radiated, accepted and stimulated power."""
    for at in (2, 1, 0):
        if (powers_w[:, at] > 0).all():
            collected.scale = GainScale.ISOTROPIC if at else GainScale.DIRECTIVITY
            if at == 1:
                collected.findings.append(NO_MISMATCH)
            return powers_w[:, at]
    collected.scale = GainScale.UNKNOWN
    return np.ones(len(powers_w))


def read_ffs(lines: Lines, collected: Collected) -> None:
    (version,) = _past_comments(lines).values(1, "the version")
    if int(version) != 3:
        raise lines.error(f"only version 3 of the format is read, and this is {version:g}")
    if (kind := _past_comments(lines).take("the data type")).lower() != "farfield":
        raise lines.error(f"its data type is {kind[:30]!r}; export it as Farfield")
    (stated,) = _past_comments(lines).values(1, "the count of frequencies")
    count = lines.count(stated, "the count of frequencies", MAX_VALUES)
    origin_m = _frame_origin_m(lines)
    what = "three powers and a frequency, one to a line"
    header = np.reshape([_past_comments(lines).values(1, what) for _ in range(4 * count)], (-1, 4))
    for power_w, frequency_hz in zip(
        _fed_power_w(header[:, :3], collected), header[:, 3], strict=True
    ):
        counts = _past_comments(lines).values(2, "the counts of φ and θ")
        phis, thetas = (lines.count(each, "a count of angles", MAX_POSITIONS) for each in counts)
        rows = collected.require_room(phis * thetas, count - len(collected))
        collected.begin(frequency_hz)
        table = _past_comments(lines).table(rows, 6)
        phi_deg, theta_deg = table[:, :2].T
        ahead = wavenumber(frequency_hz) * unit_vectors(theta_deg, phi_deg)[0] @ origin_m
        volts = rotate(complex_pairs(table[:, 2:]), phi_deg) * np.exp(1j * ahead)[:, None]
        collected.add(theta_deg, phi_deg, volts * root_gain_per_volt(power_w))
    if _past_comments(lines).peek():
        raise lines.error("there is more than the header announces", lines.next_number())
    if origin_m.any():
        place = ", ".join(f"{each:g}" for each in origin_m)
        words = f"the file places the source at ({place}) m, which its phases now include"
        collected.findings.append(note("pattern-frame", words))


def read_cst_text(lines: Lines, collected: Collected) -> None:
    titles = _TITLE.findall(re.sub(r"\s", "", lines.take("the heading")).lower())
    names, unit = [name for name, _ in titles], titles[2][1] if len(titles) > 2 else ""
    if names[:2] != ["theta", "phi"] or tuple(names[3:7]) != _COMPONENTS:
        raise lines.error(
            "the columns must be Theta, Phi, the total, and level and phase of Theta and Phi; "
            "export it with spherical axes and linear polarization"
        )
    if names[2] not in _QUANTITIES:
        raise lines.error(f"{names[2][:30]!r} is not a directivity, a gain or an electric field")
    collected.scale = _QUANTITIES[names[2]]
    if names[2] == "abs(gain)":
        collected.findings.append(NO_MISMATCH)
    if lines.peek().startswith("--"):
        lines.take()
    table = lines.table(MAX_POSITIONS + 1, len(titles), to_the_end=True)
    if not collected.require_room(len(table)):
        return
    levels = table[:, [2, 3, 5]]
    if unit.startswith("db"):
        sizes = np.where(levels <= _ZERO_DB, 0, 10 ** (np.minimum(levels, 400) / 20))
    else:
        sizes = np.abs(levels) ** (1 if collected.scale is GainScale.UNKNOWN else 0.5)
    if np.abs(np.hypot(*sizes[:, 1:].T) - sizes[:, 0]).max() > 0.02 * sizes.max():
        raise lines.error("the Theta and Phi levels do not add up to the total", 1)
    fields = pair(*(sizes[:, 1:] * np.exp(1j * np.radians(table[:, [4, 6]]))).T)
    collected.begin()
    collected.add(table[:, 0], table[:, 1], rotate(fields, table[:, 1]))
    collected.require_grid()
