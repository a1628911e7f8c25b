"""A stored plan, read back with no validation.

It was valid when it ran. Rules that a later release adds must not lock up its sweeps, so only
the types are checked, a missing key takes its default, and an unknown key is passed over.
"""

import contextlib
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, cast, get_args, get_origin

from rangectl.plan.fields import Section

S = TypeVar("S", bound=Section)
_INFINITIES = ("Infinity", "-Infinity")


def restore(kind: type[S], data: Any) -> S:
    """Return a section from its own JSON data. It raises ValueError where that is damaged."""
    return cast(S, _restore(kind, data))


def _restore(kind: Any, value: Any) -> Any:
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _restore(parts[0], value)
    if origin in (Union, UnionType):
        if value is None and NoneType in parts:
            return None
        for each in parts:
            with contextlib.suppress(ValueError):
                return _restore(each, value)
    elif origin is Literal:
        if value in parts:
            return value
    elif origin is tuple and isinstance(value, list):
        kinds = [parts[0]] * len(value) if parts[-1] is Ellipsis else parts
        return tuple(_restore(*each) for each in zip(kinds, value, strict=True))
    elif origin is dict and isinstance(value, dict):
        return {_restore(parts[0], key): _restore(parts[1], each) for key, each in value.items()}
    elif origin is None:
        return _single(kind, value)
    raise ValueError(f"the stored plan has {value!r:.60} in a wrong place")


def _single(kind: Any, value: Any) -> Any:
    if issubclass(kind, Section) and isinstance(value, dict):
        fields = kind.model_fields
        if all(name in value for name, field in fields.items() if field.is_required()):
            known = [name for name in fields if name in value]
            return kind.model_construct(
                **{name: _restore(fields[name].annotation, value[name]) for name in known}
            )
    elif kind is Path and isinstance(value, str):
        return Path(value)
    elif kind is float and (type(value) in (int, float) or value in _INFINITIES):
        return float(value)
    elif kind in (NoneType, bool, int, str) and type(value) is kind:
        return value
    raise ValueError(f"the stored plan has {value!r:.60} in a wrong place")
