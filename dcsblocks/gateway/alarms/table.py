"""Every Alarm of every point, polled with numpy. Only those that have changed cost any Python."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dcsblocks.blocks.alarm import Alarm, Enabling, Priority
from dcsblocks.blocks.struct import Struct, per_type
from dcsblocks.engine.image import Image, Layout, Point


class Slot(NamedTuple):
    """An alarm of a block type. The offsets are from the start of the block; -1 if it has no ALENBST."""

    name: str
    description: str
    offsets: tuple[int, int, int, int]  # of the flag, the priority, ALENBST and the count of changes


class Signal(NamedTuple):
    """What the scan says of one alarm."""

    active: bool
    priority: int = Priority.HIGH
    enabling: int = Enabling.ENABLE
    changes: int = 0


def _alarms_in(kind: type[Struct], start: int, path: str) -> Iterator[tuple[str, type[Alarm], int]]:
    for field in kind.fields.values():
        if (item := field.item or field).is_struct:
            for index in range(field.count if field.item else 1):
                at = start + field.offset + index * item.size
                name = f"{path}{field.name}{index + 1 if field.item else ''}"
                if issubclass(item.type, Alarm):
                    yield name, item.type, at
                else:
                    yield from _alarms_in(item.type, at, f"{name}_")


@per_type
def slots(kind: type[Struct]) -> dict[str, Slot]:
    """By name: that of the flag without its FL."""
    public = {field.offset: field for field in kind.parameters.values() if field.code}
    enabling = kind.parameters["alenbst"].offset if "alenbst" in kind.parameters else -1
    found = {}
    for name, alarm, at in _alarms_in(kind, 0, ""):
        flag, priority, changes = (at + alarm.fields[part].offset for part in ("fl", "pr", "changes"))
        description = name.upper()
        if (field := public.get(flag)) and field.param:
            name = field.name.removesuffix("fl").rstrip("_") or name
            description = field.param.description.removesuffix(": in alarm")
        found[name.upper()] = Slot(name.upper(), description, (flag, priority, enabling, changes))
    return found


def slot_of(layout: Layout, key: str) -> Slot | None:
    tag, _, name = key.partition("/")
    return slots(layout.kind(point)).get(name) if (point := layout.points.get(tag)) else None


class Table:
    """`known` names alarms, as TAG/NAME, that the first poll is to give even if they are at rest."""

    def __init__(self, image: Image, known: Iterable[str]) -> None:
        self._image, layout = image, image.layout
        self._points = points = list(layout.points.values())
        examples = {point.type_name: point for point in points}
        self._slots = {name: list(slots(layout.kind(point)).values()) for name, point in examples.items()}
        every = [slot.offsets for own in self._slots.values() for slot in own]
        self._within = np.array(every, np.int32)
        starts = dict(
            zip(self._slots, np.cumsum([0, *map(len, self._slots.values())]).tolist(), strict=False)
        )
        counts = np.array([len(self._slots[point.type_name]) for point in points])
        self._first = np.cumsum(counts) - counts  # each point's first row
        shift = np.array([starts[point.type_name] for point in points]) - self._first
        self._slot = (np.repeat(shift, counts) + np.arange(counts.sum())).astype(np.int32)
        self._base = np.repeat(np.array([point.offset for point in points], np.int32), counts)
        self._flags = (self._base + self._within[self._slot, 0]).astype(np.intp)
        self._counters = (self._base + self._within[self._slot, 3]).astype(np.intp) // 8
        self._changes = np.zeros(len(self._base), np.int64)
        self._settings = np.zeros((len(self._base), 3), np.int8)  # the rest of the last Signal
        self.watched = np.zeros(len(self._base), bool)  # rows whose priority and enabling matter just now
        number = {tag: index for index, tag in enumerate(layout.points)}
        for key in known:
            if slot := slot_of(layout, key):
                index = number[key.partition("/")[0]]
                self._changes[self._first[index] + self._slots[points[index].type_name].index(slot)] = -1
        self._sequence = -1

    def poll(self) -> list[tuple[int, Signal]]:
        """The rows that differ from the last poll. Raises TimeoutError if a scan is in the way."""
        image = self._image
        if (sequence := image.system.sequence) == self._sequence:
            return []
        # The views are not kept, so that the owner of the memory can unmap it.
        octets = np.frombuffer(image.memory, np.int8)
        words = np.frombuffer(image.memory, np.int64, len(octets) // 8)
        # The long search may overlap a scan: what it misses, the next one finds.
        suspect = (words.take(self._counters) != self._changes) | octets.take(self._flags).view(bool)
        rows = np.flatnonzero(suspect | self.watched)
        within = self._within[self._slot[rows], :3]
        places = self._base[rows, None] + within
        settings, changes = image.consistent(lambda: (octets[places], words[self._counters[rows]]), 0)
        settings[within < 0] = Enabling.ENABLE
        news = (changes != self._changes[rows]) | (settings != self._settings[rows]).any(1)
        self._changes[rows], self._settings[rows], self._sequence = changes, settings, sequence
        found = zip(rows[news].tolist(), settings[news].tolist(), changes[news].tolist(), strict=True)
        return [(row, Signal(bool(fl), pr, enabling, count)) for row, (fl, pr, enabling), count in found]

    def owner(self, row: int) -> tuple[Point, Slot]:
        index = int(self._first.searchsorted(row, "right")) - 1
        point = self._points[index]
        return point, self._slots[point.type_name][row - self._first[index]]
