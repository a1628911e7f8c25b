"""Run an antenna range. The names in `__all__` are the public interface: see docs/python.md."""

import importlib
import logging
from typing import TYPE_CHECKING, Any

from rangectl.system.errors import InputError, RangectlError

if TYPE_CHECKING:
    from rangectl.commands.check import Forecast, check
    from rangectl.commands.compare import Comparison, compare
    from rangectl.commands.export import export
    from rangectl.commands.load import FarField, load
    from rangectl.commands.metrics import metrics
    from rangectl.commands.reduce import reduce
    from rangectl.commands.report import write_report
    from rangectl.commands.run import resume, run, run_all
    from rangectl.commands.starters import demo, init
    from rangectl.results.status import status
    from rangectl.results.summary import Summary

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
    "Comparison": "commands.compare",
    "FarField": "commands.load",
    "Forecast": "commands.check",
    "Summary": "results.summary",
    "demo": "commands.starters",
    "init": "commands.starters",
    "resume": "commands.run",
    "run_all": "commands.run",
    "status": "results.status",
    "write_report": "commands.report",
}

logging.getLogger(__name__).addHandler(logging.NullHandler())


def __getattr__(name: str) -> Any:
    """Import each command on first use, so that the polarization core needs only NumPy."""
    if name not in __all__:
        raise AttributeError(f"module 'rangectl' has no attribute {name!r}")
    home = _HOMES.get(name, f"commands.{name}")
    return getattr(importlib.import_module(f"rangectl.{home}"), name)
