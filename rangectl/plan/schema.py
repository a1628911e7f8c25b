"""The JSON Schema of a plan, which gives editors completion and a description of each key."""

import ast
import inspect
import itertools
import json
import sys
from functools import cache
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from rangectl.plan.fields import Section
from rangectl.plan.plan import Plan


@cache
def _docstrings(module: str) -> dict[tuple[str, str], str]:
    """Return the docstring of each key that a module declares, by its class and its name.

    Pydantic can do this too, but only at import, where it takes most of the start-up time.
    """
    found = {}
    for section in ast.parse(inspect.getsource(sys.modules[module])).body:
        if isinstance(section, ast.ClassDef):
            for pair in itertools.pairwise(section.body):
                match pair:
                    case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                        found[section.name, key] = inspect.cleandoc(text)
    return found


class _Generator(GenerateJsonSchema):
    def model_schema(self, schema: Any) -> dict[str, Any]:
        made, section = super().model_schema(schema), schema["cls"]
        if section.shorthand_types:
            made["type"] = ["object", *section.shorthand_types]
        bases = [each for each in section.__mro__ if issubclass(each, Section)]
        for base, key in itertools.product(bases, made["properties"]):
            if text := _docstrings(base.__module__).get((base.__name__, key)):
                made["properties"][key].setdefault("description", text)
        return made


@cache
def schema_text() -> str:
    schema = Plan.model_json_schema(schema_generator=_Generator)
    return json.dumps({"$schema": _Generator.schema_dialect} | schema, indent=1) + "\n"
