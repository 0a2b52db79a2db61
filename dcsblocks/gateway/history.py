"""The HistoryRead service (OPC UA Part 11): raw values from the history, and the journal as events."""

import struct
import zlib
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from dcsblocks.gateway import limits
from dcsblocks.gateway.attributes import stamps_asked
from dcsblocks.gateway.events import EPOCH, Event, Fields, Selection
from dcsblocks.gateway.nodes import Parameter
from dcsblocks.gateway.records.blocks import NEVER, Page, Reader
from dcsblocks.gateway.records.database import Unavailable
from dcsblocks.gateway.records.historian import Historian
from dcsblocks.gateway.records.journal import Entry, Journal
from dcsblocks.gateway.records.series import Records, is_recorded, key_of, records
from dcsblocks.gateway.sampling import BAD, GOOD, STALE, UNCERTAIN
from dcsblocks.gateway.space import Space
from dcsblocks.gateway.stack import ua
from dcsblocks.gateway.stack.channel import Request

Codes, Ids, Type = ua.StatusCodes, ua.ObjectIds, ua.VariantType

MOST_NODES = 100  # in one request
MOST_VALUES, MOST_ENTRIES = 10_000, 1_000  # in one response, shared among its nodes
_STATUS = (GOOD, UNCERTAIN, BAD, STALE, Codes.BadDataLost, Codes.BadBoundNotFound)  # by State, and one more
_NO_BOUND = len(_STATUS) - 1
_TOKEN = struct.Struct("<qqI")  # where to go on, and a check: the server keeps nothing for a continuation
_TICKS_1601_TO_1970 = 11_644_473_600 * 10**7
_CODES = {Type.Double: "d", Type.Boolean: "?", Type.Int32: "i", Type.UInt32: "I", Type.Int64: "q"}


class _Range(NamedTuple):
    start: int
    end: int  # not included; before `start` to read backwards
    most: int

    @property
    def sign(self) -> int:
        return 1 if self.end > self.start else -1


class HistoryReader:
    def __init__(self, space: Space, historian: Historian, journal: Journal) -> None:
        self._space, self._historian, self._journal = space, historian, journal

    async def read(self, request: Request) -> ua.HistoryReadResponse:
        asked, details = request.parameters, request.parameters.HistoryReadDetails
        targets = limits.operations(asked.NodesToRead, MOST_NODES)
        response = ua.HistoryReadResponse()
        for target in targets:
            try:
                if asked.ReleaseContinuationPoints:
                    _resumed(target)
                    result = ua.HistoryReadResult()
                elif isinstance(details, ua.ReadEventDetails):
                    result = await self._entries(target, details, MOST_ENTRIES // len(targets))
                elif isinstance(details, ua.ReadRawModifiedDetails) and not details.IsReadModified:
                    stamps = stamps_asked(asked.TimestampsToReturn)
                    result = await self._values(target, details, MOST_VALUES // len(targets), stamps)
                else:
                    raise ua.uaerrors.BadHistoryOperationUnsupported
            except ua.UaStatusCodeError as error:
                result = ua.HistoryReadResult(ua.StatusCode(error.code))
            except Unavailable:
                result = ua.HistoryReadResult(ua.StatusCode(Codes.BadResourceUnavailable))
            response.Results.append(result)
        return response

    async def _values(self, target: Any, details: Any, most: int, stamps: tuple[bool, bool]) -> Any:
        node = self._space.find(target.NodeId)
        if not (isinstance(node, Parameter) and is_recorded(node.field)):
            known = target.NodeId in self._space
            raise ua.uaerrors.BadHistoryOperationUnsupported if known else ua.uaerrors.BadNodeIdUnknown
        if not any(stamps):
            raise ua.uaerrors.BadTimestampsToReturnInvalid
        if target.IndexRange:
            raise ua.uaerrors.BadIndexRangeNoData
        span, resumed = _range(details, most), _resumed(target)
        found, resume = await self._historian.read(
            key_of(node.point.tag, node.field.name),
            lambda reader: _page(reader, span, resumed[0] if resumed else None, bounds=details.ReturnBounds),
        )
        data = _history_data(found, node.type, stamps)
        return _result(target, data, len(found), None if resume is None else (resume, 0))

    async def _entries(self, target: Any, details: Any, most: int) -> Any:
        tag, selection, span = (
            self._space.notifier(target.NodeId),
            Selection(details.Filter),
            _range(details, most),
        )
        start = _resumed(target) or (span.start, -span.sign * NEVER)
        rows = await self._journal.read(start, span.end, most + 1, forward=span.sign > 0)
        found: list[ua.HistoryEventFieldList] = []
        resume = None
        for index, (number, entry) in enumerate(rows):
            if index == most or len(found) == span.most:
                resume = entry.time, number
                break
            event = _event(number, entry, self._space)
            if tag in ("", event.tag) and selection.passes(event):
                found.append(ua.HistoryEventFieldList(selection.select(event)))
        return _result(target, ua.HistoryEvent(found), len(found), resume)


def _range(details: Any, most: int) -> _Range:
    """Two of the start, the end and the count must be given. With no start it reads back from the end."""
    start, end = _microseconds(details.StartTime), _microseconds(details.EndTime)
    count = min(details.NumValuesPerNode or most, most)
    if start is not None and end is not None:
        return _Range(start, end + (start == end), count)
    if details.NumValuesPerNode and start is not None:
        return _Range(start, NEVER, count)
    if details.NumValuesPerNode and end is not None:
        return _Range(end, -NEVER, count)
    raise ua.uaerrors.BadInvalidTimestampArgument


def _microseconds(time: datetime) -> int | None:
    return None if time.year == 1601 else (time - EPOCH) // timedelta(microseconds=1)


def _page(reader: Reader, span: _Range, resumed: int | None, *, bounds: bool) -> Page:
    """A bound is the record at that end of the range, or else the nearest one outside it."""

    def bound(time: int, sign: int) -> Records:
        found = reader.nearest(time, sign)
        return found if len(found) else records([0], time, np.nan, _NO_BOUND)

    start, parts = span.start if resumed is None else resumed, []
    if bounds and resumed is None:
        parts.append(bound(start, -span.sign))
        start += span.sign
    room, resume = span.most - len(parts), None
    if span.sign * start < span.sign * span.end:
        found, resume = reader.page(start, span.end, room)
        parts.append(found)
        room -= len(found)
    if bounds and resume is None and abs(span.end) != NEVER:
        if room:
            parts.append(bound(span.end, span.sign))
        else:
            resume = span.end
    return Page(np.concatenate([records([], 0, 0, 0), *parts]), resume)


def _history_data(found: Records, kind: ua.VariantType, stamps: tuple[bool, bool]) -> ua.ExtensionObject:
    """Encoded here (Part 6, 5.2.2.17), as asyncua would hold up other clients ten times as long."""
    mask, times = 2 | 4 * stamps[0] | 8 * stamps[1], sum(stamps)
    good, bad = struct.Struct(f"<BB{_CODES[kind]}I{times}q"), struct.Struct(f"<BI{times}q")
    number = float if kind == Type.Double else int
    parts = [struct.pack("<i", len(found))]
    for _, time, value, state in found.tolist():
        rest = _STATUS[state], *[time * 10 + _TICKS_1601_TO_1970] * times
        usable = rest[0] in (GOOD, UNCERTAIN)
        parts.append(
            good.pack(mask | 1, kind.value, number(value), *rest) if usable else bad.pack(mask, *rest)
        )
    return ua.ExtensionObject(ua.NodeId(Ids.HistoryData_Encoding_DefaultBinary), Body=b"".join(parts))


def _token(target: Any, place: tuple[int, int]) -> bytes:
    return _TOKEN.pack(*place, zlib.crc32(ascii((target.NodeId.Identifier, place)).encode()))


def _resumed(target: Any) -> tuple[int, int] | None:
    if not (token := target.ContinuationPoint):
        return None
    if len(token) != _TOKEN.size or token != _token(target, place := _TOKEN.unpack(token)[:2]):
        raise ua.uaerrors.BadContinuationPointInvalid
    return place


def _result(target: Any, data: Any, count: int, resume: tuple[int, int] | None) -> ua.HistoryReadResult:
    status = GOOD if count or resume else Codes.GoodNoData
    return ua.HistoryReadResult(ua.StatusCode(status), resume and _token(target, resume), data)


_EVENT_TYPES = {
    "write": Ids.AuditWriteUpdateEventType,
    "alarm": Ids.BaseEventType,
    "return": Ids.BaseEventType,
}
_FIELDS: Fields = {
    "Kind": (Type.String, lambda entry: entry.kind),
    "SourceName": (Type.String, lambda entry: entry.source),
    "ClientUserId": (Type.String, lambda entry: entry.user),
    "OldValue": (Type.String, lambda entry: entry.before or None),
    "NewValue": (Type.String, lambda entry: entry.after or None),
}


def _event(number: int, entry: Entry, space: Space) -> Event:
    tag = entry.source.replace("/", ".").partition(".")[0]
    return Event(
        _EVENT_TYPES.get(entry.kind, Ids.AuditEventType),
        struct.pack("<qq", entry.time, number),
        entry.time,
        tag if tag in space.points.layout.points else "",
        entry.text,
        1,
        entry,
        _FIELDS,
    )
