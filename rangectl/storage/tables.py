"""Small arrays that a reduction gives beside its fields, each with what a file says of it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rangectl.storage import hdf


class Array(NamedTuple):
    """An array with no `dimensions` is itself a dimension, and may be given as a count."""

    values: Any
    units: str = ""
    dimensions: Sequence[str] = ()
    about: str = ""


Table = dict[str, Array]
"""A table has the arrays of one group, by name. Each comes after its dimensions."""


def write_table(group: Any, table: Table) -> None:
    for name, (values, units, dimensions, about) in table.items():
        if dimensions:
            hdf.array(group, name, dimensions, np.ascontiguousarray(values), units, about)
        else:
            hdf.scale(group, name, values, units)
