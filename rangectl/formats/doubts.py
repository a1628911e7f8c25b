"""A doubt about an input file. It refuses the plan, unless the user overrules it."""

import difflib
from collections.abc import Iterable

from rangectl.model.findings import EVERYTHING, Finding, failure


def doubt(code: str, message: str, *spoils: str) -> Finding:
    """Return a doubt, which spoils everything unless `spoils` names less."""
    return failure(code, "input", message, *(spoils or EVERYTHING))


def near_miss(word: str, known: Iterable[str]) -> str | None:
    """Return the known name that a word is, or is a slip of the keys away from."""
    return next(iter(difflib.get_close_matches(word, list(known), 1, 0.8)), None)
