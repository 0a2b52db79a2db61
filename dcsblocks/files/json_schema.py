"""JSON Schema (draft 7, which editors read) for what people type, not for what it is parsed into."""

import json
import re
from collections.abc import Iterable
from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

Schema = dict[str, Any]

DRAFT = "http://json-schema.org/draft-07/schema#"
WIDTH = 120


def choice_schema(names: Iterable[str]) -> Schema:
    """The `enum` is for completion; the pattern admits any letter case."""
    spelled = list(names)
    patterns = (
        "".join(
            f"[{c.upper()}{c.lower()}]" if c.isalpha() else re.sub(r"[^\w-]", r"\\\g<0>", c) for c in name
        )
        for name in spelled
    )
    return {"anyOf": [{"enum": spelled}, {"type": "string", "pattern": f"^({'|'.join(patterns)})$"}]}


TRUTH_SCHEMA: Schema = {
    "anyOf": [
        {"enum": [True, False, 0, 1]},
        choice_schema(("true", "false", "yes", "no", "on", "off"))["anyOf"][1],
    ]
}
TEXT_SCHEMA: Schema = {"type": ["string", "number", "boolean"]}


class _AsTyped(GenerateJsonSchema):
    def enum_schema(self, schema: Any) -> Schema:
        return choice_schema(schema["cls"].__members__)

    def bool_schema(self, schema: Any) -> Schema:
        return dict(TRUTH_SCHEMA)

    def str_schema(self, schema: Any) -> Schema:
        return dict(TEXT_SCHEMA)

    def tuple_schema(self, schema: Any) -> Schema:
        found = super().tuple_schema(schema)
        if "prefixItems" in found:
            found["items"] = found.pop("prefixItems")
        return found

    def default_schema(self, schema: Any) -> Schema:
        """A parsed default, such as a duration in seconds, is not what one would type."""
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def schema_of(kind: Any) -> Schema:
    """Of a model or any other type that pydantic validates. Its parts are under `definitions`."""
    found = TypeAdapter(kind).json_schema(ref_template="#/definitions/{model}", schema_generator=_AsTyped)
    definitions = found.pop("$defs", {})
    return {**found, "definitions": definitions}


def file_schema(kind: Any, title: str) -> Schema:
    """A section that may be left out may also be left empty."""
    schema = {"$schema": DRAFT, **schema_of(kind), "title": title}
    for key, part in schema["properties"].items():
        if key not in schema["required"] and part.get("type") in ("object", "array"):
            part["type"] = [part["type"], "null"]
    return schema


def format_schema(value: Any, indent: str = "") -> str:
    """JSON with each short part on one line."""
    text, inner = json.dumps(value), indent + "  "
    if len(indent) + len(text) <= WIDTH:
        return text
    if isinstance(value, dict):
        lines = (f"{inner}{json.dumps(key)}: {format_schema(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + format_schema(item, inner) for item in value) + f"\n{indent}]"
    return text
