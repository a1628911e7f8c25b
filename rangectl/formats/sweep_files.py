"""One recorded sweep, from a file in any format that rangectl reads."""

import re
from pathlib import Path

from rangectl.formats import sweep_table, touchstone
from rangectl.parsing.text import MAX_TABLE_BYTES, read_text
from rangectl.polarization.ellipse import Complex, Real

_TOUCHSTONE_SUFFIX = re.compile(r"\.(s\d+p|ts)", re.I)


def read_sweep(path: Path, parameter: str) -> tuple[Real, Complex]:
    """Ascending frequencies, and the parameter at each. The suffix decides, or else the content."""
    text = read_text(path, MAX_TABLE_BYTES)
    if _TOUCHSTONE_SUFFIX.fullmatch(path.suffix) or touchstone.has_option_line(text):
        return touchstone.parse(path, text, parameter)
    return sweep_table.parse(path, text, parameter)
