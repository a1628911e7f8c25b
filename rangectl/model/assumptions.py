"""What a result takes for granted because it was not measured. Every output names these."""

from enum import StrEnum

from rangectl.model.findings import GAIN, Finding, note, warning


class Assumption(StrEnum):
    """Results may rest on these assumptions. Those that matter most come first."""

    NEAR_FIELD = "near_field"
    IDEAL_PROBE = "ideal_probe"
    POLARIZATION_MATCHED = "polarization_matched"
    PURE_PROBE = "pure_probe"
    PORT_B_IS_A_TURNED = "port_b_is_a_turned"
    ANTENNA_ROLLED = "antenna_rolled"

    @property
    def label(self) -> str:
        """Return a few words of ASCII, for a chart or a header line."""
        return _LABELS[self]

    @property
    def finding(self) -> Finding:
        return _FINDINGS[self]


_LABELS = {
    Assumption.NEAR_FIELD: "near field, not transformed",
    Assumption.IDEAL_PROBE: "uncalibrated, ideal probe assumed",
    Assumption.POLARIZATION_MATCHED: "gain only, matched polarization assumed",
    Assumption.PURE_PROBE: "cross terms assumed zero",
    Assumption.PORT_B_IS_A_TURNED: "port B assumed to be A turned",
    Assumption.ANTENNA_ROLLED: "antenna rolled for port B",
}
_FINDINGS = {
    Assumption.NEAR_FIELD: warning(
        "near-field",
        "these results are the field at the probe, and not the far field: the transform needs "
        "every position of the scan",
        GAIN,
    ),
    Assumption.IDEAL_PROBE: warning(
        "ideal-probe",
        "the results are uncalibrated: the probe is taken as ideal, with port A along x, port B "
        "along +y, and the same gain and phase in both. Levels are the receiver's, not gains. If "
        "port B points along −y, sense and tilt are mirrored",
    ),
    Assumption.POLARIZATION_MATCHED: warning(
        "polarization-matched",
        "where only gain is measured, the two antennas of each sweep are assumed to be matched in "
        "polarization. Power in the other polarization is not counted",
    ),
    Assumption.PURE_PROBE: note(
        "pure-probe",
        "the standard has only co-polar sweeps, so the probe's cross terms are assumed to be zero. "
        "The intervals allow for them",
    ),
    Assumption.PORT_B_IS_A_TURNED: note(
        "port-b-is-a-turned",
        "the standard has sweeps on one port only, so port B is assumed to be that port turned "
        "by 90°, from x toward +y",
    ),
    Assumption.ANTENNA_ROLLED: note(
        "antenna-rolled",
        "the probe has one port, and the antenna is rolled 90° more in place of port B. It is "
        "assumed that the antenna stays on the roll axis, and that its cable does not change",
    ),
}
