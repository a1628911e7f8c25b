"""An antenna off the axes, against the exact fields of dipoles and against a closed form."""

import numpy as np
import pytest

import rangectl
from rangectl.model.flags import Flag
from rangectl.plan.simulation import Dipole, SimulatedAntenna
from rangectl.simulator import fields
from tests import chambers
from tests.chambers import Room, codes
from tests.plans import HORN, columns, command, run_plan

HZ = np.array([2.3e9, 2.4e9, 2.5e9])
HUYGENS = [{"direction": [1, 0, 0]}, {"direction": [0, 1, 0], "magnetic": True}]
LOPSIDED = [
    *HUYGENS,
    {"direction": [0, 1, 1], "position": [0.01, 0, 0], "phase": 70, "amplitude": -4},
]
ON_THE_AXES = chambers.HORN | {"offset": 0}
EL_OVER_AZ = "elevation-over-azimuth"


def grid(**axes):
    each = np.meshgrid(*axes.values())
    return [dict(zip(axes, at, strict=True)) for at in np.reshape(each, (len(axes), -1)).T.tolist()]


def steps(start, stop, step):
    return np.arange(start, stop + step / 2, step)


class Scan:
    """The reduction of a scan round some dipoles, and its errors against their far field."""

    def __init__(
        self, dipoles, offset_m, positions, *, distance_m=3, hz=HZ, room=None, plan=(), **stated
    ):
        room = room or Room(hz, 300)
        plan = {"phase_sign": "normal", "calibration": {"standard": ON_THE_AXES}} | dict(plan)
        stated = {"distance": distance_m, "stack": "azimuth-over-elevation"} | stated
        antenna = SimulatedAntenna(
            name="a", dipoles=[Dipole(**e) for e in dipoles], offset=tuple(offset_m)
        )
        sweeps, truth = [], []
        for at in positions:
            angles = (at.get(name, 0.0) for name in ("azimuth", "elevation", "roll"))
            pose = fields.attitude(*angles, stated["stack"])
            near = pose @ fields.radiated(antenna, pose[2][None], hz, distance_m)
            own = room.sweeps(near[:, :2, 0].T)
            sweeps.append((at, own[: 1 if stated.get("gain_only") else 2]))
            far = pose @ fields.radiated(antenna, pose[2][None], hz)
            truth.append(
                far[:, :1, 0] if stated.get("gain_only") else fields.ludwig3(antenna, hz, pose)
            )
        self.found = room.reduce(sweeps, measurement={k: v for k, v in stated.items() if v}, **plan)
        self.truth, self.codes = np.array(truth), [e for e in codes(self.found) if "offset" in e]
        level = np.linalg.norm(self.truth, axis=-1)
        self.gain_error_db = np.abs(self.found.gain_dbi - 20 * np.log10(level + 1e-9))
        self.in_beam, self.peak = level > level.max() / 3, level.max()

    @property
    def error_db(self):
        """The worst error of the whole field, with its phase, against the peak."""
        apart = np.linalg.norm(self.found.field.jones() - self.truth, axis=-1)
        return 20 * np.log10(np.nanmax(apart) / self.peak)

    @property
    def held(self):
        counts = self.in_beam & np.isfinite(self.gain_error_db)
        return (self.gain_error_db <= self.found.gain_uncertainty_db)[counts].mean()


CUTS = grid(azimuth=steps(-80, 80, 10), roll=[0, 90])
RASTER = grid(azimuth=steps(-40, 40, 10), elevation=steps(-30, 30, 10), roll=[20])
OFF = [0.12, -0.08, 0.15]


def array(count, axis=0, spacing_m=0.06, phase_deg=0):
    places = np.outer(np.arange(count) - (count - 1) / 2, np.eye(3)[axis] * spacing_m).tolist()
    return [
        e | {"position": at, "phase": phase_deg * n} for n, at in enumerate(places) for e in HUYGENS
    ]


def test_a_huygens_source_on_a_stand_off_has_its_own_gain_width_and_place(tmp_path):
    """The case offset-aut-gain, scanned on past its beam's edges. The field is (1 + cos θ)·√3/2."""
    plan = {
        "range.simulation.antennas": [
            HORN,
            {"name": "feed", "dipoles": HUYGENS, "offset": [0, 0, 0.2]},
        ],
        "sweep": {"frequencies": [1.6e9], "if_bandwidth": 1000, "power": 0},
        "measurement.scan": {"azimuth": {"start": -70, "stop": 70, "step": 5}, "roll": [0, 90]},
        "measurement.aut.radius": "21 cm",
        "measurement.limits": [{"gain": {"min": 5.1}, "region": {"cone": 0}}],
        "decision": "simple",
    }
    summary = run_plan(tmp_path, plan)
    found, (whole, cut, *_) = columns(summary.run), rangectl.metrics(summary.run)
    true_dbi = 10 * np.log10(0.75 * (1 + np.cos(np.radians(found.azimuth_deg))) ** 2)
    np.testing.assert_allclose(found.gain_dbi[:, 0], true_dbi, atol=0.003)
    assert cut["beamwidth_deg"] == pytest.approx(131, abs=0.2)
    assert whole["phase_center_z_m"] == pytest.approx(0.2, abs=2e-4)
    assert (summary.exit_status, codes(summary)) == (1, ["offset-corrected", "limit"])


@pytest.mark.parametrize(
    ("positions", "offset_m", "stated"),
    [
        (grid(azimuth=steps(-180, 170, 10)), [0.2, 0, -0.1], {}),
        (grid(azimuth=steps(0, 90, 10), roll=[0, 180]), [0.1, 0, 0.15], {}),
        (grid(elevation=steps(-60, 60, 10)), [0, 0.05, 0.2], {"stack": EL_OVER_AZ}),
        (grid(azimuth=steps(0, 180, 20), roll=steps(0, 330, 30)), OFF, {}),
        (grid(azimuth=steps(-180, 180, 20), roll=steps(0, 180, 30)), OFF, {}),
        (RASTER, OFF, {}),
        (RASTER, OFF, {"stack": EL_OVER_AZ}),
        ([{"azimuth": 9 * n**0.5, "roll": n * 137.5 % 360} for n in range(60)], [0, 0, 0.2], {}),
    ],
    ids=[
        "cut",
        "half cuts",
        "elevation",
        "sphere",
        "great circles",
        "raster",
        "other stack",
        "spiral",
    ],
)
def test_level_phase_polarization_and_direction_are_corrected(positions, offset_m, stated):
    """Uncorrected, each is wrong by −13 dB or more. The dipoles' own near field leaves −43 dB."""
    scan = Scan(LOPSIDED, offset_m, positions, **stated)
    assert scan.codes == ["offset-corrected"]
    assert scan.error_db < -39 and scan.gain_error_db[scan.in_beam].max() < 0.06


def test_gain_alone_is_corrected():
    scan = Scan(HUYGENS, [0.1, 0, 0.15], CUTS, gain_only=True)
    assert scan.gain_error_db[scan.in_beam].max() < 0.03


def test_a_phase_that_turns_several_times_in_a_step_still_shows_the_place():
    scan = Scan(HUYGENS, [0.25, 0, 0.1], grid(azimuth=steps(-90, 90, 5)), hz=np.array([16e9]))
    assert scan.error_db < -55


def test_a_place_along_the_beam_is_not_taken_for_its_alias():
    scan = Scan(HUYGENS, [0, 0, 0.36], grid(azimuth=steps(0, 60, 10)), distance_m=6, hz=6 * HZ)
    assert scan.gain_error_db.max() < 0.05


@pytest.mark.parametrize("seed", range(6))
def test_chance_among_five_directions_is_not_taken_for_an_offset(seed):
    room, cut = Room(4 * HZ[:1], 22, seed=seed), grid(azimuth=steps(-60, 60, 30))
    assert Scan(HUYGENS, [0, 0, 0], cut, distance_m=1, hz=4 * HZ[:1], room=room).codes == []


def test_a_degree_of_bent_phase_in_a_narrow_scan_is_not_taken_for_an_offset():
    """An offset of 25 cm along the beam would bend it as much."""
    room = Room(HZ, 300)
    bent = [
        ({"azimuth": at}, room.sweeps(chambers.antenna(HZ)) * np.exp(-2e-3j * at**2))
        for at in steps(-3, 3, 0.5)
    ]
    found = room.reduce(bent, measurement={"distance": 3})
    np.testing.assert_allclose(found.gain_dbi, chambers.GAIN_DBI, atol=1e-3)


@pytest.mark.parametrize(
    ("offset_m", "ends_deg"), [([0, 0, -0.2], (-80, 80)), ([-0.2, 0, 0], (0, 60))]
)
def test_a_wide_beam_is_followed_a_few_degrees_beyond_the_scan(offset_m, ends_deg):
    """From 20 cm behind the axes, the probe at 80° is seen at 76.3°."""
    scan = Scan(HUYGENS, offset_m, grid(azimuth=steps(*ends_deg, 2)))
    assert scan.codes == ["offset-corrected"] and scan.gain_error_db.max() < 0.04 and scan.held == 1


def test_a_direction_far_beyond_the_scan_of_a_narrow_beam_is_empty():
    """From 45 cm beside the axes, the scan is seen from −22.3° to 17.5°."""
    scan = Scan(array(10), [0.45, 0, 0], grid(azimuth=steps(-20, 20, 2)), distance_m=10)
    is_lost = steps(-20, 20, 2) == 20
    assert (is_lost == np.isnan(scan.found.gain_dbi).T).all()
    assert (is_lost == scan.found.flagged(Flag.truncated).T).all()
    assert scan.codes == ["offset-corrected", "offset-uncovered"] and scan.held == 1


class Backward(Room):
    def sweeps(self, *given):
        return super().sweeps(*given).conj()


@pytest.mark.parametrize(("points", "code"), [(1, "offset-corrected"), (21, "offset-in-intervals")])
def test_the_intervals_allow_for_a_wrong_phase_sign(points, code):
    room, plan = Backward(hz := np.linspace(2.4e9, 2.5e9, points), 300), {"phase_sign": None}
    scan = Scan(HUYGENS, [0, 0, 0.2], CUTS[:17], hz=hz, room=room, plan=plan, gain_only=True)
    assert scan.codes == [code] and scan.gain_error_db.max() > 0.5 and scan.held == 1


@pytest.mark.parametrize(
    ("z_m", "standard", "distance"),
    [(0.2, chambers.HORN, 3), (0, ON_THE_AXES | {"offset": 0.2}, None)],
)
def test_the_intervals_allow_for_a_standard_that_is_not_corrected(z_m, standard, distance):
    """It stood 20 cm ahead, and the plan lacks either that or the distance."""
    horn = {roll: Room(HZ, 300).horn(roll) * 3 / 2.8 for roll in (0, 90)}
    plan = {"horn": horn, "calibration": {"standard": standard}}
    scan = Scan(HUYGENS, [0, 0, z_m], CUTS, plan=plan, distance=distance)
    assert scan.gain_error_db.max() > 0.5 and scan.held == 1


def test_a_wild_sample_empties_the_results_that_would_rest_on_it():
    class Glitching(Room):
        count = 0

        def sweeps(self, *given):
            self.count += 1
            return super().sweeps(*given) * np.where((hz == hz[9]) & (self.count == 5), 3, 1)

    hz = np.linspace(2.3e9, 2.5e9, 21)
    scan = Scan(HUYGENS, [0.2, 0, 0], CUTS[:17], hz=hz, room=Glitching(hz, 300))
    rows, columns = np.nonzero(np.isnan(scan.found.gain_dbi))
    assert {3, 4, 5} <= set(rows) <= set(range(8)) and set(columns) == {9}


def test_a_small_offset_costs_a_scan_none_of_its_edges():
    scan = Scan(HUYGENS, [0.03, 0, -0.03], grid(azimuth=steps(-20, 20, 0.5)), hz=6 * HZ)
    assert scan.codes == ["offset-corrected"] and scan.gain_error_db.max() < 0.02


def test_parallax_out_of_a_cut_is_in_the_intervals():
    scan = Scan(LOPSIDED, [0.2, 0, 0], CUTS)
    assert scan.gain_error_db[scan.in_beam].max() > 0.1 and scan.held == 1


@pytest.mark.parametrize(("z_m", "code"), [(0.08, "in-intervals"), (0.28, "not-corrected")])
def test_with_no_distance_an_offset_is_in_the_intervals(z_m, code):
    scan = Scan(HUYGENS, [0, 0, z_m], CUTS, distance_m=1.2, distance=None)
    assert scan.codes == [f"offset-{code}"] and scan.gain_error_db.max() > 0.5 and scan.held == 1


def test_an_offset_that_is_not_corrected_earns_no_pass_on_a_taper():
    """At 60° the level is 2.5 dB below the peak, and reads 3.5 dB below it."""
    limits = [{"copolar_level": {"max": -2.8}, "region": {"azimuth": [60, 60]}}]
    scan = Scan(HUYGENS, [0, 0, 0.09], CUTS[:17], distance_m=1, distance=None, limits=limits)
    assert scan.found.outcome.conclude("complete").verdict == "undecided"


def test_a_run_with_no_distance_keeps_its_gains_and_gets_its_width_from_reduce(tmp_path):
    room, sweeps = Room(HZ[:1], 300), []
    for at in steps(-90, 90, 10).tolist():
        probe = 3 * np.exp(1j * np.radians(at)) - 0.2
        field = (1 + np.cos(np.angle(probe))) * np.exp(-2j * np.pi * HZ[0] / 3e8 * abs(probe))
        sweeps.append(({"azimuth": at}, room.sweeps(np.array([[0], [3 * field / abs(probe)]]))))
    limits = [{"gain": {"min": 2}, "region": {"cone": 0}}, {"beamwidth": {"max": 125}}]
    summary = room.run(tmp_path, sweeps, measurement={"limits": limits})
    assert (summary.verdict, chambers.failed(summary)) == ("undecided", ["limit 2 beamwidth"])
    assert rangectl.metrics(summary.run)[1]["beamwidth_deg"] is None
    assert command("reduce", summary.run, "--distance", "300cm").status == 1
    assert rangectl.metrics(summary.run)[1]["beamwidth_deg"] == pytest.approx(131, abs=0.3)
    rangectl.reduce(summary.run, uncertainty=False)
    assert columns(summary.run).gain_dbi.max() == pytest.approx(6.02, abs=0.01)


@pytest.mark.parametrize(
    ("dipoles", "stated"),
    [
        (LOPSIDED, {}),
        (array(10), {}),
        (array(10), {"distance": None}),
        (array(8, phase_deg=90), {}),
        (array(10, axis=2, spacing_m=0.03, phase_deg=-95), {}),
    ],
    ids=["small", "broadside", "with no distance", "steered", "end-fire"],
)
def test_an_antenna_on_the_axes_is_left_as_it_was_measured(dipoles, stated):
    """From 2D²/λ the broadside array's centre seems to lie 25 cm behind it."""
    scan = Scan(dipoles, [0, 0, 0], grid(azimuth=steps(-60, 60, 3)), distance_m=6, **stated)
    assert scan.codes == [] and scan.gain_error_db[scan.in_beam].max() < 0.15


def test_an_array_off_the_axes_is_corrected():
    scan = Scan(array(10), [0.3, 0, 0], grid(azimuth=steps(-40, 40, 2)), distance_m=10)
    assert np.nanmax(scan.gain_error_db[scan.in_beam]) < 0.1


@pytest.mark.parametrize("distance_m", [0.6, 1.5])
def test_with_no_radius_the_phase_shows_that_a_range_is_too_short(distance_m):
    scan = Scan(array(10), [0, 0, 0], grid(azimuth=steps(-60, 60, 2)), distance_m=distance_m)
    assert np.isnan(scan.found.gain_dbi).all()


@pytest.mark.parametrize("far_field", [{"distance": 3, "probe": "dipole"}, {"step": 10}])
def test_a_transform_takes_the_offset_out_once(far_field):
    sphere = grid(azimuth=steps(0, 180, 10), roll=steps(0, 350, 10))
    scan = Scan(HUYGENS, [0, 0, 0.1], sphere, hz=HZ[:1], far_field=far_field)
    assert scan.found.field.read("gain_dbi")[0, 0] == pytest.approx(10 * np.log10(3), abs=0.002)


@pytest.mark.parametrize(
    ("z_m", "azimuths"), [(0.2, steps(-60, 60, 10)), (0, steps(-60, 60, 10)), (0.2, [0])]
)
def test_a_standard_that_stood_ahead_of_the_axes_is_allowed_for(z_m, azimuths, tmp_path):
    """On one position, the antenna is taken to stand where the standard did."""
    horn = {
        "name": "horn",
        "sense": "linear",
        "tilt": 0,
        "gain": 10 * np.log10(3).item(),
        "offset": 0.2,
    }
    simulated = [
        {"name": n, "dipoles": HUYGENS, "offset": [0, 0, z]}
        for n, z in (("horn", 0.2), ("feed", z_m))
    ]
    plan = {"range.simulation.antennas": simulated, "calibration.standard": horn, "sweep.points": 2}
    summary = run_plan(tmp_path, plan, {"measurement.scan": {"azimuth": [*map(float, azimuths)]}})
    assert columns(summary.run).gain_dbi.max() == pytest.approx(10 * np.log10(3), abs=0.002)


@pytest.mark.parametrize(("horn", "feed"), [("beam", "beam"), ("beam", "small"), ("small", "beam")])
def test_a_simulated_beam_keeps_its_gain_wherever_it_stands(horn, feed, tmp_path):
    stated = {"sense": "linear", "tilt": 0, "gain": 10 * np.log10(3).item()}
    kinds = {"beam": stated, "small": {"dipoles": HUYGENS}}
    pairs = (("horn", horn), ("feed", feed))
    plan = {
        "range.simulation.antennas": [
            {"name": n, "offset": [0, 0, 0.2]} | kinds[k] for n, k in pairs
        ],
        "calibration.standard": {"name": "horn", "offset": 0.2} | stated,
        "sweep.points": 2,
        "measurement.scan": {"azimuth": steps(-20, 20, 5).tolist()},
    }
    gain_dbi = columns(run_plan(tmp_path, plan).run).gain_dbi
    assert gain_dbi.max() == pytest.approx(stated["gain"], abs=0.002)
