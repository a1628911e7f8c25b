"""From a plan to a run that is ready to start. Everything is checked; no instrument is touched."""

import contextlib
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rangectl.acquisition.cautions import cautions
from rangectl.acquisition.estimate import stage_seconds
from rangectl.acquisition.limit_checks import check_limits_apply, require_a_chance
from rangectl.acquisition.pattern_inputs import read_probe, simulated_antenna_findings
from rangectl.acquisition.rows import no_rows_text, planned_rows, why_not_in_motion
from rangectl.acquisition.stages import live_stages, night_end_s
from rangectl.calibration import reuse, three_antenna
from rangectl.calibration.acceptance import assess
from rangectl.calibration.cautions import require_real_sources, will_be_too_old
from rangectl.calibration.method import Method, require_ports
from rangectl.calibration.standard import resolve_standard, rough_tilt_deg
from rangectl.conditioning.gate import require_gateable
from rangectl.conditioning.readings import gate_for, require_phase
from rangectl.drivers import catalog
from rangectl.drivers.station import Station
from rangectl.model.direction_grid import UnsuitableScan
from rangectl.model.findings import Finding, note, warning, with_findings
from rangectl.model.overruling import overruled, settled
from rangectl.plan.calibration import LATEST
from rangectl.plan.document import Document
from rangectl.plan.fields import error_at
from rangectl.plan.plan import LoadedPlan
from rangectl.plan.range import Range
from rangectl.plan.sweep import Sweep
from rangectl.polarization.ellipse import Real
from rangectl.polarization.fast_method import Degenerate
from rangectl.recordings.stages import recorded_stages
from rangectl.reduction.far_field_plan import FarFieldPlan
from rangectl.storage import hdf
from rangectl.storage.run import KnownStandard, Run
from rangectl.storage.setup import Setup
from rangectl.storage.stage import STAGES, Stage, StageName
from rangectl.system.errors import InputError

Recorded = Mapping[StageName, Stage]


class Prepared(NamedTuple):
    run: Run
    models: catalog.Models | None
    """It is None where every sweep is recorded."""
    findings: list[Finding]
    recorded: Recorded


@contextlib.contextmanager
def _about(document: Document, *key: str | int) -> Iterator[None]:
    try:
        yield
    except (InputError, Degenerate) as error:
        raise error_at(document, *key)(error) from None


def models_of(config: Range, document: Document, *under: str) -> catalog.Models:
    return catalog.load_models(config, lambda text, *key: error_at(document, *under, *key)(text))


def models_and_sweep(loaded: LoadedPlan) -> tuple[catalog.Models, Sweep]:
    """Return the models of a plan's instruments, and the sweep as its receiver will take it."""
    plan, document = loaded.plan, loaded.document
    assert plan.range and plan.sweep
    models = models_of(plan.range, document, "range")
    sweep = catalog.sweep_for(
        plan.sweep, models.receiver, lambda text, *key: error_at(document, "sweep", *key)(text)
    )
    if sweep.point_sweep or (sweep.point_sweep is None and plan.is_continuous()):
        why = catalog.why_no_point_sweep(plan.range.receiver, models.receiver)
        if why and sweep.point_sweep:
            raise error_at(document, "sweep", "point_sweep")(f"{why}; leave out `point_sweep`")
        sweep = sweep.model_copy(update={"point_sweep": not why})
    return models, sweep


def prepare(
    loaded: LoadedPlan,
    now_s: float,
    station: Station | None = None,
    earlier: Prepared | None = None,
    *,
    latest_comes_later: bool = False,
) -> Prepared:
    """Make the run that a plan would start now, or refuse the plan.

    A connected `station` tells which calibrations fit its instruments, and which axes wrap.
    What an `earlier` call gave for this plan spares reading its recorded sweeps again.
    """
    recorded = earlier.recorded if earlier else recorded_stages(loaded)
    document, findings = loaded.document, list[Finding]()
    try:
        run, models = _planned_run(loaded, now_s, station.identities() if station else {}, recorded)
        if models:
            findings += _simulated_antennas(run, document)
        # A plan that is yet to run may fill the library, so it is searched only at this one's turn.
        if not (latest_comes_later and run.calibration and run.calibration.use == LATEST):
            run, of_calibration = _with_calibration(run, document)
            findings += of_calibration
        _check_what_is_already_measured(run, document)
        run, of_probe = _with_far_field(run, document)
        findings += [*of_probe, *check_limits_apply(run, document)]
        if models and run.plan.is_continuous():
            run, of_rows = _with_rows(run, models, station, document)
            findings += of_rows
        max_age_s = run.plan.calibration.max_age if run.plan.calibration else None
        if models and run.calibration_source and max_age_s is not None:
            findings += will_be_too_old(run, max_age_s, sum(stage_seconds(run, models).values()))
        findings = list(dict.fromkeys([*findings, *cautions(run)]))
    except InputError as error:
        doubts = [each for stage in recorded.values() for each in stage.findings]
        raise (InputError(with_findings(error, doubts)) if doubts else error) from None
    require_a_chance(run, overruled(findings, run.plan.overrule), document)
    return Prepared(run, models, settled(findings, run.plan.overrule), recorded)


def _standard(loaded: LoadedPlan, frequency_hz: Real) -> KnownStandard | None:
    plan = loaded.plan
    if not (plan.calibration and plan.calibration.standard) or plan.measures_its_standard():
        return None
    return resolve_standard(plan.calibration.standard, frequency_hz)


def _planned_run(
    loaded: LoadedPlan, now_s: float, identities: dict[str, str], recorded: Recorded
) -> tuple[Run, catalog.Models | None]:
    plan, stages, models = loaded.plan, dict(recorded), None
    if stages:
        frequency_hz = next(iter(stages.values())).frequency_hz
    else:
        assert plan.sweep
        frequency_hz = plan.sweep.frequency_hz()
    with _about(loaded.document, "calibration", "standard"):
        standard = _standard(loaded, frequency_hz)
    if plan.range and plan.live_sections():
        models, sweep = models_and_sweep(loaded)
        setup, tilt_deg = Setup.of(plan.range, sweep, identities), rough_tilt_deg(plan, standard)
        plan = plan.model_copy(update={"sweep": sweep})
        stages |= live_stages(replace(loaded, plan=plan), models, setup, now_s, tilt_deg)
    if plan.gate:
        with _about(loaded.document, "gate"):
            require_phase(recorded)
            require_gateable(plan.gate, frequency_hz)
    return Run(
        run_id=uuid.uuid4().hex,
        created_s=now_s,
        plan=plan,
        plan_path=str(loaded.document.path.absolute()),
        stages={name: stages[name] for name in STAGES if name in stages},
        calibration=None if plan.has_ideal_probe() else plan.calibration,
        standard=standard,
        night_end_s=night_end_s(plan.calibration.repeat if plan.calibration else None, now_s),
        identities=identities,
        versions=dict(hdf.software_versions()),
        serial=loaded.serial,
        operator=loaded.operator,
    ), models


def _simulated_antennas(run: Run, document: Document) -> Iterator[Finding]:
    """Refuse a plan whose antennas the simulated range lacks, and tell how they are simulated."""
    plan, mounted = run.plan, dict[tuple[str | int, ...], str]()
    if not (plan.range and (simulation := plan.range.simulation)):
        return
    for at, name in enumerate(plan.three_antenna.names() if plan.three_antenna else ()):
        mounted["three_antenna", "antennas", at] = name
    if plan.calibration and plan.calibration.standard:
        mounted["calibration", "standard"] = plan.calibration.standard.name
    if plan.measurement:
        mounted["measurement", "aut"] = plan.measurement.aut.name
    live = {key: name for key, name in mounted.items() if key[0] in plan.live_sections()}
    for at, antenna in enumerate(simulation.antennas):
        with _about(document, "range", "simulation", "antennas", at, "pattern"):
            found = simulated_antenna_findings(antenna, run, is_used=antenna.name in live.values())
            yield from (each.about(f"the simulated antenna {antenna.name}") for each in found)
    for key, name in live.items():
        with _about(document, *key, "name"):
            simulation.antenna(name)


def with_earlier_calibration(
    run: Run, use: str, max_age_s: float | None = None
) -> tuple[Run, list[Finding]]:
    """Return a run with the calibration of the file that `use` names, or the library's latest."""
    if use != LATEST or not (folder := run.plan.library()):
        return reuse.reuse_calibration(run, Path(use).absolute(), run.created_s, max_age_s), []
    run, passed_over = reuse.latest(run, folder, run.created_s, max_age_s)
    return run, [note("passed-over", f"passed over {each}") for each in passed_over]


def _with_calibration(run: Run, document: Document) -> tuple[Run, list[Finding]]:
    """Take over the earlier calibration that the plan names, or check that its own will serve."""
    config, scan = run.calibration, run.stages.get("measurement")
    with _about(document, "calibration"):
        require_real_sources(run)
    if config and run.standard:
        with _about(document, "calibration", "standard"):
            Method.of(run, run.standard.jones)
    if config and config.standard and scan:
        with _about(document, "calibration"):
            require_ports(run.stages["calibration"], scan)
    if not (config and config.use and scan):
        return run, []
    with _about(document, "calibration", "use"):
        run, found = with_earlier_calibration(run, config.use, config.max_age)
    found.append(note("calibration-reused", f"using the calibration in {run.calibration_source}"))
    if run.stages["calibration"].setup.is_live != scan.setup.is_live:
        message = "recorded sweeps do not say how the range was set up, so that is unchecked"
        found.append(note("setup-unchecked", message))
    return run, found


def _check_what_is_already_measured(run: Run, document: Document) -> None:
    if three_antenna.is_measured(run):
        with _about(document, "three_antenna"):
            three_antenna.solve_three_antennas(run, run.plan.gate)
    stage = run.stages.get("calibration")
    if stage and not stage.pending().any() and (run.standard or three_antenna.is_measured(run)):
        with _about(document, "calibration"):
            if (verdict := assess(run)).calibrated is None:
                raise InputError(verdict.failed[0].message)
            if run.plan.live_sections() and not verdict.accepted:
                raise InputError(f"is rejected, so nothing is measured: {verdict.reason()}")
        with _about(document, "gate"):
            gate_for(stage, run.plan.gate)


def _with_far_field(run: Run, document: Document) -> tuple[Run, list[Finding]]:
    if not (run.plan.measurement and (wanted := run.plan.measurement.far_field)):
        return run, []
    stage, refuse = run.stages["measurement"], error_at(document, "measurement", "far_field")
    if not stage.has_both_ports:
        raise refuse("far_field needs both polarizations, and port B is not read")
    try:
        FarFieldPlan.of(run)
    except UnsuitableScan as error:
        raise refuse(f"far_field needs a sphere, or the front of one: {error}") from None
    if not isinstance(wanted.probe, Path):
        return run, []
    with _about(document, "measurement", "far_field", "probe"):
        probe, findings = read_probe(wanted.probe, run)
    return replace(run, probe_pattern=probe), findings


def _with_rows(
    run: Run, models: catalog.Models, station: Station | None, document: Document
) -> tuple[Run, list[Finding]]:
    if why := why_not_in_motion(models, run.stages["measurement"]):
        refuse = error_at(document, "measurement", "scan", "continuous")
        raise refuse(f"{why}; leave out `continuous`")
    wrapping = [n for n, axis in station.positioner.axes.items() if axis.wraps()] if station else []
    if (motion := planned_rows(run.plan, models, run.stages, wrapping)) is None:
        return run, [note("no-rows", no_rows_text(run.plan, run.stages["measurement"]))]
    assert run.plan.range
    model, axis = models.axes[motion.axis], run.plan.range.positioner.axes[motion.axis]
    message = (
        f"the {motion.axis} axis will be left at {axis.speed:g}°/s, and run no faster: its "
        "model cannot read its speed, and the range file gives no `speed` for it"
    )
    is_lost = model.set_speed and not (model.read_speed or "speed" in axis.model_fields_set)
    return replace(run, motion=motion), [warning("speed-not-restored", message)] if is_lost else []
