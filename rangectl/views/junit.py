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


def _cases(summary: Summary) -> Iterator[tuple[str, str | None, str, str]]:
    """Yield each case's name, problem, label and words. A problem means an exit status over 0."""
    checks = summary.outcome.checks if summary.outcome else []
    problem = _PROBLEMS.get(summary.state, "error")
    if summary.exit_status and all(each.passed for each in checks):
        problem = problem or "failure"
    yield "run", problem, summary.state, ": ".join(filter(None, [summary.state, summary.reason]))
    yield from ((e.name, None if e.passed else "failure", e.label, e.message) for e in checks)


def _properties(summary: Summary) -> dict[str, str]:
    about = {name: getattr(summary, name) for name in ("serial", "operator", "verdict")}
    about["simulated"] = "true" * summary.simulated
    if outcome := summary.outcome:
        about |= {key: " ".join(getattr(outcome, key)) for key in ("overruled", "emptied_by")}
        about["decision"] = outcome.decision
    return {name: str(value) for name, value in about.items() if value}


def write_junit(summaries: Sequence[Summary], path: Path) -> None:
    root = xml.Element("testsuites", name="rangectl")
    for summary in summaries:
        # CI servers merge cases of one name, so each unit's have a name of their own.
        name = f"{summary.plan.stem if summary.plan else 'run'} {summary.serial}".strip()
        name += " (simulated)" * summary.simulated
        suite = xml.SubElement(root, "testsuite", name=name)
        properties = xml.SubElement(suite, "properties")
        for key, value in _properties(summary).items():
            xml.SubElement(properties, "property", name=key, value=value)
        for title, problem, label, text in _cases(summary):
            case = xml.SubElement(suite, "testcase", classname=name, name=title)
            about = {"message": text, "type": label} if problem else {}
            xml.SubElement(case, problem or "system-out", about).text = text
        if summary.outcome and (notes := summary.outcome.notes):
            xml.SubElement(suite, "system-out").text = "\n".join(each.line for each in notes)
    for element in (root, *root):
        for key, tag in _COUNTS.items():
            element.set(key, str(len(element.findall(f".//{tag}"))))
    xml.indent(root)
    text = _NOT_XML.sub("?", xml.tostring(root, "unicode"))
    with files.atomic_write(path, replace=True) as temporary:
        temporary.write_text(f"<?xml version='1.0' encoding='utf-8'?>\n{text}", "utf-8")
