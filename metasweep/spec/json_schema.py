"""A JSON Schema for editors, made from the models that validate a spec."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from metasweep.measures import MEASURES
from metasweep.models import MODELS
from metasweep.spec import kinds, saltelli, space_filling
from metasweep.spec.outline import Outline
from metasweep.spec.validation import models_in
from metasweep.spec.values import Range, Uniform


class _AnyOf(GenerateJsonSchema):
    """Without their required keys, the forms of a parameter can overlap."""

    def tagged_union_schema(self, schema: Any) -> dict[str, Any]:
        return {"anyOf": super().tagged_union_schema(schema)["oneOf"]}


def _or_constants(parameters: Any, properties: dict[str, Any]) -> dict[str, Any]:
    """Equations may use a parameter's name, such as `noise`, for a constant."""
    widened = (key for key in properties if key != "equations" and not kinds.is_whole(parameters, key))
    return properties | {key: {"anyOf": [properties[key], {"type": "number"}]} for key in widened}


def json_schema() -> dict[str, Any]:
    models = {name: MODELS.get(name)().parameters for name in MODELS.names()}
    measures = {name: MEASURES.get(name) for name in MEASURES.names()}
    designs = space_filling.SpaceFilling, saltelli.Saltelli
    classes: list[Any] = [Outline, Range, Uniform, *designs, *models.values(), *measures.values()]
    found, schema = models_json_schema([(own, "validation") for own in classes], schema_generator=_AnyOf)
    reference = {own: found[own, "validation"] for own in classes}
    definitions = schema["$defs"]

    def definition(own: type) -> dict[str, Any]:
        return dict(definitions[reference[own]["$ref"].rsplit("/", 1)[1]])

    def one_or_more(item: dict[str, Any]) -> dict[str, Any]:
        return {"anyOf": [item, {"type": "array", "items": item, "minItems": 1}]}

    def factor(value: dict[str, Any]) -> dict[str, Any]:
        return {"anyOf": [one_or_more(value), reference[Range], reference[Uniform]]}

    spec = definition(Outline)
    spec["properties"]["model"] = {"enum": list(models)}
    typed = []
    # A measure can be given by its type alone if it has no required setting.
    bare = [name for name, measure in measures.items() if not definition(measure).get("required")]
    for name, measure in measures.items():
        own = definition(measure)
        own["properties"] = {"type": {"const": name}, **own.get("properties", {})}
        typed.append(own | {"required": ["type", *own.get("required", [])]})
    spec["properties"]["measures"] = {
        "type": "object",
        "additionalProperties": {"anyOf": [*typed, {"enum": bare}]},
    }

    spec["allOf"] = []
    for name, parameters in models.items():
        # No parameter is required of `parameters`, since any may stand under `sweep` instead.
        own = definition(parameters)
        constant = own.get("additionalProperties") or {"not": {}}
        if "equations" in own["properties"]:
            own["properties"] = _or_constants(parameters, own["properties"])
        sweep = {"$ref": f"#/$defs/{name}-sweep"}
        level = {"type": "object", "minProperties": 1, "additionalProperties": {"anyOf": [sweep, {"type": "null"}]}}
        levels = {"type": "object", "properties": {"levels": level}, "required": ["levels"]}
        definitions[f"{name}-sweep"] = {
            "type": "object",
            "properties": {key: factor(value) for key, value in own["properties"].items()}
            | {"zip": one_or_more(sweep), "exclude": spec["properties"]["exclude"]}
            | {saltelli.KIND: reference[saltelli.Saltelli]}
            | dict.fromkeys(space_filling.KINDS, one_or_more(reference[space_filling.SpaceFilling])),
            "patternProperties": {r"\.": {}},
            "additionalProperties": {"anyOf": [levels, factor(constant)]},
        }
        fixed = {
            "properties": {
                key: {"anyOf": [value, reference[Uniform]]} if kinds.is_float(parameters, key) else value
                for key, value in own["properties"].items()
            },
            "additionalProperties": own.get("additionalProperties") and {"anyOf": [constant, reference[Uniform]]},
        }
        chosen = {"properties": {"model": {"const": name}}}
        spec["allOf"].append({"if": chosen, "then": {"properties": {"parameters": fixed, "sweep": sweep}}})
    for parameters in models.values():
        # Nor is a key of a mapping, which a dotted name can sweep.
        for inner in (own for field in parameters.model_fields.values() for own in models_in(field.annotation)):
            definitions[inner.__name__].pop("required", None)
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "metasweep spec"}
    return spec | header | {"patternProperties": {"^x-": {}}, "$defs": definitions}
