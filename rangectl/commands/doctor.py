"""Testing a range's instruments before its first run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from rangectl.acquisition.connection import RangeConnection, connect_range, rf_notice, unreachable
from rangectl.acquisition.person import Arrangement
from rangectl.acquisition.prepare import models_of
from rangectl.acquisition.steps import Mount
from rangectl.conditioning import diagnosis
from rangectl.drivers import catalog
from rangectl.drivers.station import Station
from rangectl.model.findings import Finding, check
from rangectl.model.frequencies import Frequencies
from rangectl.plan.document import fold, read_document
from rangectl.plan.fields import validate
from rangectl.plan.plan import load_range
from rangectl.plan.sweep import Sweep
from rangectl.system.clock import Clock, SystemClock
from rangectl.system.errors import Exit, Fault, InputError, Interrupted
from rangectl.system.files import AnyPath
from rangectl.system.interrupts import Interrupts

_ROUNDS = 10
_SETTLES_S = (0.0, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1)
_AMPLE_SETTLE_S = 0.25
_TEST_MOVE_DEG = 2.0
_FINE_STEP_HZ = 250e3
"""Tells the sign of any delay up to 1.3 µs, which is 270 m of cable."""
_FINE_STEPS_EACH_WAY = 100
_USUAL_SWEEP = {"points": 501}


@dataclass(frozen=True)
class DoctorReport:
    checks: tuple[Finding, ...]
    exit_status: int


def doctor(
    range_file: AnyPath,
    *,
    sweep: dict[str, str] | None = None,
    move: bool = False,
    clock: Clock | None = None,
) -> DoctorReport:
    """`sweep` holds keys of a plan's sweep. The rest come from the plan, if `range_file` is one;
    or else the band is the one that the receiver is found on."""
    config, document = load_range(Path(range_file))
    models, status = models_of(config, document), Exit.DONE
    checks: list[Finding] = []
    wanted = _planned_sweep(Path(range_file))
    with (
        Interrupts() as interrupts,
        connect_range(
            config, models, "rangectl doctor", interrupts, clock or SystemClock()
        ) as connection,
    ):
        try:
            checks += _identities(connection)
            if all(each.passed for each in checks):
                chosen = _sweep(connection.station, wanted, sweep or {})
                chosen = catalog.sweep_for(
                    chosen, models.receiver, lambda text, *_: InputError(text)
                )
                for each in _examine(connection, chosen, move=move):
                    checks.append(each)
        except Fault as fault:
            checks.append(check("doctor", "stopped", False, str(fault)))
            status = Exit.STOPPED if isinstance(fault, Interrupted) else status
        finally:
            dangers = connection.make_safe()
    checks += [check("doctor", "safety", False, each) for each in dangers]
    failed = not all(each.passed for each in checks)
    return DoctorReport(tuple(checks), int(Exit.STOPPED if dangers else status or failed))


def _planned_sweep(path: Path) -> Sweep | None:
    document = read_document(path) if path.is_file() else None
    for key, value in document.data.items() if document else ():
        if document and fold(key) == "sweep":
            return validate(Sweep, type(document)(path, value))
    return None


def _sweep(station: Station, planned: Sweep | None, given: dict[str, str]) -> Sweep:
    values: dict[str, object] = dict(_USUAL_SWEEP)
    if planned:
        values = planned.model_dump(exclude_unset=True)
        values = _USUAL_SWEEP | values if planned.missing_key() else values
    elif not {"start", "stop"} <= given.keys() and (band := station.receiver.present_band_hz()):
        values |= {"start": band[0], "stop": band[1]}
    try:
        return Sweep.model_validate(values | given)
    except ValueError as error:
        causes = (f"{' '.join(map(str, e['loc']))} {e['msg']}" for e in error.errors())  # type: ignore[attr-defined]
        raise InputError(
            f"the sweep: {'; '.join(causes).replace('Value error, ', '').strip()}. "
            "Give --start and --stop, or a plan in place of the range"
        ) from None


def _identities(connection: RangeConnection) -> Iterator[Finding]:
    station, lacking = connection.station, unreachable(connection.config)
    for instrument in station.instruments():
        link = instrument.link
        if link.address in lacking:
            yield check("doctor", link.name, False, lacking[link.address])
            continue
        try:
            station.ensure_connected(instrument)
            yield check("doctor", link.name, True, f"{link.identity}, at {link.address}")
        except Fault as fault:
            advice = "Check its power, cable and address, and that its remote interface is on"
            yield check(
                "doctor", link.name, False, str(fault) if fault.advice else f"{fault}. {advice}"
            )


def _examine(connection: RangeConnection, sweep: Sweep, *, move: bool) -> Iterator[Finding]:
    station, config = connection.station, connection.config
    station.restore(sweep)
    station.positioner.confirm_angles()  # Nothing is stored, so it does not matter where zero is.
    settings = [
        ", ".join(config.receiver.parameter),
        str(Frequencies(station.receiver.frequency_hz)),
    ]
    if sweep.if_bandwidth is not None:
        settings.append(f"{sweep.if_bandwidth:g} Hz IF")
    if sweep.power is not None:
        settings.append(f"{sweep.power:g} dBm")
    if sweep.if_bandwidth is not None:
        settings.append("all read back as set")
    yield check("doctor", "settings", True, "; ".join(settings))
    if why := station.receiver.rf_stays_on:
        yield check("doctor", "RF", True, rf_notice(why))
    if (probe := config.probe()).reads_apart:
        yield check(
            "doctor", "probe", True, f"has {probe.describe()}; only its present port is tested"
        )
    for name, axis in config.positioner.axes.items():
        if doubt := station.positioner.doubts().get(name):
            yield check("doctor", f"{name} axis", False, doubt.instruction)
            continue
        angle = station.positioner.angle_deg.get(name)
        inside = (
            angle is None
            or axis.limits[0] - axis.tolerance <= angle <= axis.limits[1] + axis.tolerance
        )
        where = "is turned by hand" if angle is None else f"stands at {angle:g}°"
        advice = ", outside its limits. Check its zero, and the range's offset and reversed"
        yield check("doctor", f"{name} axis", inside, where if inside else where + advice)
    if (
        connection.simulated_operator
        and config.simulation
        and config.simulation.antennas
        and not config.simulation.served_at
    ):
        connection.simulated_operator(Arrangement(Mount(config.simulation.antennas[0].name), {}))
    station.receiver.rf(True)
    yield from _signals(connection, sweep)
    station.receiver.rf(False)
    if move:
        yield from (_test_move(connection, each) for each in station.positioner.axes)


def _read(connection: RangeConnection, port: str, settle_s: float) -> np.ndarray:
    station = connection.station
    if station.switch:
        station.switch.select(port)
    connection.interrupts.check()
    connection.clock.sleep(settle_s)
    station.receiver.sweep()
    return station.receiver.fetch()


def _signals(connection: RangeConnection, sweep: Sweep) -> Iterator[Finding]:
    config, receiver = connection.config, connection.station.receiver
    switch = connection.station.switch
    read: Callable[[str, float], np.ndarray] = partial(_read, connection)
    ports, settle_s = ("AB", config.switch.settle) if switch and config.switch else ("A", 0.0)
    still = np.concatenate(
        [[read(port, _AMPLE_SETTLE_S * (n == 0)) for n in range(_ROUNDS)] for port in ports], axis=1
    )
    began_s = connection.clock.monotonic()
    working = np.array([np.concatenate([read(p, settle_s) for p in ports]) for _ in range(_ROUNDS)])
    each_s = (connection.clock.monotonic() - began_s) / _ROUNDS / len(ports)
    receiver.check()
    overhead_s = each_s - settle_s - len(receiver.frequency_hz) * sweep.point_s() * sweep.averages
    yield check(
        "doctor",
        "speed",
        True,
        f"{each_s * 1e3:.1f} ms a sweep; for estimates, the receiver's sweep_overhead is "
        f"{max(overhead_s, 0) * 1e3:.1f} ms",
    )
    yield from diagnosis.levels(still, working)
    if still.shape[1] == 2:
        yield diagnosis.ports_differ(still)
    if switch:
        waits = sorted({*_SETTLES_S, settle_s})
        trials = (
            (
                wait_s,
                np.array([np.concatenate([read(p, wait_s) for p in ports]) for _ in range(4)])[1:],
            )
            for wait_s in waits
        )
        yield diagnosis.settling(still, trials, settle_s)
    # The planned steps may be so coarse that the phase wraps between them.
    receiver.configure(_fine(sweep))
    fine_hz = receiver.frequency_hz
    receiver.rf(True)
    fine = np.concatenate([read(port, _AMPLE_SETTLE_S) for port in ports])
    receiver.check()
    receiver.configure(sweep)  # The next look at it takes the band that it is found on.
    yield diagnosis.phase_slope(fine, fine_hz, config.receiver.phase_sign)


def _fine(sweep: Sweep) -> Sweep:
    """Small steps in the middle of the widest segment, and never outside it."""
    widest = max(sweep.as_segments(), key=lambda each: each.stop - each.start)
    middle_hz = round((widest.start + widest.stop) / 2)
    steps = min(int((widest.stop - middle_hz) // _FINE_STEP_HZ), _FINE_STEPS_EACH_WAY)
    if not steps:
        band = widest.model_dump()
    else:
        reach_hz = steps * _FINE_STEP_HZ
        band = {
            "start": middle_hz - reach_hz,
            "stop": middle_hz + reach_hz,
            "points": 2 * steps + 1,
        }
    return sweep.model_copy(update=band | {"segments": (), "frequencies": ()})


def _test_move(connection: RangeConnection, name: str) -> Finding:
    positioner, clock = connection.station.positioner, connection.clock
    axis, start = positioner.axes[name].config, dict(positioner.angle_deg)
    step = _TEST_MOVE_DEG if start[name] + _TEST_MOVE_DEG <= axis.limits[1] else -_TEST_MOVE_DEG
    began_s = clock.monotonic()
    for target in (start | {name: start[name] + step}, start):
        positioner.start(target)
        positioner.wait()
    speed = 2 * _TEST_MOVE_DEG / max(clock.monotonic() - began_s, 1e-6)
    return check(
        "doctor",
        f"{name} motion",
        True,
        f"went {step:+g}° and back at {speed:.3g}°/s, ramps included. By eye, it should have "
        "followed the directions in docs/conventions.md; if not, set `reversed`",
    )
