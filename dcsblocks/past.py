"""A controller's history and journal, as an ordinary OPC UA client reads them."""

from collections.abc import AsyncIterator
from datetime import datetime
from typing import Any, NamedTuple

from dcsblocks.client import Connection, Refused
from dcsblocks.files.errors import BadInput
from dcsblocks.gateway.stack import ua

_FIELDS = ("Time", "2:Kind", "ClientUserId", "SourceName", "Message", "OldValue", "NewValue")


class Entry(NamedTuple):
    time: datetime
    kind: str
    user: str
    source: str
    text: str
    before: str
    after: str


async def values(
    connection: Connection, name: str, start: datetime, end: datetime
) -> AsyncIterator[tuple[datetime, Any]]:
    """From the value that held at `start`; None for one that is bad, or a gap."""
    details = ua.ReadRawModifiedDetails(False, start, end, 0, True)
    async for page in _pages(connection, ua.NodeId(name, 2), details):
        for found in page.DataValues or ():
            if found.StatusCode.value != ua.StatusCodes.BadBoundNotFound:
                yield found.SourceTimestamp, found.Value.Value


async def entries(
    connection: Connection, start: datetime, end: datetime, tag: str = "", kinds: tuple[str, ...] = ()
) -> AsyncIterator[Entry]:
    """The newest first."""
    base = ua.NodeId(ua.ObjectIds.BaseEventType)
    fields = [
        ua.SimpleAttributeOperand(base, [ua.QualifiedName.from_string(name)], ua.AttributeIds.Value)
        for name in _FIELDS
    ]
    wanted = [fields[1], *(ua.LiteralOperand(ua.Variant(kind)) for kind in kinds)]
    where = ua.ContentFilter([ua.ContentFilterElement(ua.FilterOperator.InList, wanted)] if kinds else [])
    details = ua.ReadEventDetails(0, end, start, ua.EventFilter(fields, where))
    async for page in _pages(
        connection, ua.NodeId(tag, 2) if tag else ua.NodeId(ua.ObjectIds.Server), details
    ):
        for event in page.Events or ():
            time, *rest = (field.Value for field in event.EventFields)
            yield Entry(time, *(getattr(value, "Text", value) or "" for value in rest))


async def _pages(connection: Connection, node: Any, details: Any) -> AsyncIterator[Any]:
    target = ua.HistoryReadValueId(node)
    while True:
        asked = ua.HistoryReadParameters(details, ua.TimestampsToReturn.Source, False, [target])
        (result,) = await connection.client.uaclient.history_read(asked)
        match result.StatusCode.name:
            case "BadNodeIdUnknown":
                raise BadInput(f"there is no point {node.Identifier}")
            case "BadHistoryOperationUnsupported":
                raise BadInput(f"{node.Identifier} is not recorded: PV, SP, OP and MODE are")
            case status if status.startswith("Bad"):
                raise Refused(f"the controller cannot read its records ({status}): see its log")
        yield result.HistoryData
        if not result.ContinuationPoint:
            return
        target.ContinuationPoint = result.ContinuationPoint
