"""Runs as JUnit XML: a suite for each plan, and a case for the run and for each check."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree import ElementTree as xml

from rangectl.results.summary import Summary
from rangectl.system import files

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_PROBLEMS = {"complete": None, "rejected": "failure", "skipped": "skipped"}
_COUNTS = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}


def _cases(summary: Summary) -> Iterator[tuple[str, str | None, str]]:
    """Yield each case's name, problem and words. One has a problem unless the exit status is 0."""
    checks = summary.outcome.checks if summary.outcome else []
    problem = _PROBLEMS.get(summary.state, "error")
    if summary.exit_status and all(each.passed for each in checks):
        problem = problem or "failure"
    yield "run", problem, ": ".join(filter(None, [summary.state, summary.reason]))
    yield from ((each.name, None if each.passed else "failure", each.message) for each in checks)


def write_junit(summaries: Sequence[Summary], path: Path) -> None:
    root = xml.Element("testsuites", name="rangectl")
    for summary in summaries:
        # CI servers merge cases of one name, so each unit's have a name of their own.
        name = f"{summary.plan.stem if summary.plan else 'run'} {summary.serial}".strip()
        suite = xml.SubElement(root, "testsuite", name=name)
        properties = xml.SubElement(suite, "properties")
        for each in ("serial", "operator", "verdict"):
            if value := getattr(summary, each):
                xml.SubElement(properties, "property", name=each, value=value)
        for title, problem, text in _cases(summary):
            case = xml.SubElement(suite, "testcase", classname=name, name=title)
            about = {"message": text} if problem else {}
            xml.SubElement(case, problem or "system-out", about).text = text
        if summary.outcome and (notes := summary.outcome.notes):
            xml.SubElement(suite, "system-out").text = "\n".join(f"note: {each}" for each in notes)
    for element in (root, *root):
        for key, tag in _COUNTS.items():
            element.set(key, str(len(element.findall(f".//{tag}"))))
    xml.indent(root)
    text = _NOT_XML.sub("?", xml.tostring(root, "unicode"))
    with files.atomic_write(path, replace=True) as temporary:
        temporary.write_text(f"<?xml version='1.0' encoding='utf-8'?>\n{text}", "utf-8")
