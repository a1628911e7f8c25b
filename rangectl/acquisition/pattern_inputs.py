"""The patterns that a plan names: a simulated antenna's design, and the probe's."""

import contextlib
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from rangectl.analysis.interpolated_pattern import InterpolatedPattern, require_frequencies
from rangectl.formats.patterns.files import read_pattern
from rangectl.model.direction_grid import UnsuitableScan
from rangectl.model.field import Field
from rangectl.model.findings import Finding, note, warning
from rangectl.model.frequencies import Frequencies
from rangectl.nearfield.first_order import FirstOrder
from rangectl.nearfield.probe import ProbePattern
from rangectl.plan.plan import Plan
from rangectl.plan.range import Range
from rangectl.plan.simulation import SimulatedAntenna
from rangectl.polarization.ellipse import Real, decibels
from rangectl.storage.paths import RUN_SUFFIXES
from rangectl.system.errors import InputError

_NOTED_STEP_DEG = 15.0
_NOTED_MISFIT = 3e-3
_NOTED_NARROWING = 0.95


def _read(path: Path) -> Field:
    if path.suffix.lower() in RUN_SUFFIXES:
        raise InputError(f"{path}: is a run; export it as .cut, .ffd or .sph, and name that file")
    return read_pattern(path)


@contextlib.contextmanager
def _serving_as(path: Path, role: str) -> Iterator[None]:
    try:
        yield
    except UnsuitableScan as error:
        raise InputError(f"{path}: cannot serve as {role}: {error}") from None


@lru_cache(2)
def _design(path: Path, _stamp: object) -> InterpolatedPattern:
    with _serving_as(path, "a simulated antenna"):
        return InterpolatedPattern(_read(path))


def design_in(path: Path) -> InterpolatedPattern:
    """Checking a plan and running it both ask, so the file is read again only if it changes."""
    stamp = (path.stat().st_mtime_ns, path.stat().st_size) if path.is_file() else None
    return _design(path, stamp)


def designs_of(config: Range) -> dict[str, InterpolatedPattern]:
    antennas = config.simulation.antennas if config.simulation else ()
    return {each.name: design_in(each.pattern) for each in antennas if each.pattern}


def simulated_antenna_notes(
    antenna: SimulatedAntenna, plan: Plan, frequency_hz: Real | None
) -> Iterator[Finding]:
    """How it differs from what the range file says. `frequency_hz` is None if it is not used."""
    design = design_in(antenna.pattern) if antenna.pattern else None
    if frequency_hz is None:
        return
    if antenna.pattern and design:
        _require_band(antenna.pattern, design.frequency_hz, frequency_hz)
        yield from design.findings_for(frequency_hz)
    if not (config := plan.measurement) or config.aut.name != antenna.name or antenna.dipoles:
        return
    if config.far_field and config.far_field.distance:
        message = "only `dipoles` have a near field, so the transform will distort its pattern"
        yield warning("no-simulated-near-field", message)
    from rangectl.simulator.beam import beam_of

    width_deg = beam_of(antenna).width_deg
    if "beamwidth" in antenna.model_fields_set and width_deg < _NOTED_NARROWING * antenna.beamwidth:
        message = (
            f"with {antenna.gain:g} dBi it would radiate more than it is fed, so its "
            f"beamwidth is {width_deg:.3g}°, not {antenna.beamwidth:g}°"
        )
        yield note("beam-narrowed", message)


def _require_band(path: Path, known_hz: Real, frequency_hz: Real) -> None:
    """A single pattern serves any band."""
    if len(known_hz) > 1 and not Frequencies(known_hz).covers((frequency_hz[0], frequency_hz[-1])):
        raise InputError(
            f"{path}: has {Frequencies(known_hz)}, which does not cover the sweep, "
            f"{Frequencies(frequency_hz)}"
        )


def probe_in(path: Path, frequency_hz: Real, notes: list[Finding]) -> ProbePattern:
    far_field = _read(path)
    with _serving_as(path, "the probe's pattern"):
        require_frequencies(far_field)
        fitted = FirstOrder.of(far_field)
        probe = fitted.as_probe()
    _require_band(path, probe.frequency_hz, frequency_hz)
    if len(probe.frequency_hz) == 1 and len(frequency_hz) > 1:
        message = f"{path.name} has one pattern of the probe, which serves every frequency"
        notes.append(warning("probe-pattern", message))
    if (step_deg := fitted.theta_deg[1]) > _NOTED_STEP_DEG:
        message = f"{path.name} has steps of {step_deg:g}°, which may be too coarse for a probe"
        notes.append(warning("probe-pattern", message))
    if fitted.misfit > _NOTED_MISFIT:
        message = (
            f"{path.name} is not quite a first-order probe: {decibels(fitted.misfit):.0f} dB of "
            "its power is in other orders, which are not corrected for"
        )
        notes.append(warning("probe-pattern", message))
    return probe
