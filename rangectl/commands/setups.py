"""The set-ups that `init` has starters for."""

DEFAULT = "dual-polarized"
STARTERS = {
    DEFAULT: "a probe with two ports, and a switch",
    "hand-turned": "one horn that a person turns",
    "motor-turned": "one horn that a motor turns",
    "fixed-probe": "one horn that does not turn; boresight only",
    "manual-switch": "two ports, and a switch that a person throws",
    "no-standard": "one horn that a person turns, and no standard",
    "gain-substitution": "co-polar gain against a standard horn",
    "three-antenna-gain": "three gains, with no standard",
    "recorded": "sweeps that another program saved",
    "batch": "many units against one mask",
    "overnight": "a calibration that repeats all night, and a library",
}
