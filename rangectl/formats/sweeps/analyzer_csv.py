"""What some analyzers put around the table in their CSV files, rewritten as a plain header."""

import re
from collections.abc import Iterator

from rangectl.formats.sweeps.trace_titles import usual_heading

_BEGIN = re.compile(r"^[ \t\"]*begin\b.*", re.I | re.M)
_COMMENT = r"(?im)^[\"!\t ]*{}[ \t:,;]+(.*?)[ \t,;\"]*$"
_NUMBERED = re.compile(r"\b((?:logmag|linmag|phase|real|imag)(\d))\b", re.I)
_HEAD = 50_000


def plain_tables(text: str) -> Iterator[str]:
    """Yield each channel that Keysight puts between BEGIN and END. Lines keep their numbers."""
    head = text[:_HEAD].lower()
    if "parameter" in head:
        text = _with_parameters(text[:_HEAD]) + text[_HEAD:]
    if not (starts := [each.start() for each in _BEGIN.finditer(text)] if "begin" in head else []):
        yield text
        return
    title = _with_units(text[: starts[0]])
    for start, stop in zip(starts, [*starts[1:], None], strict=True):
        yield title + "\n" * text.count("\n", starts[0], start) + _BEGIN.sub("", text[start:stop])


def _cells(text: str) -> list[str]:
    return re.split(r"\s*[,;\t]\s*", text)


def _with_parameters(head: str) -> str:
    """Anritsu's titles, such as LOGMAG2, go by the place in a comment like !PARAMETER:,S11,S21."""
    if not (comment := re.search(_COMMENT.format("parameter"), head)):
        return head
    names = dict(enumerate(_cells(comment[1]), 1))
    return _NUMBERED.sub(lambda each: f"{names.get(int(each[2]), '')} {each[1]}", head)


def _with_units(title: str) -> str:
    """A FieldFox gives titles and units in comments: DATA, FREQ UNIT and DATA UNIT."""
    names, frequency, data = (
        re.search(_COMMENT.format(each), title)
        for each in (r"data(?!\Wunit)", r"freq\Wunit", r"data\Wunit")
    )
    if not (names and frequency and data and (delimiter := re.search(r"[,;\t]", names[1]))):
        return title
    titles, stated = _cells(names[1]), _cells(data[1])
    if len(stated) != len(titles) - 1:
        stated = stated[:1] * (len(titles) - 1)
    whole = [f"{name} ({unit})" for name, unit in zip(titles, [frequency[1], *stated], strict=True)]
    header = [
        both if usual_heading(both) else name for name, both in zip(titles, whole, strict=True)
    ]
    for old, new in ((names, delimiter[0].join(header)), (frequency, ""), (data, "")):
        title = title.replace(old[0], new, 1)
    return title
