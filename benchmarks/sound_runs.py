"""How many sound runs are refused, failed or spoilt, over seeded ranges of every kind.

Each run has an ordinary range's noise, echoes and small errors, and limits with room to spare.
`python -m benchmarks.sound_runs [COUNT [FIRST_SEED]]` prints each run that does not pass.
"""

import logging
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from rangectl.model.axes import AXES
from rangectl.results.summary import Summary
from rangectl.storage.runfile import open_run
from rangectl.system.errors import InputError
from tests.plans import FIXED, HAND_SWITCHED, HAND_TURNED, MOTOR_TURNED, run_plan

Changes = dict[str, Any]
CUT = {"azimuth": {"start": -90, "stop": 90, "step": 10}}
TWO_CHANNELS = FIXED | {"range.receiver.parameter": {"a": "A/R1", "b": "B/R1"}}


class Draw:
    """This is one seed's range, standard and antenna."""

    def __init__(self, seed: int, folder: Path) -> None:
        self.folder, self.random = folder, np.random.default_rng([seed, 26])
        between, one_of = self.random.uniform, self.one_of
        self.center_hz = float(one_of(1.5e9, 2.4e9, 5.8e9, 10e9, 15e9))
        self.horn = self.ellipse("horn", one_of(np.inf, 45, 35), between(-1, 1), between(9, 18))
        ratio_db = one_of(between(0.2, 3), between(3, 12), between(20, 40), np.inf)
        tilt_deg = one_of(0, 45, 90, between(-90, 90))
        self.feed = self.ellipse("feed", ratio_db, tilt_deg, between(-3, 7))
        self.simulation: Changes = {
            "seed": seed,
            "distance": (distance_m := between(2, 8)),
            # The readings are 50 to 90 dB above the noise, at an IF bandwidth of 1 kHz.
            "noise_floor": -20 * np.log10(42 * distance_m * self.center_hz / 1e9)
            - between(65, 105),
            "flex": {"phase": one_of(0, 0, between(-3, 3)), "gain": between(-0.01, 0.01)},
            "drift": {"common": {"gain": between(-0.1, 0.1), "phase": between(-2, 2)}},
            "roll_error": one_of(0, 0.05),
        }
        if one_of(False, True):
            level_db, echoes = between(-55, -40), int(self.random.integers(1, 7))
            self.simulation["chamber"] = {"echoes": echoes, "level": level_db, "seed": seed}
        self.beam = {"beamwidth": between(50, 80), "delay": one_of(0, between(0, 3e-9))}
        self.beam["offset"] = one_of([0, 0, 0], between(-0.03, 0.03, 3).tolist())

    def one_of(self, *options: Any) -> Any:
        return options[self.random.integers(len(options))]

    def ellipse(self, name: str, ratio_db: float, tilt_deg: float, gain_dbi: float) -> Changes:
        shape = {"axial_ratio": ratio_db, "sense": self.one_of("right", "left")}
        shape = {"sense": "linear"} if np.isinf(ratio_db) else shape
        return {"name": name, "tilt": tilt_deg, "gain": gain_dbi} | shape

    def sweep(self, *counts: int) -> Changes:
        half_hz, count = self.center_hz * self.one_of(0.01, 0.05, 0.15), self.one_of(*counts)
        ends = {"start": self.center_hz - half_hz, "stop": self.center_hz + half_hz}
        swept = {"frequencies": [self.center_hz]} if count == 1 else ends | {"points": count}
        # A glitch in a sweep of a few points cannot be told from the antenna, so is not sound.
        glitches = {"range.simulation.glitch_rate": self.one_of(0, 0.01) * (count > 50)}
        return {"sweep": swept | {"if_bandwidth": 1e3, "power": 0}} | glitches

    def limits(self, *, gain_only: bool = False) -> Changes:
        limit: Changes = {"region": {"cone": 0}}
        ratio_db = self.feed.get("axial_ratio", np.inf)
        if not gain_only:
            limit["axial_ratio"] = {"max": ratio_db + 4} if ratio_db < 12 else {"min": 14}
            limit |= {"sense": self.feed["sense"]} if ratio_db < 12 else {}
        limit["gain"] = {"min": self.feed["gain"] - 2, "max": self.feed["gain"] + 2}
        return {"measurement.limits": [limit]}

    def run(self, *changes: Changes, name: str = "plan", others: tuple[Any, ...] = ()) -> Summary:
        antennas = [self.horn, self.feed | self.beam, *others]
        own = {
            "range.simulation": self.simulation | {"antennas": antennas},
            "range.distance": self.one_of(None, self.simulation["distance"]),
            "calibration.standard": self.horn,
        }
        own |= self.sweep(1, 11, 51, 201) | self.limits()
        return run_plan(self.folder, own, *changes, name=name, ask=lambda _: True)

    def along_x(self) -> None:
        """Make the antenna and the standard linear, as a measurement of gain alone takes them."""
        self.feed = self.ellipse("feed", np.inf, 0, self.feed["gain"])
        self.horn = self.ellipse("horn", np.inf, 0, self.horn["gain"])


def live(*changes: Changes, points: tuple[int, ...] = (1, 11, 51, 201)) -> Callable[..., Summary]:
    return lambda draw: draw.run(draw.sweep(*points), *changes)


def scanning(scan: Changes, *changes: Changes, points: tuple[int, ...] = (1, 11, 51)) -> Any:
    return live({"measurement.scan": scan}, *changes, points=points)


def gain_only(draw: Draw) -> Summary:
    draw.along_x()
    changes = {"calibration.method": "copolar", "measurement.gain_only": True}
    scan = {"measurement.scan": draw.one_of(None, CUT)}
    return draw.run(FIXED, changes, scan, draw.limits(gain_only=True))


def gated(draw: Draw) -> Summary:
    band = {"start": draw.center_hz - 5e8, "stop": draw.center_hz + 5e8, "points": 401}
    return draw.run({"sweep": band | {"if_bandwidth": 1e3, "power": 0}, "gate": {"span": 2e-8}})


def reused(draw: Draw) -> Summary:
    same = draw.sweep(1, 11, 201) | {"range.calibrations": "library", "range.distance": None}
    repeat = draw.one_of(None, {"every": "10 min", "count": 3})
    draw.run(same, {"measurement": None, "calibration.repeat": repeat}, name="first")
    draw.simulation["seed"] += 10**6
    if draw.one_of(False, True):
        return draw.run(same)
    return draw.run(same, {"calibration": {"use": "latest"}, "measurement.scan": CUT})


def three_antennas(draw: Draw) -> Summary:
    between = draw.random.uniform
    others = tuple(
        draw.ellipse(name, between(15, 40), between(-90, 90), between(8, 15)) for name in "bc"
    )
    antennas = [{"name": "horn", "nominal_tilt": 0}, {"name": "b"}, {"name": "c"}]
    three = {"antennas": antennas, "distance": draw.simulation["distance"]}
    changes = {"three_antenna": three, "calibration.standard": {"name": "horn"}}
    return draw.run(changes, others=others)


def near_field(draw: Draw) -> Summary:
    """Two short dipoles a quarter wave apart, the rear one leading, have 4.77 dBi."""
    eighth_m = 3e8 / draw.center_hz / 8
    dipoles = [
        {"position": [0, 0, side * eighth_m], "direction": [1, 0, 0], "phase": -45 * side}
        for side in (-1, 1)
    ]
    draw.feed, draw.beam = {"name": "feed", "gain": 4.77}, {}
    draw.simulation["distance"] = distance_m = eighth_m * draw.random.uniform(40, 80)
    draw.simulation.pop("chamber", None)
    changes = {
        "range.simulation.antennas": [draw.horn, {"name": "feed", "dipoles": dipoles}],
        "measurement.scan": {"sphere": 15},
        "measurement.far_field": {"distance": distance_m},
    }
    return draw.run(draw.sweep(1, 3), changes)


def recorded(draw: Draw) -> Summary:
    """Save a live run's sweeps as another program would, and run a plan that lists them."""
    live_run = draw.run(
        draw.sweep(1, 11, 51, 201), {"measurement.scan": draw.one_of(None, CUT)}
    ).run
    assert live_run
    listed: Changes = {}
    with open_run(live_run) as run:
        for name in ("calibration", "measurement"):
            stage, listed[name] = run.stages[name], []
            for row, angles_deg in enumerate(stage.commanded_deg.tolist()):
                entry = dict(zip(AXES, angles_deg, strict=True))
                entry = {"roll": entry["roll"]} if name == "calibration" else entry
                for port in "AB":
                    sweep, table = stage.sweeps[row][stage.ports.index(port)], np.zeros((9, 1))
                    table = table * stage.frequency_hz
                    table[[0, 3, 4]] = stage.frequency_hz, sweep.real, sweep.imag
                    entry[port.lower()] = file = f"{name}_{row}_{port}.s2p"
                    np.savetxt(draw.folder / file, table.T, "%.12g", header="Hz S RI R 50")
                listed[name].append(entry)
    changes = {f"{name}.recorded": each for name, each in listed.items()}
    return draw.run(changes, {"range": None, "sweep": None}, name="recorded")


KINDS: dict[str, Callable[[Draw], Summary]] = {
    "boresight": live(points=(1, 11, 51, 201, 501)),
    "two cuts": scanning(CUT | {"roll": [0, 90]}),
    "a full turn": scanning({"azimuth": {"start": -180, "stop": 180, "step": 10}}),
    "raster": scanning({axis: {"start": -40, "stop": 40, "step": 10} for axis in AXES[:2]}),
    "sphere": scanning({"sphere": 15}, points=(1, 5)),
    "with a reference": scanning(CUT, {"measurement.reference": {"every": 5}}),
    "in motion": scanning({"azimuth": {"start": -60, "stop": 60, "step": 3}, "continuous": True}),
    "ratio method": live({"calibration.method": "ratio", "calibration.orientations": [0, 60, 120]}),
    "two channels": scanning(CUT, TWO_CHANNELS),
    "probe on a motor": scanning(CUT, MOTOR_TURNED),
    "probe turned by hand": live(HAND_TURNED),
    "switch thrown by hand": live(HAND_SWITCHED),
    "gain only": gain_only,
    "gated": gated,
    "calibration from the library": reused,
    "three antennas": three_antennas,
    "near field": near_field,
    "recorded": recorded,
}


def trouble(kind: str, seed: int) -> tuple[str, str]:
    """Return how a run ended and why, or two empty strings if it passed with nothing spoilt."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            summary = KINDS[kind](Draw(seed, Path(folder)))
        except InputError as error:
            return "refused", str(error)
    findings = summary.outcome.findings if summary.outcome else []
    bad = [e for e in findings if e.binds or (e.is_check and not e.passed)]
    if summary.verdict == "pass" and not bad:
        return "", ""
    how = "spoilt" if summary.verdict == "pass" else f"{summary.state}, {summary.verdict}"
    return how, "; ".join(f"[{each.code}] {each}" for each in bad) or summary.reason


def main(count: int = 540, first: int = 0) -> None:
    logging.disable(logging.WARNING)
    names, endings = list(KINDS), Counter[str]()
    for seed in range(first, first + count):
        how, why = trouble(kind := names[seed % len(names)], seed)
        endings[how or "passed"] += 1
        if how:
            print(f"seed {seed}, {kind}: {how}: {why}", flush=True)
    print(f"{count} runs of {len(names)} kinds: {dict(endings)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
