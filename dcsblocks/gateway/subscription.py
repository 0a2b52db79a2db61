"""One subscription: when it samples, when it publishes, and what it keeps for Republish (OPC UA Part 4)."""

import asyncio
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from typing import Any

from dcsblocks.blocks.parameters import Level
from dcsblocks.gateway import limits, listeners
from dcsblocks.gateway.events import Event
from dcsblocks.gateway.groups import Group
from dcsblocks.gateway.items import Item, data_change, revise_interval
from dcsblocks.gateway.listeners import Listener
from dcsblocks.gateway.sampling import RETRY
from dcsblocks.gateway.space import Space
from dcsblocks.gateway.stack import ua

_REGROUP_DELAY = 2e-5  # seconds an item, which bounds the share of time spent on regrouping


class Subscription:
    """Calls `ready` when a message is due, and `expired` when the client has stopped asking for them."""

    def __init__(
        self,
        number: int,
        space: Space,
        level: Level,
        ready: Callable[["Subscription"], None],
        expired: Callable[["Subscription"], None],
    ) -> None:
        self.number, self._space, self._level = number, space, level
        self._ready, self._expired = ready, expired
        self.items: dict[int, Item] = {}
        self.enabled = True
        self.unasked = 0  # cycles since the client last asked for anything
        self.sent: dict[int, ua.NotificationMessage] = {}  # and not yet acknowledged
        self._news: dict[Item, None] = {}  # an ordered set
        self._groups: dict[float, Group] | None = None  # by interval in ms
        self._due: dict[float, float] = {}
        self._sampler = space.sampler
        self._sequence = 1
        self._quiet = math.inf  # cycles since the last message
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None

    def revise(self, asked: Any) -> tuple[float, int, int]:
        """Take the parameters of CreateSubscription or ModifySubscription; give those granted."""
        self.interval = revise_interval(asked.RequestedPublishingInterval)
        most_cycles = int(limits.LONGEST_LIFETIME / self.interval)
        self._keep_alive = min(asked.RequestedMaxKeepAliveCount or 10, most_cycles // 3)
        self._lifetime = max(min(asked.RequestedLifetimeCount, most_cycles), 3 * self._keep_alive)
        self._most = min(asked.MaxNotificationsPerPublish or limits.NOTIFICATIONS, limits.NOTIFICATIONS)
        self.priority: int = asked.Priority
        self._cycle_due = self._loop.time() + self.interval / 1000
        self.regroup()
        return self.interval, self._lifetime, self._keep_alive

    def regroup(self) -> None:
        """The items, or their parameters, or the image have changed."""
        self._groups = None
        soon = self._loop.time() + _REGROUP_DELAY * len(self.items)
        self._wake_at(min(soon, self._timer.when()) if self._timer else soon)

    def set_mode(self, item: Item, mode: ua.MonitoringMode) -> None:
        item.mode = mode
        if mode == ua.MonitoringMode.Disabled:
            item.forget()
        if mode != ua.MonitoringMode.Reporting:
            self._news.pop(item, None)
        elif item.has_news:
            self._news[item] = None

    def tell(self, listener: Listener, event: Event) -> None:
        if listener.hear(event):
            self._news[listener] = None

    def refresh(self, listener: Listener, retained: Iterable[Event]) -> None:
        listener.refresh(retained)
        self.set_mode(listener, listener.mode)

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()

    @property
    def has_news(self) -> bool:
        return self.enabled and bool(self._news)

    def message(self) -> ua.PublishResult:
        """The queued values, as many as fit; a keep-alive if there are none."""
        notifications: list[bytes] = []
        events: list[bytes] = []
        for item in list(self._news) if self.enabled else ():
            if not (room := self._most - len(notifications) - len(events)):
                break
            if isinstance(item, Listener):
                item.drain(events, min(room, listeners.IN_A_MESSAGE - len(events)))
            else:
                item.drain(notifications, room)
            del self._news[item]
            if item.has_news:  # it goes to the back, so that a flood of events holds up no values
                self._news[item] = None
        data = [data_change(notifications)] if notifications else []
        message = self.envelope([*data, listeners.event_list(events)] if events else data)
        if message.NotificationData:
            self._keep(message)
        self._quiet = 0
        return ua.PublishResult(self.number, list(self.sent), self.has_news, message)

    def envelope(self, data: list[Any]) -> ua.NotificationMessage:
        return ua.NotificationMessage(self._sequence, datetime.now(UTC), data)

    def _keep(self, message: ua.NotificationMessage) -> None:
        self.sent[self._sequence] = message
        self._sequence = self._sequence % (2**32 - 1) + 1
        sizes = [sum(len(data.Body) for data in kept.NotificationData) for kept in self.sent.values()]
        while len(sizes) > limits.UNACKNOWLEDGED or sum(sizes) > limits.UNACKNOWLEDGED_BYTES:
            del self.sent[next(iter(self.sent))], sizes[0]

    def _wake_at(self, when: float) -> None:
        self.close()
        self._timer = self._loop.call_at(when, self._wake)

    def _wake(self) -> None:
        now = self._loop.time()
        if not self._sample(now):
            self._wake_at(now + RETRY)
            return
        cycle = now >= self._cycle_due
        if cycle:
            self._cycle_due = _next(self._cycle_due, self.interval, now)
        self._wake_at(min([self._cycle_due, *self._due.values()]))
        if cycle:
            self._quiet += 1
            self.unasked += 1
            if self.unasked > self._lifetime:
                self._expired(self)
            elif self.has_news or self._quiet >= self._keep_alive:
                self._ready(self)

    def _sample(self, now: float) -> bool:
        """False if a scan was in the way."""
        if self._groups is None:
            self._groups = self._grouped()
            self._due = dict.fromkeys(self._groups, -math.inf)
        for interval, group in self._groups.items():
            if now >= self._due[interval]:
                if not (sample := self._sampler.take(group.probe)):
                    return False
                self._news.update(dict.fromkeys(group.update(sample)))
                # In step with the publishing cycle, so that a message holds the freshest values.
                due = self._due[interval]
                self._due[interval] = _next(self._cycle_due if due < 0 else due, interval, now)
        return True

    def _grouped(self) -> dict[float, Group]:
        if self._sampler is not self._space.sampler:
            self._sampler = self._space.sampler
            for item in self.items.values():
                item.bind(self._space, self._level)
        members = defaultdict(list)
        for item in self.items.values():
            if item.mode != ua.MonitoringMode.Disabled and not isinstance(item, Listener):
                # A queue of one shows only the last sample of a cycle, so the others need not be taken.
                interval = (
                    self.interval if item.size == 1 and item.interval < self.interval else item.interval
                )
                members[interval].append(item)
        return {interval: Group(items, self._space, self._level) for interval, items in members.items()}


def _next(tick: float, interval: float, now: float) -> float:
    """The first time after `now` that is a whole number of intervals (in ms) from `tick`."""
    period = interval / 1000
    return tick + (math.floor((now - tick) / period) + 1) * period
