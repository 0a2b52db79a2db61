"""The alarms that stand, from the controller's events, and what an operator does with them."""

import asyncio
import contextlib
import time
from typing import Any, NamedTuple

from dcsblocks.client import Connection
from dcsblocks.gateway.stack import ua

MOST_LISTED = 500
_SILENCE = 10.0  # seconds without even a keep-alive, after which the list cannot be trusted
Ids = ua.ObjectIds
_FIELDS = (
    *("EventType", "EventId", "SourceName", "ConditionName", "Message", "Severity", "Retain"),
    *("ActiveState/Id", "AckedState/Id", "SuppressedOrShelved", "ActiveState/TransitionTime"),
    *("Time", "ShelvingState/UnshelveTime"),
)


class Alarm(NamedTuple):
    tag: str
    name: str
    event: str
    message: str
    severity: int
    active: bool
    acked: bool
    shelved: bool
    since: float
    until: float  # of the shelving


class Alarms:
    def __init__(self) -> None:
        self._standing: dict[tuple[str, str], Alarm] = {}
        self._summary: dict[str, Any] | None = None
        self._worst: dict[str, Alarm] = {}
        self._heard = time.monotonic()
        self._subscription = 0
        self._incomplete = True
        self._refreshed = asyncio.Event()

    async def subscribe(self, connection: Connection) -> None:
        client = connection.client.uaclient
        settings = ua.CreateSubscriptionParameters(250, 240, 4, 0, True, 0)
        self._subscription = (await client.create_subscription(settings, self._hear)).SubscriptionId
        fields = [
            ua.SimpleAttributeOperand(
                ua.NodeId(Ids.BaseEventType), [*map(ua.QualifiedName, path.split("/"))], ua.AttributeIds.Value
            )
            for path in _FIELDS
        ]
        item = ua.MonitoredItemCreateRequest(
            ua.ReadValueId(ua.NodeId(Ids.Server), ua.AttributeIds.EventNotifier),
            ua.MonitoringMode.Reporting,
            ua.MonitoringParameters(1, 0, ua.EventFilter(fields), 0, True),
        )
        asked = ua.CreateMonitoredItemsParameters(self._subscription, ua.TimestampsToReturn.Neither, [item])
        (result,) = await client.create_monitored_items(asked)
        result.StatusCode.check()
        await self.check(connection)
        while not self._refreshed.is_set():  # until then an empty list would pass for no alarms
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._refreshed.wait(), _SILENCE)
            await self.check(connection)

    async def check(self, connection: Connection) -> None:
        """Asks for the whole list when events were missed. Raises TimeoutError if none can come."""
        if time.monotonic() > self._heard + _SILENCE:
            raise TimeoutError
        if self._incomplete:
            self._incomplete = False
            await connection.call(
                ua.NodeId(Ids.ConditionType),
                ua.NodeId(Ids.ConditionType_ConditionRefresh),
                ua.Variant(self._subscription, ua.VariantType.UInt32),
            )

    def _hear(self, result: Any) -> None:
        self._heard = time.monotonic()
        for data in result.NotificationMessage.NotificationData or ():
            for event in getattr(data, "Events", ()):
                self._take(*(field.Value for field in event.EventFields))

    def _take(self, kind: Any, event: bytes, tag: str, name: str, message: Any, *state: Any) -> None:
        severity, retain, active, acked, shelved, since, sent, left = state
        self._summary = None
        if kind.Identifier == Ids.RefreshStartEventType:
            self._standing.clear()
        elif kind.Identifier == Ids.RefreshEndEventType:
            self._refreshed.set()
        elif kind.Identifier == Ids.EventQueueOverflowEventType:
            self._incomplete = True
        elif retain:
            times = (since or sent).timestamp(), time.time() + (left or 0) / 1e3
            self._standing[tag, name] = Alarm(
                tag, name, event.hex(), message.Text, severity, active, acked, shelved, *times
            )
        else:
            self._standing.pop((tag, name), None)

    def summary(self) -> dict[str, Any]:
        """The most urgent first. It is the same object until something changes."""
        if self._summary is None:
            ranked = sorted(self._standing.values(), key=lambda one: (one.acked, -one.severity, -one.since))
            shown = [one for one in ranked if not one.shelved]
            shelved = [one for one in ranked if one.shelved]
            self._worst = {one.tag: one for one in reversed(shown + shelved)}
            self._summary = {
                "list": [one._asdict() for one in shown[:MOST_LISTED] + shelved[:MOST_LISTED]],
                "count": len(shown),
                "unacked": sum(not one.acked for one in shown),
                "shelved": len(shelved),
            }
        return self._summary

    def worst(self, tags: set[str]) -> dict[str, Any]:
        self.summary()
        return {tag: self._worst[tag]._asdict() for tag in tags & self._worst.keys()}


async def acknowledge(connection: Connection, alarm: str, event: bytes) -> None:
    """`event` is the one that the person saw, so a later occurrence stays unacknowledged."""
    method = ua.NodeId(Ids.AcknowledgeableConditionType_Acknowledge)
    await connection.call(alarm, method, event, ua.LocalizedText(""))


async def shelve(connection: Connection, alarm: str, minutes: float) -> None:
    """For 0 minutes, it unshelves."""
    if minutes:
        await connection.call(alarm, ua.NodeId(Ids.ShelvedStateMachineType_TimedShelve), minutes * 60e3)
    else:
        await connection.call(alarm, ua.NodeId(Ids.ShelvedStateMachineType_Unshelve))
