"""Made-up ranges, in plain NumPy and apart from both the simulator and the reduction.

A `Room` gives sweeps. `Room.reduce` reduces them in memory, and `Room.run` by way of files. Unless
a test says otherwise, the antenna is right-hand, with an axial ratio of 2 dB, a tilt of 30° and a
gain of 7 dBi.
"""

import json
from dataclasses import dataclass, field, replace

import numpy as np

import rangectl
from rangectl.calibration.standard import resolve_standard
from rangectl.model.axes import AXES
from rangectl.model.channel import channels_of
from rangectl.model.positions import Positions
from rangectl.model.probe import Probe, ProbeKind
from rangectl.plan.calibration import Calibration
from rangectl.plan.measurement import Measurement
from rangectl.plan.plan import Gate, Plan
from rangectl.plan.uncertainty import Uncertainty
from rangectl.results.reduce import reduce_run
from rangectl.storage.recipe import Recipe
from rangectl.storage.run import Run, Status
from rangectl.storage.setup import Setup
from rangectl.storage.stage import Stage
from tests.plans import error_db, jones_of

BAND_HZ = np.linspace(1.8e9, 2.6e9, 401)
RATIO_DB, TILT_DEG, GAIN_DBI = 2.0, 30.0, 7.0
LEVEL = 10 ** (-50 / 20)
"""What an isotropic antenna gives on a matched port."""
PROBE = np.array([[1, 0.05 + 0.04j], [-0.07j, 0.85]])
PORT_DELAYS_S = np.array([[22e-9], [22.7e-9]])
HORN = {"name": "horn", "sense": "linear", "tilt": 0, "gain": 10}
HORN["uncertainty"] = {"ellipticity": 0, "tilt": 0, "gain": 0}
EXACT = {"distance": 0, "mismatch": 0, "pad": 0, "echoes": 0, "flex": 0}
"""A room has none of these errors, and its plans say so: assumed ones would hide the others."""
_PORTS = {1: "A", 2: "AB", 4: "ABAB"}


def band(points):
    return np.linspace(BAND_HZ[0], BAND_HZ[-1], points)


def turned(jones, angle_deg):
    """`jones` is (2, frequency)."""
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return np.array([[cos, -sin], [sin, cos]]) @ jones


def resonance(frequency_hz, center_hz, q):
    return 1 / (1 + 1j * q * (frequency_hz / center_hz - center_hz / frequency_hz))


def delayed(frequency_hz, delay_s):
    return np.exp(-2j * np.pi * frequency_hz * delay_s)


def antenna(frequency_hz=BAND_HZ, ratio_db=RATIO_DB, tilt_deg=TILT_DEG, gain_dbi=GAIN_DBI):
    upright = np.array([[1], [-1j * 10 ** (-ratio_db / 20)]]) * np.ones(len(frequency_hz))
    return turned(upright / np.linalg.norm(upright, axis=0), tilt_deg) * 10 ** (gain_dbi / 20)


def _listed(positions):
    return positions if isinstance(positions, list) else [({}, positions)]


@dataclass
class Room:
    frequency_hz: np.ndarray = field(default_factory=BAND_HZ.copy)
    signal_to_noise_db: float = 70
    """This is for the usual antenna's readings."""
    echoes: int = 0
    echo_db: float = -38
    echo_delays_s: tuple = (18e-9, 120e-9)
    seed: int = 0
    probe: np.ndarray = field(default_factory=PROBE.copy)
    port_delays_s: np.ndarray = field(default_factory=PORT_DELAYS_S.copy)
    kind: ProbeKind = ProbeKind.RECORDED
    """Any other kind makes it a live range, which sweeps the standard twice on each port."""

    def __post_init__(self):
        self.random = np.random.default_rng(self.seed)
        self.delays_s = self.random.uniform(*self.echo_delays_s, self.echoes)
        self.is_live = self.kind is not ProbeKind.RECORDED

    def gaussian(self, *shape):
        return self.random.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)

    def sweeps(self, jones, repeats=1):
        """Return (sweep, frequency), of ports A and B in turn.

        The echoes keep their delays, and change with every mount and turn.
        """
        hz, direct = self.frequency_hz, jones
        for delay_s in self.delays_s:
            mixing = np.linalg.qr(self.gaussian(2, 2)).Q * np.exp(7j * self.random.random())
            jones = jones + 10 ** (self.echo_db / 20) * mixing @ direct * delayed(hz, delay_s)
        clean = np.tile(self.probe @ jones * delayed(hz, self.port_delays_s), (repeats, 1))
        noise = 10 ** ((GAIN_DBI - self.signal_to_noise_db) / 20) * self.gaussian(*clean.shape)
        return LEVEL * (clean + noise)

    def horn(self, roll_deg):
        along_x = np.array([[10 ** (HORN["gain"] / 20)], [0]]) * np.ones(len(self.frequency_hz))
        return self.sweeps(turned(along_x, -roll_deg), 1 + self.is_live)

    def stage(self, positions):
        """Return a finished stage, with a sweep each second. A sweep of NaN was not taken."""
        angles_deg = np.array([[at.get(name, 0) for name in AXES] for at, _ in positions], float)
        sweeps = np.array([each for _, each in positions], complex)
        count, each = sweeps.shape[:2]
        time_s = 1.8e9 + np.arange(count * each).reshape(count, each)
        channels, places = channels_of(_PORTS[each]), Positions.listed(angles_deg)
        return replace(
            Stage.planned(self.frequency_hz, Probe(self.kind), channels, places),
            sweeps=sweeps,
            read_back_deg=angles_deg,
            time_s=time_s[:, 0],
            sweep_time_s=time_s,
            done=np.ones(count, bool),
            skipped=np.isnan(sweeps).all(-1),
            setup=Setup(simulated=True if self.is_live else None),
            noise_bandwidth_hz=1e3 if self.is_live else None,
        )

    def reduce(
        self,
        positions,
        *,
        horn=None,
        calibration=(),
        measurement=(),
        gate=None,
        uncertainty=(),
        **top,
    ):
        """Return the `Results` of a run that is only in memory.

        `positions` is one position's sweeps, or a list of (angles, sweeps). `horn` has the
        standard's sweeps by roll. The rest are sections of a plan.
        """
        stages, config, standard = {}, Calibration(ideal=True), None
        if calibration != "none":
            horn = horn or {roll: self.horn(roll) for roll in (0, 90)}
            config = Calibration(**{"standard": HORN, "orientations": [*horn]} | dict(calibration))
            standard = resolve_standard(config.standard, self.frequency_hz)
            stages["calibration"] = self.stage([({"roll": r}, each) for r, each in horn.items()])
        stages["measurement"] = self.stage(_listed(positions))
        plan = Plan.model_construct(
            calibration=config,
            measurement=Measurement(**{"aut": {"name": "cp"}} | dict(measurement)),
            gate=gate and Gate(**gate),
            uncertainty=Uncertainty(**EXACT | dict(uncertainty)),
            **top,
        )
        known = {"calibration": config, "standard": standard} if standard else {}
        return Results(Run("room", 0, plan, "room", stages, status=Status("complete"), **known))

    def save(self, path, sweep):
        rows = np.column_stack([self.frequency_hz, sweep.real, sweep.imag])
        np.savetxt(path, rows, ["%.17g", "%.12g", "%.12g"], header="Hz S RI R 50")
        return path.name

    def files(self, folder, name, sweeps):
        ports = zip("ab", sweeps, strict=True)
        return {port: self.save(folder / f"{name}_{port}.s1p", each) for port, each in ports}

    def run(self, folder, positions, *, horn=None, calibration=(), measurement=(), **top):
        """Save the sweeps and a plan that reads them, and run it. Arguments are as for `reduce`."""
        horn = horn or {roll: self.horn(roll) for roll in (0, 90)}
        standard = [{"roll": r} | self.files(folder, f"h{r}", s) for r, s in horn.items()]
        recorded = [
            angles | self.files(folder, f"m{at}", sweeps)
            for at, (angles, sweeps) in enumerate(_listed(positions))
        ]
        content = {
            "parameter": "S11",
            "uncertainty": EXACT,
            "calibration": {"standard": HORN, "recorded": standard} | dict(calibration),
            "measurement": {"aut": {"name": "cp"}, "recorded": recorded} | dict(measurement),
        }
        (plan := folder / "plan.yaml").write_text(json.dumps(content | top, indent=1))
        return rangectl.run(plan, folder / f"run{len(list(folder.glob('run*.log')))}.h5")


class Results:
    """A run's reduction. Each column of its field is an attribute, by position and frequency."""

    def __init__(self, run):
        self.outcome, _, self.field, self.figures, self.tables = reduce_run(run, Recipe())
        self.exit_status = self.outcome.conclude(run.status.state).exit_status
        for name in self.field.columns if self.field else ():
            setattr(self, name, self.field.read(name))

    def flagged(self, flag):
        return self.flags & flag != 0

    def held(self, ratio_db=RATIO_DB, tilt_deg=TILT_DEG, gain_dbi=GAIN_DBI):
        """Return the share of the intervals that hold the truth: for axial ratio, tilt and gain."""
        each = [
            (self.axial_ratio_low_db <= ratio_db) & (self.axial_ratio_high_db >= ratio_db),
            np.abs((self.tilt_deg - tilt_deg + 90) % 180 - 90) <= self.tilt_uncertainty_deg,
            np.abs(self.gain_dbi - gain_dbi) <= self.gain_uncertainty_db,
        ]
        return np.mean(each, axis=(1, 2))


def at_two_rolls(room, jones, port_b=1.0):
    second = room.sweeps(turned(jones, -45)) * [[1], [port_b]]
    return [({}, room.sweeps(jones)), ({"roll": 45}, second)]


def errors_db(found, truth):
    """Return the errors of polarization and of gain at the first position, by frequency."""
    reported = jones_of(found.axial_ratio_db, found.tilt_deg, found.sense)[0]
    gain_db = getattr(found, "gain_dbi", [np.nan])[0] - 20 * np.log10(np.linalg.norm(truth, axis=0))
    return error_db(reported, truth.T), np.abs(gain_db)


def assert_exact(found, truth):
    polarization_db, gain_db = errors_db(found, truth)
    assert polarization_db.max() < -100
    assert gain_db.max() < 1e-4


def flagged(run, flag):
    """Return where a run's results file has this flag, by position and frequency."""
    return rangectl.load(run).read("flags") & flag != 0


def codes(results):
    """Return the codes of all that has not passed, in `Results` or a summary."""
    return [each.code for each in results.outcome.findings if not each.passed]


def finding(results, code):
    (found,) = (each for each in results.outcome.findings if each.code == code)
    return found


def failed(results):
    """Return the names of the checks that have not passed."""
    return [each.name for each in results.outcome.failures]
