"""A controller file, read and checked as far as is possible without building it."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import PlainValidator, create_model

from dcsblocks.blocks.block import Block
from dcsblocks.blocks.registry import block_type
from dcsblocks.blocks.struct import REQUIRED, Field, per_type
from dcsblocks.engine.settings import Settings, check_name
from dcsblocks.engine.system import system_type
from dcsblocks.engine.values import convert
from dcsblocks.files.errors import Place, Problem, did_you_mean
from dcsblocks.files.schema import Model, PositiveSeconds, validate
from dcsblocks.files.tree import Map, place_of, read_yaml
from dcsblocks.files.values import format_duration

MOST_POINTS = 500_000
RESERVED = ("PLANT", "SYSTEM")
_WIRE = re.compile(r"(?![-+]?\d*\.[eE]\d+$)([\w-]+)\.([A-Za-z_][\w-]*)", re.ASCII)


class Wire(NamedTuple):
    tag: str
    parameter: str

    def __str__(self) -> str:
        return f"{self.tag}.{self.parameter.upper()}"


@dataclass(slots=True)
class PointSpec:
    tag: str
    type_name: str
    given: dict[str, Any]
    wired: dict[str, Wire]
    period: int  # in scans
    tree: Map
    place: Place
    sound: bool  # nothing is wrong with it so far

    def problem(self, name: str, cause: str) -> Problem:
        return Problem(self.tree.places.get(name, self.place), f"{self.tag}.{name}", cause)


class Config(NamedTuple):
    settings: Settings | None
    points: dict[str, PointSpec]  # in the file's order


def read_config(path: Path, problems: list[Problem]) -> Config:
    """Adds all that is wrong to `problems`. Raises BadInput only if the file cannot be read at all."""
    tree = read_yaml(path, problems).lowered()
    settings = validate(Settings, tree, problems)
    written = tree["points"] if isinstance(tree.get("points"), Map) else Map(tree.place)
    if len(written) > MOST_POINTS:
        problems.append(Problem(tree.places["points"], "points", f"are over the limit of {MOST_POINTS:,}"))
        return Config(None, {})
    if not tree.get("points", True) or "points" not in tree:
        problems.append(Problem(place_of(tree, ["points"]), "points", "at least one point is required"))
    points = {}
    for tag, body in written.items():
        if point := _read_point(tag, body, written.places[tag], settings, problems):
            points[point.tag] = point
    _check_wires(points, {tag.upper() for tag in written}, settings, problems)
    return Config(settings and settings.model_copy(update={"points": {}}), points)


def _read_point(
    tag: str, body: Any, place: Place, settings: Settings | None, problems: list[Problem]
) -> PointSpec | None:
    try:
        if check_name(tag).upper() in RESERVED:
            raise ValueError("is a reserved tag: choose another")
        if not isinstance(body, Map) or not isinstance((tree := body.lowered()).get("type"), str):
            raise ValueError("needs a type, as in {type: PID}")
    except ValueError as error:
        problems.append(Problem(place, tag, str(error)))
        return None
    point = PointSpec(tag.upper(), tree["type"].upper(), {}, {}, 1, tree, place, True)
    try:
        kind = block_type(point.type_name)
    except ValueError as error:
        problems.append(point.problem("type", str(error)))
        return None

    known = len(problems)
    constants = Map(place)
    for name, value in tree.items():
        field = kind.parameters.get(name)
        wire = _WIRE.fullmatch(value) if field and field.code and isinstance(value, str) else None
        if field and field.param and not field.param.in_file:
            problems.append(point.problem(name, "is computed by the block, and cannot be set"))
        elif wire and field and field.param and field.param.wire:
            point.wired[name] = Wire(wire[1].upper(), wire[2].lower())
        elif wire:
            problems.append(point.problem(name, f"cannot be wired: give a value, not {value}"))
        else:
            constants.put(name, value, tree.places[name])
    problems += (point.problem(name, "is required") for name in _required(kind) if name not in tree)
    if model := validate(point_model(kind), constants, problems, point.tag):
        point.given = {name: getattr(model, name) for name in constants if name != "type"}
        if settings and (period := point.given.pop("period", None)):
            point.period = round(period / settings.scan)
            if abs(point.period * settings.scan - period) > 1e-9 * period or point.period >= 2**31:
                cause = f"must be a multiple of the scan, {format_duration(settings.scan)}"
                problems.append(point.problem("period", cause))
    point.sound = len(problems) == known
    return point


@per_type
def _required(kind: type[Block]) -> list[str]:
    return [
        name
        for name, field in kind.parameters.items()
        if field.default is REQUIRED and field.param and field.param.in_file
    ]


@per_type
def point_model(kind: type[Block]) -> type[Model]:
    """Validates the keys of a point that are not wires."""

    def annotation(field: Field) -> Any:
        return Annotated[Any, PlainValidator(partial(convert, field))] if field.code else field.type

    fields: dict[str, Any] = {"type": (str, None), "period": (PositiveSeconds, None)}
    for name, field in kind.parameters.items():
        if field.param and field.param.in_file:
            fields[name] = annotation(field), None
    return create_model(kind.__name__, __base__=Model, **fields)


def _check_wires(
    points: dict[str, PointSpec], tags: set[str], settings: Settings | None, problems: list[Problem]
) -> None:
    """Drops each wire that leads nowhere."""
    kinds: dict[str, type[Block]] = {tag: block_type(point.type_name) for tag, point in points.items()}
    if settings:
        kinds["SYSTEM"] = system_type(tuple(settings.devices))
    for point in points.values():
        for name, wire in list(point.wired.items()):
            if kind := kinds.get(wire.tag):
                if (field := kind.parameters.get(wire.parameter)) and field.code:
                    continue
                hint = did_you_mean(wire.parameter, (n.upper() for n, f in kind.parameters.items() if f.code))
                problems.append(
                    point.problem(name, f"{wire.tag} has no number {wire.parameter.upper()}{hint}")
                )
            elif wire.tag not in tags and wire.tag != "SYSTEM":
                hint = did_you_mean(wire.tag, points) if len(problems) < 100 else ""
                problems.append(point.problem(name, f"there is no point {wire.tag}{hint}"))
            del point.wired[name]
            point.sound = False
