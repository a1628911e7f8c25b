"""The keys that are named after axes. They are made from the table in model/axes.py."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BeforeValidator, TypeAdapter, create_model

from rangectl.model import units
from rangectl.model.axes import SCAN_AXES, Axis
from rangectl.plan.document import fold
from rangectl.plan.fields import Angle, Distance, S, Section, within

_PER_S = {f"{unit}/s": size for unit, size in units.LENGTH.scales.items()}
_PER_S2 = {unit + square: size for unit, size in _PER_S.items() for square in ("2", "^2", "²")}

Travel = Annotated[float, within(units.LENGTH, 0, 1e3, "m")]
LinearSpeed = Annotated[
    float, within(units.Dimension("a speed", "50 mm/s", _PER_S), 1e-6, 1e9, "m/s")
]
LinearAcceleration = Annotated[
    float, within(units.Dimension("an acceleration", "100 mm/s2", _PER_S2), 1e-6, 1e9, "m/s2")
]


def coordinate(axis: Axis) -> Any:
    """Return the type of a value along an axis: an angle or a distance."""
    return Angle if axis.unit == "deg" else Distance


def axis_keys(key: Callable[[Axis], tuple[Any, Any]]) -> Callable[[type[S]], type[S]]:
    """Return a decorator that gives a section one key for each scan axis, before its own keys.

    `key` returns the type and the default of an axis's key.
    """

    def add(section: type[S]) -> type[S]:
        keys: dict[str, Any] = {name: key(axis) for name, axis in SCAN_AXES.items()}
        bases: Any = (
            section,
            create_model("AxisKeys", __base__=Section, __module__=__name__, **keys),
        )
        made: type[S] = create_model(
            section.__name__, __base__=bases, __module__=section.__module__, __doc__=section.__doc__
        )
        return made

    return add


def linear_axes_as(section: Any) -> BeforeValidator:
    """Return a validator for settings by axis name, which reads those in metres as `section`."""
    linear = [name for name, axis in SCAN_AXES.items() if axis.unit == "m"]

    def convert(axes: Any) -> Any:
        names = [name for name in axes if fold(name) in linear] if isinstance(axes, dict) else []
        if not names:
            return axes
        return axes | TypeAdapter(dict[Any, section]).validate_python({n: axes[n] for n in names})

    return BeforeValidator(convert)
