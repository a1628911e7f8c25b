"""The main lobe and the highest sidelobe of a scan of many cuts, at one frequency.

A lobe is a sidelobe if every way from it to the peak passes through a dip, and below half power.
So a main lobe may have any shape, such as a fan or a ring.
"""

from typing import NamedTuple

import numpy as np

from rangectl.analysis.figures.lobes import (
    LEAST_RISE,
    ROUNDING,
    SAMPLES_TO_SHOW_NOISE,
    SHARP_DB,
    Sidelobe,
    prominence,
)
from rangectl.analysis.figures.peaks import top_of
from rangectl.analysis.figures.rings import Rings
from rangectl.model.arrays import Indices, Mask
from rangectl.model.figures import IN_BEAM_DB
from rangectl.polarization.ellipse import Real
from rangectl.polarization.frames import unit_vectors

_HALF_POWER, _IN_BEAM = 0.5**0.5, 10 ** (-IN_BEAM_DB / 20)
_MOST_WINDOWS, _MOST_PATCHES = 1000, 8
_PATCH = np.mgrid[-6:7, -6:7].reshape(2, -1) / 8
_NO_RISE_DB = 0.01
_ON_A_RIDGE = 0.68
"""A cell's diagonal crosses no null if another corner has this share of its lower end."""


class Lobes(NamedTuple):
    in_main: Mask
    """These directions lie in the main lobe, above half power."""
    cuts_are_planes: bool
    """The main lobe lies on the rings' axis or goes round it, so each cut is through its axis."""
    sidelobe: Sidelobe


def is_ring(round_it: Real, inside: float) -> bool:
    """Tell a ring from a tilted beam, by the amplitude round a cone and that on its axis."""
    return bool(np.fmin.reduce(round_it) > min(_HALF_POWER, np.fmax(inside, 0.5)))


def _passes(height: Real, pairs: Indices, seeds: Indices) -> tuple[Real, Mask]:
    """Return the lowest point on each direction's highest way to a seed; and which are tops."""
    first, second = pairs
    # The ramp makes one top of a plateau.
    ramped, up = height + np.linspace(1e-12, 0, len(height)), np.arange(len(height))
    rises = ramped[second] > ramped[first]
    low, high = np.where(rises, first, second), np.where(rises, second, first)
    up[low] = high
    while ((further := up[up]) != up).any():
        up = further
    # Only the ways from one top's slopes to another's are left to follow.
    is_top = up == np.arange(len(up))
    top = (np.cumsum(is_top) - 1)[up]
    crossing = np.flatnonzero(top[low] != top[high])
    ends, dips = top[[low[crossing], high[crossing]]], np.tile(height[low[crossing]], 2)
    here, there = ends.ravel(), ends[::-1].ravel()
    passes = np.full(is_top.sum(), -1.0)
    np.maximum.at(passes, top[seeds], height[seeds])
    while (better := np.flatnonzero((way := np.minimum(passes[there], dips)) > passes[here])).size:
        np.maximum.at(passes, here[better], way[better])
    return np.minimum(passes[top], height), is_top


def _prominence(rings: Rings, amplitude: Real) -> tuple[float, float]:
    """Return the lesser of what the noise asks for along θ and across it, as `prominence` does."""
    in_beam = np.flatnonzero(amplitude[:-1] > _HALF_POWER)
    some = np.union1d(
        np.arange(0, len(rings), len(rings) // _MOST_WINDOWS + 1),
        in_beam[:: 10 * len(in_beam) // _MOST_WINDOWS + 1],
    )
    by_ring, ratios, floors = np.bincount(rings.ring[in_beam]), [], []
    most = len(rings) if rings.is_pole[rings.ring[in_beam]].any() else by_ring.max()
    for line, count in enumerate([np.count_nonzero(by_ring), most * rings.is_surface]):
        windows = amplitude[rings.lines[0][:, line, some]].T
        whole = windows[None, ~np.isnan(windows).any(1)]
        ratio, floor = prominence(whole, np.array([count]), len(rings))
        # With few samples across the beam, the pattern itself would pass for noise.
        ratios += [ratio.item()] * int(count >= 2 * SAMPLES_TO_SHOW_NOISE)
        floors += [floor.item()] * int(count >= SAMPLES_TO_SHOW_NOISE)
    return min(ratios, default=LEAST_RISE), min(floors, default=ROUNDING)


def _rises_db(rings: Rings, amplitude: Real, tops: Indices, steps_deg: Real) -> Real:
    """Return how far the level rises beside each of some samples, within their cells."""
    theta_deg = rings.theta_deg[rings.ring[tops]] + _PATCH[0][:, None] * steps_deg
    phi_deg = rings.phi_deg[tops] + _PATCH[1][:, None] * rings.step_deg[tops]
    toward = unit_vectors(theta_deg.ravel(), phi_deg.ravel())[0] @ rings.frame.T
    near = rings.between(amplitude[:, None], toward).reshape(theta_deg.shape)
    return np.asarray(20 * np.log10(np.fmax.reduce(near) / amplitude[tops]))


@np.errstate(divide="ignore", invalid="ignore")
def find_lobes(rings: Rings, level_db: Real, behind: Indices) -> Lobes:
    """Take the level by direction. The directions `behind` the peak count as a main lobe too."""
    (near, angle_deg), (along, others) = rings.lines, rings.pairs
    # One sample that is missing cannot hide a lobe that the step would show.
    level_db, missing = level_db.copy(), np.flatnonzero(np.isnan(level_db[:-1]))
    level_db[missing] = level_db[near[1:4:2, 0, missing]].mean(0)
    level_db -= np.nanmax(level_db)
    amplitude = np.maximum(np.exp(level_db * (np.log(10) / 20)), ROUNDING)
    height, peak = np.nan_to_num(amplitude, nan=-1), int(np.nanargmax(amplitude))
    poles, ring = rings.starts[:-1][rings.is_pole], rings.ring[peak]
    own = poles[rings.theta_deg[rings.ring[poles]] == 180 * (rings.theta_deg[ring] > 90)]
    round_it = amplitude[slice(*rings.starts[ring : ring + 2])]
    goes_round = is_ring(round_it, amplitude[own].max(initial=0))
    edge = min(_HALF_POWER, 0.9 * np.nanmin(round_it)) if goes_round else _HALF_POWER
    if on_axis := goes_round or bool((height[poles] > _IN_BEAM).any()):
        # Each cut crosses the beam, so a lobe in one counts though another has no dip before it.
        others = others[:, height[others[0]] > edge]
        height[poles[(height[poles] < edge) & (height[poles].max(initial=0) > _IN_BEAM)]] = -1
    is_joined = height[others[2:]].max(0) > _ON_A_RIDGE * height[others[:2]].min(0)
    pairs = np.c_[along, others[:2, is_joined]]
    if missing.size or on_axis:
        pairs = pairs[:, (height[pairs] > 0).all(0)]
    passes, is_top = _passes(height, pairs, np.append(behind, peak))
    ratio, floor = _prominence(rings, amplitude)
    is_aside = is_top & (passes > 0) & (passes < edge) & (height > passes * ratio + floor)
    lines = 2 if rings.is_surface and not on_axis else 1
    is_rim = np.isnan(amplitude[near[1:4:2, :lines]]).any((0, 1))
    ceiling = np.fmax.reduce(amplitude[:-1][is_rim], initial=floor)
    cut_off = height[passes < 0].max(initial=0)
    tops = np.append(np.flatnonzero(is_aside & (height > 0.7 * (height * is_aside).max())), peak)
    top = top_of(angle_deg[..., tops], level_db[near[..., tops]], 20)
    rise_db = np.minimum(top.rise_db, 1) * np.isfinite(top.rise_db)
    # Across cuts that are far apart, a parabola means nothing.
    rise_db[1] *= rings.is_surface & (~top.is_coarse[1] | (not on_axis))
    tops_db = np.fmax.reduce(level_db[near[1:4, 0, tops]]) + rise_db.sum(0)
    # The two parabolas both climb a lobe that lies aslant, so the highest get a closer look.
    aslant = np.flatnonzero((rise_db > _NO_RISE_DB).all(0) & ~rings.is_pole[rings.ring[tops]])
    if (own := aslant[np.argsort(tops_db[aslant])[-_MOST_PATCHES:]]).size:
        rises_db = _rises_db(rings, amplitude, tops[own], top.step_deg[0, own])
        tops_db[own] = level_db[tops[own]] + np.fmax(rises_db, rise_db[:, own].max(0))
    tops_db = np.append(tops_db[:-1] - tops_db[-1], -np.inf)
    rises_on = np.isinf(top.rise_db[:lines].sum(0))
    best = int((tops_db - 0.5 * rises_on).argmax())
    steps_deg = top.step_deg * (top.curvature_db > SHARP_DB)
    sidelobe = Sidelobe(
        tops_db[best],
        20 * np.log10(ceiling),
        bool(rises_on[best]),
        step_deg=steps_deg[:lines, [best, -1]].max(),
        across_deg=0 if on_axis else steps_deg[1, best],
        hidden_db=20 * np.log10(cut_off),
    )
    is_in_beam = (passes[poles] > edge) & (amplitude[poles] > _IN_BEAM)
    return Lobes(passes > edge, goes_round or bool(is_in_beam.any()), sidelobe)
