"""Runs as JUnit XML: a suite for each plan, and a case for the run and for each check."""

import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree as xml

from rangectl.results.summary import Summary
from rangectl.system import files

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_PROBLEMS = {"complete": None, "rejected": "failure", "skipped": "skipped"}
_COUNTS = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}


def write_junit(summaries: Sequence[Summary], path: Path) -> None:
    root = xml.Element("testsuites", name="rangectl")
    for summary in summaries:
        # CI servers merge cases of one name, so each unit's have a name of their own.
        parts = (summary.plan.stem if summary.plan else "run", summary.serial)
        name = _NOT_XML.sub("?", " ".join(filter(None, parts)))
        suite = xml.SubElement(root, "testsuite", name=name)
        properties = xml.SubElement(suite, "properties")
        for each in ("serial", "operator", "verdict"):
            if value := _NOT_XML.sub("?", getattr(summary, each)):
                xml.SubElement(properties, "property", name=each, value=value)
        ending = ": ".join(filter(None, [summary.state, summary.reason]))
        cases = [("run", _PROBLEMS.get(summary.state, "error"), ending)]
        outcome = summary.outcome
        for check in outcome.checks if outcome else ():
            cases.append((check.name, None if check.passed else "failure", check.message))
        for title, problem, message in cases:
            case = xml.SubElement(suite, "testcase", classname=name, name=title)
            text = _NOT_XML.sub("?", message)
            xml.SubElement(
                case, problem or "system-out", {"message": text} if problem else {}
            ).text = text
        if outcome and outcome.notes:
            notes = "\n".join(f"note: {each}" for each in outcome.notes)
            xml.SubElement(suite, "system-out").text = _NOT_XML.sub("?", notes)
    for element in (root, *root):
        element.attrib |= {
            key: str(len(element.findall(f".//{tag}"))) for key, tag in _COUNTS.items()
        }
    xml.indent(root)
    with files.atomic_write(path, replace=True) as temporary:
        xml.ElementTree(root).write(temporary, encoding="utf-8", xml_declaration=True)
