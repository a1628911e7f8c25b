"""The sweeps in a file of any format that rangectl reads. The content decides, then the suffix."""

import re
from collections.abc import Sequence
from pathlib import Path

from rangectl.formats.sweeps import citi, mdif, sweep_table, touchstone
from rangectl.formats.sweeps.traces import TraceSet
from rangectl.formats.tables.table import read_pages
from rangectl.system.errors import InputError
from rangectl.system.text import plain_signs

_HEAD = 20_000


def labelled_sets(path: Path, pages: dict[str, str]) -> list[TraceSet]:
    """Read a CITI or MDIF file, which may hold many sweeps. Any other file gives none."""
    head = pages.get("", "")[:_HEAD].lower()
    for word, reader in (("citifile", citi), ("%", mdif)):
        if word in head and reader.MARK.search(head):
            return list(reader.parse(path, plain_signs(pages[""]).lower()))
    return []


def is_touchstone(path: Path, pages: dict[str, str]) -> bool:
    named = re.fullmatch(r"(?i)\.(s\d+p|ts)", path.suffix)
    return "" in pages and bool(named or touchstone.has_option_line(pages[""]))


def read_trace_sets(path: Path, sweep_columns: Sequence[str] = ()) -> list[TraceSet]:
    if re.search(r"[*{]", path.name) and not path.exists():
        name = path.name if "{" in path.name else path.name.replace("*", "{azimuth}", 1)
        name = re.sub(r"(?i)(?<=[_ -])[abhv](?=[_ .-])", "{port}", name, count=1)
        raise InputError(
            f"{path}: no such file. To name many files at once, write a pattern in place of the "
            f"list, as in `recorded: {{files: '{name}'}}`"
        )
    pages = read_pages(path)
    if sets := labelled_sets(path, pages):
        return sets
    if is_touchstone(path, pages):
        return [touchstone.parse(path, pages[""])]
    return sweep_table.parse(path, pages, sweep_columns)
