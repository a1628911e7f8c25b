"""The sweeps in a file of any format that rangectl reads. The content decides, then the suffix."""

import re
from collections.abc import Sequence
from pathlib import Path

from rangectl.formats.sweeps import citi, mdif, sweep_table, touchstone
from rangectl.formats.sweeps.traces import Block
from rangectl.formats.tables.table import read_pages
from rangectl.system.errors import InputError

_TOUCHSTONE_SUFFIX = re.compile(r"\.(s\d+p|ts)", re.I)
_HEAD = 20_000


def labelled_blocks(path: Path, pages: dict[str, str]) -> list[Block] | None:
    """Of a CITI or MDIF file, which may hold many sweeps with their angles. Else None."""
    text = pages.get("", "")
    head = text[:_HEAD].lower()
    if "citifile" in head and citi.is_citi(head):
        return citi.parse(path, text)
    return mdif.parse(path, text) if "begin" in head and mdif.is_mdif(head) else None


def is_touchstone(path: Path, pages: dict[str, str]) -> bool:
    named = _TOUCHSTONE_SUFFIX.fullmatch(path.suffix)
    return "" in pages and bool(named or touchstone.has_option_line(pages[""]))


def read_blocks(path: Path, sweep_columns: Sequence[str] = ()) -> list[Block]:
    if re.search(r"[*{]", path.name) and not path.exists():
        raise InputError(
            f"{path}: no such file. To name many files at once, write a pattern in place of the "
            f"list, as in `recorded: {{files: '{_as_pattern(path.name)}'}}`"
        )
    pages = read_pages(path)
    if blocks := labelled_blocks(path, pages):
        return blocks
    if is_touchstone(path, pages):
        return [touchstone.parse(path, pages[""])]
    return sweep_table.parse(path, pages, sweep_columns)


def _as_pattern(name: str) -> str:
    name = name if "{" in name else name.replace("*", "{azimuth}", 1)
    return re.sub(r"(?i)(?<=[_ -])[abhv](?=[_ .-])", "{port}", name, count=1)
