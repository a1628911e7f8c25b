"""What rangectl writes in a TICRA file's line of text, and reads back from it."""

from rangectl.formats.patterns.collected import Collected
from rangectl.model.assumptions import Assumption
from rangectl.model.field import Field, GainScale

_LEVELS = {
    GainScale.ISOTROPIC: "|F|^2 is gain",
    GainScale.STANDARD: "|F|^2 is gain over the standard's",
    GainScale.RECEIVER: "|F|^2 is receiver level",
    GainScale.DIRECTIVITY: "|F|^2 is directivity",
    GainScale.PEAK: "|F|^2 is relative to its peak",
    GainScale.UNKNOWN: "|F|^2 is on no known scale",
}
_PARTIAL, _SIMULATED = "PARTIAL RUN", "SIMULATED"


def marks_text(far_field: Field, *, partial: bool) -> str:
    marks = [_LEVELS[far_field.scale], *[_PARTIAL] * partial, *[_SIMULATED] * far_field.simulated]
    return ", ".join([*marks, *(each.label for each in far_field.assumed[:1])])


def take_marks(text: str, collected: Collected) -> bool:
    """Take the marks, and tell whether they name a scale, with or without `|F|^2 is`."""
    marks = [each.strip().removeprefix("|F|^2 is ") for each in text.partition(": ")[0].split(",")]
    scales = [each for each, words in _LEVELS.items() if words.removeprefix("|F|^2 is ") in marks]
    collected.scale = scales[0] if scales else collected.scale
    collected.simulated |= _SIMULATED in marks
    if _PARTIAL in marks:
        collected.warn("partial-run", "it is from a partial run")
    collected.findings += [each.finding for each in Assumption if each.label in text]
    return bool(scales)
