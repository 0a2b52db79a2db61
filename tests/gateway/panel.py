"""A client's side of events and methods."""

import asyncio
from datetime import UTC, datetime, timedelta

from asyncua import ua

from dcsblocks.client import Connection
from dcsblocks.past import entries
from tests.gateway.rig import Watch, ask, node_id

Ids = ua.ObjectIds
SERVER = ua.NodeId(Ids.Server)
FIELDS = {
    "type": "EventType",
    "id": "EventId",
    "message": "Message",
    "severity": "Severity",
    "active": "ActiveState/Id",
    "acked": "AckedState/Id",
    "retain": "Retain",
    "shelved": "SuppressedOrShelved",
    "user": "ClientUserId",
    "condition": "",
}


def field(path):
    names = [ua.QualifiedName(name) for name in path.split("/") if name]
    attribute = ua.AttributeIds.Value if path else ua.AttributeIds.NodeId
    return ua.SimpleAttributeOperand(ua.NodeId(Ids.ConditionType), names, attribute)


async def call(client, owner, method, *arguments):
    asked = ua.CallMethodRequest(owner, method, [ua.Variant(argument) for argument in arguments])
    return (await ask(client, "Call", MethodsToCall=[asked])).Results[0]


async def journal(client, *kinds, tag=""):
    now, hour = datetime.now(UTC), timedelta(hours=1)
    return [entry async for entry in entries(Connection(client), now - hour, now + hour, tag, kinds)][::-1]


class Seen(dict):
    __getattr__ = dict.__getitem__

    @property
    def state(self):
        """Those of active, acked, retain and shelved that hold."""
        return " ".join(name for name in ("active", "acked", "retain", "shelved") if self[name])


class Panel:
    @classmethod
    async def open(cls, client, node=SERVER, where=()):
        self = cls()
        self.client, self.watch, self.waiting = client, await Watch.create(client), []
        chosen = ua.EventFilter([field(path) for path in FIELDS.values()], ua.ContentFilter(list(where)))
        item = ua.MonitoredItemCreateRequest(
            ua.ReadValueId(node, ua.AttributeIds.EventNotifier),
            ua.MonitoringMode.Reporting,
            ua.MonitoringParameters(7, 0, chosen, 0, True),
        )
        self.status = (
            (await self.watch.ask("CreateMonitoredItems", ItemsToCreate=[item])).Results[0].StatusCode.name
        )
        return self

    async def next(self):
        async with asyncio.timeout(30):
            while not self.waiting:
                message = (await ask(self.client, "Publish")).NotificationMessage
                self.waiting = [event for data in message.NotificationData for event in data.Events]
        values = (variant.Value for variant in self.waiting.pop(0).EventFields)
        return Seen(
            zip(FIELDS, (getattr(v, "Identifier", getattr(v, "Text", v)) for v in values), strict=True)
        )

    async def call(self, condition, method, *arguments):
        return (await call(self.client, node_id(condition), ua.NodeId(method), *arguments)).StatusCode.name

    async def acknowledge(self, event, comment=""):
        method = Ids.AcknowledgeableConditionType_Acknowledge
        return await self.call(event.condition, method, event.id, ua.LocalizedText(comment))

    async def shelve(self, condition, milliseconds):
        return await self.call(condition, Ids.ShelvedStateMachineType_TimedShelve, milliseconds)

    async def unshelve(self, condition):
        return await self.call(condition, Ids.ShelvedStateMachineType_Unshelve)

    async def ask_refresh(self):
        method = ua.NodeId(Ids.ConditionType_ConditionRefresh)
        return (await call(self.client, ua.NodeId(Ids.ConditionType), method, self.watch.id)).StatusCode.name

    async def refresh(self):
        """The state of each retained alarm."""
        assert await self.ask_refresh() == "Good"
        while (await self.next()).type != Ids.RefreshStartEventType:
            pass
        found = {}
        while (event := await self.next()).type != Ids.RefreshEndEventType:
            found[event.condition] = event.state
        return found
