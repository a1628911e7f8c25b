"""docs/findings.md lists every finding's code, and no other."""

import ast
import re

from tests.plans import ROOT

CODE = re.compile(r"[a-z]+(-[a-z0-9]+)*")
MAKERS = {"Finding", "note", "warning", "warn", "failure", "check", "decide"}


def source_nodes():
    for path in (ROOT / "rangectl").rglob("*.py"):
        yield from ast.walk(ast.parse(path.read_text("utf-8")))


def is_code(node):
    return isinstance(node, ast.Constant) and CODE.fullmatch(str(node.value))


def test_the_page_lists_the_codes_that_the_source_has():
    page = (ROOT / "docs" / "findings.md").read_text("utf-8").partition("\n## Codes")[2]
    listed = re.findall(r"(?m)^\| `(.+?)` \|", page)
    nodes = list(source_nodes())
    calls = (each for each in nodes if isinstance(each, ast.Call) and each.args)
    firsts = (each.args[0] for each in calls if getattr(each.func, "id", "") in MAKERS)
    assert {each.value for each in firsts if is_code(each)} - set(listed) == set()
    assert set(listed) - {each.value for each in nodes if is_code(each)} == set()
    assert len(listed) == len(set(listed))
