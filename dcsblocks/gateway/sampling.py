"""Values and their quality, gathered from the image many at a time."""

import json
import math
import struct
import time
from collections.abc import Callable, Sequence
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_jsonable_python

from dcsblocks.blocks.block import Block
from dcsblocks.blocks.measured import Quality
from dcsblocks.blocks.struct import REQUIRED, Field
from dcsblocks.engine.image import Image, Point
from dcsblocks.gateway.stack import ua

GOOD, UNCERTAIN, BAD = ua.StatusCodes.Good, ua.StatusCodes.Uncertain, ua.StatusCodes.Bad
STALE = ua.StatusCodes.BadNoCommunication
RETRY = 0.002  # seconds to leave the event loop to others, when a scan is in the way
_SPIN = 0.001  # seconds for which to hold up the event loop instead
_PATIENCE = 0.5  # seconds after which that scan is taken to have hung

_WORD, _DOUBLE = struct.Struct("<Q"), struct.Struct("<d")
_STATUS = {Quality.NORMAL.value: GOOD, Quality.UNCERTN.value: UNCERTAIN}

Cell = tuple[int, int]  # an offset in the image, and a mask for the bits that start there
Reading = tuple[Any, int]  # a value, None if it is bad, and a status code
NO_CELL = (0, 0)


class Source(NamedTuple):
    """A value that follows from at most two places in the image."""

    type: ua.VariantType
    decode: Callable[[int, int], Reading]
    first: Cell = NO_CELL
    second: Cell = NO_CELL


def cell(point: Point, field: Field) -> Cell:
    return point.offset + field.offset, 256**field.size - 1


def double(bits: int) -> float:
    return _DOUBLE.unpack(_WORD.pack(bits))[0]  # type: ignore[no-any-return]


def counts_from_zero(field: Field) -> bool:
    return list(field.type) == list(range(len(field.type)))


def variant_type(field: Field) -> ua.VariantType:
    if field.is_enum:
        return ua.VariantType.UInt32 if counts_from_zero(field) else ua.VariantType.Int32
    if field.code == "?" or (field.param and field.param.digital):
        return ua.VariantType.Boolean
    return {"d": ua.VariantType.Double, "q": ua.VariantType.Int64, "": ua.VariantType.String}[field.code]


def source_of(point: Point, kind: type[Block], field: Field) -> Source:
    assert field.param
    if not field.code:
        text = _as_text(point.texts.get(field.name, field.default))
        return Source(ua.VariantType.String, lambda *_: (text, GOOD))
    decode = _DECODERS[field.code]
    if field.code == "d":
        decode = _digital if field.param.digital else _setting if field.param.off else _analog
    has_quality = field.name == "pv" and "pvsts" in kind.parameters
    quality = cell(point, kind.parameters["pvsts"]) if has_quality else NO_CELL
    return Source(variant_type(field), decode, cell(point, field), quality)


def _as_text(value: object) -> str:
    """A table or the like is JSON, with its durations in seconds."""
    if value is None or value is REQUIRED:
        return ""
    if isinstance(value, Enum | str):
        return value.name if isinstance(value, Enum) else value
    return json.dumps(to_jsonable_python(value, fallback=str), ensure_ascii=False)


def _analog(bits: int, quality: int) -> Reading:
    value, status = double(bits), _STATUS.get(quality, BAD)
    return (None, BAD) if status == BAD or math.isnan(value) else (value, status)


def _digital(bits: int, quality: int) -> Reading:
    value, status = _analog(bits, quality)
    return None if value is None else bool(value), status


def _setting(bits: int, _: int) -> Reading:
    """Off is always the same object, so that it compares as unchanged."""
    return math.nan if math.isnan(value := double(bits)) else value, GOOD


_DECODERS: dict[str, Callable[[int, int], Reading]] = {
    "d": _analog,
    "?": lambda bits, _: (bool(bits), GOOD),
    "b": lambda bits, _: (bits - (bits >> 7 << 8), GOOD),
    "q": lambda bits, _: (bits - (bits >> 63 << 64), GOOD),
}


class Probe:
    """Where in the image's 64-bit words some Sources lie."""

    def __init__(self, sources: Sequence[Source]) -> None:
        cells = np.array([(*source.first, *source.second) for source in sources], np.uint64).reshape(-1, 2, 2)
        self.words = (cells[..., 0] // 8).astype(np.intp)
        self.shifts = cells[..., 0] % 8 * 8
        self.masks = cells[..., 1].copy()


class Sample(NamedTuple):
    bits: NDArray[np.uint64] | None  # a row of two for each Source; None if the scan has stopped
    time: float


class Sampler:
    def __init__(self, image: Image) -> None:
        self._image = image
        self._blocked_since: float | None = None

    def take(self, probe: Probe) -> Sample | None:
        """All from one scan. None if a scan is in the way: ask again after RETRY."""
        image = self._image

        def gather() -> tuple[NDArray[np.uint64], float]:
            # The view is not kept, so that the owner of the memory can unmap it.
            words = np.frombuffer(image.memory, np.uint64, len(image.memory) // 8)
            return words[probe.words], image.system.changed_at

        if image.stale():
            self._blocked_since = None
            return Sample(None, time.time())
        try:
            words, changed_at = image.consistent(gather, 0 if self._blocked_since else _SPIN)
        except TimeoutError:
            self._blocked_since = self._blocked_since or time.monotonic()
            return Sample(None, time.time()) if time.monotonic() - self._blocked_since > _PATIENCE else None
        self._blocked_since = None
        return Sample(words >> probe.shifts & probe.masks, changed_at)
