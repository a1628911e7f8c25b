"""From findings to the verdict and the exit status."""

import pytest

from rangectl.model.findings import Finding, Severity, check, note
from rangectl.model.verdict import conclude

PASSED, FAILED, UNDECIDED = (
    Finding("limit", "", each) for each in (Severity.PASSED, Severity.FAILED, Severity.UNDECIDED)
)
RANGE_PASSED, RANGE_FAILED = (check("sampling", "sampling", each, "") for each in (True, False))


@pytest.mark.parametrize(
    ("state", "findings", "options", "expected"),
    [
        ("complete", [], {}, ("none", 0)),
        ("complete", [PASSED, note("any", "")], {}, ("pass", 0)),
        ("complete", [PASSED, UNDECIDED], {}, ("undecided", 1)),
        ("complete", [PASSED, UNDECIDED, FAILED], {}, ("fail", 1)),
        ("complete", [RANGE_PASSED], {}, ("none", 0)),
        ("complete", [RANGE_PASSED], {"has_scan": False}, ("pass", 0)),
        ("complete", [PASSED, RANGE_FAILED], {}, ("fail", 1)),
        ("rejected", [], {}, ("fail", 1)),
        ("refused", [], {}, ("none", 2)),
        ("stopped", [PASSED], {"partial": True}, ("undecided", 3)),
        ("stopped", [FAILED], {"partial": True}, ("fail", 3)),
        ("waiting", [], {"partial": True}, ("none", 4)),
    ],
)
def test_each_ending_has_its_verdict_and_exit_status(state, findings, options, expected):
    assert conclude(state, findings, **options) == expected
