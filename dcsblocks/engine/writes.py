"""The one place that accepts or refuses a write."""

from enum import Enum, auto
from typing import Any, NamedTuple

from dcsblocks.blocks.block import Block
from dcsblocks.blocks.parameters import Level
from dcsblocks.blocks.regulatory import Attribute, Mode, Regulatory
from dcsblocks.blocks.struct import Field
from dcsblocks.engine.image import Image, Point, UnknownName
from dcsblocks.engine.values import OutOfRange, check_bounds, convert


class Refusal(Enum):
    UNKNOWN = auto()  # no such point or parameter
    READ_ONLY = auto()
    ACCESS = auto()  # not by this writer
    TYPE = auto()
    RANGE = auto()
    STATE = auto()  # not in this mode, or not now
    UNAVAILABLE = auto()  # the scan is not running


class WriteRefused(Exception):
    """The write changed nothing. The message gives the reason."""

    def __init__(self, reason: str, kind: Refusal = Refusal.STATE) -> None:
        super().__init__(reason, kind)
        self.kind = kind

    def __str__(self) -> str:
        return str(self.args[0])


class Writer(NamedTuple):
    level: Level
    program: bool = False  # rather than a person: see MODATTR
    name: str = ""


class Change(NamedTuple):
    """An accepted write."""

    name: str
    before: Any
    after: Any


def least_level(point: Point, field: Field) -> Level | None:
    """The level that may ever write this parameter: None if it is read-only or taken by a wire."""
    assert field.param
    return None if field.name in point.wires and not field.param.into else field.param.access


def write(image: Image, name: str, value: object, writer: Writer) -> Change:
    """Apply a write between scans, or raise WriteRefused."""
    try:
        point, field = image.layout.locate(name)
    except UnknownName as error:
        raise WriteRefused(str(error), Refusal.UNKNOWN) from None
    name = f"{point.tag}.{field.name.upper()}"
    block = image.block(point)
    _check_rights(name, point, block, field, writer)
    try:
        value = convert(field, value)
        if cause := block.refusal(field.name, value) or _rivalry(image, point, field, value):
            raise WriteRefused(f"{name} {cause}", Refusal.STATE)
        check_bounds(value, *block.bounds(field.name))
    except ValueError as error:
        kind = Refusal.RANGE if isinstance(error, OutOfRange) else Refusal.TYPE
        raise WriteRefused(f"{name}: {error}", kind) from None

    before = field.get(image.memory, point.offset)
    known = set(block.problems())  # wires may have left some, and they are no reason to refuse this write
    untouched = [(part, bytes(image.memory[part])) for part in block.extent()]
    try:
        field.set(image.memory, point.offset, value)
        for problem in block.problems():
            if problem not in known:
                raise WriteRefused(f"{name}: {problem[1]}", Refusal.RANGE)
        block.written(field.name, before)
        block.tune(point.period * image.layout.settings.scan / 60)
    except Exception as error:
        for part, content in untouched:
            image.memory[part] = content
        if isinstance(error, WriteRefused):
            raise
        raise WriteRefused(
            f"{name}: the block cannot work with this value ({error})", Refusal.RANGE
        ) from error
    return Change(name, before, value)


def rival(image: Image, point: Point) -> Point | None:
    """Another point in CAS on an OP that feeds this one and allows only one."""
    for wire in point.wires.values():
        primary = image.block(image.layout.locate(wire)[0]) if wire.endswith(".OP") else None
        if isinstance(primary, Regulatory) and primary.onecas:
            for other in image.layout.secondaries[wire]:
                if other is not point and getattr(image.block(other), "mode", None) == Mode.CAS:
                    return other
    return None


def _rivalry(image: Image, point: Point, field: Field, value: Any) -> str | None:
    other = rival(image, point) if field.name == "mode" and value == Mode.CAS else None
    return other and f"cannot be CAS while {other.tag} is: take {other.tag} out of CAS first"


def _check_rights(name: str, point: Point, block: Block, field: Field, writer: Writer) -> None:
    level = least_level(point, field)
    if level is None:
        wire = point.wires.get(field.name)
        raise WriteRefused(
            f"{name} is wired from {wire}" if wire else f"{name} is read-only", Refusal.READ_ONLY
        )
    if writer.level < level:
        cause = f"needs the {level.name.lower()} level, and you have {writer.level.name.lower()}"
        raise WriteRefused(f"{name} {cause}", Refusal.ACCESS)
    if not (isinstance(block, Regulatory) and field.name.rpartition("_")[2] in block.attended):
        return
    if writer.program != (block.modattr == Attribute.PROGRAM):
        owner, other = ("an operator", "PROGRAM") if writer.program else ("a program", "OPERATOR")
        raise WriteRefused(
            f"{name} belongs to {owner}: set {point.tag}.MODATTR to {other} first", Refusal.ACCESS
        )
