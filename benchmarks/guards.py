"""How often each guard misses a fault or gives a false alarm.

Every case is a made-up range from tests/chambers.py, reduced in memory.
"""

import sys
from collections.abc import Callable, Iterator

import numpy as np

from tests.chambers import Room, antenna, at_two_rolls, codes, delayed, resonance

SEEDS = 40
ALARMS = {"only-noise", "standard-may-be-noise", "rolls-disagree", "rising-phase", "wild-samples"}


def outcome(room: Room, positions, **options) -> set[str]:
    """Return the codes of the guards that warned, and of the checks that failed."""
    found = room.reduce(positions, **options)
    binding = (each for each in found.outcome.findings if each.binds)
    return ALARMS.intersection(codes(found)) | {e.code for e in (*found.outcome.failures, *binding)}


def some_room(seed: int, frequency_hz=None) -> Room:
    """With 40 to 80 dB of signal-to-noise, and up to six echoes at −38 dB."""
    random = np.random.default_rng([seed, 1])
    if frequency_hz is None:
        frequency_hz = np.linspace(1.8e9, 2.6e9, random.choice([201, 401, 801]))
    return Room(frequency_hz, random.uniform(40, 80), int(random.integers(7)), seed=seed)


def ringing(room: Room, low_q: float, high_q: float):
    center_hz, q = room.random.uniform(2e9, 2.4e9), room.random.uniform(low_q, high_q)
    return resonance(room.frequency_hz, center_hz, q)


def plain(frequency_hz=None, shape: Callable = lambda room: 1, **options) -> Callable:
    def case(seed: int) -> set[str]:
        room = some_room(seed, frequency_hz)
        jones = antenna(room.frequency_hz) * shape(room)
        return outcome(room, at_two_rolls(room, jones), **options)

    return case


def sound_cases() -> Iterator[tuple[str, Callable]]:
    gate = {"gate": {"span": "20 ns"}}
    segments = np.r_[np.linspace(1.8e9, 2e9, 51), np.linspace(2.4e9, 2.6e9, 101)]

    def back_lobe(seed):
        room = some_room(seed)
        later = 10 ** room.random.uniform(0, 1) * delayed(
            room.frequency_hz, room.random.uniform(18e-9, 80e-9)
        )
        sweeps = room.sweeps(0.05 * antenna(room.frequency_hz) * (1 + later))
        return outcome(room, [({"azimuth": 180}, sweeps)], **gate)

    yield "a plain antenna", plain()
    yield "ringing, ungated", plain(shape=lambda room: ringing(room, 10, 100))
    yield "a null of 40 dB", plain(shape=lambda room: 1 - 0.99 * ringing(room, 10, 60))
    yield "a signal 30 dB weaker", plain(shape=lambda room: 0.03)
    yield "one frequency", plain(np.array([2.2e9]))
    yield "five frequencies", plain(np.linspace(1.8e9, 2.6e9, 5))
    yield "two segments", plain(segments)
    yield "gated", plain(**gate)
    yield "gated, a back lobe under a stronger echo", back_lobe


def faults() -> Iterator[tuple[str, str, Callable]]:
    def cut(seed):
        room = some_room(seed)
        jones = antenna(room.frequency_hz) * ringing(room, 20, 100)
        return outcome(room, room.sweeps(jones), gate={"span": "20 ns"})

    def glitch(size, q=0):
        def case(seed):
            room = some_room(seed)
            sweeps = room.sweeps(antenna(room.frequency_hz) * ringing(room, q, q))
            at = room.random.integers(2), room.random.integers(sweeps.shape[1])
            sweeps[at] *= 1 + size * np.exp(7j * room.random.random())
            return outcome(room, sweeps)

        return case

    def noise(points):
        def case(seed):
            room = Room(np.linspace(2.4e9, 2.5e9, points), -60, seed=seed)
            return outcome(room, room.sweeps(antenna(room.frequency_hz)))

        return case

    def rolls(seed):
        room = some_room(seed)
        return outcome(room, at_two_rolls(room, antenna(room.frequency_hz), np.exp(0.35j)))

    def mirrored(seed):
        room = some_room(seed)
        horn = {roll: room.horn(roll).conj() for roll in (0, 90)}
        return outcome(room, room.sweeps(antenna(room.frequency_hz)).conj(), horn=horn)

    yield "a 20 ns gate on a Q of 20 to 100", "gate", cut
    yield "one sample off by its own size", "wild-samples", glitch(1)
    yield "one sample off by 30%", "wild-samples", glitch(0.3)
    yield "one sample off by its own size, at a Q of 30", "wild-samples", glitch(1, 30)
    yield "noise only, at 41 frequencies", "calibration-signal", noise(41)
    yield "noise only, at 11 frequencies", "calibration-signal", noise(11)
    yield "port B 20° off at one roll", "rolls-disagree", rolls
    yield "the other phase sign", "rising-phase", mirrored


def main() -> None:
    parts = sys.argv[1:] or ["sound", "faults"]
    for name, case in sound_cases() if "sound" in parts else ():
        raised = [each for seed in range(SEEDS) if (each := case(seed))]
        print(f"{name}: {len(raised)} of {SEEDS} alarms", *set().union(*raised), flush=True)
    for name, alarm, case in faults() if "faults" in parts else ():
        missed = sum(alarm not in case(seed) for seed in range(SEEDS))
        print(f"{name}: {missed} of {SEEDS} missed", flush=True)


if __name__ == "__main__":
    main()
