"""Writes docs/blocks.md and schema/*.json from the declarations: `make docs`."""

import inspect
import math
import pkgutil
from collections.abc import Iterable, Iterator
from enum import Enum
from itertools import groupby
from pathlib import Path
from typing import Any, get_args

from dcsblocks.blocks import library
from dcsblocks.blocks.block import Block
from dcsblocks.blocks.channel import Channel
from dcsblocks.blocks.discrete import Discrete
from dcsblocks.blocks.faceplate import Faceplate
from dcsblocks.blocks.measured import Measured
from dcsblocks.blocks.parameters import MINUTES
from dcsblocks.blocks.registry import block_type
from dcsblocks.blocks.regulatory import Regulatory
from dcsblocks.blocks.struct import REQUIRED, Field
from dcsblocks.engine.json_schema import controller_schema
from dcsblocks.files.json_schema import Schema, file_schema, format_schema
from dcsblocks.files.plant import Plant
from dcsblocks.files.values import format_duration
from plantsim.rig.files import Contents

ROOT = Path(__file__).parent.parent
TYPES = sorted(module.name.upper() for module in pkgutil.iter_modules(library.__path__))
HEAD = """\
# Block reference

`make docs` writes this page from the blocks' declarations. Names are TDC3000-style.

A type has the parameters in its own table and those of the shared groups that it lists. Where both name a
parameter, the type's own row holds.

| Column | Meaning |
|---|---|
| Values | Unit, range or choices. EU is the point's unit. A duration is typed with a unit, and reads in minutes |
| Default | What a file that omits it gets, unless the description derives it from other settings |
| File | `value`; `wire` if `TAG.PARAM` may stand there too; `cascade` if a wire from an OP also initialises its source |
| Write | The lowest access level that may write it while running |
"""


def shared_groups() -> dict[str, tuple[type[Block], list[Field]]]:
    def added_by(kind: type[Block], *bases: type[Block]) -> list[Field]:
        return [f for name, f in kind.parameters.items() if not any(name in b.parameters for b in bases)]

    measured = added_by(Measured, Block)
    alarms = [field.name for field in measured].index("alenbst")
    return {
        "Every point": (Block, added_by(Block)),
        "Field channel": (Channel, added_by(Channel, Block)),
        "PV processing": (Measured, measured[:alarms]),
        "Alarms": (Measured, measured[alarms:]),
        "Regulatory": (Regulatory, added_by(Regulatory, Block)),
        "Set point": (Faceplate, added_by(Faceplate, Regulatory, Measured)),
        "On/off PV": (Discrete, added_by(Discrete, Block)),
    }


def values(field: Field) -> str:
    param = field.param
    if field.is_enum:
        return ", ".join(field.type.__members__)
    if field.type is bool or param.digital:
        return "true, false"
    if not field.code:
        return "text" if field.type is str else ", ".join(choices(field.type))
    low, high = (quantity(field, end) if math.isfinite(end) else "" for end in (param.low, param.high))
    span = f"{low} to {high}" if low and high else f"≥ {low}" if low else f"≤ {high}" if high else ""
    unit = (
        "duration"
        if param.unit == MINUTES
        else param.unit or ("whole number" if field.type is int else "number")
    )
    return ", ".join(filter(None, (unit, span, "off" * param.off)))


def choices(kind: Any) -> Iterator[str]:
    if isinstance(kind, type) and issubclass(kind, Enum):
        yield from kind.__members__
    for inner in get_args(kind):
        yield from choices(inner)


def quantity(field: Field, number: float) -> str:
    return format_duration(60 * number) if field.param.unit == MINUTES else f"{number:g}"


def default(field: Field) -> str:
    value = field.default
    if not field.param.in_file:
        return ""
    if value is REQUIRED:
        return "required"
    if isinstance(value, Enum):
        return value.name
    if not field.code:
        return str(value or "")
    if math.isnan(value):
        return "off" if field.param.off else ""
    return str(bool(value)).lower() if field.type is bool or field.param.digital else quantity(field, value)


def cells(field: Field) -> tuple[str, ...]:
    param = field.param
    in_file = "" if not param.in_file else "cascade" if param.cascade else "wire" if param.wire else "value"
    access = "" if param.access is None else param.access.name.lower()
    return param.description.replace("|", "\\|"), values(field), default(field), in_file, access


def table(fields: Iterable[Field]) -> Iterator[str]:
    yield "| Parameter | Description | Values | Default | File | Write |\n|---|---|---|---|---|---|"
    for (_, row), alike in groupby(fields, lambda field: (field.name.rstrip("0123456789"), cells(field))):
        first, *more = (field.name.upper() for field in alike)
        yield f"| {' | '.join((f'{first} to {more[-1]}' if more else first, *row))} |"
    yield ""


def links(titles: Iterable[str]) -> str:
    return ", ".join(f"[{title}](#{title.lower().replace(' ', '-')})" for title in titles)


def reference() -> Iterator[str]:
    groups = shared_groups()
    yield from (HEAD, f"Types: {links(TYPES)}.\n", "## Types\n")
    for name in TYPES:
        kind = block_type(name)
        mine = {title: fields for title, (base, fields) in groups.items() if issubclass(kind, base)}
        shared = {field.name: cells(field) for fields in mine.values() for field in fields}
        yield from (
            f"### {name}\n",
            inspect.cleandoc(kind.__doc__) + "\n",
            f"Shared groups: {links(mine)}.\n",
        )
        if own := [field for field in kind.parameters.values() if shared.get(field.name) != cells(field)]:
            yield from table(own)
    yield "## Shared groups\n"
    for title, (_, fields) in groups.items():
        yield f"### {title}\n"
        yield from table(fields)


def scenario_schema() -> Schema:
    """Two keys are typed in more ways than their parsed types show."""
    schema = file_schema(Contents, "dcsblocks scenario")
    schema["definitions"]["Expectation"]["properties"] |= {
        "within": {"type": "array", "items": {"type": ["number", "null"]}, "minItems": 2, "maxItems": 2},
        "overshoot": {"type": ["number", "string"], "minimum": 0, "maximum": 1, "pattern": "%$"},
    }
    return schema


def generated() -> dict[str, str]:
    """The text of each file, by its path in the repository."""
    schemas = {
        "controller": controller_schema(TYPES),
        "plant": file_schema(Plant, "dcsblocks plant"),
        "scenario": scenario_schema(),
    }
    return {"docs/blocks.md": "\n".join(reference())} | {
        f"schema/{name}.json": format_schema(schema) + "\n" for name, schema in schemas.items()
    }


if __name__ == "__main__":
    for name, text in generated().items():
        (ROOT / name).write_text(text, encoding="utf-8")
