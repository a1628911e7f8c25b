"""docs/findings.md lists every finding's code, and no other."""

import re

from rangectl.model.overruling import OVERRULABLE
from tests.plans import ROOT

CODE = r'"([a-z]+(?:-[a-z0-9]+)*)"'
MAKERS = "Finding|note|warning|warn|failure|doubt|check|decide"


def source():
    return "\n".join(each.read_text("utf-8") for each in (ROOT / "rangectl").rglob("*.py"))


def test_the_page_lists_the_codes_that_the_source_has():
    page = (ROOT / "docs" / "findings.md").read_text("utf-8").partition("\n## Codes")[2]
    listed = re.findall(r"(?m)^\| `(.+?)` \|", page)
    text = source()
    assert set(re.findall(rf"(?<![\w.])(?:{MAKERS})\(\s*{CODE}", text)) - set(listed) == set()
    assert set(listed) - set(re.findall(CODE, text)) == set()
    assert set(listed) >= OVERRULABLE
    assert len(listed) == len(set(listed))
