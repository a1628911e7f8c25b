"""Run an antenna range. The names in `__all__` are the public interface: see docs/python.md."""

import importlib
import logging
from typing import TYPE_CHECKING, Any

from rangectl.errors import InputError, RangectlError

if TYPE_CHECKING:
    from rangectl.jobs.check import Forecast, check
    from rangectl.jobs.compare import Comparison, compare
    from rangectl.jobs.export import export
    from rangectl.jobs.load import load
    from rangectl.jobs.metrics import metrics
    from rangectl.jobs.report import write_report
    from rangectl.jobs.results import reduce
    from rangectl.jobs.run import resume, run, run_all
    from rangectl.jobs.starters import demo, init
    from rangectl.jobs.status import status
    from rangectl.jobs.summary import Summary
    from rangectl.pattern.far_field import FarField

__all__ = [
    "Comparison",
    "FarField",
    "Forecast",
    "InputError",
    "RangectlError",
    "Summary",
    "check",
    "compare",
    "demo",
    "export",
    "init",
    "load",
    "metrics",
    "reduce",
    "resume",
    "run",
    "run_all",
    "status",
    "write_report",
]

_HOMES = {
    "Comparison": "compare",
    "FarField": "load",
    "Forecast": "check",
    "Summary": "summary",
    "demo": "starters",
    "init": "starters",
    "reduce": "results",
    "resume": "run",
    "run_all": "run",
    "write_report": "report",
}

logging.getLogger(__name__).addHandler(logging.NullHandler())


def __getattr__(name: str) -> Any:
    """Jobs are imported on first use, so that the polarization core needs only NumPy."""
    if name not in __all__:
        raise AttributeError(f"module 'rangectl' has no attribute {name!r}")
    return getattr(importlib.import_module(f"rangectl.jobs.{_HOMES.get(name, name)}"), name)
