"""The reasons for an empty or doubtful figure that several figures share."""

from rangectl.model.field import GainScale
from rangectl.model.figures import FigureRow
from rangectl.model.findings import Finding, note, warning
from rangectl.model.flags import Flag, Flags, has_flag

OF_THE_PEAK = ("peak_gain_dbi", "directivity_dbi")
MOST_SHORTFALL_DB = 0.5
_NOTED_SHORTFALL_DB = 0.1
PART_OF_A_SPHERE = note("part-of-a-sphere", "the scan is only a part of a sphere")
COARSE_STEP = note("coarse-step", "the step is too coarse for this pattern")
FEW_IN_BEAM = note("coarse-step", "too few positions lie in the beam")
ONE_POLARIZATION = note("one-polarization", "only one polarization was measured")
SEVERAL_PLACES = note("several-places", "the positions differ in more than their angles")
BETWEEN_SAMPLES = warning(
    "peak-between-samples",
    "the step is coarse, so the true peak may be higher than any sample",
    *OF_THE_PEAK,
)
NO_GAIN = {
    GainScale.STANDARD: note("no-gain", "the standard's gain is not known"),
    GainScale.RECEIVER: note("no-gain", "there is no calibration, so levels are not gains"),
    GainScale.DIRECTIVITY: note("no-gain", "the file gives directivity, and not gain"),
    GainScale.PEAK: note("no-gain", "a finding spoils the gain"),
    GainScale.UNKNOWN: note("no-gain", "the file does not give the power that was fed in"),
}


def why_missing(flags: Flags) -> Finding:
    """Say why results with these flags cannot be used."""
    if has_flag(flags, Flag.undersampled).any():
        return COARSE_STEP
    if has_flag(flags, Flag.truncated).any():
        return PART_OF_A_SPHERE
    return note("results-missing", "results are missing or flagged")


def note_shortfall(row: FigureRow, shortfall_db: float) -> None:
    """Note how far the highest sample lies below the top of a curve through it."""
    if shortfall_db > _NOTED_SHORTFALL_DB:
        text = f"the peak lies between samples, about {shortfall_db:.1f} dB higher"
        spoils = OF_THE_PEAK if shortfall_db > MOST_SHORTFALL_DB else ()
        row.add(warning("peak-between-samples", text, *spoils))
