"""Run an antenna range. The names in `__all__` are the public interface: see docs/python.md."""

import importlib
import logging
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rangectl.commands.check import Forecast as Forecast
    from rangectl.commands.check import check as check
    from rangectl.commands.compare import Comparison as Comparison
    from rangectl.commands.compare import compare as compare
    from rangectl.commands.export import export as export
    from rangectl.commands.load import FarField as FarField
    from rangectl.commands.load import load as load
    from rangectl.commands.metrics import metrics as metrics
    from rangectl.commands.reduce import reduce as reduce
    from rangectl.commands.report import write_report as write_report
    from rangectl.commands.run import resume as resume
    from rangectl.commands.run import run as run
    from rangectl.commands.run import run_all as run_all
    from rangectl.commands.starters import demo as demo
    from rangectl.commands.starters import init as init
    from rangectl.results.status import status as status
    from rangectl.results.summary import Summary as Summary
    from rangectl.system.errors import InputError as InputError
    from rangectl.system.errors import RangectlError as RangectlError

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
if not TYPE_CHECKING:  # A type checker would take a computed list for an empty one.
    __all__ = [name for names in _PUBLIC.values() for name in names]
logging.getLogger(__name__).addHandler(logging.NullHandler())


def __getattr__(name: str) -> Any:
    """Import each command on first use, so that the polarization core needs only NumPy."""
    for home, names in _PUBLIC.items():
        if name in names:
            return getattr(importlib.import_module(f"rangectl.{home}"), name)
    raise AttributeError(f"module 'rangectl' has no attribute {name!r}")
