"""Carries a controller's state into the image of a new configuration, for an online change or a restart.

It is a three-way merge. A base is an image as its file built it. A number that differs between the old base and
the new was changed in the file, and takes the file's value; every other number keeps its live value.
"""

import math
import struct
from typing import Any, NamedTuple

import numpy as np

from dcsblocks.blocks.block import Block
from dcsblocks.blocks.maths import clamp
from dcsblocks.blocks.parameters import Option, Tuning
from dcsblocks.blocks.struct import STRIPE, Field
from dcsblocks.engine.image import Image
from dcsblocks.engine.manifest import Entry, Manifest, Shape

_EXTENT = struct.Struct("qq")


class Ring(NamedTuple):
    """A delay line whose length changes. Each pair is for the old image, then the new."""

    samples: tuple[tuple[int, int], tuple[int, int]]  # first byte and length
    newest: tuple[int, int]
    counts: tuple[int, int]
    filling: tuple[int, int]


class Carry:
    """Planned in advance, so that `apply` is little more than a copy and fits between two scans."""

    def __init__(self, old: Manifest, old_base: bytes, base: Image) -> None:
        self.runs: list[tuple[int, int, int]] = []  # from, to, length
        self.rings: list[Ring] = []
        self.changed: dict[str, Mending] = {}
        self.fresh: list[str] = []  # points that must start
        extents: list[int] = []
        new = Manifest.of(base.layout)
        kept = {
            tag: e
            for tag, e in old.points.items()
            if tag in new.points and e.type_name == new.points[tag].type_name
        }
        for tag, entry in new.points.items():
            if not (before := kept.get(tag)):
                self.fresh.append(tag)
                continue
            point = base.layout.points[tag]
            pair = _Pair(
                _Side(before, old.shapes[entry.type_name], old_base),
                _Side(entry, new.shapes[entry.type_name], base.memory),
            )
            extents += (entry.offset + offset for offset, _, _ in pair.new.shape.rows.values())
            # A source of a new type is as much a change as a new wire.
            sources_kept = all(wire.partition(".")[0] in kept for wire in entry.wires.values())
            if pair.same(block := base.block(point)) and sources_kept:
                self.runs += pair.whole(block)
            else:
                self.changed[tag] = Mending.of(block)
                self.runs += pair.merged(block, self.rings)
                self.fresh += [tag] * (before.period != entry.period)
        self.runs = _joined(self.runs)
        # Where each Row's items lie belongs to the new image.
        words = np.array(extents, np.int64) // 8
        self.extents = np.concatenate([words, words + 1])
        self.marks = np.array(
            [e.offset + new.shapes[e.type_name].numbers["carried"][0] for e in new.points.values()]
        )

    def apply(self, live: Any, image: Image) -> None:
        """`image` is the new base, and `live` the old image at rest. Afterwards only `fresh` points need a start."""
        source, target = memoryview(live), memoryview(image.memory)
        words = np.frombuffer(image.memory, np.int64)
        extents = words[self.extents]
        for start, to, length in self.runs:
            target[to : to + length] = source[start : start + length]
        words[self.extents] = extents
        for ring in self.rings:
            _carry_ring(ring, live, image.memory)
        np.frombuffer(image.memory, np.uint8)[self.marks] = True
        layout = image.layout
        for tag, mending in self.changed.items():
            point = layout.points[tag]
            mending.mend(image.block(point), point.period * layout.settings.scan / 60)
        for tag in self.fresh:
            image.block(layout.points[tag]).carried = False


class _Side(NamedTuple):
    entry: Entry
    shape: Shape
    base: Any

    def content(self, offset: int, length: int) -> bytes:
        return bytes(self.base[offset : offset + length])

    def row(self, path: str) -> tuple[int, int]:
        """Where its items start, and their length in bytes."""
        offset, size, _ = self.shape.rows[path]
        distance, count = _EXTENT.unpack_from(self.base, self.entry.offset + offset)
        return self.entry.offset + offset + distance, count * size

    def record(self, block: Block) -> bytes:
        parts = (self.content(self.entry.offset + shift, block.size) for shift in _stripes(block))
        record = bytearray().join(parts)
        for offset, _, _ in self.shape.rows.values():
            record[offset : offset + 8] = bytes(8)
        return bytes(record)


class _Pair(NamedTuple):
    old: _Side
    new: _Side

    def same_row(self, path: str) -> bool:
        old, new = self
        alike = path in old.shape.rows and old.shape.rows[path][1:] == new.shape.rows[path][1:]
        return alike and old.content(*old.row(path)) == new.content(*new.row(path))

    def same(self, block: Block) -> bool:
        old, new = self
        alike = old.entry[2:] == new.entry[2:] and (old.shape is new.shape or old.shape == new.shape)
        return alike and old.record(block) == new.record(block) and all(map(self.same_row, new.shape.rows))

    def row_run(self, path: str) -> tuple[int, int, int]:
        return self.old.row(path)[0], *self.new.row(path)

    def whole(self, block: Block) -> list[tuple[int, int, int]]:
        start, to = self.old.entry.offset, self.new.entry.offset
        records = ((start + shift, to + shift, block.size) for shift in _stripes(block))
        return [*records, *map(self.row_run, self.new.shape.rows)]

    def merged(self, block: Block, rings: list[Ring]) -> list[tuple[int, int, int]]:
        old, new = self
        # State counted in periods means nothing at another period.
        stateful = old.entry.period == new.entry.period
        public = {field.offset for field in block.parameters.values() if field.code}
        unwired = {
            _landing(block, name).offset
            for name in old.entry.wires
            if name in block.parameters and name not in new.entry.wires
        }
        runs = []
        for path, (offset, code) in new.shape.numbers.items():
            was, old_code = old.shape.numbers.get(path, (0, ""))
            if (
                old_code != code
                or offset in unwired
                or path == "attached"
                or not (stateful or offset in public)
            ):
                continue
            run = start, to, size = old.entry.offset + was, new.entry.offset + offset, struct.calcsize(code)
            # The file's OP is only where a point first starts: taking a new one would be a bump.
            if old.content(start, size) == new.content(to, size) or path.rpartition(".")[2] == "op":
                runs.append(run)
        for path in new.shape.rows if stateful else ():
            if self.same_row(path):
                runs.append(self.row_run(path))
            elif path.endswith(".samples") and path in old.shape.rows:
                places = (
                    tuple(
                        side.entry.offset + side.shape.numbers[path.replace("samples", name)][0]
                        for side in self
                    )
                    for name in ("newest", "count", "filling")
                )
                rings.append(Ring((old.row(path), new.row(path)), *places))  # type: ignore[arg-type]
        return runs


def _stripes(block: Block) -> range:
    return range(0, len(block.blanks) * STRIPE, STRIPE)


def _landing(block: Block, name: str) -> Field:
    field = block.parameters[name]
    return block.fields[field.param.into] if field.param and field.param.into else field


class Mending(NamedTuple):
    """What to do if the operator's values and the file's new ones contradict each other: the file wins."""

    settings: dict[str, Any]
    bounded: list[str]

    @classmethod
    def of(cls, base: Block) -> "Mending":
        fields = {name: field for name, field in base.parameters.items() if field.code and name != "pv"}
        settings = {
            n: f.get(base.memory, base.offset)
            for n, f in fields.items()
            if isinstance(f.param, Tuning | Option)
        }
        return cls(settings, [name for name in fields if not all(map(math.isnan, base.bounds(name)))])

    def mend(self, block: Block, dt: float) -> None:
        block.reconfigured()
        if any(block.problems()):
            for name, value in self.settings.items():
                block.parameters[name].set(block.memory, block.offset, value)
        for name in self.bounded:
            field = block.parameters[name]
            field.set(
                block.memory, block.offset, clamp(field.get(block.memory, block.offset), *block.bounds(name))
            )
        retune(block, dt)


def retune(block: Block, dt: float) -> None:
    try:
        block.tune(dt)
    except Exception:  # a user's block: as in a scan, it fails alone
        block.failed = True


def _carry_ring(ring: Ring, live: Any, memory: Any) -> None:
    old, new = (
        np.frombuffer(m, np.float64, length // 8, start)
        for m, (start, length) in zip((live, memory), ring.samples, strict=True)
    )
    newest, count = (struct.unpack_from("q", live, place[0])[0] for place in (ring.newest, ring.counts))
    kept = min(count, len(new))
    new[:kept] = old[(newest - np.arange(kept)[::-1]) % len(old)]
    struct.pack_into("q", memory, ring.newest[1], max(kept - 1, 0))
    struct.pack_into("q", memory, ring.counts[1], kept)
    if count == len(old):
        struct.pack_into("d", memory, ring.filling[1], new[0])


def _joined(runs: list[tuple[int, int, int]]) -> list[tuple[int, int, int]]:
    joined: list[tuple[int, int, int]] = []
    for start, to, length in sorted(runs):
        if joined and (start, to) == (joined[-1][0] + joined[-1][2], joined[-1][1] + joined[-1][2]):
            joined[-1] = joined[-1][0], joined[-1][1], joined[-1][2] + length
        else:
            joined.append((start, to, length))
    return joined
