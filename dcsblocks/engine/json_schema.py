"""The JSON Schema of controller files, from the blocks' declarations."""

import inspect
import math
from collections.abc import Iterable

from dcsblocks.blocks.block import Block
from dcsblocks.blocks.parameters import MINUTES, PERCENT
from dcsblocks.blocks.registry import block_type
from dcsblocks.blocks.struct import Field
from dcsblocks.engine.config import required_keys
from dcsblocks.engine.settings import Settings, Template
from dcsblocks.files.json_schema import TRUTH_SCHEMA, Schema, choice_schema, file_schema, schema_of
from dcsblocks.files.schema import DURATION_SCHEMA

_SHARED: dict[str, Schema] = {
    "duration": DURATION_SCHEMA,
    "truth": TRUTH_SCHEMA,
    "off": {"anyOf": [*choice_schema(("off", "none", "nan"))["anyOf"], {"const": False}]},
    "percent": {"type": "string", "pattern": r"^[-+.\deE]+ *%$"},
    "wire": {"type": "string", "pattern": r"^[\w-]+\.[A-Za-z_][\w-]*$"},
    "placeholder": {"type": "string", "pattern": r"\$\(.+\)"},
    "points": {"type": ["object", "null"], "additionalProperties": {"$ref": "#/definitions/point"}},
}


def _ref(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def controller_schema(type_names: Iterable[str]) -> Schema:
    """It suits included files too, so it requires `scan` only beside `name` or `opcua`. Raises ValueError."""
    schema = file_schema(Settings, "dcsblocks controller")
    template = schema_of(Template)
    del template["definitions"]
    template["properties"]["points"] = _ref("points")
    schema["required"] = ["format"]
    schema["dependencies"] = {"name": ["scan"], "opcua": ["scan"]}
    schema["properties"] |= {
        "include": {
            "description": "Other files, relative to this one",
            "type": ["string", "array"],
            "items": {"type": "string"},
        },
        "templates": {"type": ["object", "null"], "additionalProperties": template},
        "points": _ref("points"),
    }
    definitions, names = schema["definitions"], list(type_names)
    definitions |= _SHARED
    definitions["point"] = {
        "type": "object",
        "properties": {
            "type": {"anyOf": [*choice_schema(names)["anyOf"], _ref("placeholder")]},
            "template": {"description": "Makes this a use of that template", "type": ["string", "number"]},
        },
        "oneOf": [{"required": ["type"]}, {"required": ["template"]}],
        "allOf": [
            {
                "if": {"required": ["type"], "properties": {"type": choice_schema([name])["anyOf"][1]}},
                "then": _ref(f"type.{name}"),
            }
            for name in names
        ],
    }
    for name in names:
        definitions[f"type.{name}"] = _block(name, block_type(name), definitions)
    return schema


def _block(type_name: str, kind: type[Block], definitions: Schema) -> Schema:
    period = {"description": "A multiple of the scan", "anyOf": [_ref("duration"), _ref("placeholder")]}
    properties: Schema = {"type": {}, "period": period}
    for name, field in kind.parameters.items():
        if field.param and field.param.in_file:
            # Most parameters are alike in many types, and stand once.
            found, key = _parameter(field, definitions), f"parameter.{name}"
            if definitions.setdefault(key, found) != found:
                definitions[key := f"{key}.{type_name}"] = found
            properties[name] = _ref(key)
    return {
        "description": inspect.cleandoc(kind.__doc__ or type_name),
        "properties": properties,
        "required": required_keys(kind),
        "additionalProperties": False,
    }


def _parameter(field: Field, definitions: Schema) -> Schema:
    param = field.param
    assert param
    if not field.code:
        forms = [schema_of(field.type)]
        definitions |= forms[0].pop("definitions")
        forms += [{"type": "null"}] * (field.default == "")
    elif field.is_enum:
        forms = [*choice_schema(field.type.__members__)["anyOf"], {"enum": list(map(int, field.type))}]
    elif field.type is bool or param.digital:
        forms = [_ref("truth")]
    elif param.unit == MINUTES:
        forms = [_ref("duration")]
    else:
        bounds = {"minimum": param.low, "maximum": param.high}
        number: Schema = {"type": "integer" if field.type is int else "number"}
        forms = [number | {key: bound for key, bound in bounds.items() if math.isfinite(bound)}]
        forms += [_ref("percent")] * (param.unit == PERCENT)
    forms += [_ref("off")] * param.off
    forms += choice_schema(["nan"])["anyOf"][1:] * field.is_signal
    forms += [_ref("wire")] * bool(param.wire and field.code)
    unit = f" ({param.unit})" if param.unit not in ("", MINUTES) else ""
    return {"description": param.description + unit, "anyOf": [*forms, _ref("placeholder")]}
