"""YAML as nested dicts, lists and strings, each string knowing where it was written.

Scalars stay text, because YAML's own rules read 045 as 37, 6:30 as 390 and 14e9 as a word.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import yaml

from rangectl.system.errors import InputError
from rangectl.system.text import MAX_YAML_BYTES, plain_signs, read_text

MAX_DEPTH = 20
MAX_ALIASES = 1000
MAX_VALUES = 500_000

_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]")
_CURLY_QUOTED = re.compile("[“„‘](.*)[”“’]")


@dataclass(frozen=True, slots=True)
class Place:
    file: Path
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


class Text(str):
    place: Place
    left_as: str | None = None
    """A key with no value has what stands for one: nothing, or `null`. JSON's keys never have."""

    @classmethod
    def at(cls, value: str, place: Place) -> Self:
        text = cls(value)
        text.place = place
        return text


@dataclass(frozen=True, eq=False)
class Document:
    path: Path
    data: Any

    def place(self, *key: str | int) -> Place:
        """Return where a key was written, or else the nearest key above it."""
        place, node = Place(self.path, 1), self.data
        for part in key:
            if (name := key_in(node, str(part))) is not None:
                place, node = getattr(name, "place", place), node[name]
            elif isinstance(node, list) and isinstance(part, int) and part < len(node):
                node = node[part]
                first = next(iter(node), None) if isinstance(node, dict | list) else node
                place = getattr(first, "place", place)
            elif not (isinstance(node, list) and isinstance(part, str)):
                # A list may be a short form, which leaves its own key out.
                break
        return place


def fold(key: str) -> str:
    """Return the spelling under which a key is looked up."""
    word = plain_signs(unicodedata.normalize("NFC", key))
    return word.strip().lower().replace("-", "_").replace(" ", "_")


def key_in(data: Any, name: str) -> Any:
    """Return a key as `data` spells it, or None if `data` has no such key."""
    keys = data if isinstance(data, dict) else ()
    return next((key for key in keys if fold(key) == fold(name)), None)


def value_in(data: Any, name: str) -> Any:
    return data[key] if (key := key_in(data, name)) else None


def read_document(path: Path) -> Document:
    text = read_text(path, MAX_YAML_BYTES)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{path}:{line}: holds the control character {control[0]!r}; take it out")
    events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    try:
        return Document(path, _Builder(path, events).document())
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        line = mark.line + 1 if mark else 1
        if "nesting depth" in str(error.problem):
            # libyaml reads ahead, and so can meet its own limit before ours is seen.
            raise InputError(f"{path}:{line}: {_TOO_DEEP}") from None
        source = "".join(text.split("\n")[line - 1 : line])
        began = error.context_mark.line + 1 if error.context_mark else line
        advice = f" ({error.context} from line {began})" if began != line else ""
        if "\t" in source:
            advice = "; indent with spaces, not tabs"
        elif source.startswith("```"):
            advice = "; take out the ``` lines that were copied with it"
        elif "@" in source and not set(source) & set("'\""):
            advice = "; put a value that starts with @ in quotes"
        elif re.search(r"\S\{\w+\}|: *\*", source) and not set(source) & set("'\""):
            advice = "; put a pattern of names in quotes"
        elif "\\" in source:
            advice = "; put a Windows path in single quotes, or in none"
        raise InputError(f"{path}:{line}: not valid YAML: {error.problem}{advice}") from None


@dataclass
class _Builder:
    path: Path
    events: Iterator[Any]
    anchors: dict[str, Any] = field(default_factory=dict)
    values: int = 0
    aliases: int = 0

    def document(self) -> Any:
        documents = []
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                documents.append(self._node(next(self.events), 0))
                if len([each for each in documents if each is not None]) > 1:
                    raise InputError(f"{self._place(event)}: a file holds one YAML document")
        return next((each for each in documents if each is not None), None)

    def _place(self, event: Any) -> Place:
        return Place(self.path, event.start_mark.line + 1)

    def _node(self, event: Any, depth: int) -> Any:
        place = self._place(event)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(f"{place}: the alias *{event.anchor} has no anchor before it")
            self.aliases += 1
            if self.aliases > MAX_ALIASES:
                raise InputError(f"{place}: more aliases than the limit of {MAX_ALIASES}")
            self._count(self.anchors[event.anchor], depth, place)
            return self.anchors[event.anchor]
        self._count(None, depth, place)
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            empty = not event.style and event.value.lower() in ("", "~", "null")
            quoted = None if event.style else _CURLY_QUOTED.fullmatch(event.value)
            value = None if empty else Text.at(quoted[1] if quoted else event.value, place)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._node(each, depth + 1) for each in self._until(yaml.SequenceEndEvent)]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def _count(self, value: Any, depth: int, place: Place) -> None:
        """Count a value and all that it holds against the limits."""
        self.values += 1
        if depth > MAX_DEPTH:
            raise InputError(f"{place}: {_TOO_DEEP}")
        if self.values > MAX_VALUES:
            raise InputError(
                f"{place}: more values, with aliases expanded, than the limit of {MAX_VALUES:,}"
            )
        if isinstance(value, dict | list):
            for each in [*value, *value.values()] if isinstance(value, dict) else value:
                self._count(each, depth + 1, place)

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self.events), end):
            yield event

    def _mapping(self, depth: int) -> dict[Text, Any]:
        mapping: dict[Text, Any] = {}
        merged: dict[Text, Any] = {}
        seen: dict[str, Place] = {}
        for event in self._until(yaml.MappingEndEvent):
            key = self._node(event, depth)
            if not isinstance(key, Text):
                raise InputError(f"{self._place(event)}: a key must be a word")
            if fold(key) in seen:
                raise InputError(
                    f"{key.place}: {str(key)!r} is repeated; "
                    f"it was first given on line {seen[fold(key)].line}. Keep one of them"
                )
            seen[fold(key)] = key.place
            value = self._node(written := next(self.events), depth)
            word = getattr(written, "value", "")
            if value is None and not (word and getattr(event, "style", "")):
                key.left_as = word
            if key != "<<":
                mapping[key] = value
                continue
            for each in reversed(value) if isinstance(value, list) else [value]:
                if not isinstance(each, dict):
                    raise InputError(f"{key.place}: only keys and values can be merged with <<")
                merged |= each
        return {k: v for k, v in merged.items() if fold(k) not in seen} | mapping
