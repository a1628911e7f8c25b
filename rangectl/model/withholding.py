"""What a finding spoils is withheld: it is emptied and flagged, and so no limit on it can pass."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rangectl.model.arrays import Indices, Mask, as_index, blocks
from rangectl.model.components import Copolar
from rangectl.model.field import Field, GainScale, Keep, highest, keep_in_memory
from rangectl.model.findings import (
    GAIN,
    HAND,
    INTERVALS,
    PATTERN,
    POLARIZATION,
    SHAPE,
    Finding,
    Severity,
    binding_codes,
)
from rangectl.model.flags import NO_VALUE, Flag, flag_where, has_flag
from rangectl.model.quantities import (
    BLANK,
    COLUMNS,
    FIGURES,
    LEVEL,
    Columns,
    Needs,
    repeated_columns,
)

_EVERY = COLUMNS | FIGURES


def _needing(needs: Needs) -> set[str]:
    return {key for key, each in _EVERY.items() if each.needs & needs}


_LEVELS = {key for key, each in COLUMNS.items() if each.unit == LEVEL}
_PHASES = {key for key in _EVERY if "phase" in key}
_OF_A_HAND = {"axial_ratio_beamwidth_deg", "axial_ratio_bandwidth_hz"}
_OF_THE_SCALE = _needing(Needs.GAIN | Needs.GAIN_INTERVAL)
_GROUPS = {
    GAIN: _OF_THE_SCALE,
    PATTERN: _OF_THE_SCALE | _LEVELS | _PHASES | set(FIGURES),
    POLARIZATION: _needing(Needs.POLARIZATION | Needs.POLARIZATION_INTERVAL)
    - _needing(Needs.SPHERE),
    HAND: {"sense", "right_db", "left_db"} | _PHASES | _OF_A_HAND,
    SHAPE: {key for key in FIGURES if not key.startswith(("peak_", "efficiency_"))}
    - {"axial_ratio_bandwidth_hz"},
    INTERVALS: _needing(Needs.POLARIZATION_INTERVAL | Needs.GAIN_INTERVAL),
}


def spoilt_keys(finding: Finding, copolar: Copolar | None) -> set[str]:
    """Return the columns and figures that a finding spoils. `copolar` is None if it is unknown."""
    keys = {key for each in finding.spoils for key in _GROUPS.get(each, [each])}
    if HAND in finding.spoils and isinstance(copolar, str):
        keys.add("xpd_db")
    return keys | {new for new, same in repeated_columns(copolar or 0.0).items() if same in keys}


def _spoils_only_the_scale(finding: Finding, field: Field) -> bool:
    is_of_scale = GAIN in finding.spoils and PATTERN not in finding.spoils
    return is_of_scale and not finding.is_confined and field.scale.column in field.columns


def _places(finding: Finding, field: Field) -> tuple[Mask, Mask]:
    """Return the positions and the frequencies that a finding is about."""
    rows, hz = np.full(len(field), not finding.positions), field.frequency_hz
    band = np.full(len(hz), not finding.bands_hz)
    for first, last in finding.positions:
        rows[first : last + 1] = True
    for low, high in finding.bands_hz:
        band |= (low <= hz) & (hz <= high)
    return rows & field.measured, band


def _emptied_keys(finding: Finding, field: Field) -> set[str]:
    keys = spoilt_keys(finding, field.copolar)
    if GAIN in finding.spoils and not _spoils_only_the_scale(finding, field):
        keys |= _LEVELS
    return keys


def emptied_by(field: Field, column: str) -> tuple[str, ...]:
    """Return the codes of the field's findings for which a part of a column is empty."""
    return binding_codes(each for each in field.findings if column in _emptied_keys(each, field))


def spoilt_places(field: Field, rows: slice, chosen: Indices) -> dict[str, Mask]:
    """Return by code where each of the field's findings has emptied results: (row, frequency)."""
    places, flags = dict[str, Mask](), field.read("flags", rows, as_index(chosen))
    for each in (each for each in field.findings if each.binds):
        positions, band = _places(each, field)
        where = positions[rows, None] & band[chosen] & has_flag(flags, Flag.spoilt)
        where &= has_flag(flags, Flag[each.flag]) if each.flag else True
        places[each.code] = places.get(each.code, False) | where
    return places


def withhold(field: Field, findings: Sequence[Finding], keep: Keep = keep_in_memory) -> Field:
    """Return a field without what the findings spoil; or the same field, if they spoil none of it.

    Where only the gain's scale is spoilt, levels become relative to the peak at each frequency.
    """
    stored = [key for key in field.columns if COLUMNS[key].compute]
    binding = [each for each in findings if each.binds]
    rescales = any(_spoils_only_the_scale(each, field) for each in binding)
    spoilt = [
        (keys, *_places(each, field), each.flag and Flag[each.flag])
        for each in binding
        if (keys := _emptied_keys(each, field)) & set(stored) or _spoils_only_the_scale(each, field)
    ]
    answered = {Flag[e.flag] for e in findings if e.flag and e.severity is Severity.OVERRULED}
    if not (spoilt or answered):
        return field
    peak_db = highest(field, field.scale.column, NO_VALUE) if rescales else None

    def block(rows: slice) -> Columns:
        columns = {key: np.array(field.read(key, rows)) for key in stored}
        flags = columns["flags"]
        if peak_db is not None:
            columns["relative_gain_db"] = columns[field.scale.column].copy()
            for key in _LEVELS.intersection(columns):
                columns[key] -= peak_db
        for keys, positions, band, flag in spoilt:
            where = positions[rows, None] & band & (has_flag(flags, flag) if flag else True)
            for key in keys.intersection(columns):
                columns[key][where] = BLANK.get(key, np.nan)
            flags |= flag_where(where, Flag.spoilt)
        flags &= ~np.uint16(sum(answered))
        return columns

    outline = replace(field, scale=GainScale.PEAK) if rescales else field
    every = blocks(len(field), len(field.frequency_hz))
    return keep(outline, ((rows, block(rows)) for rows in every))
