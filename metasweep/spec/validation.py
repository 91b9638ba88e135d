"""pydantic's findings as one message that names the key and its line."""

import re
from collections.abc import Callable
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from metasweep.errors import InputError, unknown
from metasweep.settings import SettingError
from metasweep.spec.document import Document, Where

Validated = TypeVar("Validated", bound=BaseModel)


def models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for part in get_args(annotation) for model in models_in(part)]


def _keys_at(model: type[BaseModel], where: Where) -> list[str]:
    models = [model]
    for key in where:
        fields = [own.model_fields[key] for own in models if isinstance(key, str) and key in own.model_fields]
        models = [inner for field in fields for inner in models_in(field.annotation)] or models
    return list(dict.fromkeys(field.alias or name for own in models for name, field in own.model_fields.items()))


def explain(error: ValidationError, model: type[BaseModel]) -> tuple[Where, str]:
    # A misspelt key is also a missing one, and the first says more.
    problem = min(error.errors(include_url=False), key=lambda found: found["type"] != "extra_forbidden")
    where = tuple(key for key in problem["loc"] if not str(key).startswith("<"))  # less the tags of unions
    cause, given = problem.get("ctx", {}).get("error"), problem["input"]
    if isinstance(cause, SettingError):
        return (*where, *cause.keys), str(cause)
    if cause is not None:
        return where, str(cause)
    if problem["type"] == "extra_forbidden":
        return where, unknown("key", where[-1], _keys_at(model, where[:-1]))
    if problem["type"] == "missing":
        return where, "is required, but not given" if isinstance(where[-1], str) else "has too few values"
    message = (
        re.sub(r"^\w+ should", "must", problem["msg"]).replace("a valid ", "a ").replace("a integer", "an integer")
    )
    message = re.sub(r",? (unable to|got a|or instance of|after validation).*", "", message)
    shown = "nothing" if given is None else f"'{given}'" if isinstance(given, str) else str(given)
    return where, f"{message.replace('dictionary', 'mapping of keys to values')}, not {shown[:80]}"


def validate(
    model: type[Validated],
    value: Any,
    document: Document,
    locate: Where | Callable[[Where], Where],
    context: Any = None,
) -> Validated:
    """`locate` is where `value` stands in the spec, or finds where one of its keys does."""
    try:
        return model.model_validate(value, context=context)
    except ValidationError as error:
        where, message = explain(error, model)
        raise document.error(locate(where) if callable(locate) else locate + where, message) from None


def require(condition: object, document: Document, where: Where, message: str) -> None:
    if not condition:
        raise document.error(where, message)


def looked_up(find: Callable[[str], Any], name: object, document: Document, where: Where) -> Any:
    try:
        return find(str(name))
    except InputError as error:
        raise document.error(where, str(error)) from None
