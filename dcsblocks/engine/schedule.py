"""The tables that tell a scan what to run, and which values to copy along the wires first."""

from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dcsblocks.blocks.measured import Measured
from dcsblocks.blocks.regulatory import Regulatory
from dcsblocks.blocks.struct import Field
from dcsblocks.engine.image import Image, Point

# A wire is a source offset, a target offset and a rule. A rule from zero up is the start of a row of `rules`.
# Any other copies a real number; below COPY, it is also the distance from that PV back to its quality.
COPY = -1
# A row of `rules` holds the source's size in bytes (negative for a 64-bit integer), the same for the target,
# whether the target is a setting, and its range.
_SIZES = {"d": 8, "q": -8, "b": 1, "?": 1}
# A scan looks 16 blocks and 64 wires ahead, to have their memory fetched in time. The tables are padded for that.
ENTRIES_AHEAD, WIRES_AHEAD = 2 * 16, 3 * 64


class Schedule(NamedTuple):
    types: list[str]
    upstream: NDArray[np.int64]  # a row for each batch: type, first entry, end entry, period, phase
    downstream: NDArray[np.int64]
    entries: NDArray[
        np.int32
    ]  # each block's offset, between the indices in `wires` at which its own start and end
    wires: NDArray[np.int32]  # going upstream: pairs of offsets, of an outlet and a destination's link
    rules: NDArray[np.float64]


class Slot(NamedTuple):
    point: Point
    phase: int = 0


class Scheduler:
    def __init__(self, image: Image) -> None:
        self.image = image
        self.types: dict[str, int] = {}
        self.entries = [0]
        self.wires: list[int] = []
        self.rules: dict[tuple[float, ...], int] = {}

    def schedule(
        self, upstream: list[Point], downstream: list[Slot], links: dict[str, list[int]]
    ) -> Schedule:
        """`links` holds those pairs for each primary."""
        down = self._batches((slot, self._wires(slot.point)) for slot in downstream)
        up = self._batches((Slot(point._replace(period=1)), links.get(point.tag, [])) for point in upstream)
        rules = np.array(list(self.rules), np.float64).ravel()
        entries = np.array(self.entries + [0] * ENTRIES_AHEAD, np.int32)
        wires = np.array(self.wires + [0] * WIRES_AHEAD, np.int32)
        return Schedule(list(self.types), up, down, entries, wires, rules)

    def _batches(self, work: Iterable[tuple[Slot, list[int]]]) -> NDArray[np.int64]:
        rows = []
        for (name, period, phase), batch in groupby(
            work, lambda w: (w[0].point.type_name, w[0].point.period, w[0].phase)
        ):
            first = len(self.entries)
            for slot, wires in batch:
                self.entries += slot.point.offset, len(self.wires) + len(wires)
                self.wires += wires
            rows.append(
                (self.types.setdefault(name, len(self.types)), first, len(self.entries), period, phase)
            )
        return np.array(rows, np.int64).reshape(-1, 5)

    def _wires(self, point: Point) -> list[int]:
        layout = self.image.layout
        wires: list[int] = []
        kind = layout.kind(point)
        for name, wire in point.wires.items():
            source, field = layout.locate(wire)
            target = kind.parameters[name]
            assert target.param
            landing = kind.fields[target.param.into] if target.param.into else target
            signal = target.is_signal or bool(target.param.into)
            rule, source_kind = self._rule(field, target, signal), layout.kind(source)
            if field.name == "pv" and issubclass(source_kind, Measured) and _makes_pv(kind, target):
                rule = source_kind.fields["pvsts"].offset - field.offset
                assert rule < COPY  # a record's single bytes come first
            wires += source.offset + field.offset, point.offset + landing.offset, rule
        return wires

    def _rule(self, source: Field, target: Field, signal: bool) -> int:
        if signal and source.code == "d":
            return COPY
        assert target.param
        low, high = target.param.low, target.param.high
        if target.is_enum or target.type is bool:
            low, high = 0, max(target.type) if target.is_enum else 1
        rule = _SIZES[source.code], _SIZES[target.code], not signal, max(low, -1e18), min(high, 1e18)
        return self.rules.setdefault(rule, len(rule) * len(self.rules))


def _makes_pv(kind: type, target: Field) -> bool:
    """Whether the block's PV is as uncertain as this input."""
    if not issubclass(kind, Measured) or not target.is_signal:
        return False
    return target.name == "pv" or not (issubclass(kind, Regulatory) or target.name.startswith("track"))
