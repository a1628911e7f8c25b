"""The datasets in each group of a run file. docs/files.md describes them for users."""

from collections.abc import Mapping, Sized
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from rangectl.model.axes import Axis
from rangectl.storage.hdf import EPOCH_UNITS

_NAN = {"<f8": np.nan, "<c16": complex(np.nan, np.nan)}


class Dataset(NamedTuple):
    kind: Literal["fixed", "small", "large"]
    """A fixed one never changes, and has a checksum. A large one is never in memory whole."""
    dimensions: str
    dtype: str
    units: str
    about: str


Table = Mapping[str, Dataset]
_fixed, _small, _large = (partial(Dataset, each) for each in ("fixed", "small", "large"))

# `done` is read first, so that in a running run the values that it marks are already there.
BY_POSITION = {
    "done": _small("position", "?", "", "1 once safely stored"),
    "abandoned": _small("position", "?", "", "1 if given up"),
    "stored_ahead": _small("position sweep", "?", "", "1 if stored before its position was done"),
    "skipped": _fixed("position sweep", "?", "", "1 if the plan leaves this sweep out"),
    "series": _fixed("position", "<i4", "", "repeat, pair, pass, or scan positions before"),
    "time_s": _small("position", "<f8", EPOCH_UNITS, "start of the first sweep"),
    "read_back_deg": _small("position axis", "<f8", "degree", "angles read"),
    "sweep_time_s": _large("position sweep", "<f8", EPOCH_UNITS, "start of each sweep"),
}
READ_APART = {
    "sweep_read_back_deg": _large("position sweep axis", "<f8", "degree", "angles read"),
    "probe_read_back_deg": _large("position sweep", "<f8", "degree", "the probe axis as read"),
}
"""A stage has these only where something moves between the sweeps of a position."""
CHANNELS = {
    "port": _fixed("sweep", "U", "", "the probe's port"),
    "parameter": _fixed("sweep", "U", "", "what the receiver measures; empty if not known"),
    "state": _fixed("sweep", "U", "", "the antenna's port or beam; empty if it has only one"),
}
STAGE = {
    "commanded_deg": _fixed("position axis", "<f8", "degree", "angles ordered"),
    "sweeps": _large("position sweep frequency_hz", "<c16", "1", "readings; valid where done is 1"),
    "checksum": _large("position sweep", "<u4", "", "CRC-32 of the sweep, its time and its axes"),
}
ROW_RECORD = {
    "time_s": _large("row reading", "<f8", EPOCH_UNITS, "midway between question and answer"),
    "angle_deg": _large("row reading", "<f8", "degree", "the moving axis, as read"),
    "reply_s": _large("row reading", "<f8", "s", "how long the answer took"),
    "point_s": _large("row sweep frequency_hz", "<f8", "s", "from a sweep's start to each point"),
    "sweep_duration_s": _large("row cycle sweep", "<f8", "s", "from the trigger to the end"),
    "extra_sweeps": _large("row extra sweep frequency_hz", "<c16", "1", "receiver readings"),
    "extra_time_s": _large("row extra sweep", "<f8", EPOCH_UNITS, "start of each extra sweep"),
    "at_rest_deg": _large("row", "<f8", "degree", "the axis as read for the sweeps at rest"),
}
MOTION = ROW_RECORD | {
    "checksum": _large("row", "<u4", "", "CRC-32 of the row's records"),
    "positions": _fixed("row end", "<i4", "", "of the measurement"),
    "sweeps": _fixed("row end", "<i4", "", "of each of those positions"),
    "speed_to_put_back": _small("", "<f8", "degree/s", "the axis's own speed, while it is slowed"),
}
STANDARD = {
    "jones": _fixed("frequency_hz component", "<c16", "1", "polarization"),
    "sigma": _fixed("quantity frequency_hz", "<f8", "", "one sigma"),
}
STANDARD_GAIN = {"gain_dbi": _fixed("frequency_hz", "<f8", "dBi", "realized gain")}
PREVIOUS = {
    "response": _small("frequency_hz port component", "<c16", "1", "the probe's response"),
    "level_db": _small("frequency_hz", "<f8", "dB", "of the response"),
}
PROBE_PATTERN = {
    "field": _fixed("frequency_hz plane theta_deg", "<c16", "1", "over that on the probe's axis")
}
STATUS = {
    "state": _small("", "S16", "", "UTF-8 text"),
    "reason": _small("", "S3000", "", "UTF-8 text"),
    "question": _small("", "S512", "", "UTF-8 text"),
    "host": _small("", "S256", "", "UTF-8 text"),
    "axes": _small("axis whereabouts", "<f8", "", "where each axis was last known to be"),
}
EVENTS = {
    "time_s": _small("event", "<f8", EPOCH_UNITS, "when"),
    "kind": _large("event", "S16", "", "UTF-8 text"),
    "text": _large("event", "S400", "", "UTF-8 text"),
    "code": _large("event", "S40", "", "UTF-8 text"),
}


def of_axis(axis: Axis) -> dict[str, Dataset]:
    """Return the datasets of an axis beyond `POINTING`: as it was ordered, and as it was read."""
    units = "degree" if axis.unit == "deg" else axis.unit
    return {
        f"{axis.name}_commanded_{axis.unit}": _fixed("position", "<f8", units, "as ordered"),
        read_back_name(axis): _large("position sweep", "<f8", units, "as read"),
    }


def read_back_name(axis: Axis) -> str:
    return f"{axis.name}_read_back_{axis.unit}"


def blanks(table: Table, **dimensions: int | Sized) -> dict[str, Any]:
    """Return arrays as they are before a run: zero, or a read-only NaN that takes no memory."""
    sizes = {name: n if isinstance(n, int) else len(n) for name, n in dimensions.items()}

    def blank(dataset: Dataset) -> Any:
        shape = [sizes[each] for each in dataset.dimensions.split()]
        nan = _NAN.get(dataset.dtype)
        return np.zeros(shape, dataset.dtype) if nan is None else np.broadcast_to(nan, shape)

    return {name: blank(each) for name, each in table.items()}
