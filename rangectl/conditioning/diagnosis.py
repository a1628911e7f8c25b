"""Checks of a range, from repeated sweeps. Sweeps are (round, port, frequency).

`still` ones were taken with the switch at rest, and `working` ones with it alternating.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from rangectl.conditioning.likeness import mean_delay_s
from rangectl.model.findings import Finding, check
from rangectl.polarization.ellipse import Complex, Real, decibels, power

_ENOUGH_DB = 40.0
_NO_SIGNAL_DB = 10.0
_MORE_SCATTER_DB = 6.0
_ROUNDING = 1e-20
_FIRST_POINTS = 3
"""An unsettled switch spoils the start of a sweep."""


def _noise(sweeps: Complex) -> Real:
    """Return the variance of the sweeps, as (port, frequency)."""
    floor = _ROUNDING * power(sweeps).mean(0)
    return np.asarray(np.maximum(np.var(sweeps, axis=0, ddof=1), floor))


def levels(still: Complex, working: Complex) -> Iterator[Finding]:
    signal, noise = np.median(power(still.mean(0)), -1), _noise(still).mean(-1)
    ratio_db, more_db = decibels(signal / noise), decibels(_noise(working).mean(-1) / noise)
    for port, name in enumerate("AB"[: len(signal)]):
        relative = working[:, port] / working[:, port].mean(0)
        scatter_db = np.median(np.std(decibels(power(relative)), axis=0))
        scatter_deg = np.median(np.std(np.angle(relative, deg=True), axis=0))
        message = (
            f"{decibels(signal[port]):.1f} dB, {ratio_db[port]:.0f} dB above the noise; scatter at "
            f"working speed {scatter_db:.2g} dB and {scatter_deg:.2g}°"
        )
        trouble = ""
        if ratio_db.max() < _ENOUGH_DB:
            trouble = (
                "That is too weak. Check that an antenna is mounted and pointed, the cables and "
                "the receiver's parameter; then raise the power or narrow the IF bandwidth"
            )
        elif more_db[port] > _MORE_SCATTER_DB:
            trouble = (
                f"Switching adds {more_db[port]:.0f} dB of scatter. Check the switch's settle "
                "time, its drive voltage and its connectors"
            )
        elif ratio_db[port] < _NO_SIGNAL_DB:
            trouble = (
                "There is no signal. Check this port's cable; or, if the antenna is linear and "
                "square to the probe, roll it to 45° and try again"
            )
        message += f". {trouble}" if trouble else ""
        yield check("port-signal", f"port {name}", not trouble, message)


def ports_differ(still: Complex) -> Finding:
    a, b = still.mean(0)
    apart, level = power(a - b).mean(), (power(a) + power(b)).mean() / 2
    noise = _noise(still).mean() * 2 / len(still)
    if level < noise * 100:
        message = "cannot be told apart: there is no signal on either"
        return check("ports-differ", "ports", False, message)
    if apart > 10 * noise and apart > 1e-3 * level:
        return check("ports-differ", "ports", True, "A and B give different traces")
    message = "A and B read the same: the switch looks stuck"
    advice = "Check its channel, its drive cable and its supply"
    return check("ports-differ", "ports", False, f"{message}. {advice}")


def settling(still: Complex, trials: Iterable[tuple[float, Complex]], set_s: float) -> Finding:
    """Find the switch's settling time from `trials`: ever longer waits, each with its sweeps."""
    start = slice(0, _FIRST_POINTS)
    truth, noise = still.mean(0)[:, start], _noise(still)[:, :30].mean()
    # Drift of 0.3% of the step between the ports is allowed for.
    allowed = 4 * noise + 1e-5 * power(truth[0] - truth[1]).mean()
    for wait_s, sweeps in trials:
        if power(sweeps[..., start] - truth).mean() <= allowed:
            message = f"needs {wait_s * 1e3:g} ms or less, and settle is {set_s * 1e3:g} ms"
            if wait_s > set_s:
                message += f". Set the switch's settle to {wait_s * 2e3:g} ms"
            return check("switch-settling", "switch settling", wait_s <= set_s, message)
    message = "sweeps after switching never match those at rest. Check the switch, and for drift"
    return check("switch-settling", "switch settling", False, message)


def phase_slope(traces: Complex, frequency_hz: Real, phase_sign: str) -> Finding:
    """Check that phase falls with frequency. `traces` is (port, frequency), in even steps."""
    trace = traces[power(traces).sum(-1).argmax()]
    trace = trace.conj() if phase_sign == "reversed" else trace
    passed = True
    if (delay_s := mean_delay_s(trace, frequency_hz)) is None:
        message = "cannot be told: the band is too narrow, or the signal too weak"
    elif passed := bool(delay_s > 0):
        message = f"falls with frequency, as for a delay of {delay_s * 1e9:.1f} ns"
    else:
        message = (
            f"rises with frequency, as for a delay of {delay_s * 1e9:.1f} ns, which would mirror "
            "every sense. Check the receiver's phase_sign; or whether its reference cable is "
            "longer than the path through the range"
        )
    return check("phase-slope", "phase slope", passed, message)
