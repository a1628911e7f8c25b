"""Limits in a file of their own, which plans share."""

import os
from pathlib import Path
from typing import Any

from rangectl.config.fields import Section, listed, resolve_path, validate
from rangectl.config.limits import Limit, Limits
from rangectl.errors import InputError
from rangectl.parsing.document import Document, Text, fold, read_document


class _MaskFile(Section):
    limits: Limits


def _key_in(data: Any, name: str) -> Any:
    """As it is written, or None."""
    return next((k for k in data if fold(k) == name), None) if isinstance(data, dict) else None


def _entries(path: Path, within: tuple[Path, ...]) -> list[Any]:
    """The file is a list, `limits:` and a list, or a plan. `within` are the files that name it."""
    data = read_document(path).data
    if key := _key_in(data, "measurement"):
        data = data[key]
    if key := _key_in(data, "limits"):
        data = data[key]
        data = [data] if isinstance(data, Text) else data
    if not (isinstance(data, list) and data):
        raise InputError(
            f"{path}:1: has no list of limits, such as `- {{axial_ratio: {{max: 3 dB}}}}`"
        )
    return _included(data, (*within, path.resolve()))


def _included(entries: list[Any], within: tuple[Path, ...]) -> list[Any]:
    """With each file's limits in the place of its name."""
    limits = []
    for entry in entries:
        if not isinstance(entry, Text):
            limits.append(entry)
            continue
        try:
            path = resolve_path(entry)
        except ValueError as error:
            raise InputError(f"{entry.place}: limits: {error}") from None
        if not os.path.lexists(path):
            raise InputError(f"{entry.place}: the file of limits {path} does not exist")
        if len(within) > 1 or path.resolve() in within:
            raise InputError(f"{entry.place}: list the limits here; this file cannot name another")
        limits += _entries(path, within)
    return limits


def include_masks(plan: Document) -> None:
    """Changes the document, so that a run stores the limits themselves."""
    section = plan.data[key] if (key := _key_in(plan.data, "measurement")) else None
    if section and (key := _key_in(section, "limits")) and isinstance(section[key], list | Text):
        section[key] = _included(listed(section[key]), (plan.path.resolve(),))


def load_limits(path: Path) -> tuple[tuple[Limit, ...], Document]:
    """Those of a mask or of a plan. In the document they are where a plan has them."""
    entries = {"limits": _entries(path, ())}
    return validate(_MaskFile, Document(path, entries)).limits, Document(
        path, {"measurement": entries}
    )
