"""Whether a row's cycles lie close enough together for its field to be interpolated."""

import numpy as np

from rangectl.conditioning.motion.aliasing import AliasTest
from rangectl.conditioning.motion.row import Placed
from rangectl.conditioning.motion.stencil import Stencil
from rangectl.conditioning.wild import Screen
from rangectl.model.arrays import Mask
from rangectl.polarization.ellipse import Complex, Real, power

_MOST_MISS = 1e-4
"""This is −40 dB of the field within a step, or about 0.1 dB of level."""
_OVER_NOISE = 25.0
"""Noise alone does not reach this in a whole sphere."""
_MARGIN = 1.5
"""A run is stricter by this, since the reduction knows the noise and the lag a little better."""
NOISE_IN_FOURTH = 70
"""A fourth difference has this many times the noise's power."""


def misses_too_much(miss: Real, around: Real, of_noise: Real | float) -> Mask:
    """Return where interpolation fails. Each is a power: `around` is the field's within a step."""
    return np.asarray((miss > _MOST_MISS * around) & (miss > _OVER_NOISE * of_noise))


def roughness(sweeps: Complex) -> Real:
    """Return, by frequency, the noise that would make (cycle, sweep, frequency) this rough."""
    fourth = power(np.diff(sweeps, min(4, len(sweeps) - 1), axis=0))
    return np.asarray(np.median(fourth.mean(1), axis=0) / NOISE_IN_FOURTH)


def is_too_fast(placed: Placed, frequency_hz: Real, noise: Real | float) -> bool:
    """Return whether the reduction might flag any of a row, where one sweep has this `noise`."""
    row, screen = placed.row, Screen(frequency_hz)
    stencil = Stencil(placed.windows(row.targets_deg)[1], placed.nodes_deg, row.targets_deg)
    raw = row.read(stencil.span)
    made = stencil.apply(raw := screen.mended(raw, screen.wild(raw)), row.basis)
    around = (power(made.values) + power(made.slope) * row.step_deg**2).sum(1)
    of_noise = noise * made.noise_in_miss.sum(1)
    missed = misses_too_much(_MARGIN * power(made.misses).mean(0).sum(1), around, of_noise)
    return bool(missed.any() or AliasTest(frequency_hz).aliased(raw, stencil.in_span).any())
