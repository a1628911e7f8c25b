"""The guards against filler, the wrong direction, a missing phase, and an antenna not turned.

What can never be right is refused. What a person may know to be harmless is a doubt.
"""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from rangectl.formats.doubts import doubt
from rangectl.formats.sweeps.sweep import filler_text, other_way_advice
from rangectl.formats.sweeps.traces import reverse_of
from rangectl.model.arrays import Indices, Mask
from rangectl.model.findings import EVERYTHING, POLARIZATION, Finding, warning, with_findings
from rangectl.polarization.ellipse import Complex, decibels, power
from rangectl.recordings.noisy import is_measured
from rangectl.recordings.recording import PORTS, Recording
from rangectl.system.errors import InputError

AS_A_REFLECTION = 1e-3
"""This is −30 dB: few ranges pass as much, and few antennas reflect less."""
_COMPUTED_ZERO = 1e-25
"""An analyzer's placeholder, such as −200 dB, lies above this power."""
_STRONGER, _SURELY_STRONGER = 1e2, 1e4
_GAIN_ALONE = (
    "Polarization needs it: save the sweeps with their phase. Magnitudes alone give the gain in "
    "one polarization: write `gain_only: true` under `measurement`, and list port a alone, with "
    "one co-polar sweep of the standard"
)


class Purpose(NamedTuple):
    """This says what a section's sweeps are for."""

    needs_phase: bool
    series: Sequence[int] | None = None
    """Where antennas are turned on boresight, the positions of each have one number here."""
    may_be_normalized: bool = False
    nulls: Literal["expected", "doubted", "refused"] = "doubted"
    """This says how to take a sweep of zeros. Sweeps computed for an ideal probe have them."""
    standard: Recording | None = None
    """The levels are compared with those of this recording."""
    rolled: Indices | None = None
    """Where the antenna was rolled in place of a port b, these are the pairs of rows."""


def filler(recording: Recording, purpose: Purpose) -> Iterator[Finding]:
    """Refuse sweeps that were not measured. One port may lie in a null, but not both."""
    silent, dead = recording.swept & ~recording.heard, np.asarray(~recording.heard.any(1))
    # A chamber's table may have a floor, for what is too weak to read.
    wrong = dead & (dead.all() or (recording.ports == "AB" and recording.is_by_file))
    if purpose.nulls == "refused" and recording.is_by_file:
        wrong = np.asarray(silent.any(1))
    if wrong.any():
        silent[np.arange(len(wrong)) != wrong.argmax()] = False
    elif purpose.nulls == "expected" or not silent.any():
        return
    row, port = np.argwhere(silent)[0]
    what = filler_text(recording.origin(row, port).name, recording.sweeps[row, port, 0])
    if wrong.any():
        advice = "set the plan's `parameter` to the one that holds the data"
        raise recording.refuse(
            row, f"{what} in {recording.files_of(silent)}, so it was not measured; {advice}"
        )
    is_port_silent = (silent.any(0) & ~recording.heard.any(0)).any()
    are_zeros = recording.levels[silent].max() < _COMPUTED_ZERO
    # A monopole has no field in one port, and a null in the other.
    has_nulls = silent.all(1).any() if is_port_silent else silent.any(1).sum() > 1
    if are_zeros and has_nulls and not is_measured(recording):
        return  # A computed pattern has such nulls along its planes of symmetry.
    words = (
        f"{recording.files_of(silent)}: {what}, at {recording.positions.text(row)}. Unless that is "
        "a computed null, it was not measured: check the `parameter`, or sweep again"
    )
    if is_port_silent or purpose.series:
        yield doubt("sweep-of-zeros", words)
    else:
        yield warning("sweep-of-zeros", words, *EVERYTHING).at_positions(np.asarray(silent.any(1)))


def direction(recording: Recording, _: Purpose) -> Iterator[Finding]:
    """Refuse sweeps taken against an amplifier. Passive antennas read the same both ways."""
    levels = recording.levels
    reverse = np.array([each.reverse_power for each in recording.origins])[recording.origin_at]
    turned = recording.swept & (reverse > _STRONGER * levels) & (reverse > levels.max() / _STRONGER)
    if turned.any():
        name = recording.origins_of(turned)[0].name
        above_db = decibels(reverse[turned].max() / max(levels[turned].max(), 1e-30))
        words = (
            f"{recording.files_of(turned)}: {reverse_of(name)} is {above_db:.0f} dB above {name}, "
            f"so the signal runs the other way. {other_way_advice(name)}"
        )
        if reverse[turned].max() > _SURELY_STRONGER * levels.max():
            raise recording.refuse(turned.any(1).argmax(), words)
        yield doubt("other-direction", words)


def phase(recording: Recording, purpose: Purpose) -> Iterator[Finding]:
    """Refuse sweeps with no phase. One port's phase may be the reference for the other's."""
    if not purpose.needs_phase:
        return
    heard = recording.heard
    for each in recording.origins_of(heard):
        if not each.has_phase:
            why = f"{each.path}:{each.format_line}: there is no phase column. {_GAIN_ALONE}"
            raise InputError(with_findings(why, recording.findings))
    first = recording.sweeps[*np.argwhere(heard)[0], 0].conj()
    is_flat = recording.by_sweep(lambda each: np.abs(np.angle(each * first)).max(-1) < 1e-9)
    # With one port in a perfect null, the other's phase does not matter.
    matters = heard.all(1).any() or (heard.sum() > 1 and (heard == recording.swept).all())
    if matters and is_flat[heard].all():
        why = "it is the same in every reading, as from a scalar measurement"
        raise recording.refuse(
            0, f"there is no phase in {recording.files_of(heard)}: {why}. {_GAIN_ALONE}"
        )
    is_zero = heard & recording.by_sweep(lambda each: ((each.imag == 0) & (each.real >= 0)).all(-1))
    if recording.sweeps.shape[-1] < 3 or not is_zero.any():
        return
    if recording.by_sweep(lambda each: np.ptp(np.angle(each), axis=-1) > 1e-9)[heard].any():
        words = (
            f"{recording.files_of(is_zero)}: there is no phase, which is 0 at every frequency. "
            "Unless the other port's phase was measured against it, save it with its phase"
        )
        # Only an ideal probe gives the total level with no phase.
        if purpose.may_be_normalized and not purpose.series:
            yield warning("phase-zero", words, POLARIZATION).at_positions(is_zero.any(1))
        else:
            yield doubt("phase-zero", words)


def are_alike(one: Complex, other: Complex) -> Mask:
    """Tell for each sweep whether it agrees with the other within 3%."""
    with np.errstate(invalid="ignore"):
        return np.asarray(power(one - other).sum(-1) < 1e-3 * power(one).sum(-1))


def _phase_step(sweeps: Complex) -> Complex:
    """Return a number whose angle is the mean step of phase from one frequency to the next."""
    return np.asarray((sweeps[..., 1:] * sweeps[..., :-1].conj()).sum(-1))


def may_be_reflections(recording: Recording, known: Recording | None) -> Mask:
    """Mark the sweeps that are as strong as a reflection, and that nothing shows to be none.

    A transmission has the delay of the strongest of the `known` sweeps. With none of those to go
    by, a trace's name is believed.
    """
    strong: Mask = recording.levels > AS_A_REFLECTION
    if not (strong.any() and known and recording.sweeps.shape[-1] > 1):
        is_unnamed = np.array([not each.name for each in recording.origins])
        return np.asarray(strong & is_unnamed[recording.origin_at])
    usual = known.by_sweep(_phase_step).ravel()[known.levels.argmax()]
    apart_deg = np.angle(recording.by_sweep(_phase_step) * usual.conj(), deg=True)
    return np.asarray(strong & (np.abs(apart_deg) > 10))


def unturned(recording: Recording, purpose: Purpose) -> Iterator[Finding]:
    """Refuse sweeps that stay the same when the antenna is turned, as a reflection does.

    One port does read a linear antenna alike at 45° on either side of it, so two such sweeps
    are doubted only if they may be reflections.
    """
    series, heard, rolls_deg = np.array(purpose.series or ()), recording.heard, recording.rolls_deg
    alike = np.zeros_like(heard)
    for first in np.unique(series, return_index=True)[1]:
        is_far = (series == series[first]) & (
            abs(np.sin(np.radians(rolls_deg - rolls_deg[first]))) > 0.5
        )
        compared = is_far[:, None] & heard & heard[first]
        if are_alike(recording.sweeps, recording.sweeps[first])[compared].all():
            compared[first] = compared.any(0)
            alike |= compared
    if not len(rows := np.flatnonzero(alike.any(1))):
        return
    rolls = " and ".join(f"{each:g}°" for each in rolls_deg[rows[:2]])
    words = f"the sweeps read the same at roll {rolls}, in {recording.files_of(alike)}"
    if alike.sum() > 2 and set(series[rows]) == set(series):
        raise recording.refuse(
            rows[1],
            f"{words}. They hold a reflection such as S11 in place of the transmission, or are "
            "copies, or the antenna was not turned. Save the transmission at each roll, and name "
            "it in the plan's `parameter`",
        )
    others = np.flatnonzero(~np.isin(series, series[rows]))
    if may_be_reflections(recording, recording.part(others) if others.size else None)[alike].all():
        words += ", as a reflection such as S11 would. Check that these are the transmission"
        yield doubt("rolls-alike", words)


def require_ports(recording: Recording, *, may_be_copolar: bool) -> None:
    """Refuse a position that lacks a port. A co-polar standard has one port at each roll."""
    swept = recording.swept
    if recording.ports == "A" or swept.all() or (may_be_copolar and not swept.all(1).any()):
        return
    (row, port), *others = np.argwhere(~swept)
    why = f"port {PORTS[port]} is missing at {recording.positions.text(row)}"
    raise recording.refuse(row, f"{why}, and {len(others):,} more sweeps" if others else why)


def require_two_traces(recording: Recording) -> None:
    for row in np.flatnonzero(recording.swept.all(1) & recording.is_by_file):
        if (a := recording.origin(row, 0)).identity == recording.origin(row, 1).identity:
            raise recording.refuse(
                row,
                f"ports a and b name the same file, {a.path.name}, and the same trace in it. If it "
                "holds both ports, say which is which, as in `parameter: {a: S21, b: S31}`",
            )
