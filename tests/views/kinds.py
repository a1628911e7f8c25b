"""One small simulated run of every kind."""

import yaml

import rangectl
from rangectl.system import bundled
from tests.plans import CASES

MARKUP = "<script>window.hacked=1</script><b>&amp;"
BAND = {"start": "14 GHz", "stop": "16 GHz", "points": 21, "power": 0}
BAND_END = {"start": "14 GHz", "stop": "14.4 GHz", "points": 5}
HORN = {"name": "horn", "axial_ratio": 38, "tilt": 0.7, "sense": "left"}
CERTIFIED = HORN | {"gain": 16, "uncertainty": {"axial_ratio": 2, "tilt": 0.2, "gain": 0.3}}
ANTENNAS = [
    {"name": MARKUP, "axial_ratio": 1, "tilt": 10, "sense": "left", "gain": 9},
    {"name": "upright", "axial_ratio": 60, "tilt": 90, "sense": "left", "beamwidth": 40},
]
THREE_ANTENNAS = [{"name": "horn", "nominal_tilt": 0}, {"name": "second"}, {"name": "third"}]
CIRCULAR = {"name": "mid-band", "axial_ratio": {"max": 3}, "band": ["14.5 GHz", "15.5 GHz"]}


def steps(start, stop, step):
    return {"start": start, "stop": stop, "step": step}


def plan(*, simulation=None, standard=CERTIFIED, calibration=None, measurement=None, **sections):
    config = yaml.safe_load((bundled.folder("sim") / "ranges/simulated.yaml").read_text("utf-8"))
    config["simulation"] |= simulation or {}
    config["simulation"]["antennas"] += ANTENNAS
    found = {"range": config, "sweep": BAND} | sections
    if standard:
        found["calibration"] = {"standard": standard} | (calibration or {})
    if measurement is not None:
        found["measurement"] = {"aut": {"name": "feed"}} | measurement
    return found


def night(phase_deg):
    return plan(
        simulation={"drift": {"common": {"gain": 0.01}, "port_b": {"phase": phase_deg}}},
        calibration={"repeat": {"every": "1 h", "count": 8}, "accept": {"drift": -50}},
    )


PLANS = {
    "single": plan(measurement={"limits": [CIRCULAR]}),
    "cut": plan(measurement={"scan": {"azimuth": steps(-60, 60, 4)}}),
    "narrow": plan(measurement={"scan": {"elevation": steps(-10, 10, 5)}}),
    "raster": plan(
        measurement={"scan": {"azimuth": steps(-40, 40, 10), "elevation": steps(-40, 40, 10)}}
    ),
    "sphere": plan(measurement={"scan": {"sphere": 20}, "reference": {"every": 40}}),
    "transformed": plan(
        measurement={
            "scan": {"sphere": 20},
            "far_field": {"step": 10},
            "limits": [{"directivity": {"min": 12}, "beamwidth": {"max": 60}}],
        },
        sweep=BAND | {"points": 5},
    ),
    "roll": plan(measurement={"scan": {"roll": steps(-180, 150, 30), "azimuth": [0, 30]}}),
    "calibration": plan(calibration={"method": "ratio", "orientations": [0, 45, 90, 135]}),
    "night": night(0.01),
    "rejected": night(0.5),
    "three-antenna": plan(standard=None, three_antenna={"antennas": THREE_ANTENNAS}),
    "all-stages": plan(
        three_antenna={"antennas": THREE_ANTENNAS, "distance": 3, "through": {"attenuation": 30}},
        standard={"name": "horn"},
        measurement={"aut": {"name": "feed", "expect": {"sense": "right", "axial_ratio": 2}}},
    ),
    "stopped": plan(
        simulation={"faults": [{"kind": "limit_switch", "instrument": "positioner", "sweep": 42}]},
        measurement={
            "scan": {"azimuth": steps(-60, 60, 5)},
            "limits": [CIRCULAR | {"region": {"cone": 30}}],
        },
    ),
    "waiting": plan(simulation={"mounts": "ask"}, measurement={"limits": [CIRCULAR]}),
    "no-results": plan(
        simulation={"faults": [{"kind": "limit_switch", "instrument": "positioner", "sweep": 1}]},
        measurement={},
    ),
    "one-frequency": plan(
        sweep={"frequencies": ["15 GHz"], "power": 0},
        measurement={"scan": {"azimuth": steps(-60, 60, 10)}},
    ),
    "failed": plan(
        measurement={
            "scan": {"azimuth": steps(-60, 60, 10)},
            "limits": [{"axial_ratio": {"max": 2}, "gain": {"min": 10}, "region": {"cone": 20}}],
        }
    ),
    "no-gain": plan(
        simulation={"noise_floor": -125},
        standard=HORN,
        calibration={"orientations": [0, 90]},
        measurement={
            "aut": {"name": "upright"},
            "scan": {"azimuth": steps(-70, 70, 5)},
            "limits": [{"tilt": {"min": 88, "max": 92}, "region": {"cone": 0}}],
        },
    ),
    "echoing": plan(
        sweep=BAND | {"points": 201},
        simulation={"chamber": {"echoes": 6, "level": -25, "delay": ["20 ns", "60 ns"]}},
        measurement={"limits": [{"gain": {"min": "9 dBic"}}]},
    ),
    "gaps": plan(
        sweep={"segments": [BAND_END, BAND_END | {"start": "15.6 GHz", "stop": "16 GHz"}]},
        measurement={"scan": {"azimuth": [-60, -50, -40, -10, 0, 10, 20]}},
    ),
    "markup": plan(
        measurement={
            "aut": {"name": MARKUP},
            "scan": {"azimuth": steps(-20, 20, 10)},
            "limits": [CIRCULAR | {"name": MARKUP}],
        }
    ),
}
ONE_PORT = {"model": "manual", "limits": [0, 90]}


def turned(content):
    del content["range"]["switch"]
    content["range"]["positioner"]["axes"]["probe"] = ONE_PORT
    return content


RASTER = {"azimuth": steps(-40, 40, 20), "elevation": steps(-20, 20, 10)}
PLANS |= {
    "uncalibrated": turned(plan(standard=None, measurement={"scan": RASTER, "reference": True}))
    | {"calibration": "none"},
    "gain-only": turned(
        plan(
            calibration={"method": "copolar"},
            measurement={
                "aut": {"name": "second"},
                "gain_only": True,
                "scan": RASTER,
                "reference": {"every": 9},
            },
        )
    ),
    "gain-only-positions": plan(measurement={"gain_only": True, "scan": {"azimuth": [0, 10]}}),
    "three-gains": plan(
        standard=None,
        three_antenna={"antennas": THREE_ANTENNAS, "distance": 3, "orientations": [0]},
    ),
}
RECORDED = {f"recorded-{name}": CASES / name / "plan.yaml" for name in ("helix", "three-antenna")}
KINDS = [*PLANS, *RECORDED]


def write_plan(content, path):
    path.write_text(yaml.safe_dump(content, sort_keys=False), "utf-8")
    return path


def make_run(kind, folder):
    source = RECORDED.get(kind) or write_plan(PLANS[kind], folder / f"{kind}.yaml")
    return rangectl.run(source, folder / f"{kind}.h5", yes=True).run
