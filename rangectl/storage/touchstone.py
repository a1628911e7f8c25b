"""One recorded sweep, from a Touchstone file."""

import io
import warnings
from pathlib import Path

import numpy as np

from rangectl.config.text import MAX_TABLE_BYTES, plain_minus, read_text
from rangectl.config.units import frequency_text
from rangectl.errors import InputError
from rangectl.polarization.ellipse import Complex, Real


def read_sweep(path: Path, parameter: str) -> tuple[Real, Complex]:
    """Ascending frequencies, and one S-parameter at each."""
    # Only the Touchstone reader: skrf.Network would first try to unpickle the file.
    from skrf.io.touchstone import Touchstone

    source = io.StringIO(plain_minus(read_text(path, MAX_TABLE_BYTES)))
    source.name = path.name.lower()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            frequency_hz, matrix = Touchstone(source).get_sparameter_arrays()
    except Exception as error:  # The reader raises whatever it trips on.
        raise InputError(f"{path}: is not a readable Touchstone file ({error})") from None
    if not len(frequency_hz):
        raise InputError(f"{path}: holds no data")
    out, into = int(parameter[1]) - 1, int(parameter[2]) - 1
    if matrix.shape[1] == 1:
        out = into = 0
    if max(out, into) >= matrix.shape[1]:
        raise InputError(f"{path}: has {matrix.shape[1]} ports, and so no {parameter}")
    order = np.argsort(frequency_hz)
    frequency_hz, values = frequency_hz[order], matrix[order, out, into]
    if np.any(np.diff(frequency_hz) == 0):
        raise InputError(f"{path}: a frequency is repeated")
    if (bad := ~(np.abs(values) < 1e30)).any():
        at = frequency_text(frequency_hz[bad.argmax()])
        raise InputError(f"{path}: {parameter} is not a number at {at}")
    return frequency_hz, values
