"""TICRA's spherical-wave coefficients, which FEKO writes too.

Eight lines of header, of which the third is `NTHE NPHI N M`. Then for each |m| a line with |m| and
half its power, and for each n a row for −m and one for +m: Re and Im of q₁ (TE), then of q₂ (TM).
They belong to exp(−iωt), and Σ|q|² is the mean of the level over the sphere.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rangectl.formats.patterns.collected import Collected
from rangectl.formats.patterns.marks import marks_text, scale_named, take_marks
from rangectl.formats.tables.lines import Lines
from rangectl.model import units
from rangectl.model.arrays import Indices
from rangectl.model.direction_grid import UnsuitableScan, fields, valid_part
from rangectl.model.field import Field, GainScale
from rangectl.model.findings import note, warn
from rangectl.model.flags import Flag, has_flag
from rangectl.nearfield.expansion import MAX_DEGREE, Analysis, Synthesis, Waves
from rangectl.nearfield.sampling import DOUBTFUL, TOO_COARSE, step_for_deg, top_share
from rangectl.nearfield.sphere import Sphere, by_position, sphere_angles_deg
from rangectl.polarization.ellipse import Complex, Real, circular, from_circular, power

_COUNTS = re.compile(r"\d{1,9}(\s+\d{1,9}){3,4}")
_FREQUENCY = re.compile(
    r"freq\w*\s*(?:\[(?P<before>\w+)\])?\s*[:=]\s*(?P<number>\d[\d.]*(?:e[+-]?\d+)?)\s*(?P<after>\w?hz)?",
    re.I,
)
_LINES_AFTER_COUNTS = 5
_MOST_EFFICIENCY = 1.2
_NEGLIGIBLE = 1e-11
"""This share of the power is the rounding of single precision."""
_IN_THE_BEAM = 0.01
_POWER_AGREES = 1e-3
_VALID = re.compile(r"VALID TO THETA (\d+(?:\.\d+)?)")


def _factors(order: int, degree: int) -> Complex:
    """Return the factors (order, degree, 2) from the conjugate of q for +m to the wave of −m."""
    m, n = np.arange(-order, order + 1)[:, None, None], np.arange(degree + 1)[:, None] + [1, 0]
    return np.asarray(math.sqrt(2) * np.where((m > 0) & (m % 2 == 1), -1, 1) * 1j ** (n % 4))


def _rows(order: int, degree: int) -> Iterator[tuple[int, tuple[list[int], slice]]]:
    """Yield each |m|, and where its rows lie in an array by order and degree."""
    for m in range(order + 1):
        yield m, ([order - m, order + m] if m else [order], slice(max(m, 1), degree + 1))


def _highest(powers: Real, share: float) -> int:
    """Return the index beyond which lies no more than this share of the power."""
    return max(int(np.count_nonzero(np.cumsum(powers[::-1]) > share * powers.sum())) - 1, 1)


def _sizes(waves: Waves, share: float) -> tuple[int, int]:
    powers = waves.power().sum(-1, dtype=float)
    by_order = powers.sum(1)[waves.order :] + powers.sum(1)[waves.order :: -1]
    return _highest(powers.sum(0), share), min(_highest(by_order, share), waves.order)


def _read_header(lines: Lines) -> tuple[list[str], list[int]]:
    texts: list[str] = []
    while not _COUNTS.fullmatch(line := lines.take("the line NTHE NPHI N M")):
        if len(texts) == 2:
            raise lines.error(f"expected NTHE NPHI N M, and found {line[:60]!r}")
        texts.append(line)
    counts, last = [int(each) for each in line.split()], lines.number + _LINES_AFTER_COUNTS
    lines.count(counts[3] + 0.0, "M", lines.count(counts[2] + 0.0, "N", MAX_DEGREE), 0)
    while lines.peek() and lines.next_number() <= last:
        texts.append(lines.take())
    return texts or [""], counts


def _frequency_hz(texts: list[str]) -> float:
    for named in filter(None, map(_FREQUENCY.search, texts)):
        if scale := units.FREQUENCY.scales.get((named["before"] or named["after"] or "").lower()):
            return units.scaled(float(named["number"]), scale) or math.nan
    return math.nan


def _read_waves(lines: Lines, degree: int, order: int) -> Waves:
    q = np.zeros((2 * order + 1, degree + 1, 2), complex)
    stated, summed = np.zeros((2, order + 1))
    for m, place in _rows(order, degree):
        named, stated[m] = lines.values(2, f"the order {m} and its power")
        if named != m:
            raise lines.error(f"expected the order {m} and its power")
        orders, degrees = q[place].shape[:2]
        rows = lines.table(orders * degrees, 4).view(complex)
        q[place] = rows.reshape(degrees, orders, 2).swapaxes(0, 1)
        summed[m] = power(rows).sum() / 2
    main = stated.argmax()
    misses = np.abs(summed * stated[main] - stated * summed[main])
    if misses.max() > _POWER_AGREES * stated[main] * summed[main] > 0:
        words = f"the waves of order {misses.argmax()} do not have the power stated for them"
        raise lines.error(f"{words}, so the file is damaged; save or copy it again")
    waves = (q.conj() * _factors(order, degree))[::-1]
    return Waves(waves[..., :1], waves[..., 1:])


def read_sph(lines: Lines, collected: Collected) -> None:
    """Read the waves, and sum them in steps of 1°, or finer where the beam is too narrow."""
    sets: list[tuple[float, Waves]] = []
    is_gain, is_marked, valid_to_deg = True, False, 180.0
    while lines.peek():
        texts, counts = _read_header(lines)
        collected.require_room(max(181 * 360, counts[2] * counts[3]), len(sets) + 1)
        waves = _read_waves(lines, *counts[2:4])
        is_marked = take_marks(texts[0], collected)
        if is_marked and (valid := _VALID.search(texts[0])):
            valid_to_deg = float(valid[1])
            words = f"it is read only to θ {valid[1]}°, where its scan ended"
            collected.findings.append(note("waves-part-sphere", words))
        # FEKO, which adds a fifth count, keeps the power of the model's own source.
        is_gain &= len(counts) == 4 and "FEKO" not in texts[0]
        is_gain &= scale_named(" ".join(texts[:2])) is not GainScale.DIRECTIVITY
        is_gain &= waves.power().sum() < _MOST_EFFICIENCY
        sets.append((_frequency_hz(texts), waves.up_to(*_sizes(waves, 1e-16))))
    if not (is_gain or is_marked):
        collected.scale = GainScale.DIRECTIVITY
    elif not is_marked:
        words = "the coefficients are taken as TICRA scales them, as gain"
        collected.findings.append(note("assumed-power", words))
    degree, order = np.max([_sizes(waves, _IN_THE_BEAM) for _, waves in sets], axis=0)
    thetas, phis = (round(180 / step_for_deg(max(2 * each, 179))) for each in (degree, order))
    collected.require_room((thetas + 1) * 2 * phis, len(sets))
    theta_deg, _, phi_deg = sphere_angles_deg(thetas + 1, 2 * phis).T
    for frequency_hz, waves in sets:
        hands = Synthesis(waves.degree, waves.order, thetas + 1, 2 * phis, "f8")(waves)
        size = 1 if is_gain or is_marked else np.sqrt(waves.power().sum()) or 1
        collected.begin(frequency_hz)
        jones, kept = from_circular(*by_position(hands)[..., 0].T), theta_deg <= valid_to_deg
        collected.add(theta_deg[kept], phi_deg[kept], jones[kept] / size)


def _block(waves: Waves, title: str, antenna: str) -> bytes:
    order, degree = waves.order, waves.degree
    q = (np.concatenate([waves.te, waves.tm], -1)[::-1] / _factors(order, degree)).conj()
    zeros, samples = "  0.0" * 5, f"{2 * degree + 2:6d}{2 * order + 2:6d}"
    text = [title, antenna, f"{samples}{degree:6d}{order:6d}", "Far field", zeros, zeros, "-", "-"]
    for m, place in _rows(order, degree):
        rows = np.ascontiguousarray(q[place].swapaxes(0, 1)).view(float).reshape(-1, 4)
        text.append(f"{m:6d} {(rows**2).sum() / 2:.10E}")
        text += [" ".join(f"{each: .8E}" for each in row) for row in rows.tolist()]
    return "\n".join([*text, ""]).encode()


def write_sph(far_field: Field, chosen: Indices, path: Path) -> None:
    sphere = Sphere.of(far_field.positions)
    if not sphere.is_whole:
        raise UnsuitableScan(f"it needs a whole sphere, and θ ends at {sphere.reach_deg:g}°")
    if not far_field.measured[sphere.grid.positions].all():
        raise UnsuitableScan("the scan is unfinished; go on with `rangectl resume`")
    analysis, worst = Analysis(sphere.thetas, sphere.phis, sphere.grid.phi_deg[0], "f8"), 0.0
    title = f"rangectl, {marks_text(far_field)}"
    if len(valid := valid_part(far_field)) < len(far_field):
        far_field, sphere = valid, Sphere.of(valid.positions)
        title += f", VALID TO THETA {sphere.reach_deg:g}"
    if (coarse := has_flag(far_field.read("flags", 0)[chosen], Flag.undersampled)).any():
        where = units.frequency_text(far_field.frequency_hz[chosen][coarse][0])
        raise UnsuitableScan(f"its scan was too coarse for spherical waves at {where}")
    # A name that is all digits and spaces would pass for the line of counts.
    antenna = f"Antenna {far_field.antenna}".replace(":", " ").replace("=", " ")
    with path.open("wb") as file:
        for frequency_hz, field in fields(far_field, sphere.grid, chosen):
            hands = np.array(circular(field.swapaxes(0, 1)))[..., None]
            waves = analysis(sphere.filled(hands, np.zeros(1)))
            worst = max(worst, float(top_share(waves)[0]))
            if worst > TOO_COARSE:
                raise UnsuitableScan(
                    f"steps of {sphere.step_deg:g}° are too coarse for spherical waves: at "
                    f"{units.frequency_text(frequency_hz)} the top degrees hold {worst:.1%} of "
                    "the power"
                )
            named = "" if math.isnan(frequency_hz) else f", Freq [GHz]: {frequency_hz / 1e9:.12f}"
            file.write(_block(waves.up_to(*_sizes(waves, _NEGLIGIBLE)), title + named, antenna))
    if worst > DOUBTFUL:
        warn(
            "waves-near-sampling-limit",
            f"the top degrees hold {10 * math.log10(worst):.0f} dB of the power, so between the "
            "samples the waves may be that far from the pattern. The step is coarse, or there are "
            "echoes or noise",
        )
