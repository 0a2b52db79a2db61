"""Values as Modbus registers, and channels as requests. Imports no protocol library."""

import struct
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from dcsblocks.fieldio.base import fit
from dcsblocks.files.registers import Datatype, Order, Table

_FORMATS = {"f4": "f", "f8": "d", "i2": "h", "u2": "H", "i4": "i", "u4": "I"}
# The byte order of the whole value, and that of each register within it.
_ORDERS = {Order.ABCD: (">", ">"), Order.CDAB: ("<", "<"), Order.BADC: (">", "<"), Order.DCBA: ("<", ">")}


class Codec:
    def __init__(self, datatype: Datatype, order: Order) -> None:
        whole, each = _ORDERS[order]
        self._datatype = datatype.value
        self._value = struct.Struct(whole + _FORMATS[datatype.value])
        self._registers = struct.Struct(f"{each}{datatype.registers}H")

    def decode(self, registers: Sequence[int]) -> float:
        return float(self._value.unpack(self._registers.pack(*registers))[0])

    def encode(self, value: float) -> Sequence[int]:
        """Integers round and saturate."""
        return self._registers.unpack(self._value.pack(fit(value, self._datatype)))


class Span(NamedTuple):
    """The registers or bits of one channel."""

    table: Table
    start: int
    stop: int
    channel: int


class Limits(NamedTuple):
    """The most that one request holds."""

    registers: int
    bits: int


READ = Limits(125, 2000)
WRITE = Limits(123, 1968)


def requests(spans: Iterable[Span], limits: Limits, alone: Collection[int] = ()) -> list[list[Span]]:
    """Merge spans that touch or overlap, up to the limit. Channels in `alone` get a request each."""
    groups: list[list[Span]] = []
    stop = 0
    for span in sorted(spans, key=lambda span: (span.table.value, span.start)):
        first = groups[-1][0] if groups else None
        if (
            first
            and first.table is span.table
            and span.start <= stop
            and span.stop - first.start <= (limits.bits if span.table.bits else limits.registers)
            and first.channel not in alone
            and span.channel not in alone
        ):
            groups[-1].append(span)
            stop = max(stop, span.stop)
        else:
            groups.append([span])
            stop = span.stop
    return groups


def extent(group: Sequence[Span]) -> tuple[Table, int, int]:
    """A request's table, first address and count."""
    return group[0].table, group[0].start, max(span.stop for span in group) - group[0].start
