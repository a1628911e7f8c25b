"""Limits in a file of their own, which plans share."""

from pathlib import Path
from typing import Any, NamedTuple

from rangectl.plan.document import Document, Text, key_in, read_document, value_in
from rangectl.plan.fields import Section, error_at, existing_file, listed, validate
from rangectl.plan.limits import DecisionRule, Limit, Limits
from rangectl.plan.measurement import Aut, Measurement
from rangectl.system.errors import InputError


class _MaskFile(Section):
    limits: Limits


class _Rule(Section):
    decision: DecisionRule | None = None


def _entries(mask: Document, within: tuple[Path, ...]) -> list[Any]:
    """Return a mask's list, bare or under `limits:`. `within` are the files that name it."""
    data = mask.data
    if key := key_in(data, "limits"):
        for other in (each for each in data if each is not key):
            raise InputError(f"{other.place}: {other}: unknown key; a mask has only `limits`")
        data = data[key]
    if not (isinstance(data, list) and data):
        raise InputError(
            f"{mask.path}:1: has no list of limits, such as `- {{axial_ratio: {{max: 3 dB}}}}`"
        )
    for at in (at for at, each in enumerate(data) if not each):
        place = Document(mask.path, data).place(max(at - 1, 0))
        raise InputError(f"{place}: limit {at + 1} of the list is empty")
    return _included(data, (*within, mask.path.resolve()))


def _included(entries: list[Any], within: tuple[Path, ...]) -> list[Any]:
    """Return the entries with each mask's limits in the place of its name."""
    limits = []
    for entry in entries:
        if not isinstance(entry, Text):
            limits.append(entry)
            continue
        path = existing_file(entry, "the file of limits")
        if len(within) > 1 or path.resolve() in within:
            raise InputError(f"{entry.place}: list the limits here; this file cannot name another")
        limits += _entries(read_document(path), within)
    return limits


def include_masks(plan: Document) -> None:
    """Put each mask's limits into the plan's document, so that a run stores them."""
    section = value_in(plan.data, "measurement")
    if (key := key_in(section, "limits")) and isinstance(section[key], list | Text):
        section[key] = _included(listed(section[key]), (plan.path.resolve(),))


class LoadedLimits(NamedTuple):
    limits: tuple[Limit, ...]
    document: Document
    """It has the limits under `measurement`, as a plan does."""
    aut: Aut | None = None
    """Only a plan names an antenna, and may state a decision rule."""
    decision: str | None = None


def load_limits(path: Path) -> LoadedLimits:
    """Read the limits of a mask or of a plan."""
    document = read_document(path)
    if not (key := key_in(document.data, "measurement")):
        entries = {"limits": _entries(document, ())}
        limits = validate(_MaskFile, Document(path, entries)).limits
        return LoadedLimits(limits, Document(path, {"measurement": entries}))
    include_masks(document)
    config = validate(Measurement, Document(path, document.data[key]))
    if not config.limits:
        raise error_at(document, "measurement")("this plan has no limits")
    stated = {key: document.data[key]} if (key := key_in(document.data, "decision")) else {}
    decision = validate(_Rule, Document(path, stated)).decision
    return LoadedLimits(config.limits, document, config.aut, decision)
