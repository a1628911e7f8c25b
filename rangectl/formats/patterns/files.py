"""Which reader a pattern's file needs: by its suffix, or else by its first lines."""

import re
from collections.abc import Callable
from pathlib import Path

from rangectl.formats.patterns.collected import Collected
from rangectl.formats.patterns.read_cst import read_cst_text, read_ffs
from rangectl.formats.patterns.read_cut import read_cut
from rangectl.formats.patterns.read_ffd import read_ffd
from rangectl.formats.patterns.read_ffe import read_ffe
from rangectl.formats.patterns.read_nec import read_nec
from rangectl.formats.patterns.sph import read_sph
from rangectl.formats.tables.lines import Lines, open_lines
from rangectl.model.field import Field
from rangectl.system.errors import InputError

Reader = Callable[[Lines, Collected], None]

SUFFIXES: dict[str, Reader] = {
    ".cut": read_cut,
    ".sph": read_sph,
    ".ffd": read_ffd,
    ".ffs": read_ffs,
    ".ffe": read_ffe,
}
_BEGINNINGS: dict[str, Reader] = {
    r"\A\s*// *CST Farfield": read_ffs,
    r"\A\s*##File Type": read_ffe,
    r"\A.{0,30}\[deg\.? *\].{0,30}\[deg\.? *\] *Abs\(": read_cst_text,
    r"NUMERICAL ELECTROMAGNETICS CODE|- RADIATION PATTERNS -": read_nec,
}
KNOWN = "TICRA .cut or .sph, HFSS .ffd, CST .ffs or text, FEKO .ffe, or NEC's output"


def unpacked_name(path: Path) -> Path:
    return Path(path.stem if path.suffix.lower() == ".gz" else path.name)


def read_pattern(path: Path) -> Field:
    """Read another program's pattern. Its antenna is named after the file."""
    name = unpacked_name(path)
    with open_lines(path) as lines:
        if not lines.peek():
            raise lines.error("the file is empty")
        by_content = (each for start, each in _BEGINNINGS.items() if re.search(start, lines.head))
        if (read := next(by_content, SUFFIXES.get(name.suffix.lower()))) is None:
            raise InputError(f"{path}: is not an HDF5 file, so not a run; nor is it {KNOWN}")
        read(lines, collected := Collected(lines))
        return collected.far_field(
            "".join(each if each.isprintable() else "?" for each in name.stem)
        )
