"""What the checksum of a group's text covers in format 2, which does not list it."""

from collections.abc import Mapping

_OWN_TEXTS = {
    *("format", "conventions", "run_id", "serial", "operator", "versions", "identities"),
    *("plan", "plan_path", "calibration_plan", "calibration_source", "night_end_s", "verdict"),
    *("setup", "probe", "name", "origin", "caution", "axis", "duplicate", "doubts"),
    *("made_from", "overrides", "findings", "about"),
}


def possibly_sealed(texts: Mapping[str, str]) -> list[Mapping[str, str]]:
    """Return the texts as they are, and as they were before a user added or filled in any."""
    own = {name: each for name, each in texts.items() if name in _OWN_TEXTS}
    return [texts, own, own | {name: "" for name in ("serial", "operator") if name in own}]
