"""The building blocks of the schema: typed values, and sections that refuse unknown keys."""

import difflib
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetPydanticSchema,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from rangectl.model import units
from rangectl.model.axes import RANGE_AXES, SCAN_AXES
from rangectl.plan.document import Document, Text, fold
from rangectl.system.errors import InputError

SENSES = (
    {hand[0] + end: hand for hand in ("right", "left") for end in ("", "h", "hc", "hcp", "cp")}
    | {
        hand + middle + end: hand
        for hand in ("right", "left")
        for middle in ("", "_hand", "_handed")
        for end in ("", "_circular", "_elliptical")
    }
    | dict.fromkeys(("linear", "lin", "lp"), "linear")
)
_YES, _NO = ("true", "yes", "on"), ("false", "no", "off", "none")
_SCALAR = WithJsonSchema({"type": ["number", "string", "boolean"]})
_OFF_IS_NONE = BeforeValidator(lambda value: None if is_off(value) else value)
_SHOWN_PROBLEMS = 10

T = TypeVar("T")
S = TypeVar("S", bound="Section")


class Problem(ValueError):
    """This validation error belongs to a key below the section that raises it."""

    def __init__(self, message: str, *key: str | int) -> None:
        super().__init__(message)
        self.key = key


def suggestion(word: str, known: Iterable[str]) -> str:
    names = sorted(known)
    folded = {fold(name): name for name in names}
    close = difflib.get_close_matches(fold(word), folded, n=1)
    return f"did you mean {folded[close[0]]!r}?" if close else f"choose from {', '.join(names)}"


def is_off(value: Any) -> bool:
    return value is None or value is False or (isinstance(value, str) and fold(value) in _NO)


def is_on(value: Any) -> bool:
    return value is True or (isinstance(value, str) and fold(value) in _YES)


def scalar(value: Any) -> str:
    if value is None:
        raise ValueError("has no value")
    if isinstance(value, dict | list | tuple):
        raise ValueError("needs a single value here")
    return str(value)


def within(dimension: units.Dimension, low: float, high: float, unit: str = "") -> BeforeValidator:
    def convert(value: Any) -> float:
        number = units.parse_quantity(scalar(value), dimension)
        if not low <= number <= high:
            bounds = f"from {low:g} to {high:g}" if high < math.inf else f"at least {low:g}"
            apt = unit and low <= units.parse_quantity(dimension.example, dimension) <= high
            raise ValueError(
                f"{value} is impossible: it must be {bounds} {unit}".rstrip()
                + (f", such as {dimension.example}" if apt else "")
            )
        return number

    return BeforeValidator(convert, json_schema_input_type=float | str)


def whole(low: int, high: int) -> BeforeValidator:
    def convert(value: Any) -> int:
        number = units.parse_quantity(scalar(value), units.COUNT)
        if not (low <= number <= high and number.is_integer()):
            raise ValueError(f"{value} must be a whole number from {low:,} to {high:,}")
        return int(number)

    return BeforeValidator(convert, json_schema_input_type=int | str)


def choice(*words: str, spellings: dict[str, str] | None = None) -> BeforeValidator:
    known = {fold(word): word for word in words} | (spellings or {})

    def convert(value: Any) -> str:
        word = scalar(value)
        if fold(word) not in known:
            raise ValueError(f"{word!r} is not known; {suggestion(word, set(known.values()))}")
        return known[fold(word)]

    return BeforeValidator(convert)


def matching(pattern: str, what: str) -> BeforeValidator:
    """Accept only text that fits the pattern, so that it is safe to send to an instrument."""

    def convert(value: Any) -> str:
        if not re.fullmatch(pattern, text := scalar(value).strip(), re.ASCII):
            raise ValueError(f"{text!r} is not {what}")
        return text

    return BeforeValidator(convert, json_schema_input_type=str | int)


def _flag(value: Any) -> bool:
    if value is None or not (is_on(value) or is_off(value)):
        raise ValueError("must be true or false")
    return is_on(value)


def printable_name(value: Any) -> str:
    name = scalar(value).strip()
    # Persian and Indic scripts are spelled with zero-width joiners.
    if not (0 < len(name) <= 100 and re.sub("[\u200c\u200d]", "", name).isprintable()):
        raise ValueError("a name has 1 to 100 printable characters")
    return name


def resolve_path(value: Any) -> Path:
    """Resolve a path against the file that names it. It may have either kind of slash."""
    if not isinstance(value, Text):
        return Path(scalar(value))
    if not 0 < len(value) <= 1000:
        raise ValueError("needs the path of a file")
    if not value.isprintable():
        raise ValueError(
            "in double quotes a backslash starts an escape; put a Windows path in single quotes"
        )
    if PureWindowsPath(value).drive[1:] == ":" and not Path(value).is_absolute():
        raise ValueError(f"{value} is on a Windows drive; use a path relative to this file")
    if value.startswith("\\\\") and os.name != "nt":
        raise ValueError(f"{value} is on a Windows share; use a path relative to this file")
    written = os.path.expanduser(value.replace("\\", "/"))  # noqa: PTH111 (never raises)
    return _any_case((value.place.file.parent / written).absolute())


def existing_file(name: Text, what: str) -> Path:
    """Return the path of a file that is read before its plan is validated."""
    try:
        path = resolve_path(name)
    except ValueError as error:
        raise InputError(f"{name.place}: {error}") from None
    if not os.path.lexists(path):
        raise InputError(f"{name.place}: {what} {path} does not exist")
    return path


def _any_case(path: Path) -> Path:
    """Find a file whose name is spelled in another case, as a plan from Windows may do."""
    try:
        if path.exists() or path.parent == path:
            return path
        parent = _any_case(path.parent)
        alike = [each for each in parent.iterdir() if each.name.lower() == path.name.lower()]
    except OSError:
        return path
    return alike[0] if len(alike) == 1 else parent / path.name


def listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _interval(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("needs two values, as in [low, high]")
    return value


def ascending(interval: tuple[float, float] | None, *key: str) -> tuple[float, float] | None:
    if interval and interval[0] > interval[1]:
        raise Problem("the lower value comes first", *key)
    return interval


def _any_spelling(words: Any, handler: Any) -> Any:
    return choice(*get_args(words)).__get_pydantic_core_schema__(words, handler)


def _or_off(core_schema: Any, handler: Any) -> Any:
    return {"anyOf": [*handler(core_schema)["anyOf"], {"enum": ["off", False]}]}


Frequency = Annotated[float, within(units.FREQUENCY, units.LEAST_HZ, units.MOST_HZ, "Hz")]
Bandwidth = Annotated[float, within(replace(units.FREQUENCY, example="10 kHz"), 0.1, 1e8, "Hz")]
Power = Annotated[float, within(units.POWER, -200, 40, "dBm")]
Decibels = Annotated[float, within(units.RATIO, -300, 300, "dB")]
Level = Annotated[float, within(replace(units.RATIO, example="-40 dB"), -300, 0, "dB")]
Margin = Annotated[float, within(units.RATIO, 0, 300, "dB")]
AxialRatio = Annotated[float, within(units.RATIO, 0, math.inf, "dB")]
Gain = Annotated[float, within(units.GAIN, -200, 100, "dBi")]
Angle = Annotated[float, within(units.ANGLE, -3600, 3600, "degrees")]
Spread = Annotated[float, within(units.ANGLE, 0, 180, "degrees")]
Speed = Annotated[float, within(units.SPEED, 1e-3, 1e9, "deg/s")]
Acceleration = Annotated[float, within(units.ACCELERATION, 1e-3, 1e9, "deg/s2")]
Duration = Annotated[float, within(units.DURATION, 0, 1e9, "s")]
Delay = Annotated[float, within(replace(units.DURATION, example="20 ns"), 0, 1e-3, "s")]
Length = Annotated[float, within(units.LENGTH, 1e-3, 1e6, "m")]
Distance = Annotated[float, within(units.LENGTH, -1e3, 1e3, "m")]
Flag = Annotated[bool, BeforeValidator(_flag), _SCALAR]
Name = Annotated[str, BeforeValidator(printable_name), _SCALAR]
Word = Annotated[str, _SCALAR]
"""This is text that an editor may take for a number."""
FilePath = Annotated[Path, BeforeValidator(resolve_path)]
Sense = Annotated[
    Literal["right", "left", "linear"],
    choice(spellings=SENSES),
    WithJsonSchema({"type": "string", "examples": ["right", "left", "linear"]}),
]
AxisName = Annotated[
    str, choice(*SCAN_AXES), WithJsonSchema({"type": "string", "enum": [*SCAN_AXES]})
]
RangeAxisName = Annotated[
    str, choice(*RANGE_AXES), WithJsonSchema({"type": "string", "enum": [*RANGE_AXES]})
]
Choice = Annotated[T, GetPydanticSchema(_any_spelling)]
"""`Choice[Literal[...]]` takes one of the words, in any case, and suggests one for a mistake."""
Stack = Choice[Literal["azimuth-over-elevation", "elevation-over-azimuth"]]
Interval = Annotated[tuple[T, T], BeforeValidator(_interval)]
Ascending = Annotated[Interval[T], AfterValidator(ascending)]
OrOff = Annotated[T | None, _OFF_IS_NONE, GetPydanticSchema(None, _or_off)]


def parse_as(kind: Any, value: Any, option: str) -> Any:
    """Read an option's value as a plan's key of this type is read."""
    try:
        return TypeAdapter(kind).validate_python(value)
    except ValidationError as error:
        raise InputError(f"{option}: {error.errors()[0]['ctx']['error']}") from None


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", ser_json_inf_nan="strings", defer_build=True
    )
    shorthand_types: ClassVar[tuple[str, ...]] = ()
    """These are the JSON types of its short forms. With "boolean", `true` gives the defaults."""
    misplaced: ClassVar[dict[str, str]] = {}
    """This gives the advice for each key that belongs elsewhere."""

    @classmethod
    def expand(cls, value: Any) -> Any:
        """Rewrite a short form as keys and values."""
        return value

    def check(self) -> None:
        """Raise Problem if the keys, which are each valid, do not go together."""

    @model_validator(mode="after")
    def _checked(self) -> Self:
        self.check()
        return self

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, value: Any) -> Any:
        if isinstance(value, cls):
            return value
        if isinstance(value, dict):
            value = {fold(key): each for key, each in value.items()}
        value = {} if "boolean" in cls.shorthand_types and is_on(value) else cls.expand(value)
        if not isinstance(value, dict):
            raise ValueError(f"needs keys and values, such as {', '.join(cls.model_fields)}")
        for key in value:
            if key in cls.model_fields:
                continue
            if key[:1].isdigit():
                advice = "inside braces a comma ends a value, so write decimals with a point"
            elif ":" in key:
                advice = "put a space after the colon"
            elif key in cls.misplaced:
                advice = cls.misplaced[key]
            else:
                advice = suggestion(key, cls.model_fields)
            raise Problem(f"unknown key; {advice}", key)
        return value

    def given(self, *keys: str) -> list[str]:
        """Return those of the keys that have a value."""
        return [key for key in keys if getattr(self, key) not in (None, ())]


def paths_in(value: Any) -> Iterator[Path]:
    """Yield every path that a section names, at any depth."""
    if isinstance(value, Path):
        yield value
    elif isinstance(value, Section | tuple):
        for each in vars(value).values() if isinstance(value, Section) else value:
            yield from paths_in(each)


def _blank_keys(data: Any, above: str = "") -> Iterator[str]:
    """Yield an error for each blank key. Where it would drop a check, `null` counts as blank."""
    is_check = bool({"limits", "expect", "accept"} & set(above.split(".")))
    for each in data if isinstance(data, list) else ():
        yield from _blank_keys(each, above)
    for key, value in data.items() if isinstance(data, dict) else ():
        if (word := getattr(key, "left_as", None)) == "" or (word and is_check):
            yield f"{key.place}: {above}{fold(key)}: has no value. Give one, or take the key out"
        yield from _blank_keys(value, f"{above}{fold(key)}.")


def validate(kind: type[S], document: Document) -> S:
    """Return the document as a section, or refuse it with the file and line of each problem."""
    if document.data is None:
        raise InputError(f"{document.path}:1: the file is empty")
    try:
        section = kind.model_validate(document.data)
    except ValidationError as error:
        problems = error.errors(include_url=False, include_input=False)
    else:
        if blank := list(_blank_keys(document.data))[:_SHOWN_PROBLEMS]:
            raise InputError("\n".join(blank))
        return section
    # A list is reported as too short whenever one of its entries is bad.
    problems = [each for each in problems if each["type"] != "too_short"] or problems
    lines = [_describe(each, document) for each in problems[:_SHOWN_PROBLEMS]]
    raise InputError("\n".join(lines))


def _describe(error: Any, document: Document) -> str:
    cause = error.get("ctx", {}).get("error")
    key = [part for part in (*error["loc"], *getattr(cause, "key", ())) if part != "[key]"]
    plain = {
        "missing": "is missing",
        "tuple_type": "needs a list, as in [a, b]",
        "too_short": "is empty",
        "dict_type": "needs keys and values",
    }
    message = str(cause) if cause else plain.get(error["type"], error["msg"])
    name = ".".join(part for part in key if isinstance(part, str))
    return f"{document.place(*key)}: {name + ': ' if name else ''}{message}"


def error_at(document: Document, *key: str | int) -> Callable[[object], InputError]:
    """Return a function that makes errors which point at a key of the document."""
    return lambda message: InputError(f"{document.place(*key)}: {message}")
