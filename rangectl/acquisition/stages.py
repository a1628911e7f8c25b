"""A plan's live sections as stages yet to be filled, checked against the range's limits."""

from dataclasses import replace
from datetime import datetime, time, timedelta

import numpy as np

from rangectl.acquisition.order import Route, pass_numbers, reference_places
from rangectl.acquisition.positions import scan_positions
from rangectl.acquisition.travel import RefusePosition, check_travel
from rangectl.drivers.catalog import Models
from rangectl.model.axes import AXES
from rangectl.model.channel import channels_of
from rangectl.model.findings import warning
from rangectl.model.positions import Positions
from rangectl.model.probe import Probe, ProbeKind
from rangectl.plan.calibration import MAX_REPEATS, USUAL_ORIENTATIONS, Calibration, Repeat
from rangectl.plan.fields import error_at
from rangectl.plan.measurement import Measurement
from rangectl.plan.plan import LoadedPlan
from rangectl.plan.sweep import Sweep
from rangectl.plan.three_antenna import PAIRS, ThreeAntenna
from rangectl.polarization.ellipse import Real, wrap_tilt
from rangectl.storage.setup import Setup
from rangectl.storage.stage import Stage, StageName
from rangectl.system.errors import InputError


def night_end_s(repeat: Repeat | None, now_s: float) -> float | None:
    """The next time that the local clock shows `until`, whatever daylight saving does first."""
    if repeat is None or repeat.until is None:
        return None
    today, at = datetime.fromtimestamp(now_s).date(), time.fromisoformat(repeat.until)
    ends = (datetime.combine(today + timedelta(days), at).timestamp() for days in (0, 1, 2))
    return next(each for each in ends if each > now_s)


def _repeat_count(loaded: LoadedPlan, repeat: Repeat | None, now_s: float) -> int:
    if repeat is None:
        return 1
    end_s = night_end_s(repeat, now_s)
    count = repeat.count or int(((end_s or 0) - now_s - repeat.warm_up) // repeat.every) + 1
    if not 2 <= count <= MAX_REPEATS:
        room = "1 repeat" if count == 1 else f"{max(count, 0)} repeats"
        raise error_at(loaded.document, "calibration", "repeat", "until")(
            f"between now and {repeat.until} there is room for {room}; "
            f"it must be 2 to {MAX_REPEATS}"
        )
    accept = loaded.plan.calibration.accept if loaded.plan.calibration else None
    if accept and (accept.min_repeats or 0) > count:
        raise error_at(loaded.document, "calibration", "accept", "min_repeats")(
            f"only {count} repeats are planned"
        )
    return count


def _rolled(rolls_deg: tuple[float, ...], times: int) -> tuple[Real, Real]:
    angles = np.array([(0.0, 0.0, roll) for roll in rolls_deg] * times)
    return angles, np.repeat(np.arange(times), len(rolls_deg))


def _ports(probe: Probe, sweep: Sweep, repeats: int) -> str:
    """The port of each sweep at a position. Where a change of port is slow, repeats come first."""
    order = "AB" if probe.kind is ProbeKind.TWO_CHANNELS else sweep.order
    return "".join(port * repeats for port in order) if probe.reads_apart else order * repeats


class _Planner:
    def __init__(self, loaded: LoadedPlan, models: Models, setup: Setup) -> None:
        assert loaded.plan.range and loaded.plan.sweep
        self._loaded, self._models, self._setup = loaded, models, setup
        self._range, self._sweep = loaded.plan.range, loaded.plan.sweep
        self._probe = self._range.probe()
        self._twice = max(self._sweep.repeats, 2)
        """A standard is always swept twice or more, which measures the noise."""
        self.stages: dict[StageName, Stage] = {}

    def _stage(self, ports: str, angles_deg: Real, series: object) -> Stage:
        return replace(
            Stage.planned(
                self._sweep.frequency_hz(),
                self._probe,
                channels_of(ports),
                Positions.listed(angles_deg, self._loaded.plan.stack()),
                series,
            ),
            setup=self._setup,
            noise_bandwidth_hz=(self._sweep.if_bandwidth or 1 / self._sweep.point_s())
            / self._sweep.averages,
        )

    def _add(self, name: StageName, stage: Stage, refuse: RefusePosition) -> None:
        def limits_place(axis: str) -> str:
            return str(self._loaded.document.place("range", "positioner", "axes", axis, "limits"))

        check_travel(
            self._loaded.plan, self._models.axes, Route.of(name, stage), refuse, limits_place
        )
        self.stages[name] = stage

    def _at(self, *key: str) -> RefusePosition:
        return lambda _, axis, message: error_at(self._loaded.document, *key, axis)(message)

    def three_antenna(self, config: ThreeAntenna) -> None:
        ports, refuse = "A" * self._twice, self._at("three_antenna", "orientations")
        if config.through:
            self._add("through", self._stage(ports, np.zeros((1, 3)), 0), refuse)
        pairs = self._stage(ports, *_rolled(config.orientations, len(PAIRS)))
        self._add("three_antenna", pairs, refuse)

    def calibration(self, config: Calibration, count: int, tilt_deg: float) -> None:
        if config.method == "copolar":
            stage = self._copolar(config, count, tilt_deg)
        else:
            ports = _ports(self._probe, self._sweep, self._sweep.repeats)
            if ports.count("A") < 2:
                ports = _ports(self._probe, self._sweep, 2)
            if self._probe.kind is ProbeKind.FIXED:
                ports = "A" * self._twice  # What the port reads at other rolls follows from these.
            stage = self._stage(ports, *_rolled(config.orientations, count))
        self._add("calibration", stage, self._at("calibration", "orientations"))

    def _copolar(self, config: Calibration, count: int, tilt_deg: float) -> Stage:
        """At each orientation, only the port that the standard lines up with."""
        refuse = error_at(self._loaded.document, "calibration", "orientations")

        def is_upright(roll_deg: float) -> bool:
            return bool(abs(wrap_tilt(tilt_deg - roll_deg)) > 45)

        if self._probe.kind is ProbeKind.FIXED:
            # The probe may lie either way. Only beside a level standard is it taken to be level.
            is_usual = config.orientations == USUAL_ORIENTATIONS and not is_upright(0)
            if len(config.orientations) > 1 and not is_usual:
                raise refuse(
                    "a probe that cannot turn is co-polar with the standard at one orientation; "
                    "give one, as in `orientations: [0]`"
                )
            return self._stage("A" * self._twice, *_rolled(config.orientations[:1], count))
        rolls_deg = tuple(sorted(config.orientations, key=is_upright))
        if is_upright(rolls_deg[0]):
            raise refuse(
                "the standard lines up with port A at none of these orientations; it does at "
                f"roll {wrap_tilt(tilt_deg):.0f}°"
            )
        ports = "".join(port * self._twice for port in ("AB" if is_upright(rolls_deg[-1]) else "A"))
        skipped = [[(port == "B") != is_upright(roll) for port in ports] for roll in rolls_deg]
        stage = self._stage(ports, *_rolled(rolls_deg, count))
        return replace(stage, skipped=np.array(skipped * count))

    def measurement(self, config: Measurement) -> None:
        scan, repeats = config.scan, self._sweep.repeats
        ports = "A" * repeats if config.gain_only else _ports(self._probe, self._sweep, repeats)
        angles_deg, lines, understood, doubts = scan_positions(scan, self._range.positioner.axes)

        def in_file(row: int, _: str, message: str) -> InputError:
            return InputError(f"{scan.file}:{lines[row]}: {message}")

        in_passes = self._probe.scans_in_passes and not config.gain_only
        passes = pass_numbers(angles_deg, scan.change_port) if in_passes else 0
        stage = self._stage(ports, angles_deg, passes)
        stage = replace(
            stage,
            understood=tuple(filter(None, [understood])),
            findings=tuple(warning("position-list", str(each)) for each in doubts),
        )
        self._add_scan("measurement", stage, in_file if lines else self._at("measurement", "scan"))
        if reference := config.reference:
            places = reference_places(stage, reference.every, scan.change_port)
            if in_passes:
                ports = "A" * repeats + "B" * repeats
            stage = self._stage(ports, np.tile(reference.angles_deg(), (len(places), 1)), places)
            self._add_scan("reference", stage, self._at("measurement", "reference"))

    def _add_scan(self, name: StageName, stage: Stage, refuse: RefusePosition) -> None:
        off_axis = np.argwhere(stage.commanded_deg[:, :2])
        if self._probe.kind is ProbeKind.FIXED and "B" in stage.ports and off_axis.size:
            row, axis = off_axis[0]
            raise refuse(
                int(row),
                AXES[axis],
                f"{AXES[axis]} {stage.commanded_deg[row, axis]:g}° is off boresight, and the "
                "range has no switch and no `probe` axis. Rolling the antenna gives port B only "
                "on boresight. Add a switch or a `probe` axis (either may be `model: manual`), or "
                "write `gain_only: true` for the gain in one polarization",
            )
        self._add(name, stage, refuse)


def live_stages(
    loaded: LoadedPlan, models: Models, setup: Setup, now_s: float, standard_tilt_deg: float
) -> dict[StageName, Stage]:
    """The standard's tilt, which may be rough, says which port it is co-polar with."""
    plan, live, planner = loaded.plan, loaded.plan.live_sections(), _Planner(loaded, models, setup)
    if plan.three_antenna and "three_antenna" in live:
        planner.three_antenna(plan.three_antenna)
    if plan.calibration and "calibration" in live:
        count = _repeat_count(loaded, plan.calibration.repeat, now_s)
        planner.calibration(plan.calibration, count, standard_tilt_deg)
    if plan.measurement and "measurement" in live:
        planner.measurement(plan.measurement)
    return planner.stages
