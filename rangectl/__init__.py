"""Run an antenna range. The names in `__all__` are the public interface: see docs/python.md."""

import importlib
import logging
from typing import TYPE_CHECKING, Any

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
    from rangectl.system.errors import InputError, RangectlError

_PUBLIC = {
    "commands.check": ("Forecast", "check"),
    "commands.compare": ("Comparison", "compare"),
    "commands.export": ("export",),
    "commands.load": ("FarField", "load"),
    "commands.metrics": ("metrics",),
    "commands.reduce": ("reduce",),
    "commands.report": ("write_report",),
    "commands.run": ("resume", "run", "run_all"),
    "commands.starters": ("demo", "init"),
    "results.status": ("status",),
    "results.summary": ("Summary",),
    "system.errors": ("InputError", "RangectlError"),
}
# Type checkers take the public names only from a literal list.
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
logging.getLogger(__name__).addHandler(logging.NullHandler())


def __getattr__(name: str) -> Any:
    """Import each command on first use, so that the polarization core needs only NumPy."""
    for home, names in _PUBLIC.items():
        if name in names:
            return getattr(importlib.import_module(f"rangectl.{home}"), name)
    raise AttributeError(f"module 'rangectl' has no attribute {name!r}")
