"""How often the 95% intervals hold the truth among echoes, with every assumed term stated as zero.

Every case is a made-up range from tests/chambers.py, reduced in memory.
"""

import numpy as np

from tests.chambers import GAIN_DBI, Room, antenna, resonance

SEEDS = 20
LATE_NS = [(1, 2), (2, 4), (4, 10), (10, 30), (18, 120)]
CASES = {
    "4 echoes at −30 dB": {},
    "1 echo at −30 dB": {"echoes": 1},
    "4 echoes at −45 dB": {"echo_db": -45},
    "30 echoes at −42 dB": {"echoes": 30, "echo_db": -42},
    "4 echoes at −38 dB, and as much noise": {"echo_db": -38, "signal_to_noise_db": 35},
    "A 12 ns gate": {"gate": {"span": 12e-9}},
    "A resonance, a tenth of the sweep wide": {"width": 0.1},
    "A sweep of 6 GHz": {"span_hz": 6e9, "points": 801},
    "A sweep of 1 GHz": {"span_hz": 1e9},
    "A sweep of 200 MHz": {"span_hz": 2e8},
    "21 frequencies": {"points": 21},
}
"""Each case changes a sweep of 401 frequencies in 2 GHz, with four echoes at −30 dB."""


def held(seed: int, span_hz=2e9, points=401, gate=None, width=None, **changes) -> np.ndarray:
    """Return the shares of one chamber's intervals that hold: axial ratio, tilt and gain."""
    hz = 15e9 + np.linspace(-span_hz / 2, span_hz / 2, points)
    own = resonance(hz, 15e9, 15e9 / span_hz / width) if width else 1
    room = Room(hz, seed=seed, **{"echoes": 4, "echo_db": -30} | changes)
    found = room.reduce(room.sweeps(antenna(hz) * own), gate=gate)
    return found.held(gain_dbi=GAIN_DBI + 20 * np.log10(np.abs(own)))


def main() -> None:
    print("The least of the three shares, with echoes this many ns late:", *LATE_NS)
    for name, case in CASES.items():
        shares = []
        for late_s in np.array(LATE_NS) * 1e-9:
            each = [held(seed, echo_delays_s=tuple(late_s), **case) for seed in range(SEEDS)]
            shares.append(f"{np.mean(each, axis=0).min():.0%}")
        print(f"| {name} | {' | '.join(shares)} |", flush=True)
    alone = [held(seed, echoes=0, signal_to_noise_db=45) for seed in range(SEEDS)]
    print(f"Noise alone: {np.mean(alone):.1%}")


if __name__ == "__main__":
    main()
