"""How a plan names many recorded sweeps at once, and the traces in them."""

import re
from typing import Annotated, Any, Literal

from pydantic import TypeAdapter, WrapValidator

from rangectl.model.axes import POLAR_AXES, SCAN_AXES
from rangectl.plan.axis_keys import axis_keys, coordinate
from rangectl.plan.fields import (
    Angle,
    Choice,
    FilePath,
    Frequency,
    Name,
    Problem,
    Section,
    matching,
)

_TRACE = matching(
    r"[Ss][1-9][1-9]|[A-Da-d]\d?/[ABRabr]\d?", "an S-parameter such as S21, or a ratio such as A/R1"
)
Trace = Annotated[str, _TRACE]
_MANY = "it belongs in a list, as in `recorded: [{a: x.s2p, b: y.s2p}]`"


class PortParameters(Section):
    a: Trace
    b: Trace


def _by_form(section: type[Section], forms: tuple[type, ...], other: Any) -> WrapValidator:
    """Read these forms as `section` and the rest as `other`, so errors speak of one form alone."""

    def convert(value: Any, _: Any) -> Any:
        if isinstance(value, (section, *forms)):
            return section.model_validate(value)
        return TypeAdapter(other).validate_python(value)

    return WrapValidator(convert)


Parameters = Annotated[Trace | PortParameters, _by_form(PortParameters, (dict,), Trace)]


def parameter_of(parameters: str | PortParameters, port: str) -> str:
    """Return the name of the trace that holds port a or b."""
    name: str = parameters if isinstance(parameters, str) else getattr(parameters, port)
    return name.upper()


class PortNames(Section):
    a: Name
    b: Name

    def check(self) -> None:
        if self.a.lower() == self.b.lower():
            raise Problem("is the same as a", "b")


def _with_axis_names(value: Any) -> Any:
    """Return keys with theta as azimuth, and phi as roll."""
    if not isinstance(value, dict):
        return value
    axes = {old: new for old, new in POLAR_AXES.items() if new not in value}
    return {axes.get(key, key): each for key, each in value.items()}


class Facing(Section):
    """Azimuth and elevation are 0 unless they are given."""

    azimuth: Angle | None = None
    elevation: Angle | None = None
    roll: Angle | None = None
    """Only this roll is then read, and counts as roll 0. By default each roll is an orientation."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        return _with_axis_names(value)


@axis_keys(lambda _: (Name | None, None))
class RecordedColumns(Section):
    """Give the title of each column that does not explain itself."""

    frequency: Name | None = None
    port: Name | None = None
    magnitude: Name | None = None
    """The magnitude is in dB, unless the title says `linear`."""
    phase: Name | None = None
    """The phase is in degrees, unless the title says `rad`."""
    real: Name | None = None
    imaginary: Name | None = None
    file: Name | None = None
    a: Name | None = None
    b: Name | None = None
    """The columns `file`, `a` and `b` hold the names of files."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        return _with_axis_names(value)

    def check(self) -> None:
        keys: dict[str, str] = {}
        for key, title in self.titles().items():
            if (other := keys.setdefault(title.lower(), key)) != key:
                raise Problem(f"names the same column as {other}", key)

    def titles(self) -> dict[str, str]:
        return self.model_dump(exclude_none=True)


@axis_keys(lambda axis: (coordinate(axis) | None, None))
class RecordedSet(Section):
    """A path alone is short for `table`, or with braces in it for `files`."""

    shorthand_types = ("string",)
    misplaced = dict.fromkeys(("a", "b"), _MANY)

    files: FilePath | None = None
    """Give a pattern of names, such as sweeps/az{azimuth}_roll{roll}_{port}.s1p."""
    table: FilePath | None = None
    """This names a table of readings, or of the names of files."""
    sheet: Name | None = None
    """This names the sheet to read, where a workbook has several."""
    angles: Choice[Literal["deg", "rad"]] | None = None
    """This is the unit of those angles in the files, or in their names, that state none."""
    frequency: Frequency | None = None
    """This, and the key of each axis, serve where no column or name gives the value."""
    columns: RecordedColumns = RecordedColumns()
    ports: PortNames | None = None
    """Say what the files or the table call the ports, if not a and b, or 0 and 90."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        if isinstance(value, str):
            return {"files" if re.search(r"\{\w+.*\}|\*", value) else "table": value}
        return value

    def check(self) -> None:
        if len(self.given("files", "table")) != 1:
            raise Problem("give files, which is a pattern of names, or table")

    def stated(self) -> dict[str, float]:
        """Return the values that are the same for every row or file."""
        return self.model_dump(include={"frequency", *SCAN_AXES}, exclude_none=True)


def list_or_set(entry: type[Section]) -> WrapValidator:
    return _by_form(RecordedSet, (dict, str), tuple[entry, ...])  # type: ignore[valid-type]
