"""A monitored item: its filter, its queue, and its values as they go on the wire (OPC UA Part 6, 5.2.2)."""

import math
import struct
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from asyncua.ua.ua_binary import variant_to_binary

from dcsblocks.blocks.parameters import Level
from dcsblocks.gateway import limits, units
from dcsblocks.gateway.nodes import Parameter
from dcsblocks.gateway.sampling import Source
from dcsblocks.gateway.space import Space
from dcsblocks.gateway.stack import ua

Codes, Trigger, Type = ua.StatusCodes, ua.DataChangeTrigger, ua.VariantType
Stamp = tuple[bytes, bytes]  # the source's time and the server's

_OVERFLOW = 0x480  # info bits of a status code
_VALUE, _STATUS, _SOURCE_TIME, _SERVER_TIME = 1, 2, 4, 8
_HEAD, _CODE, _TIME = struct.Struct("<IB"), struct.Struct("<I"), struct.Struct("<q")
_SECONDS_1601_TO_1970 = 11_644_473_600
_PACKERS: dict[ua.VariantType, Callable[[Any], bytes]] = {
    kind: partial(struct.Struct(f"<B{code}").pack, kind.value)
    for kind, code in {
        Type.Double: "d",
        Type.Boolean: "?",
        Type.Int32: "i",
        Type.UInt32: "I",
        Type.Int64: "q",
    }.items()
}


def stamp(changed_at: float) -> Stamp:
    source, server = (
        _TIME.pack(int(t * 1e7) + _SECONDS_1601_TO_1970 * 10**7) for t in (changed_at, time.time())
    )
    return source, server


def revise_interval(asked: float) -> float:
    """Within the limits and rounded up to two figures, so that items fall into few groups."""
    interval = min(asked, limits.SLOWEST) if asked > limits.FASTEST else limits.FASTEST
    step = 10 ** (math.floor(math.log10(interval)) - 1)
    return float(math.ceil(interval / step) * step)


class Item:
    def __init__(self, target: ua.ReadValueId, mode: ua.MonitoringMode) -> None:
        self.target, self.mode = target, mode
        self.source: Source | None = None
        self.range: Source | None = None  # for a percent deadband
        self.size = 1
        self.interval = limits.FASTEST
        self.queue: list[tuple[bytes, int, Stamp]] = []
        self.forget()

    def forget(self) -> None:
        """The next sample will count as a change."""
        self.queue.clear()
        self._value: Any = None
        self._status = -1

    @property
    def has_news(self) -> bool:
        return bool(self.queue)

    def configure(
        self, asked: ua.MonitoringParameters, stamps: tuple[bool, bool], space: Space, level: Level
    ) -> None:
        """Raises UaStatusCodeError, and then has changed nothing."""
        found = space.resolve(self.target, level)
        if not isinstance(found, Source) and found[0] is None:
            raise ua.UaStatusCodeError(found[1])
        if self.target.IndexRange:
            raise ua.uaerrors.BadIndexRangeInvalid
        self._filter = self._checked(asked.Filter, space)
        self.handle, self._discard_oldest = asked.ClientHandle, asked.DiscardOldest
        self._by_source = stamps[0] and self.target.AttributeId == ua.AttributeIds.Value
        self._by_server = stamps[1]
        self._mask = _STATUS | self._by_source * _SOURCE_TIME | self._by_server * _SERVER_TIME
        self._status_only = self._filter.Trigger == Trigger.Status
        self.bind(space, level)

    def _checked(self, asked: Any, space: Space) -> ua.DataChangeFilter:
        if asked is None or (isinstance(asked, ua.ExtensionObject) and asked.TypeId.is_null()):
            return _NO_FILTER
        if not isinstance(asked, ua.uaprotocol_auto.DataChangeFilter):
            raise ua.uaerrors.BadMonitoredItemFilterUnsupported
        if self.target.AttributeId != ua.AttributeIds.Value:
            raise ua.uaerrors.BadFilterNotAllowed
        if asked.DeadbandType == ua.DeadbandType.None_:
            return asked
        node = space.find(self.target.NodeId)
        if not isinstance(node, Parameter) or node.type in (Type.Boolean, Type.String):
            raise ua.uaerrors.BadFilterNotAllowed
        most = {ua.DeadbandType.Absolute.value: math.inf}
        if units.has_range(node.kind, node.param):
            most[ua.DeadbandType.Percent.value] = 100
        if not 0 <= asked.DeadbandValue <= most.get(asked.DeadbandType, -1):
            raise ua.uaerrors.BadDeadbandFilterInvalid
        return asked

    def bind(self, space: Space, level: Level) -> None:
        """Find the value by its name in the present image."""
        found = space.resolve(self.target, level)
        self.source, self.range = found if isinstance(found, Source) else None, None
        kind = self.source.type if self.source else None
        self._pack = variant_to_binary if kind is None else _PACKERS.get(kind) or partial(_pack_any, kind)
        self._deadband = 0.0
        if self._filter.DeadbandType and kind not in (None, Type.String):
            if self._filter.DeadbandType == ua.DeadbandType.Absolute:
                self._deadband = self._filter.DeadbandValue
            elif isinstance(node := space.find(self.target.NodeId), Parameter):
                self.range = node.range_source()

    def set_range(self, ends: ua.Range) -> None:
        self._deadband = self._filter.DeadbandValue / 100 * (ends.High - ends.Low)

    def resize(self, size: int) -> None:
        self.size = size
        if len(self.queue) > size:
            self.queue = (
                self.queue[-size:] if self._discard_oldest else [*self.queue[: size - 1], self.queue[-1]]
            )

    def offer(self, value: Any, status: int, when: Stamp) -> bool:
        """Queue a sample if it differs enough from the last one queued. True if that is news to report."""
        last = self._value
        if status == self._status:
            if self._status_only or value is last or value == last:
                return False
            if self._deadband and abs(value - last) <= self._deadband:
                return False
        self._value, self._status = value, status
        queue, packed = self.queue, b"" if value is None else self._pack(value)
        if len(queue) < self.size:
            queue.append((packed, status, when))
        elif self.size == 1:
            queue[0] = packed, status, when
        elif self._discard_oldest:
            queue[:2] = [(queue[1][0], queue[1][1] | _OVERFLOW, queue[1][2])]
            queue.append((packed, status, when))
        else:
            queue[-1] = packed, status | _OVERFLOW, when
        return self.mode is _REPORTING

    def drain(self, into: list[bytes], most: int) -> None:
        """Move up to `most` values from the queue, each as a MonitoredItemNotification."""
        for packed, status, (source, server) in self.queue[:most]:
            head = _HEAD.pack(self.handle, self._mask | _VALUE if packed else self._mask)
            into.append(
                head + packed + _CODE.pack(status) + source * self._by_source + server * self._by_server
            )
        del self.queue[:most]


_NO_FILTER = ua.DataChangeFilter(Trigger.StatusValue)
_REPORTING = ua.MonitoringMode.Reporting


def _pack_any(kind: ua.VariantType, value: Any) -> bytes:
    return variant_to_binary(ua.Variant(value, kind))


def data_change(notifications: list[bytes]) -> ua.ExtensionObject:
    body = b"".join([_CODE.pack(len(notifications)), *notifications, _CODE.pack(0)])
    return ua.ExtensionObject(
        ua.NodeId(ua.ObjectIds.DataChangeNotification_Encoding_DefaultBinary), Body=body
    )
