"""Where the YAML folders that ship with rangectl are."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parents[1]


def folder(name: Literal["instruments", "sim", "configs"]) -> Path:
    """A wheel holds the folders inside the package; a checkout holds them beside it."""
    packed = _PACKAGE / "_data" / name
    return packed if packed.is_dir() else _PACKAGE.parent / name
