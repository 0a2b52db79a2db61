"""A controller file, read and checked as far as is possible without building it."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import create_model

from dcsblocks.blocks.block import Block
from dcsblocks.blocks.registry import block_type
from dcsblocks.blocks.struct import REQUIRED, per_type
from dcsblocks.engine.includes import join_files
from dcsblocks.engine.settings import Settings, check_name
from dcsblocks.engine.system import system_type
from dcsblocks.engine.templates import MOST_PROBLEMS, expand
from dcsblocks.engine.values import convert
from dcsblocks.files.errors import Place, Problem, did_you_mean, raise_any
from dcsblocks.files.schema import Model, PositiveSeconds, validate
from dcsblocks.files.sources import Sources
from dcsblocks.files.tree import Map
from dcsblocks.files.values import format_duration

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


@contextmanager
def collector_paused() -> Iterator[None]:
    """Loading makes many objects and no garbage, and the collector would walk them over and over."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


@collector_paused()
def read_config(source: Path | Sources, problems: list[Problem]) -> Config:
    """Adds all that is wrong to `problems`. Raises BadInput only if there is no sense in reading on."""
    tree, templates, sections = join_files(
        source if isinstance(source, Sources) else Sources(source), problems
    )
    settings = validate(Settings, tree, problems)
    written, whole = expand(templates, sections, problems)
    if whole and not written:
        problems.append(Problem(sections[-1].place, "points", "at least one point is required"))
    points = {}
    for tag, body in written.items():
        if point := _read_point(tag, body, written.places[tag], settings, problems):
            points[point.tag] = point
        if len(problems) > MOST_PROBLEMS:
            raise_any(problems)
    _check_wires(points, {tag.upper() for tag in written} if whole else None, settings, problems)
    return Config(settings, points)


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
    others = Map(place)
    for name, value in tree.items():
        field = kind.parameters.get(name)
        if field and field.param and not field.param.in_file:
            problems.append(point.problem(name, "is computed by the block, and cannot be set"))
        elif field and field.code:
            try:
                meant = (
                    _meaning(point.type_name, name, value)
                    if isinstance(value, str)
                    else convert(field, value)
                )
                (point.wired if isinstance(meant, Wire) else point.given)[name] = meant
            except ValueError as error:
                problems.append(point.problem(name, str(error)))
        elif field and field.type is str and value is None and field.default == "":
            continue
        elif name != "type":
            others.put(name, value, tree.places[name])
    problems += (point.problem(name, "is required") for name in required_keys(kind) if name not in tree)
    if others and (model := validate(point_model(kind), others, problems, point.tag)):
        point.given |= {name: getattr(model, name) for name in others}
        if settings and (period := point.given.pop("period", None)):
            point.period = round(period / settings.scan)
            if abs(point.period * settings.scan - period) > 1e-9 * period or point.period >= 2**31:
                cause = f"must be a multiple of the scan, {format_duration(settings.scan)}"
                problems.append(point.problem("period", cause))
    point.sound = len(problems) == known
    return point


@lru_cache(maxsize=4096)
def _meaning(type_name: str, name: str, text: str) -> Any:
    """A wire or a number. Remembered, because a large file repeats the same few settings."""
    field = block_type(type_name).parameters[name]
    if not (wire := _WIRE.fullmatch(text)):
        return convert(field, text)
    if not (field.param and field.param.wire):
        raise ValueError(f"cannot be wired: give a value, not {text}")
    return Wire(wire[1].upper(), wire[2].lower())


@per_type
def required_keys(kind: type[Block]) -> list[str]:
    return [
        name
        for name, field in kind.parameters.items()
        if field.default is REQUIRED and field.param and field.param.in_file
    ]


@per_type
def point_model(kind: type[Block]) -> type[Model]:
    """Validates the keys of a point that are not numbers, and knows all the keys."""
    fields: dict[str, Any] = {"type": (str, None), "period": (PositiveSeconds, None)}
    for name, field in kind.parameters.items():
        if field.param and field.param.in_file:
            fields[name] = Any if field.code else field.type, None
    return create_model(kind.__name__, __base__=Model, **fields)


def _check_wires(
    points: dict[str, PointSpec], tags: set[str] | None, settings: Settings | None, problems: list[Problem]
) -> None:
    """Drops each wire that leads nowhere. `tags` is None if a faulty template hides some."""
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
            elif tags is not None and wire.tag not in tags and wire.tag != "SYSTEM":
                hint = did_you_mean(wire.tag, points) if len(problems) < 100 else ""
                problems.append(point.problem(name, f"there is no point {wire.tag}{hint}"))
            del point.wired[name]
            point.sound = False
