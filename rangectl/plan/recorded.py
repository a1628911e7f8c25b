"""How a plan names many recorded sweeps at once, and the traces in them."""

import re
from typing import Annotated, Any, Self

from pydantic import TypeAdapter, WrapValidator, model_validator

from rangectl.model.axes import POLAR_AXES, SCAN_AXES
from rangectl.plan.axis_keys import axis_keys, coordinate
from rangectl.plan.fields import FilePath, Frequency, Name, Problem, Section, matching

_TRACE = matching(
    r"[Ss][1-9][1-9]|[A-Da-d]\d?/[ABRabr]\d?", "an S-parameter such as S21, or a ratio such as A/R1"
)
Trace = Annotated[str, _TRACE]
_MANY = "it belongs in a list, as in `recorded: [{a: x.s2p, b: y.s2p}]`"


class PortParameters(Section):
    a: Trace
    b: Trace


def _parameters(value: Any, _: Any) -> Any:
    if isinstance(value, dict | PortParameters):
        return PortParameters.model_validate(value)
    return TypeAdapter(Trace).validate_python(value)


Parameters = Annotated[Trace | PortParameters, WrapValidator(_parameters)]


def parameter_of(parameters: str | PortParameters, port: str) -> str:
    """`port` is a or b."""
    name: str = parameters if isinstance(parameters, str) else getattr(parameters, port)
    return name.upper()


class PortNames(Section):
    a: Name
    b: Name

    @model_validator(mode="after")
    def _differ(self) -> Self:
        if self.a.lower() == self.b.lower():
            raise Problem("is the same as a", "b")
        return self


@axis_keys(lambda _: (Name | None, None))
class RecordedColumns(Section):
    """The title of each column that does not explain itself."""

    frequency: Name | None = None
    port: Name | None = None
    magnitude: Name | None = None
    """In dB, unless the title says `linear`."""
    phase: Name | None = None
    """In degrees, unless the title says `rad`."""
    real: Name | None = None
    imaginary: Name | None = None
    file: Name | None = None
    a: Name | None = None
    b: Name | None = None
    """These three hold the names of files."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        axes = {old: new for old, new in POLAR_AXES.items() if new not in value}
        return {axes.get(key, key): each for key, each in value.items()}

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        keys: dict[str, str] = {}
        for key, title in self.titles().items():
            if (other := keys.setdefault(title.lower(), key)) != key:
                raise Problem(f"names the same column as {other}", key)
        return self

    def titles(self) -> dict[str, str]:
        return self.model_dump(exclude_none=True)


@axis_keys(lambda axis: (coordinate(axis) | None, None))
class RecordedSet(Section):
    """A path alone is short for `table`, or with braces in it for `files`."""

    shorthand_types = ("string",)
    misplaced = dict.fromkeys(("a", "b"), _MANY)

    files: FilePath | None = None
    """A pattern of names, such as sweeps/az{azimuth}_roll{roll}_{port}.s1p."""
    table: FilePath | None = None
    """A table of readings, or of the names of files."""
    frequency: Frequency | None = None
    """This, and the key of each axis, serve where no column or name gives the value."""
    columns: RecordedColumns = RecordedColumns()
    ports: PortNames | None = None
    """What the files or the table call the two ports, where that is not a and b, or 0 and 90."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        if isinstance(value, str):
            return {"files" if re.search(r"\{\w+.*\}|\*", value) else "table": value}
        return value

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if len(self.given("files", "table")) != 1:
            raise Problem("give files, which is a pattern of names, or table")
        return self

    def stated(self) -> dict[str, float]:
        """What is the same for every row or file."""
        return self.model_dump(include={"frequency", *SCAN_AXES}, exclude_none=True)


def list_or_set(entry: type[Section]) -> WrapValidator:
    """Chooses by the value's form, so that an error speaks only of the form that was written."""

    def validate(value: Any, _: Any) -> Any:
        if isinstance(value, dict | str | RecordedSet):
            return RecordedSet.model_validate(value)
        return TypeAdapter(tuple[entry, ...]).validate_python(value)  # type: ignore[valid-type]

    return WrapValidator(validate)
