"""The patterns that a plan names: a simulated antenna's design, and the probe's."""

import contextlib
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from rangectl.analysis.interpolated_pattern import InterpolatedPattern, require_frequencies
from rangectl.formats.patterns.files import read_pattern
from rangectl.model.direction_grid import UnsuitableScan
from rangectl.model.field import Field
from rangectl.model.findings import EVERYTHING, Finding, failure, note
from rangectl.model.frequencies import Frequencies
from rangectl.nearfield.first_order import FirstOrder
from rangectl.nearfield.probe import ProbePattern
from rangectl.plan.range import Range
from rangectl.plan.simulation import SimulatedAntenna
from rangectl.polarization.ellipse import Real, decibels
from rangectl.reduction.far_field_plan import FarFieldPlan
from rangectl.storage.paths import RUN_SUFFIXES
from rangectl.storage.run import Run
from rangectl.system.errors import InputError

_NOTED_STEP_DEG = 15.0
_NOTED_MISFIT = 3e-3
_SERVED_SHARE = 0.1
"""A probe's single pattern serves frequencies within this share of its own."""
_NOTED_NARROWING = 0.95


@contextlib.contextmanager
def _read_as(role: str, path: Path) -> Iterator[Field]:
    if path.suffix.lower() in RUN_SUFFIXES:
        raise InputError(f"{path}: is a run; export it as .cut, .ffd or .sph, and name that file")
    try:
        yield read_pattern(path)
    except UnsuitableScan as error:
        raise InputError(f"{path}: cannot serve as {role}: {error}") from None


@lru_cache(2)
def _design(path: Path, _stamp: object) -> InterpolatedPattern:
    with _read_as("a simulated antenna", path) as field:
        return InterpolatedPattern(field)


def _design_in(path: Path) -> InterpolatedPattern:
    """Read a design only if its file has changed, since checking and running a plan both ask."""
    return _design(path, path.is_file() and (path.stat().st_mtime_ns, path.stat().st_size))


def designs_of(config: Range) -> dict[str, InterpolatedPattern]:
    antennas = config.simulation.antennas if config.simulation else ()
    return {each.name: _design_in(each.pattern) for each in antennas if each.pattern}


def _require_band(path: Path, known_hz: Real, frequency_hz: Real) -> None:
    """Refuse patterns that do not span the sweep. A single one serves any band."""
    known, swept = Frequencies(known_hz), Frequencies(frequency_hz)
    if len(known) > 1 and not known.covers((frequency_hz[0], frequency_hz[-1])):
        raise InputError(f"{path}: has {known}, which does not cover the sweep, {swept}")


def simulated_antenna_findings(
    antenna: SimulatedAntenna, run: Run, *, is_used: bool
) -> Iterator[Finding]:
    """Yield how an antenna differs from what the range file says. An unused one is only read."""
    from rangectl.simulator.beam import beam_of

    config, frequency_hz = run.plan.measurement, next(iter(run.stages.values())).frequency_hz
    if antenna.pattern and (design := _design_in(antenna.pattern)) and is_used:
        _require_band(antenna.pattern, design.frequency_hz, frequency_hz)
        yield from design.findings_for(frequency_hz)
    if not (is_used and config and config.aut.name == antenna.name) or antenna.dipoles:
        return
    if run.plan.near_field_m():
        message = "only `dipoles` have a near field, so its far field is only resampled"
        yield note("no-simulated-near-field", message)
    width_deg = beam_of(antenna).width_deg
    if "beamwidth" in antenna.model_fields_set and width_deg < _NOTED_NARROWING * antenna.beamwidth:
        why = f"with {antenna.gain:g} dBi it would radiate more than it is fed"
        width = f"its beamwidth is {width_deg:.3g}°, not {antenna.beamwidth:g}°"
        yield note("beam-narrowed", f"{why}, so {width}")


def read_probe(path: Path, run: Run) -> tuple[ProbePattern, list[Finding]]:
    """Return a probe's pattern, and its faults. They bind only where the pattern matters."""
    scan = run.stages["measurement"]
    with _read_as("the probe's pattern", path) as field:
        require_frequencies(field)
        if field.simulated and not scan.setup.simulated:
            raise InputError(f"{path}: is from a simulated range, so it cannot correct real sweeps")
        probe, doubts = (fitted := FirstOrder.of(field)).as_probe(), []
    _require_band(path, known_hz := probe.frequency_hz, scan.frequency_hz)
    if len(known_hz) == 1 and abs(scan.frequency_hz / known_hz - 1).max() > _SERVED_SHARE:
        doubts.append(f"has only {Frequencies(known_hz)}. Give patterns across the sweep")
    if (step_deg := fitted.theta_deg[1]) > _NOTED_STEP_DEG:
        doubts.append(f"has steps of {step_deg:g}°. Give steps of {_NOTED_STEP_DEG:g}° or less")
    if fitted.misfit > _NOTED_MISFIT:
        share = f"{decibels(fitted.misfit):.0f} dB of its power is in other orders"
        doubts.append(f"is not a first-order probe: {share}. Use a round probe, or a longer range")
    texts = (f"{path.name} {each}" for each in doubts)
    if FarFieldPlan.of(run).probe_matters():
        return probe, [failure("probe-pattern", "probe", each, *EVERYTHING) for each in texts]
    return probe, [note("probe-pattern", each) for each in texts]
