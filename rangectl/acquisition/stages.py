"""A plan's live sections as stages yet to be filled, checked against the range's limits."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta

import numpy as np

from rangectl.acquisition.order import pass_numbers, reference_places
from rangectl.acquisition.positions import ListedPositions, by_axis, run_axes, scan_positions
from rangectl.acquisition.travel import out_of_reach
from rangectl.conditioning.likeness import CERTAIN_POINTS
from rangectl.drivers.catalog import Models
from rangectl.model.axes import AXES, AZIMUTH, ELEVATION, ROLL, Axis
from rangectl.model.channel import Channel
from rangectl.model.positions import Layout, Positions
from rangectl.model.probe import Probe, ProbeKind
from rangectl.model.words import counted
from rangectl.plan.calibration import MAX_REPEATS, USUAL_ORIENTATIONS, Calibration, Repeat
from rangectl.plan.fields import error_at
from rangectl.plan.measurement import Measurement
from rangectl.plan.plan import LoadedPlan
from rangectl.plan.sweep import Sweep
from rangectl.plan.three_antenna import PAIRS, ThreeAntenna
from rangectl.polarization.ellipse import wrap_tilt
from rangectl.storage.setup import Setup
from rangectl.storage.stage import Stage, StageName
from rangectl.system.errors import InputError

_FOR_TWO_PORTS = ((0.0, 45.0, 90.0), (0.0, -45.0, -90.0), (-45.0, 0.0, 45.0))
"""Where a plan lists no orientations, these are the paper's two and one that shows flex."""
_FOR_ONE_PORT = ((0.0, 45.0, 90.0, 135.0), (-45.0, 0.0, 45.0, 90.0), *_FOR_TWO_PORTS)
"""One port is blind at its null, and needs a fourth to follow flex that is not linear in roll."""


def night_end_s(repeat: Repeat | None, now_s: float) -> float | None:
    """Return the next time that the local clock shows `until`, daylight saving included."""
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
        raise error_at(loaded.document, "calibration", "repeat", "until")(
            f"between now and {repeat.until} there is room for {counted(max(count, 0), 'repeat')}; "
            f"it must be 2 to {MAX_REPEATS}"
        )
    accept = loaded.plan.calibration.accept if loaded.plan.calibration else None
    if accept and (accept.min_repeats or 0) > count:
        raise error_at(loaded.document, "calibration", "accept", "min_repeats")(
            f"only {count} repeats are planned"
        )
    return count


def _ports(probe: Probe, sweep: Sweep, repeats: int) -> str:
    """Return each sweep's port. Where a change of port is slow, repeats come first."""
    order = "AB" if probe.kind is ProbeKind.TWO_CHANNELS else sweep.order
    return "".join(port * repeats for port in order) if probe.reads_apart else order * repeats


class _Planner:
    def __init__(
        self, loaded: LoadedPlan, models: Models, setup: Setup, axes: tuple[Axis, ...]
    ) -> None:
        assert loaded.plan.range and loaded.plan.sweep
        self._loaded, self._models, self._setup = loaded, models, setup
        self._range, self._sweep = loaded.plan.range, loaded.plan.sweep
        self._probe = self._range.probe()
        self._twice = max(self._sweep.repeats, 2)
        """A standard is always swept twice or more, which measures the noise."""
        self._axes = axes
        self.stages: dict[StageName, Stage] = {}

    def _stage(self, ports: str, positions: Positions, series: object) -> Stage:
        sweep, parameters = self._sweep, self._range.receiver.parameter
        channels = tuple(Channel(each, parameters[0 if each == "A" else -1]) for each in ports)
        return replace(
            Stage.planned(sweep.frequency_hz(), self._probe, channels, positions, series),
            setup=self._setup,
            noise_bandwidth_hz=(sweep.if_bandwidth or 1 / sweep.point_s()) / sweep.averages,
        )

    def _raster(self, values: Mapping[str, object], count: int) -> Positions:
        axes, stack = self._axes, self._loaded.plan.stack()
        return Positions(by_axis(axes, values, count), Layout.RASTER, stack, axes)

    def _rolled(self, ports: str, rolls_deg: tuple[float, ...], times: int) -> Stage:
        positions = self._raster({"roll": rolls_deg * times}, len(rolls_deg) * times)
        return self._stage(ports, positions, np.repeat(np.arange(times), len(rolls_deg)))

    def _oriented(self, ports: str, listed: tuple[float, ...] | None, times: int) -> Stage:
        """Plan the listed orientations, or else the first usual ones that the roll axis reaches."""
        if listed is not None:
            return self._rolled(ports, listed, times)
        plan, models = self._loaded.plan, self._models.axes
        for rolls_deg in (*(_FOR_TWO_PORTS if "B" in ports else _FOR_ONE_PORT), USUAL_ORIENTATIONS):
            stage = self._rolled(ports, rolls_deg, times)
            if not any(out_of_reach(plan, models, "calibration", stage, str)):
                break
        return stage

    def _add(self, name: StageName, stage: Stage, *key: str, lines: Sequence[int] = ()) -> None:
        """Add a stage, or refuse it at its key in the plan or its line in a list of positions."""
        plan, document = self._loaded.plan, self._loaded.document

        def source(axis: str) -> object:
            return document.place("range", "positioner", "axes", axis, "limits")

        unreachable = out_of_reach(plan, self._models.axes, name, stage, source)
        for row, axis, why in itertools.chain(_needing_a_second_port(stage), unreachable):
            if lines and plan.measurement:
                raise InputError(f"{plan.measurement.scan.file}:{lines[row]}: {why}")
            raise error_at(document, *key, axis)(why)
        self.stages[name] = stage

    def three_antenna(self, config: ThreeAntenna) -> None:
        ports, key = "A" * self._twice, ("three_antenna", "orientations")
        if config.through:
            self._add("through", self._rolled(ports, (0.0,), 1), *key)
        self._add("three_antenna", self._oriented(ports, config.orientations, len(PAIRS)), *key)

    def calibration(self, config: Calibration, count: int, tilt_deg: float) -> None:
        ports = _ports(self._probe, self._sweep, self._sweep.repeats)
        if ports.count("A") < 2:
            ports = _ports(self._probe, self._sweep, 2)
        if is_fixed := self._probe.kind is ProbeKind.FIXED:
            ports = "A" * self._twice  # What the port reads at other rolls follows from these.
        stage = self._oriented(ports, config.orientations, count)
        if config.method == "copolar":
            # Where polarization is measured, the whole set shows the flex between co-polar sweeps.
            scan, is_level = self._loaded.plan.measurement, abs(wrap_tilt(tilt_deg)) <= 45
            needs_phase = not scan.gain_only if scan else not is_fixed
            is_square = 90 in np.abs(stage.commanded_deg[:, ROLL]) and (is_level or not is_fixed)
            if config.orientations or not (needs_phase and is_square):
                stage = self._copolar(config, count, tilt_deg)
        self._add("calibration", stage, "calibration", "orientations")

    def _copolar(self, config: Calibration, count: int, tilt_deg: float) -> Stage:
        """Plan, at each orientation, only the port that the standard lines up with."""
        refuse = error_at(self._loaded.document, "calibration", "orientations")
        listed = config.orientations or USUAL_ORIENTATIONS

        def is_upright(roll_deg: float) -> bool:
            return bool(abs(wrap_tilt(tilt_deg - roll_deg)) > 45)

        if self._probe.kind is ProbeKind.FIXED:
            # The probe may lie either way. Only beside a level standard is it taken to be level.
            is_usual = listed == USUAL_ORIENTATIONS and not is_upright(0)
            if len(listed) > 1 and not is_usual:
                raise refuse(
                    "a probe that cannot turn is co-polar with the standard at one orientation; "
                    "give one, as in `orientations: [0]`"
                )
            return self._rolled("A" * self._twice, listed[:1], count)
        rolls_deg = tuple(sorted(listed, key=is_upright))
        if is_upright(rolls_deg[0]):
            raise refuse(
                "the standard lines up with port A at none of these orientations; it does at "
                f"roll {wrap_tilt(tilt_deg):.0f}°"
            )
        ports = "".join(port * self._twice for port in ("AB" if is_upright(rolls_deg[-1]) else "A"))
        skipped = [[(port == "B") != is_upright(roll) for port in ports] for roll in rolls_deg]
        return replace(self._rolled(ports, rolls_deg, count), skipped=np.array(skipped * count))

    def measurement(self, config: Measurement, listed: ListedPositions) -> None:
        scan, repeats, plan = config.scan, self._sweep.repeats, self._loaded.plan
        is_short = len(self._sweep.frequency_hz()) < CERTAIN_POINTS
        if is_short and plan.has_ideal_probe() and plan.uncertainty.noise is None:
            repeats = self._twice  # Nothing else could tell the antenna from noise.
        ports = "A" * repeats if config.gain_only else _ports(self._probe, self._sweep, repeats)
        in_passes = self._probe.scans_in_passes and not config.gain_only
        passes = pass_numbers(listed.positions.values, scan.change_port) if in_passes else 0
        stage = self._stage(ports, listed.positions, passes)
        stage = replace(stage, understood=listed.understood, findings=listed.findings)
        self._add("measurement", stage, "measurement", "scan", lines=listed.lines)
        if reference := config.reference:
            places = reference_places(stage, reference.every, scan.change_port)
            ports = "A" * repeats + "B" * repeats if in_passes else ports
            stage = self._stage(ports, self._raster(reference.coordinates(), len(places)), places)
            self._add("reference", stage, "measurement", "reference")


def _needing_a_second_port(stage: Stage) -> Iterator[tuple[int, str, str]]:
    """Yield the row, the axis and the reason where rolling the antenna cannot give port B."""
    if stage.probe.kind is ProbeKind.FIXED and "B" in stage.ports:
        for row, axis in np.argwhere(stage.commanded_deg[:, [AZIMUTH, ELEVATION]]):
            why = (
                f"{AXES[axis]} {stage.commanded_deg[row, axis]:g}° is off boresight, and the "
                "range has no switch and no `probe` axis. Rolling the antenna gives port B only "
                "on boresight. Add a switch or a `probe` axis (either may be `model: manual`), or "
                "write `gain_only: true` for the gain in one polarization"
            )
            yield int(row), AXES[axis], why


def live_stages(
    loaded: LoadedPlan, models: Models, setup: Setup, now_s: float, standard_tilt_deg: float
) -> dict[StageName, Stage]:
    """Plan the live stages. The standard's rough tilt says which port it is co-polar with."""
    plan, live = loaded.plan, loaded.plan.live_sections()
    axes, listed = run_axes(plan.measurement), None
    if plan.range and plan.measurement and "measurement" in live:
        roll = plan.range.positioner.axes.get("roll")
        listed = scan_positions(plan.measurement.scan, roll, plan.stack(), axes)
        axes = listed.positions.axes  # A file may name more, and every stage must set them all.
    planner = _Planner(loaded, models, setup, axes)
    if plan.three_antenna and "three_antenna" in live:
        planner.three_antenna(plan.three_antenna)
    if plan.calibration and "calibration" in live:
        count = _repeat_count(loaded, plan.calibration.repeat, now_s)
        planner.calibration(plan.calibration, count, standard_tilt_deg)
    if plan.measurement and listed:
        planner.measurement(plan.measurement, listed)
    return planner.stages
