"""Annotated classes as views of plain memory.

A Struct's annotations fix the layout of a record. An instance is a view of one such record in the image:
reading an attribute reads the image. Compiled code uses the same layout, so one source serves both.
"""

import math
import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache, cached_property
from typing import Annotated, Any, ClassVar, Generic, TypeVar, cast, get_args, get_origin, get_type_hints

from dcsblocks.blocks.parameters import EU, Count, Input, Param, Part

REQUIRED: Any = object()
MOST_IMAGE_BYTES = 2**31 - 1
# A large scan is limited by memory bandwidth. So the image is laid out in stripes of this width: records side
# by side in one, and their rarely used parts, which a scan seldom fetches, at the same places in the next two.
STRIPE, STRIPES = 2**16, 3
_EXTENT = struct.Struct("qq")  # of an allocated Row: distance from here to its items, and their count

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])


def per_type(function: F) -> F:
    """`functools.cache` for a function of classes, which mypy takes to be unhashable."""
    return cast(F, cache(function))


@dataclass(frozen=True)
class Field:
    """One attribute of a Struct, and the descriptor that reads and writes it."""

    name: str
    type: Any
    offset: int = 0
    default: Any = REQUIRED
    param: Param | None = None
    count: int = 0
    rarely_used: bool = False

    @cached_property
    def code(self) -> str:
        """The `struct` and numpy code of a number; empty for anything else."""
        return "b" if self.is_enum else {float: "d", int: "q", bool: "?"}.get(self.type, "")

    @cached_property
    def is_enum(self) -> bool:
        return isinstance(self.type, type) and issubclass(self.type, IntEnum)

    @cached_property
    def is_struct(self) -> bool:
        return isinstance(self.type, type) and issubclass(self.type, Struct)

    @cached_property
    def is_signal(self) -> bool:
        return isinstance(self.param, Input) and self.code == "d"

    @cached_property
    def item(self) -> "Field | None":
        """What a Row holds."""
        if get_origin(self.type) is not Row:
            return None
        return Field(self.name, get_args(self.type)[0], 0, self.default, self.param)

    @cached_property
    def size(self) -> int:
        """Zero for text and the like, which stays outside the image."""
        if self.item:
            return self.item.size * self.count if self.count else _EXTENT.size
        return int(self.type.size) if self.is_struct else struct.calcsize(self.code)

    @cached_property
    def blanks(self) -> list[bytes]:
        """Its default, in each stripe that it reaches."""
        if self.item:
            return [blank * self.count for blank in self.item.blanks] if self.count else [bytes(_EXTENT.size)]
        if self.is_struct:
            return list(self.type.blanks)
        unset = math.nan if self.code == "d" and self.param else 0
        default = unset if self.default is REQUIRED else self.default
        return [struct.pack(self.code, default) if self.code else b""]

    def get(self, memory: Any, record: int) -> Any:
        offset = record + self.offset
        if code := self.code:
            value = struct.unpack_from(code, memory, offset)[0]
            return self.type(value) if code == "b" else value
        return Row(memory, offset, self) if self.item else self.type(memory, offset)

    def set(self, memory: Any, record: int, value: Any) -> None:
        struct.pack_into(self.code, memory, record + self.offset, value)

    def __get__(self, view: Any, owner: Any = None) -> Any:
        if view is None:
            return self
        return self.get(view.memory, view.offset) if self.size else view.texts.get(self.name, self.default)

    def __set__(self, view: Any, value: Any) -> None:
        if self.size:
            self.set(view.memory, view.offset, value)
        else:
            view.texts[self.name] = value


class Row(Generic[T]):
    """Numbers or Structs side by side. An index outside it raises IndexError, compiled or not."""

    def __init__(self, memory: Any, offset: int, field: Field) -> None:
        assert field.item
        self.memory, self.offset, self.item = memory, offset, field.item
        distance, self.count = (0, field.count) if field.count else _EXTENT.unpack_from(memory, offset)
        self.first = offset + distance

    def allocate(self, count: int) -> None:
        """Give the Row its length. Only `configure` may: after it the image does not grow."""
        self.first, self.count = len(self.memory), count
        if self.first + count * self.item.size > MOST_IMAGE_BYTES:
            raise ValueError("takes the configuration past the limit of 2 GiB of block state")
        self.memory.extend(self.item.blanks[0] * count + bytes(-count * self.item.size % 8))
        _EXTENT.pack_into(self.memory, self.offset, self.first - self.offset, count)

    def _record(self, index: int) -> int:
        if not 0 <= index < self.count:
            raise IndexError(f"{self.item.name}[{index}]")
        return int(self.first + index * self.item.size)

    def __len__(self) -> int:
        return int(self.count)

    def __getitem__(self, index: int) -> T:
        return self.item.get(self.memory, self._record(index))  # type: ignore[no-any-return]

    def __setitem__(self, index: int, value: T) -> None:
        self.item.set(self.memory, self._record(index), value)


def each(default: T) -> Row[T]:
    """The default of every item of a Row."""
    return default  # type: ignore[return-value]


class Struct:
    """Attributes may be float, int, bool, an IntEnum, a Struct or a Row. Those with no Param are private."""

    fields: ClassVar[dict[str, Field]] = {}
    parameters: ClassVar[dict[str, Field]] = {}  # by lower-case public name, Rows and Parts spread out
    size: ClassVar[int] = 0
    blanks: ClassVar[list[bytes]] = []  # its record with the defaults, in each stripe that it reaches
    rarely_used: ClassVar[bool] = False  # as a field of a block, it lies apart from the rest

    def __init__(self, memory: Any, offset: int) -> None:
        self.memory = memory
        self.offset = offset

    def __init_subclass__(cls) -> None:
        declared: dict[str, Field] = {}
        parts: dict[str, Part] = {}
        for name, hint in get_type_hints(cls, include_extras=True).items():
            if get_origin(hint) is not ClassVar:
                declared[name], part = _declare(cls, name, hint)
                parts |= {name: part} if part else {}
        cls._defaults = {name: vars(cls)[name] for name in declared if name in vars(cls)}  # type: ignore[attr-defined]
        offsets, cls.blanks = _lay_out(declared.values())
        cls.fields = {name: replace(field, offset=offsets[name]) for name, field in declared.items()}
        for name, field in cls.fields.items():
            setattr(cls, name, field)
        cls.size = len(cls.blanks[0])
        if cls.size > STRIPE:
            raise TypeError(f"{cls.__name__} is larger than {STRIPE} bytes: allocate its Rows in `configure`")
        cls.parameters = {
            p.name: p for field in cls.fields.values() for p in _spread(field, parts.get(field.name))
        }


def _lay_out(fields: Iterable[Field]) -> tuple[dict[str, int], list[bytes]]:
    """Each field's offset, and the record with its defaults in each stripe that it reaches."""
    offsets: dict[str, int] = {}
    records = [b""] * STRIPES
    for field in sorted(fields, key=lambda field: (field.rarely_used, field.size > 1)):
        stripe = 0 if not field.rarely_used else 1 if len(records[1]) + field.size <= len(records[0]) else 2
        start = len(records[stripe]) + (-len(records[stripe]) % 8 if field.size > 1 else 0)
        offsets[field.name] = stripe * STRIPE + start
        for number, blank in enumerate(field.blanks, stripe):
            records[number] = records[number].ljust(start, b"\0") + blank
    size = -(-max(map(len, records)) // 8) * 8
    used = 3 if records[2] else 2 if records[1] else 1
    return offsets, [record.ljust(size, b"\0") for record in records[:used]]


def _declare(cls: type, name: str, hint: Any) -> tuple[Field, Part | None]:
    kind, *notes = get_args(hint) if get_origin(hint) is Annotated else (hint,)
    ours = [note for note in notes if isinstance(note, Param | Part | Count)]
    if others := [note for note in notes if note not in ours]:
        kind = Annotated[kind, *others]
    note = ours[0] if ours else None
    # A base class has had its defaults replaced by descriptors, and keeps them in `_defaults`.
    defaults = [vars(cls), *(vars(base).get("_defaults", {}) for base in cls.__mro__[1:])]
    default = next((found[name] for found in defaults if name in found), REQUIRED)
    field = Field(
        name, kind, 0, default, note if isinstance(note, Param) else None, getattr(note, "count", 0)
    )
    if getattr(note, "rarely_used", False) or (field.is_struct and field.type.rarely_used):
        field = replace(field, rarely_used=True)
    allocated = field.item and not field.count
    if (allocated or field.rarely_used) and len((field.item or field).blanks) > 1:
        raise TypeError(
            f"{cls.__name__}.{name} lies apart from the record, so it cannot have a rarely used part"
        )
    if allocated and field.rarely_used:
        raise TypeError(f"{cls.__name__}.{name} is allocated, so it cannot be rarely used")
    if name in ("memory", "offset", "texts", "tag") or not (field.size or field.param):
        raise TypeError(f"{cls.__name__}.{name} cannot be kept in the image: its name or its type is unfit")
    return field, note if isinstance(note, Part) else None


def _spread(field: Field, part: Part | None) -> Iterator[Field]:
    if part and field.item:
        for number in range(1, field.count + 1):
            item = replace(field.item, offset=field.offset + (number - 1) * field.item.size)
            yield from _spread(
                item,
                replace(part, description=f"{part.description} {number}", prefix=f"{part.prefix}{number}_"),
            )
    elif part:
        for inner in map(field.type.parameters.get, part.only or field.type.parameters):
            text = inner.param.description
            param = replace(
                inner.param,
                description=f"{part.description}: {text[0].lower()}{text[1:]}" if part.description else text,
                unit=part.unit if inner.param.unit == EU else inner.param.unit,
            )
            name = (field.name if part.prefix is None else part.prefix) + inner.name
            yield replace(inner, name=name, offset=field.offset + inner.offset, param=param)
    elif field.param and field.item:
        for index in range(field.count):
            offset = field.offset + index * field.item.size
            yield replace(field.item, name=f"{field.param.stem or field.name}{index + 1}", offset=offset)
    elif field.param:
        yield field
