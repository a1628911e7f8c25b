"""A plan's live sections as stages yet to be filled, checked against the range's limits."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime, time, timedelta

import numpy as np

from rangectl.config.calibration import MAX_REPEATS, PAIRS, Repeat
from rangectl.config.fields import AXES, error_at
from rangectl.config.plan import LoadedPlan, Plan
from rangectl.config.range import Range
from rangectl.config.sweep import Sweep
from rangectl.drivers.catalog import Models
from rangectl.errors import InputError
from rangectl.polarization.ellipse import Real
from rangectl.sequencer.positions import scan_positions
from rangectl.storage.run import Stage

Refuse = Callable[[int, str, str], InputError]
"""Takes a position's number, an axis, and the message."""


def setup_of(config: Range, sweep: Sweep, identities: Mapping[str, str]) -> dict[str, str]:
    """All that must be the same for a calibration to fit. IF bandwidth and averages need not."""
    switch, roll = config.switch, config.positioner.axes.get("roll")
    wiring = "none"
    if switch:
        wiring = f"{switch.model} channel {switch.channel}{', swapped' * switch.swapped}"
    found = {
        "range": "simulated" if config.simulation else "real",
        "power": f"{sweep.power:g} dBm",
        "receiver model": config.receiver.model,
        "parameter": ", ".join(config.receiver.parameter),
        "source port": str(config.receiver.source_port),
        "phase sign": config.receiver.phase_sign,
        "switch": wiring,
    }
    if roll:
        found["roll direction"] = "reversed" if roll.reversed else "normal"
        found["roll offset"] = f"{roll.offset:g}°"
    return found | {
        f"{name} identity": identities[name]
        for name in ("receiver", "switch")
        if name in identities
    }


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
        raise error_at(loaded.document, "calibration", "repeat", "until")(
            f"between now and {repeat.until} there is room for {max(count, 0)} "
            f"repeat{'s' * (count != 1)}; it must be 2 to {MAX_REPEATS}"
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


def live_stages(loaded: LoadedPlan, models: Models, now_s: float) -> dict[str, Stage]:
    plan, live, stages = loaded.plan, loaded.plan.live_sections(), {}
    config, sweep = plan.range, plan.sweep
    assert config and sweep
    order = "AB" if len(config.receiver.parameter) == 2 else sweep.order
    # The calibration and the trio are always swept twice or more, which measures the noise.
    twice = max(sweep.repeats, 1 if order == "ABBA" else 2)

    def limits_place(axis: str) -> str:
        return str(loaded.document.place("range", "positioner", "axes", axis, "limits"))

    def add(name: str, ports: str, angles_deg: Real, series: object, refuse: Refuse) -> None:
        check_travel(plan, models, angles_deg, refuse, limits_place)
        stages[name] = replace(
            Stage.planned(sweep.frequency_hz(), ports, angles_deg, series),
            setup=setup_of(config, sweep, {}),
            noise_bandwidth_hz=sweep.if_bandwidth / sweep.averages,
        )

    def at(*key: str) -> Refuse:
        return lambda _, axis, message: error_at(loaded.document, *key, axis)(message)

    if plan.three_antenna and "three_antenna" in live:
        ports, refuse = "A" * max(sweep.repeats, 2), at("three_antenna", "orientations")
        if plan.three_antenna.through:
            add("through", ports, np.zeros((1, 3)), 0, refuse)
        add("three_antenna", ports, *_rolled(plan.three_antenna.orientations, len(PAIRS)), refuse)
    if plan.calibration and "calibration" in live:
        count = _repeat_count(loaded, plan.calibration.repeat, now_s)
        angles, series = _rolled(plan.calibration.orientations, count)
        add("calibration", order * twice, angles, series, at("calibration", "orientations"))
    if plan.measurement and "measurement" in live:
        scan, ports = plan.measurement.scan, order * sweep.repeats
        angles, lines = scan_positions(scan, config.positioner.axes)

        def in_file(row: int, _: str, message: str) -> InputError:
            return InputError(f"{scan.file}:{lines[row]}: {message}")

        add("measurement", ports, angles, 0, in_file if lines else at("measurement", "scan"))
        if reference := plan.measurement.reference:
            after = np.append(np.arange(0, len(angles), reference.every), len(angles))
            place = np.tile(reference.angles_deg(), (len(after), 1))
            add("reference", ports, place, after, at("measurement", "reference"))
    return stages


def check_travel(
    plan: Plan, models: Models, angles_deg: Real, refuse: Refuse, limits_place: Callable[[str], str]
) -> None:
    """`limits_place` says where an axis's limits were set."""
    config, measurement = plan.range, plan.measurement
    assert config
    approach = measurement.scan.approach if measurement else None
    for name, angles in zip(AXES, angles_deg.T, strict=True):
        axis, model = config.positioner.axes.get(name), models.axes.get(name)

        def refuse_any(bad: Real, why: str, name: str = name, angles: Real = angles) -> None:
            if bad.any():
                row = int(bad.argmax())
                raise refuse(row, name, f"{name} {angles[row]:g}° {why}".replace(" -", " −"))

        if axis is None:
            refuse_any(angles != 0, f"is needed, but the range has no {name} axis")
            continue
        low, high = axis.limits
        limits = f"the limits {low:g}° to {high:g}° set in {limits_place(name)}"
        refuse_any((angles < low) | (angles > high), f"is outside {limits}")
        if model is None:
            continue
        if approach:
            start = angles + axis.overshoot * (-1 if approach == "below" else 1)
            why = f"leaves no room to overshoot by {axis.overshoot:g}° within {limits}"
            refuse_any((start < low) | (start > high), why)
        goal = axis.to_controller(angles)
        refuse_any(
            (goal < model.travel[0]) | (goal > model.travel[1]),
            f"is beyond what a {model.title} takes: {model.travel[0]:g}° to {model.travel[1]:g}°",
        )
        refuse_any(
            np.abs(goal.round(model.decimals) - goal) > axis.tolerance + 1e-9,
            f"cannot be reached within {axis.tolerance:g}°: a {model.title} takes steps of "
            f"{10**-model.decimals:g}°",
        )
