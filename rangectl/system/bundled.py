"""Where the YAML folders that ship with rangectl are."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parents[1]


def folder(name: Literal["instruments", "sim", "configs"]) -> Path:
    """Return the folder, which is inside the package in a wheel, and beside it in a checkout."""
    packed = _PACKAGE / "_data" / name
    return packed if packed.is_dir() else _PACKAGE.parent / name
