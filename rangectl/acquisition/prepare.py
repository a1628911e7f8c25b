"""From a plan to a run that is ready to start. Everything is checked; no instrument is touched."""

import contextlib
import uuid
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from rangectl.acquisition.limit_checks import check_limits_apply
from rangectl.acquisition.pattern_inputs import probe_in, simulated_antenna_notes
from rangectl.acquisition.rows import NO_ROWS, planned_rows, why_not_in_motion
from rangectl.acquisition.stages import live_stages, night_end_s
from rangectl.calibration import reuse, three_antenna
from rangectl.calibration.acceptance import assess
from rangectl.calibration.method import Method, require_ports
from rangectl.calibration.standard import NotCovered, resolve_standard, rough_tilt_deg
from rangectl.conditioning.gate import require_gateable
from rangectl.conditioning.readings import gate_for
from rangectl.drivers import catalog
from rangectl.model.direction_grid import UnsuitableScan
from rangectl.model.findings import EVERYTHING, Finding, note, warning, with_findings
from rangectl.model.units import frequency_text
from rangectl.plan.calibration import LATEST, Standard
from rangectl.plan.document import Document
from rangectl.plan.fields import error_at
from rangectl.plan.plan import LoadedPlan
from rangectl.plan.range import Range
from rangectl.polarization.ellipse import Real
from rangectl.polarization.fast_method import Degenerate
from rangectl.recordings.stages import recorded_stages
from rangectl.reduction.far_field_plan import FarFieldPlan
from rangectl.storage import hdf
from rangectl.storage.run import KnownStandard, Run
from rangectl.storage.setup import Setup
from rangectl.storage.stage import STAGES, Stage, StageName
from rangectl.system.errors import CalibrationError, InputError

Recorded = Mapping[StageName, Stage]


@dataclass(frozen=True)
class Prepared:
    run: Run
    models: catalog.Models | None
    """None where every sweep is recorded."""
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


def prepare(
    loaded: LoadedPlan,
    now_s: float,
    identities: Mapping[str, str] | None = None,
    *,
    latest_comes_later: bool = False,
    recorded: Recorded | None = None,
    wrapping: Collection[str] = (),
) -> Prepared:
    """`identities`, once the instruments have given them, narrow which calibrations fit.
    `wrapping` are then the axes whose controllers read 0 to 360.

    `recorded` is from an earlier call for this plan, and spares reading its files again.
    """
    recorded = recorded_stages(loaded) if recorded is None else recorded
    try:
        prepared = _prepare(loaded, now_s, identities or {}, recorded, latest_comes_later)
        return _with_rows(prepared, loaded.document, wrapping)
    except InputError as error:
        doubts = [each for stage in recorded.values() for each in stage.findings]
        raise (InputError(with_findings(error, doubts)) if doubts else error) from None


def _with_rows(prepared: Prepared, document: Document, wrapping: Collection[str]) -> Prepared:
    run, models = prepared.run, prepared.models
    if not (models and run.plan.is_continuous()):
        return prepared
    if why := why_not_in_motion(models, run.stages["measurement"]):
        raise error_at(document, "measurement", "scan", "continuous")(
            f"{why}; leave out `continuous`"
        )
    if (motion := planned_rows(run.plan, models, run.stages, wrapping)) is None:
        prepared.findings.append(note("no-rows", NO_ROWS))
    elif run.plan.range:
        model, axis = models.axes[motion.axis], run.plan.range.positioner.axes[motion.axis]
        if model.set_speed and not (model.read_speed or "speed" in axis.model_fields_set):
            message = (
                f"the {motion.axis} axis will be left at {axis.speed:g}°/s, and run no faster: its "
                "model cannot read its speed, and the range file gives no `speed` for it"
            )
            prepared.findings.append(warning("speed-not-restored", message))
    return replace(prepared, run=replace(run, motion=motion))


def _standard(loaded: LoadedPlan, config: Standard, frequency_hz: Real) -> KnownStandard:
    try:
        return resolve_standard(config, frequency_hz)
    except NotCovered as error:
        if loaded.plan.live_sections() or not error.covered_hz.size:
            raise
        start, stop = (frequency_text(each, 12) for each in error.covered_hz[[0, -1]])
        advice = f"To use the band that it covers, write `sweep: {{start: {start}, stop: {stop}}}`"
        raise CalibrationError(f"{error}. {advice}") from None


def _prepare(
    loaded: LoadedPlan,
    now_s: float,
    identities: Mapping[str, str],
    recorded: Recorded,
    latest_comes_later: bool,
) -> Prepared:
    plan, document = loaded.plan, loaded.document
    stages, models, notes = dict(recorded), None, list[Finding]()
    calibration, standard = plan.calibration, None
    frequency_hz = next(iter(stages.values())).frequency_hz if stages else None
    if frequency_hz is None:
        assert plan.sweep
        frequency_hz = plan.sweep.frequency_hz()
    if calibration and calibration.standard and not plan.measures_its_standard():
        with _about(document, "calibration", "standard"):
            standard = _standard(loaded, calibration.standard, frequency_hz)
    if plan.live_sections():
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
        setup = Setup.of(plan.range, sweep, identities)
        plan = plan.model_copy(update={"sweep": sweep})
        loaded = replace(loaded, plan=plan)
        stages |= live_stages(loaded, models, setup, now_s, rough_tilt_deg(plan, standard))
        _check_simulated_antennas(loaded, frequency_hz, notes)
    run = Run(
        run_id=uuid.uuid4().hex,
        created_s=now_s,
        plan=plan,
        plan_path=str(document.path.absolute()),
        stages={name: stages[name] for name in STAGES if name in stages},
        calibration=None if plan.has_ideal_probe() else calibration,
        standard=standard,
        night_end_s=night_end_s(calibration.repeat if calibration else None, now_s),
        identities=dict(identities),
        versions=dict(hdf.software_versions()),
        serial=loaded.serial,
        operator=loaded.operator,
    )
    if plan.gate:
        with _about(document, "gate"):
            require_gateable(plan.gate, frequency_hz)
    if calibration and calibration.use == LATEST and latest_comes_later:
        notes.append(
            note("calibration-to-come", "its calibration is to come from a plan before it")
        )
    elif calibration and calibration.use:
        with _about(document, "calibration", "use"):
            run = _with_earlier_calibration(run, calibration.use, calibration.max_age, notes)
    elif calibration and calibration.standard:
        if standard:
            with _about(document, "calibration", "standard"):
                Method.of(run, standard.jones)
        if scan := run.stages.get("measurement"):
            with _about(document, "calibration"):
                require_ports(run.stages["calibration"], scan)
    _check_what_is_already_measured(run, document)
    run = _with_far_field(run, document, notes)
    notes += check_limits_apply(run, document)
    return Prepared(run, models, notes, recorded)


def _with_earlier_calibration(
    run: Run, use: str, max_age_s: float | None, notes: list[Finding]
) -> Run:
    folder = run.plan.library()
    if use == LATEST and folder:
        run, passed_over = reuse.latest(run, folder, run.created_s, max_age_s)
        notes += [note("passed-over", f"passed over {each}") for each in passed_over]
    else:
        run = reuse.reuse_calibration(run, Path(use), run.created_s, max_age_s)
    notes.append(note("calibration-reused", f"using the calibration in {run.calibration_source}"))
    if run.stages["calibration"].setup.is_live != run.stages["measurement"].setup.is_live:
        message = "recorded sweeps do not say how the range was set up, so that is unchecked"
        notes.append(warning("setup-unchecked", message, *EVERYTHING))
    return run


def _check_what_is_already_measured(run: Run, document: Document) -> None:
    if three_antenna.is_measured(run):
        with _about(document, "three_antenna"):
            three_antenna.solve_three_antennas(run, run.plan.gate)
    stage = run.stages.get("calibration")
    if stage and not stage.pending().any() and (run.standard or three_antenna.is_measured(run)):
        if not run.calibration_source:  # One that is reused was judged as it was taken over.
            with _about(document, "calibration"):
                verdict = assess(run)
                if verdict.calibrated is None:
                    raise InputError(verdict.failed[0].message)
                if run.plan.live_sections() and not verdict.accepted:
                    raise InputError(f"is rejected, so nothing is measured: {verdict.reason()}")
        with _about(document, "gate"):
            gate_for(stage, run.plan.gate)


def _with_far_field(run: Run, document: Document, notes: list[Finding]) -> Run:
    if not (run.plan.measurement and (wanted := run.plan.measurement.far_field)):
        return run
    stage, refuse = run.stages["measurement"], error_at(document, "measurement", "far_field")
    if not stage.has_both_ports:
        raise refuse("far_field needs both polarizations, and port B is not read")
    try:
        FarFieldPlan.of(run)
    except UnsuitableScan as error:
        raise refuse(f"far_field needs a sphere, or the front of one: {error}") from None
    if not isinstance(wanted.probe, Path):
        return run
    with _about(document, "measurement", "far_field", "probe"):
        return replace(run, probe_pattern=probe_in(wanted.probe, stage.frequency_hz, notes))


def _check_simulated_antennas(loaded: LoadedPlan, frequency_hz: Real, notes: list[Finding]) -> None:
    plan, live = loaded.plan, loaded.plan.live_sections()
    if not (plan.range and plan.range.simulation):
        return
    wanted: list[tuple[str, tuple[str | int, ...]]] = []
    if plan.three_antenna:
        names = plan.three_antenna.names()
        wanted += [(name, ("three_antenna", "antennas", at)) for at, name in enumerate(names)]
    if plan.calibration and plan.calibration.standard:
        wanted.append((plan.calibration.standard.name, ("calibration", "standard")))
    if plan.measurement:
        wanted.append((plan.measurement.aut.name, ("measurement", "aut")))
    for at, antenna in enumerate(plan.range.simulation.antennas):
        with _about(loaded.document, "range", "simulation", "antennas", at, "pattern"):
            is_used = any(name == antenna.name and key[0] in live for name, key in wanted)
            said = list(simulated_antenna_notes(antenna, plan, frequency_hz if is_used else None))
        notes += [each.about(f"the simulated antenna {antenna.name}") for each in said]
    for name, key in wanted:
        if key[0] in live:
            with _about(loaded.document, *key, "name"):
                plan.range.simulation.antenna(name)
