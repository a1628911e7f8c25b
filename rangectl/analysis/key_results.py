"""The results and the figures that a summary and a report show."""

import numpy as np

from rangectl.analysis.figures.levels import is_circular
from rangectl.model.arrays import READ_VALUES
from rangectl.model.field import Field, Surface
from rangectl.model.figures import FigureRequest, FigureRow, Figures
from rangectl.model.flags import flag_names
from rangectl.polarization.ellipse import NO_SENSE, SENSE_NAMES
from rangectl.storage.outcome import KeyResult

_KEY_FREQUENCIES = 5
_MOST_FREQUENCIES = 101


def key_result(field: Field, position: int, at: int) -> KeyResult:
    keys = [each for each in KeyResult.model_fields if each in field.columns]
    values = {key: field.read(key, position, at) for key in keys}
    values["sense"] = SENSE_NAMES.get(int(values.get("sense", NO_SENSE)))
    values["flags"] = flag_names(int(values["flags"]))
    if field.has_polarization:
        values.pop("relative_gain_db", None)
    place = {key: each[position] for key, each in field.positions.columns().items()}
    return KeyResult.of(
        antenna=field.antenna, **place, frequency_hz=field.frequency_hz[at], **values
    )


def key_results(field: Field) -> list[KeyResult]:
    """Return the position nearest boresight, at a few frequencies across the band."""
    position, chosen = field.boresight(), field.frequencies.spread(_KEY_FREQUENCIES)
    return [key_result(field, position, at) for at in chosen.tolist()]


def overview(field: Field) -> list[FigureRequest]:
    """Request the principal cuts, at the key frequencies and as many more as are quick to do.

    There is no request for a near field, or for a single direction.
    """
    if field.surface is not Surface.FAR or field.positions.is_one_direction:
        return []
    frequencies, room = field.frequencies, min(READ_VALUES // len(field), _MOST_FREQUENCIES)
    room -= (room - 1) % (_KEY_FREQUENCIES - 1)  # The key frequencies are then among the others.
    chosen = np.r_[
        frequencies.spread(_KEY_FREQUENCIES), frequencies.spread(max(room, 1)), frequencies.mid_band
    ]
    return [FigureRequest(tuple(np.unique(chosen).tolist()))]


def shown_figures(field: Field) -> list[FigureRequest]:
    """Request what a report shows. One direction of a circular antenna still has a bandwidth."""
    has_band = field.surface is Surface.FAR and is_circular(field) and len(field.frequencies) > 1
    return overview(field) or [FigureRequest((field.frequencies.mid_band,))] * has_band


def key_figures(field: Field, figures: Figures) -> list[FigureRow]:
    """Return the overview's rows at the key frequencies."""
    chosen, found = field.frequencies.spread(_KEY_FREQUENCIES), list[FigureRow]()
    for request in overview(field):
        found += [r for at in chosen for r in figures[request][request.frequencies.index(at)]]
    return found
