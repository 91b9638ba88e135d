"""What a model's declaration says about one of its parameters."""

from typing import Annotated, Any, get_args, get_origin

from metasweep.models.base import Parameters


def _types(annotation: Any) -> set[Any]:
    if get_origin(annotation) is Annotated:
        return _types(get_args(annotation)[0])
    if get_origin(annotation) in (list, tuple, dict) or not get_args(annotation):
        return {get_origin(annotation) or annotation} - {type(None)}
    return set().union(*map(_types, get_args(annotation)))


def _declared(model: type[Parameters], name: str) -> set[Any]:
    if name in model.model_fields:
        return _types(model.model_fields[name].annotation)
    return {Any} if "." in name else {float}  # a key inside a mapping, or a formula's constant


def is_float(model: type[Parameters], name: str) -> bool:
    """Such a parameter can differ between the runs of a batch, if it is given numbers."""
    return name in model.numeric or (_declared(model, name) == {float} and name not in model.alike)


def is_whole(model: type[Parameters], name: str) -> bool:
    """Also for a dotted name, by the field of that name in each mapping that the parameter can be."""
    outer, _, inner = name.partition(".")
    if not inner:
        return _declared(model, name) == {int}
    fields = (field for kind in _declared(model, outer) for field in getattr(kind, "model_fields", {}).items())
    return {kind for key, field in fields if (field.alias or key) == inner for kind in _types(field.annotation)} == {
        int
    }


def takes_list(model: type[Parameters], name: str) -> bool:
    return bool(_declared(model, name) & {list, tuple, Any})


def takes_mapping(model: type[Parameters], name: str) -> bool:
    return any(kind is dict or hasattr(kind, "model_fields") for kind in _declared(model, name))
