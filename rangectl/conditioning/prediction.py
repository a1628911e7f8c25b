"""Linear prediction along frequency: beyond a trace's ends, and across samples that are missing.

A trace is a sum of a few delays, so each sample follows from those before it.
"""

import numpy as np

from rangectl.model.arrays import Mask
from rangectl.polarization.ellipse import Complex, power

_ORDER = 24
_FILL_ROUNDS = 3
_FILL_REACH = 150
"""The model is fitted to this many samples on each side of a missing one."""


def _burg(traces: Complex, order: int, stride: int = 1) -> Complex:
    """Return each trace's a[0..order], with a[0] = 1, that minimize Σ a[k]·x[n − k·stride]."""
    a = np.zeros((len(traces), order + 1), complex)
    a[:, 0] = 1
    # Once a trace is explained to within rounding, further terms would only fit that.
    floor = 1e-24 * power(traces).sum(-1) + np.finfo(float).tiny
    ahead = behind = traces
    for m in range(1, order + 1):
        ahead, behind = ahead[:, stride:], behind[:, :-stride]
        energy = (np.vecdot(ahead, ahead) + np.vecdot(behind, behind)).real
        k = (-2 * np.vecdot(behind, ahead) / (energy + floor))[:, None]
        a[:, : m + 1] += k * a[:, m::-1].conj()
        ahead, behind = ahead + k * behind, behind + k.conj() * ahead
    return a


def _continued(traces: Complex, count: int) -> Complex:
    """Return the `count` samples that follow each trace.

    A finely sampled trace is predicted from every few samples, so that the model reaches as far
    back as it must go on.
    """
    order = min(_ORDER, traces.shape[-1] // 3)
    stride = int(np.clip(round(count / 2 / order), 1, traces.shape[-1] // 3 // order))
    known = traces[:, -max(2 * count, 6 * order * stride) :]
    weights = -_burg(known, order, stride)[:, None, :0:-1]
    steps = -(-count // stride)
    values = np.empty((len(traces), order + steps, stride), complex)
    values[:, :order] = known[:, -order * stride :].reshape(-1, order, stride)
    for at in range(steps):
        values[:, order + at] = (weights @ values[:, at : order + at])[:, 0]
    return values[:, order:].reshape(len(traces), -1)[:, :count]


def extended(traces: Complex, count: int) -> Complex:
    """Return the traces with `count` more samples at each end of the last axis."""
    flat = traces.reshape(-1, traces.shape[-1])
    whole = [_continued(flat[:, ::-1], count)[:, ::-1], flat, _continued(flat, count)]
    return np.concatenate(whole, -1).reshape(*traces.shape[:-1], -1)


def refined(trace: Complex, missing: Mask) -> Complex:
    """Return one trace, with the rough guesses at its `missing` samples made to fit the others."""
    trace, places = trace.copy(), np.flatnonzero(missing)
    for group in np.split(places, np.flatnonzero(np.diff(places // _FILL_REACH)) + 1):
        first = max(group[0] - _FILL_REACH, 0)
        part, at = trace[first : group[-1] + _FILL_REACH], group - first
        spikes = np.arange(len(part)) == at[:, None]
        for _ in range(_FILL_ROUNDS):
            a = _burg(part[None], min(_ORDER, len(part) // 4))[0]
            effects = np.transpose([_errors(each, a) for each in spikes])
            part[at] -= np.linalg.lstsq(effects, _errors(part, a))[0]
    return trace


def _errors(trace: Mask | Complex, a: Complex) -> Complex:
    """Return the errors of forward prediction, and then those of backward prediction."""
    return np.concatenate([np.convolve(trace, each, "valid") for each in (a, a[::-1].conj())])
