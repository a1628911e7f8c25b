"""Finding and reading model files, built in or a user's own."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

from rangectl.plan.document import Document, fold, key_in, read_document
from rangectl.plan.fields import suggestion, validate
from rangectl.plan.models import Model
from rangectl.system import bundled
from rangectl.system.errors import InputError

M = TypeVar("M", bound=Model)


@cache
def _built_in(name: str, role: str) -> Document | None:
    folder = bundled.folder("instruments")
    if name not in (path.stem for path in folder.glob("*.yaml")):
        return None
    document = read_document(folder / f"{name}.yaml")
    return _with_base(document, role) if document.data["role"] == role else None


@cache
def _built_in_model(name: str, role: str, schema: type[Model]) -> Model:
    return validate(schema, cast(Document, _built_in(name, role)))


def built_in_models(role: str) -> list[str]:
    names = sorted(path.stem for path in bundled.folder("instruments").glob("*.yaml"))
    return [name for name in names if _built_in(name, role)]


def load_model(name: str, role: str, schemas: Mapping[str, type[M]]) -> M:
    """Read a built-in model or a model file. `schemas` gives the keys that each driver takes.

    Raises LookupError for an unknown model or driver, and InputError for a bad file.
    """
    if name.lower().endswith((".yaml", ".yml")):
        if not Path(name).is_file():
            raise LookupError(f"the model file {name} does not exist")
        document = read_document(Path(name))
        if not isinstance(document.data, dict) or document.data.get("role") != role:
            raise InputError(f"{name}:1: a {role}'s model file needs `role: {role}`")
        document = _with_base(document, role)
    elif built_in := _built_in(name, role):
        document = built_in
    else:
        advice = suggestion(name, built_in_models(role))
        raise LookupError(f"{name!r} is not a {role} model; {advice}")
    driver = str(document.data.get(key_in(document.data, "driver"), "table"))
    if driver not in schemas:
        raise LookupError(f"{name} names the driver {driver!r}; {suggestion(driver, schemas)}")
    if document is _built_in(name, role):
        return cast(M, _built_in_model(name, role, schemas[driver]))
    return validate(schemas[driver], document)


def _with_base(document: Document, role: str) -> Document:
    if document.data.get("like") is None:
        return document
    like = str(document.data["like"])
    if (base := _built_in(like, role)) is None:
        raise InputError(
            f"{document.place('like')}: like: {like!r} is not a built-in {role} model; "
            + suggestion(like, built_in_models(role))
        )
    own = {fold(key) for key in document.data}
    inherited = {k: value for k, value in base.data.items() if k not in own}
    return Document(document.path, inherited | document.data)
