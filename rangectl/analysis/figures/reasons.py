"""The reasons for an empty or doubtful figure that several figures share."""

from rangectl.model.field import GainScale
from rangectl.model.findings import Finding, note
from rangectl.model.flags import Flag, Flags, has_flag

PART_OF_A_SPHERE = note("part-of-a-sphere", "the scan is only a part of a sphere")
COARSE_STEP = note("coarse-step", "the step is too coarse for this pattern")
FEW_IN_BEAM = note("coarse-step", "too few positions lie in the beam")
ONE_POLARIZATION = note("one-polarization", "only one polarization was measured")
SEVERAL_PLACES = note("several-places", "the positions differ in more than their angles")
MISSING = note("results-missing", "results are missing, flagged or left empty")
UNFINISHED = note("results-missing", "the scan is unfinished")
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
    return MISSING
