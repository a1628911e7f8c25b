"""Testing a range's instruments before its first run."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from rangectl.acquisition.connection import RangeConnection, connect_range, rf_notice, unreachable
from rangectl.acquisition.person import Arrangement
from rangectl.acquisition.prepare import models_of
from rangectl.acquisition.steps import Mount
from rangectl.conditioning import diagnosis
from rangectl.drivers import catalog
from rangectl.drivers.station import Station
from rangectl.model.axes import axis_named
from rangectl.model.findings import Finding, check, failure
from rangectl.model.frequencies import Frequencies
from rangectl.plan.document import Document, key_in, read_document
from rangectl.plan.fields import validate
from rangectl.plan.plan import load_range
from rangectl.plan.range import AxisConfig
from rangectl.plan.sweep import Sweep
from rangectl.polarization.ellipse import Complex
from rangectl.system.clock import SystemClock
from rangectl.system.errors import Exit, Fault, InputError, Interrupted
from rangectl.system.files import AnyPath
from rangectl.system.interrupts import Interrupts

_ROUNDS = 10
_SETTLES_S = (0.0, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1)
_AMPLE_SETTLE_S = 0.25
_TEST_MOVE = 2.0
"""An axis is moved by this much of its reading: degrees or millimetres."""
_FINE_STEP_HZ = 250e3
"""This step tells the sign of any delay up to 1.3 µs, which is 270 m of cable."""
_FINE_STEPS_EACH_WAY = 100
_USUAL_SWEEP = {"points": 501}


@dataclass(frozen=True)
class DoctorReport:
    checks: tuple[Finding, ...]
    exit_status: int


def doctor(
    range_file: AnyPath, *, sweep: dict[str, str] | None = None, move: bool = False
) -> DoctorReport:
    """Test the range's instruments, with the keys of a plan's sweep that `sweep` gives.

    The other keys come from `range_file` if it is a plan, or else from the receiver's present band.
    """
    config, document = load_range(Path(range_file))
    models, planned = models_of(config, document), _planned_sweep(Path(range_file))
    checks: list[Finding] = []
    interrupted = False
    with (
        Interrupts() as interrupts,
        connect_range(config, models, "rangectl doctor", interrupts, SystemClock()) as connection,
    ):
        try:
            checks += _identities(connection)
            if all(each.passed for each in checks):
                chosen = _sweep(connection.station, planned, sweep or {})
                for each in _examine(connection, chosen, move=move):
                    checks.append(each)  # One at a time, so that a fault loses none.
        except Fault as fault:
            checks.append(failure("doctor-stopped", "stopped", str(fault)))
            interrupted = isinstance(fault, Interrupted)
        finally:
            dangers = connection.make_safe()
    checks += [failure("not-confirmed-safe", "safety", each) for each in dangers]
    status = Exit.DONE if all(each.passed for each in checks) else Exit.LIMIT_FAILED
    return DoctorReport(tuple(checks), int(Exit.STOPPED if dangers or interrupted else status))


def _planned_sweep(path: Path) -> Sweep | None:
    data = read_document(path).data if path.is_file() else {}
    return validate(Sweep, Document(path, data[key])) if (key := key_in(data, "sweep")) else None


def _sweep(station: Station, planned: Sweep | None, given: dict[str, str]) -> Sweep:
    values: dict[str, object] = dict(_USUAL_SWEEP)
    if planned:
        values = planned.model_dump(exclude_unset=True)
        values = _USUAL_SWEEP | values if planned.missing_key() else values
    elif not {"start", "stop"} <= given.keys() and (band := station.receiver.present_band_hz()):
        values |= {"start": band[0], "stop": band[1]}
    try:
        sweep = Sweep.model_validate(values | given)
    except ValidationError as error:
        causes = (f"{' '.join(map(str, e['loc']))} {e['msg']}" for e in error.errors())
        raise InputError(
            f"the sweep: {'; '.join(causes).replace('Value error, ', '').strip()}. "
            "Give --start and --stop, or a plan in place of the range"
        ) from None
    return catalog.sweep_for(sweep, station.receiver.model, lambda text, *_: InputError(text))


def _identities(connection: RangeConnection) -> Iterator[Finding]:
    station, lacking = connection.station, unreachable(connection.config)
    for instrument in station.instruments():
        link = instrument.link
        if link.address in lacking:
            yield failure("missing-software", link.name, lacking[link.address])
            continue
        try:
            station.ensure_connected(instrument)
            yield check("identity", link.name, True, f"{link.identity}, at {link.address}")
        except Fault as fault:
            advice = "Check its power, cable and address, and that its remote interface is on"
            message = str(fault) if fault.advice else f"{fault}. {advice}"
            yield failure("identity", link.name, message)


def _examine(connection: RangeConnection, sweep: Sweep, *, move: bool) -> Iterator[Finding]:
    station, config = connection.station, connection.config
    station.restore(sweep)
    station.positioner.confirm_angles()  # Nothing is stored, so it does not matter where zero is.
    settings = [
        ", ".join(config.receiver.parameter),
        str(Frequencies(station.receiver.frequency_hz)),
        sweep.if_bandwidth and f"{sweep.if_bandwidth:g} Hz IF",
        sweep.power is not None and f"{sweep.power:g} dBm",
        sweep.if_bandwidth and "all read back as set",
    ]
    yield check("receiver-settings", "settings", True, "; ".join(map(str, filter(None, settings))))
    if why := station.receiver.rf_stays_on:
        yield check("rf-stays-on", "RF", True, rf_notice(why))
    if (probe := config.probe()).reads_apart:
        message = f"has {probe.describe()}; only its present port is tested"
        yield check("one-port-tested", "probe", True, message)
    for name, axis in config.positioner.axes.items():
        yield check("axis-angle", f"{name} axis", *_judge_angle(station, name, axis))
    operator, simulation = connection.simulated_operator, config.simulation
    if operator and simulation and simulation.antennas and not simulation.served_at:
        operator(Arrangement(Mount(simulation.antennas[0].name), {}))
    station.receiver.rf(True)
    yield from _signals(connection, sweep)
    station.receiver.rf(False)
    if move:
        yield from (_test_move(connection, each) for each in station.positioner.axes)


def _judge_angle(station: Station, name: str, axis: AxisConfig) -> tuple[bool, str]:
    if doubt := station.positioner.doubts().get(name):
        return False, doubt.instruction
    if (place := station.positioner.angle_deg.get(name)) is None:
        return True, "is turned by hand"
    stands = f"stands at {axis_named(name).text(place)}"
    if axis.limits[0] - axis.tolerance <= place <= axis.limits[1] + axis.tolerance:
        return True, stands
    advice = "Check its zero, and the range's offset and reversed"
    return False, f"{stands}, outside its limits. {advice}"


def _signals(connection: RangeConnection, sweep: Sweep) -> Iterator[Finding]:
    config, clock = connection.config, connection.clock
    receiver, switch = connection.station.receiver, connection.station.switch
    ports, settle_s = ("AB", config.switch.settle) if switch and config.switch else ("A", 0.0)

    def read(port: str, wait_s: float) -> Complex:
        if switch:
            switch.select(port)
        connection.interrupts.check()
        clock.sleep(wait_s)
        receiver.sweep()
        return receiver.fetch()

    def alternate(rounds: int, wait_s: float) -> Complex:
        return np.array([np.concatenate([read(p, wait_s) for p in ports]) for _ in range(rounds)])

    at_rest = [[read(port, _AMPLE_SETTLE_S * (n == 0)) for n in range(_ROUNDS)] for port in ports]
    still, began_s = np.concatenate(at_rest, axis=1), clock.monotonic()
    working = alternate(_ROUNDS, settle_s)
    each_s = (clock.monotonic() - began_s) / _ROUNDS / len(ports)
    receiver.check()
    overhead_s = each_s - settle_s - len(receiver.frequency_hz) * sweep.point_s() * sweep.averages
    advice = f"for estimates, the receiver's sweep_overhead is {max(overhead_s, 0) * 1e3:.1f} ms"
    yield check("sweep-speed", "speed", True, f"{each_s * 1e3:.1f} ms a sweep; {advice}")
    yield from diagnosis.levels(still, working)
    if still.shape[1] == 2:
        yield diagnosis.ports_differ(still)
    if switch:
        trials = ((wait_s, alternate(4, wait_s)[1:]) for wait_s in sorted({*_SETTLES_S, settle_s}))
        yield diagnosis.settling(still, trials, settle_s)
    # The planned steps may be so coarse that the phase wraps between them.
    receiver.configure(_fine(sweep))
    fine_hz = receiver.frequency_hz
    receiver.rf(True)
    fine = alternate(1, _AMPLE_SETTLE_S)[0]
    receiver.check()
    receiver.configure(sweep)  # A later doctor takes the band that the receiver is left on.
    yield diagnosis.phase_slope(fine, fine_hz, config.receiver.phase_sign or "normal")


def _fine(sweep: Sweep) -> Sweep:
    """Return a sweep of small steps in the middle of the widest segment, and never outside it."""
    widest = max(sweep.as_segments(), key=lambda each: each.stop - each.start)
    middle_hz = round((widest.start + widest.stop) / 2)
    steps = min(int((widest.stop - middle_hz) // _FINE_STEP_HZ), _FINE_STEPS_EACH_WAY)
    reach_hz = steps * _FINE_STEP_HZ
    fine = {"start": middle_hz - reach_hz, "stop": middle_hz + reach_hz, "points": 2 * steps + 1}
    band = fine if steps else widest.model_dump()
    return sweep.model_copy(update=band | {"segments": (), "frequencies": ()})


def _test_move(connection: RangeConnection, name: str) -> Finding:
    positioner, clock = connection.station.positioner, connection.clock
    axis, start, text = positioner.axes[name].config, positioner.angle_deg, axis_named(name).text
    step = _TEST_MOVE / axis.scale
    step *= 1 if start[name] + step <= axis.limits[1] else -1
    began_s = clock.monotonic()
    for target in (start | {name: start[name] + step}, start):
        positioner.start(target)
        positioner.wait()
    speed = float(f"{2 * abs(step) / max(clock.monotonic() - began_s, 1e-6):.3g}")
    message = (
        f"went {'+' * (step > 0)}{text(step)} and back at {text(speed)}/s, ramps included. By eye, "
        "it should have followed the directions in docs/conventions.md; if not, set `reversed`"
    )
    return check("axis-motion", f"{name} motion", True, message)
