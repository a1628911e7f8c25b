"""What a TICRA file's line of text says of its fields: rangectl's marks, or another's words."""

import re

from rangectl.formats.patterns.collected import Collected
from rangectl.model.assumptions import Assumption
from rangectl.model.field import Field, GainScale
from rangectl.model.findings import Finding, Severity, warning

_SCALE = "|F|^2 is "
_LEVELS = {
    GainScale.ISOTROPIC: "gain",
    GainScale.STANDARD: "gain over the standard's",
    GainScale.RECEIVER: "receiver level",
    GainScale.DIRECTIVITY: "directivity",
    GainScale.PEAK: "relative to its peak",
    GainScale.UNKNOWN: "on no known scale",
}
_PARTIAL, _SIMULATED, _OVERRULED = "PARTIAL RUN", "SIMULATED", "OVERRULED"
_NEAR_FIELD = re.compile(
    r"(near[- _]?(field|zone)|\b[SPC]?NF\b)(?![- ](range|scanner|chamber|probe))"
    r"|fresnel[- ](zone|region)(?![- ](plate|lens|antenna))|nahfeld|champ proche",
    re.I,
)
_FROM_A_NEAR_FIELD = re.compile(r"far[- _]?field|\bFF\b|transformed|fernfeld|lointain", re.I)
_NO_SCALE = re.compile(r"(high|low|medium|standard)[- ]gain|gain horn|relative to(?!.*(peak|max))")
"""These words describe the antenna or the angles."""
_OTHERS_LEVELS = {
    GainScale.DIRECTIVITY: re.compile(
        r"directivit|directive gain|richtfaktor|\bdir(total|theta|phi)\b|\(dir\)|\bd(ir)?\W+dbi"
    ),
    GainScale.ISOTROPIC: re.compile(r"(?<!normali[sz]ed )(?<!relative )(?<![a-z])gain(?![a-z])"),
    GainScale.UNKNOWN: re.compile(
        r"normali[sz]ed|relative|uncalibrated|arbitrary|v/m|\[m?v\]|\bat (r\W*)?[\d.]+ *[cm]?m\b"
        r"|\b(volts?|raw|s21|eirp|rcs|db(m|w|[uµ]?v))\b"
    ),
}
"""Of another program's words, the first that fit name the scale."""


def is_partial(far_field: Field) -> bool:
    is_marked = any(each.code == "partial-run" for each in far_field.findings)
    return is_marked or not far_field.measured.all()


def marks_of(far_field: Field) -> list[str]:
    """Return all that sets a field apart from a real antenna's gain, measured in full."""
    marks = [_SCALE + _LEVELS[far_field.scale]] * (far_field.scale is not GainScale.ISOTROPIC)
    marks += [_PARTIAL] * is_partial(far_field) + [_SIMULATED] * far_field.simulated
    marks += [" ".join([_OVERRULED, *far_field.overruled])] * bool(far_field.overruled)
    return marks + [each.label for each in far_field.assumed]


def marks_text(far_field: Field) -> str:
    scale = _SCALE + _LEVELS[far_field.scale]
    return ", ".join(dict.fromkeys([scale, *marks_of(far_field)]))


def take_marks(text: str, collected: Collected) -> bool:
    """Take any marks, and tell whether rangectl wrote this line."""
    head = text.partition(": ")[0]
    marks = [each.strip().removeprefix(_SCALE) for each in head.split(",")]
    scales = [each for each, words in _LEVELS.items() if words in marks]
    if is_own := bool(scales) and head.startswith(("Field data in cuts at", "rangectl")):
        collected.scale, collected.is_own = scales[0], True
    collected.simulated |= _SIMULATED in marks
    if _PARTIAL in marks:
        collected.findings.append(warning("partial-run", "it is from a partial run"))
    for code in (c for each in marks if each.startswith(_OVERRULED) for c in each.split()[1:]):
        words = "its run had this finding, which was overruled"
        collected.findings.append(Finding(code, words, Severity.OVERRULED))
    collected.findings += [each.finding for each in Assumption if each.label in head]
    return is_own


def names_a_near_field(text: str) -> bool:
    return bool(_NEAR_FIELD.search(text)) and not _FROM_A_NEAR_FIELD.search(text)


def scale_named(text: str) -> GainScale | None:
    """Return the scale that another program's line of text names, if it names any."""
    text = _NO_SCALE.sub("", text.lower())
    return next((scale for scale, words in _OTHERS_LEVELS.items() if words.search(text)), None)
