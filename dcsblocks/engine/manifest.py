"""Names every number in an image, as plain data, so that another configuration or release can take it up."""

import hashlib
from typing import Any, NamedTuple, Self

from dcsblocks.blocks.struct import Field, Struct, per_type
from dcsblocks.engine.image import Layout, Point


class Shape(NamedTuple):
    """A type's record. Paths are like `law.k` and `links.0.state`."""

    numbers: dict[str, tuple[int, str]]  # offset, and `struct` code
    rows: dict[str, tuple[int, int, str]]  # allocated Rows: offset, size of an item, digest of its shape


class Entry(NamedTuple):
    type_name: str
    offset: int
    period: float  # in seconds
    wires: dict[str, str]
    texts: str  # a digest


class Manifest(NamedTuple):
    shapes: dict[str, Shape]
    points: dict[str, Entry]

    @classmethod
    def of(cls, layout: Layout) -> Self:
        shapes = {point.type_name: shape_of(layout.kind(point)) for point in layout.points.values()}
        return cls(shapes, {tag: _entry(point, layout.settings.scan) for tag, point in layout.points.items()})

    @classmethod
    def from_json(cls, data: Any) -> Self:
        shapes, points = data
        return cls(
            {
                name: Shape(*({k: tuple(v) for k, v in part.items()} for part in shape))
                for name, shape in shapes.items()
            },
            {tag: Entry(*entry) for tag, entry in points.items()},
        )


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


def _entry(point: Point, scan: float) -> Entry:
    working = sorted((name, value) for name, value in point.texts.items() if name not in ("ptdesc", "eudesc"))
    return Entry(
        point.type_name, point.offset, point.period * scan, point.wires, _digest(working) if working else ""
    )


@per_type
def shape_of(kind: type[Struct]) -> Shape:
    shape = Shape({}, {})
    for name, field in kind.fields.items():
        _add(shape, name, field, 0)
    return shape


def _add(shape: Shape, path: str, field: Field, start: int) -> None:
    offset = start + field.offset
    if field.code:
        shape.numbers[path] = offset, field.code
    elif field.is_struct:
        for name, inner in field.type.fields.items():
            _add(shape, f"{path}.{name}", inner, offset)
    elif (item := field.item) and field.count:
        for index in range(field.count):
            _add(shape, f"{path}.{index}", item, offset + index * item.size)
    elif item:
        shape.rows[path] = offset, item.size, _digest(shape_of(item.type) if item.is_struct else item.code)
