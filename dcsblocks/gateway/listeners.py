"""A monitored item for events."""

import struct
from collections import deque
from collections.abc import Iterable

from asyncua.ua.ua_binary import variant_to_binary

from dcsblocks.blocks.parameters import Level
from dcsblocks.gateway.events import NULL, Event, Selection, marker
from dcsblocks.gateway.items import Item
from dcsblocks.gateway.space import Space
from dcsblocks.gateway.stack import ua

Ids = ua.ObjectIds
QUEUE = 50_000  # events of one item, whatever it asks for: all items share the events themselves
IN_A_SESSION, IN_ALL = 100, 1_000
IN_A_MESSAGE = 200
_HEAD, _COUNT = struct.Struct("<Ii"), struct.Struct("<i")


class Listener(Item):
    def __init__(self, target: ua.ReadValueId, mode: ua.MonitoringMode) -> None:
        self.events: deque[Event] = deque()
        super().__init__(target, mode)

    def forget(self) -> None:
        self.events.clear()
        self._overflowed = False
        self._unsent_refresh = 0  # events at the front of the queue, up to the end of a refresh

    @property
    def has_news(self) -> bool:
        return bool(self.events) or self._overflowed

    @property
    def refreshing(self) -> bool:
        return self._unsent_refresh > 0

    def configure(
        self, asked: ua.MonitoringParameters, stamps: tuple[bool, bool], space: Space, level: Level
    ) -> None:
        tag = space.notifier(self.target.NodeId)
        self._selection, self._tag, self.handle = Selection(asked.Filter), tag, asked.ClientHandle

    def bind(self, space: Space, level: Level) -> None:
        """It goes by the tag alone, whatever the image."""

    def hear(self, event: Event) -> bool:
        """True if there is news to report. A full queue loses its oldest event, unless that is of a refresh."""
        if self.mode == ua.MonitoringMode.Disabled or not self._wants(event):
            return False
        if len(self.events) >= QUEUE + self._unsent_refresh:
            del self.events[self._unsent_refresh]
            self._overflowed = True
        self.events.append(event)
        return bool(self.mode == ua.MonitoringMode.Reporting)

    def refresh(self, retained: Iterable[Event]) -> None:
        if self.mode != ua.MonitoringMode.Disabled:
            start, end = marker(Ids.RefreshStartEventType), marker(Ids.RefreshEndEventType)
            self.events.extend([start, *filter(self._wants, retained), end])
            self._unsent_refresh = len(self.events)

    def drain(self, into: list[bytes], most: int) -> None:
        """Move up to `most` events from the queue, each as an EventFieldList."""
        for _ in range(min(most, len(self.events) + self._overflowed)):
            if self._overflowed and not self.refreshing:
                event, self._overflowed = marker(Ids.EventQueueOverflowEventType), False
            else:
                event, self._unsent_refresh = self.events.popleft(), max(0, self._unsent_refresh - 1)
            fields = [b"\0" if v is NULL else variant_to_binary(v) for v in self._selection.select(event)]
            into.append(b"".join([_HEAD.pack(self.handle, len(fields)), *fields]))

    def _wants(self, event: Event) -> bool:
        return self._tag in ("", event.tag) and self._selection.passes(event)


def event_list(events: list[bytes]) -> ua.ExtensionObject:
    body = b"".join([_COUNT.pack(len(events)), *events])
    return ua.ExtensionObject(ua.NodeId(Ids.EventNotificationList_Encoding_DefaultBinary), Body=body)
