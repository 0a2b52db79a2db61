"""The recorded parameters of an image, sampled with numpy."""

import hashlib
from collections import defaultdict
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcsblocks.blocks.block import Block
from dcsblocks.blocks.parameters import EU, PERCENT
from dcsblocks.blocks.struct import Field
from dcsblocks.engine.image import Image

RECORDED = ("pv", "sp", "op", "mode")
RECORD = np.dtype([("key", "<i8"), ("time", "<i8"), ("value", "<f8"), ("state", "i1")])
Records = NDArray[Any]
_NONE = -1  # as an offset
_COLUMNS = np.dtype(
    [
        ("key", "i8"),
        ("at", "i4"),
        ("quality", "i4"),
        ("low", "i4"),
        ("high", "i4"),
        ("span", "f4"),
        ("code", "S1"),
    ]
)


class State(IntEnum):
    """The first three are the values of PVSTS."""

    GOOD = 0
    UNCERTAIN = 1
    BAD = 2
    STOPPED = 3  # the scan was not running
    GAP = 4  # nothing was being recorded


def is_recorded(field: Field) -> bool:
    return field.name in RECORDED and bool(field.code)


def key_of(tag: str, parameter: str = RECORDED[0]) -> int:
    """A hash, so that there is no list of names to keep in step with the file and the database."""
    digest = hashlib.blake2b(tag.encode(), digest_size=8).digest()
    return int.from_bytes(digest) >> 3 << 2 | RECORDED.index(parameter)


def records(keys: Any, time: Any, values: Any, states: Any) -> Records:
    made = np.empty(len(keys), RECORD)
    made["key"], made["time"], made["value"], made["state"] = keys, time, values, states
    return made


def _columns(
    kind: type[Block], field: Field, keys: NDArray[np.int64], bases: NDArray[np.int64]
) -> NDArray[Any]:
    def place(name: str, wanted: bool) -> Any:
        return bases + kind.parameters[name].offset if wanted and name in kind.parameters else _NONE

    assert field.param
    made, unit = np.empty(len(keys), _COLUMNS), "" if field.param.digital else field.param.unit
    made["key"], made["at"], made["code"] = (
        keys + RECORDED.index(field.name),
        bases + field.offset,
        field.code,
    )
    made["quality"] = place("pvsts", field.name == "pv")
    made["low"], made["high"] = place("pveulo", unit == EU), place("pveuhi", unit == EU)
    made["span"] = 100 if unit == PERCENT else 0
    return made


class Series:
    """Gives what has changed since it was last given."""

    def __init__(self, image: Image) -> None:
        self._image, layout = image, image.layout
        self._deadband = layout.settings.history.deadband / 100
        by_type = defaultdict(list)
        for point in layout.points.values():
            by_type[point.type_name].append(point)
        parts = [np.empty(0, _COLUMNS)]
        for points in by_type.values():
            kind = layout.kind(points[0])
            keys, bases = np.array([key_of(p.tag) for p in points]), np.array([p.offset for p in points])
            parts += [_columns(kind, f, keys, bases) for f in kind.parameters.values() if is_recorded(f)]
        self._columns = columns = np.concatenate(parts)
        self._keys = columns["key"].copy()
        # For each type of number, the rows that hold one and where they are in an array of that type.
        self._reads = []
        for code in "dbq?":
            rows = np.flatnonzero(columns["code"] == code.encode())
            self._reads.append((code, rows, columns["at"][rows].astype(np.intp) // np.dtype(code).itemsize))
        self._qualified = np.flatnonzero(columns["quality"] != _NONE)
        self._reads.append(("b", self._qualified, columns["quality"][self._qualified].astype(np.intp)))
        self._values = np.full(len(columns), np.nan)
        self._states = np.full(len(columns), State.GAP, np.int8)

    def succeed(self, earlier: "Series", time: int) -> Records:
        """Take over from the series of the image before. Gives the ends of those that are no more."""
        _, ours, theirs = np.intersect1d(self._keys, earlier._keys, return_indices=True)
        self._values[ours], self._states[ours] = earlier._values[theirs], earlier._states[theirs]
        return records(np.delete(earlier._keys, theirs), time, np.nan, State.GAP)

    def sample(self, time: int, *, whole: bool) -> Records:
        """With `whole`, changed or not. Raises TimeoutError if a scan is in the way."""
        values, states = np.full(len(self._keys), np.nan), np.zeros(len(self._keys), np.int8)
        if self._image.stale():
            states[:] = State.STOPPED
        else:
            *found, qualities = self._image.consistent(
                lambda: [self._view(code).take(places) for code, _, places in self._reads], 0
            )
            for (_, rows, _), numbers in zip(self._reads, found, strict=False):
                values[rows] = numbers
            states[self._qualified] = qualities
            states[np.isnan(values)] = State.BAD
            values[states == State.BAD] = np.nan
        news = np.full(len(values), True) if whole else states != self._states
        moved = np.flatnonzero((values != self._values) & (states < State.BAD) & ~news)
        with np.errstate(all="ignore"):
            news[moved] = abs(values[moved] - self._values[moved]) > self._deadband * self._spans(moved)
        self._values[news], self._states[news] = values[news], states[news]
        return records(self._keys[news], time, values[news], states[news])

    def _spans(self, rows: NDArray[np.intp]) -> Any:
        columns, doubles = self._columns[rows], self._view("d")
        ranged = doubles[columns["high"] // 8] - doubles[columns["low"] // 8]
        return np.where(columns["low"] == _NONE, columns["span"], ranged)

    def _view(self, code: str) -> NDArray[Any]:
        """Not to be kept, so that the owner of the memory can unmap it."""
        memory = self._image.memory
        return np.frombuffer(memory, code, len(memory) // np.dtype(code).itemsize)
