"""A signal as Modbus bytes. Written apart from the controller's driver, so that an error cannot cancel."""

import math
import struct

from dcsblocks.files.plant import Signal
from dcsblocks.files.registers import Datatype, Order

_FLOATS = {Datatype.FLOAT32: ">f", Datatype.FLOAT64: ">d"}
_SIGNED = (Datatype.INT16, Datatype.INT32)


def _reorder(data: bytes, order: Order) -> bytes:
    """Between most significant first and the order on the wire; each order is its own inverse."""
    words = [data[i : i + 2] for i in range(0, len(data), 2)]
    if order in (Order.CDAB, Order.DCBA):
        words.reverse()
    return b"".join(word[::-1] if order in (Order.BADC, Order.DCBA) else word for word in words)


def holds_nan(signal: Signal) -> bool:
    return signal.datatype in _FLOATS and not signal.digital


def encode(signal: Signal, value: float) -> bytes:
    """Two bytes for each register, or for the one bit. Integers round and saturate, as a converter does."""
    if signal.digital:
        return bytes((0, value >= 0.5))
    if signal.rawlo is not None and signal.rawhi is not None:
        low, high = signal.range
        value = signal.rawlo + (value - low) / (high - low) * (signal.rawhi - signal.rawlo)
    if layout := _FLOATS.get(signal.datatype):
        try:
            data = struct.pack(layout, value)
        except OverflowError:
            data = struct.pack(layout, math.copysign(math.inf, value))
    else:
        counts, signed = 2 ** (16 * signal.width), signal.datatype in _SIGNED
        least = -counts // 2 if signed else 0
        count = least if math.isnan(value) else round(min(max(value, least), least + counts - 1))
        data = count.to_bytes(2 * signal.width, "big", signed=signed)
    return _reorder(data, signal.order)


def decode(signal: Signal, data: bytes) -> float:
    if signal.digital:
        return float(any(data))
    data = _reorder(data, signal.order)
    if layout := _FLOATS.get(signal.datatype):
        value = float(struct.unpack(layout, data)[0])
    else:
        value = int.from_bytes(data, "big", signed=signal.datatype in _SIGNED)
    if signal.rawlo is not None and signal.rawhi is not None:
        low, high = signal.range
        return low + (value - signal.rawlo) / (signal.rawhi - signal.rawlo) * (high - low)
    return float(value)
