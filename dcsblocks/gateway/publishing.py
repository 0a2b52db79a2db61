"""The subscription and monitored item services of one session."""

import itertools
import math
import secrets
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from dcsblocks.blocks.parameters import Level
from dcsblocks.gateway import limits, listeners
from dcsblocks.gateway.attributes import stamps_asked
from dcsblocks.gateway.events import Event
from dcsblocks.gateway.items import Item, revise_interval
from dcsblocks.gateway.listeners import Listener
from dcsblocks.gateway.sampling import GOOD
from dcsblocks.gateway.space import Space
from dcsblocks.gateway.stack import ua
from dcsblocks.gateway.stack.channel import Request, fault
from dcsblocks.gateway.subscription import Subscription

Codes = ua.StatusCodes


@dataclass
class Ledger:
    """What all sessions hold together."""

    subscriptions: dict[int, Subscription] = field(default_factory=dict)
    items: int = 0
    places: int = 0  # in queues, beyond the first of each
    listeners: dict[Listener, Subscription] = field(default_factory=dict)

    def tell(self, event: Event) -> None:
        for listener, subscription in self.listeners.items():
            subscription.tell(listener, event)


class _Waiting(NamedTuple):
    """A Publish request."""

    reply: Callable[[Any], None]
    results: list[ua.StatusCode]
    deadline: float


class Publisher:
    def __init__(self, space: Space, level: Level, ledger: Ledger) -> None:
        self._space, self._level, self._ledger = space, level, ledger
        self._owned: dict[int, Subscription] = {}
        self._waiting: deque[_Waiting] = deque()
        self._late: list[Subscription] = []  # with a message due, the longest overdue first
        self._farewells: deque[ua.PublishResult] = deque(maxlen=limits.SUBSCRIPTIONS)
        self._item_numbers = itertools.count(1)

    def detach(self) -> bool:
        self._waiting.clear()
        return bool(self._owned)

    def close(self) -> None:
        self._refuse_waiting(Codes.BadSessionClosed)
        for subscription in list(self._owned.values()):
            self._delete(subscription)

    async def create(self, request: Request) -> ua.CreateSubscriptionResponse:
        if len(self._owned) >= limits.SUBSCRIPTIONS:
            raise ua.uaerrors.BadTooManySubscriptions
        # Random, so that a client that outlives the gateway does not take another's subscription for its own.
        while (number := 1 + secrets.randbelow(2**31 - 1)) in self._ledger.subscriptions:
            pass
        subscription = Subscription(number, self._space, self._level, self._ready, self._expire)
        subscription.enabled = request.parameters.PublishingEnabled
        granted = subscription.revise(request.parameters)
        self._owned[number] = self._ledger.subscriptions[number] = subscription
        return ua.CreateSubscriptionResponse(Parameters=ua.CreateSubscriptionResult(number, *granted))

    async def modify(self, request: Request) -> ua.ModifySubscriptionResponse:
        granted = self._named(request).revise(request.parameters)
        return ua.ModifySubscriptionResponse(Parameters=ua.ModifySubscriptionResult(*granted))

    async def set_publishing(self, request: Request) -> ua.SetPublishingModeResponse:
        def apply(subscription: Subscription) -> None:
            subscription.enabled = request.parameters.PublishingEnabled

        response = ua.SetPublishingModeResponse()
        response.Parameters.Results = self._each_subscription(request, apply)
        return response

    async def delete(self, request: Request) -> None:
        request.reply(ua.DeleteSubscriptionsResponse(Results=self._each_subscription(request, self._delete)))
        if not self._owned:
            self._refuse_waiting(Codes.BadNoSubscription)

    async def transfer(self, request: Request) -> ua.TransferSubscriptionsResponse:
        """Nothing shows that two anonymous sessions are one client's, so a subscription stays put."""
        response = ua.TransferSubscriptionsResponse()
        for number in limits.operations(request.parameters.SubscriptionIds):
            status = Codes.BadSubscriptionIdInvalid
            if number in self._ledger.subscriptions:
                status = Codes.BadNothingToDo if number in self._owned else Codes.BadUserAccessDenied
            response.Parameters.Results.append(ua.TransferResult(ua.StatusCode(status)))
        return response

    async def publish(self, request: Request) -> None:
        if not (self._owned or self._farewells):
            raise ua.uaerrors.BadNoSubscription
        acknowledged = request.parameters.SubscriptionAcknowledgements
        results = [
            self._acknowledge(one) for one in (limits.operations(acknowledged) if acknowledged else ())
        ]
        patience = request.header.TimeoutHint / 1000 or math.inf
        self._waiting.append(_Waiting(request.reply, results, time.monotonic() + patience))
        if len(self._waiting) > limits.PUBLISH_REQUESTS:
            self._waiting.popleft().reply(fault(Codes.BadTooManyPublishRequests))
        for subscription in self._owned.values():
            subscription.unasked = 0
        self._dispatch()

    async def republish(self, request: Request) -> ua.RepublishResponse:
        if not (message := self._named(request).sent.get(request.parameters.RetransmitSequenceNumber)):
            raise ua.uaerrors.BadMessageNotAvailable
        return ua.RepublishResponse(NotificationMessage=message)

    async def create_items(self, request: Request) -> ua.CreateMonitoredItemsResponse:
        subscription, stamps = self._named(request), stamps_asked(request.parameters.TimestampsToReturn)
        held = sum(len(owned.items) for owned in self._owned.values())
        response = ua.CreateMonitoredItemsResponse()
        for asked in limits.operations(request.parameters.ItemsToCreate):
            kind = Listener if asked.ItemToMonitor.AttributeId == ua.AttributeIds.EventNotifier else Item
            item, result = kind(asked.ItemToMonitor, asked.MonitoringMode), ua.MonitoredItemCreateResult()
            full = held >= limits.ITEMS or self._ledger.items >= limits.ITEMS_IN_ALL
            if full or (kind is Listener and not self._may_listen()):
                result.StatusCode = ua.StatusCode(Codes.BadTooManyMonitoredItems)
            elif self._configure(subscription, item, asked.RequestedParameters, stamps, result):
                result.MonitoredItemId = next(self._item_numbers)
                subscription.items[result.MonitoredItemId] = item
                self._ledger.items += 1
                held += 1
            response.Results.append(result)
        subscription.regroup()
        return response

    async def modify_items(self, request: Request) -> ua.ModifyMonitoredItemsResponse:
        subscription, stamps = self._named(request), stamps_asked(request.parameters.TimestampsToReturn)
        response = ua.ModifyMonitoredItemsResponse()
        for asked in limits.operations(request.parameters.ItemsToModify):
            result = ua.MonitoredItemModifyResult()
            if item := subscription.items.get(asked.MonitoredItemId):
                self._configure(subscription, item, asked.RequestedParameters, stamps, result)
            else:
                result.StatusCode = ua.StatusCode(Codes.BadMonitoredItemIdInvalid)
            response.Results.append(result)
        subscription.regroup()
        return response

    async def set_monitoring(self, request: Request) -> ua.SetMonitoringModeResponse:
        def apply(subscription: Subscription, number: int) -> None:
            subscription.set_mode(subscription.items[number], request.parameters.MonitoringMode)

        response = ua.SetMonitoringModeResponse()
        response.Parameters.Results = self._each_item(request, apply)
        return response

    async def delete_items(self, request: Request) -> ua.DeleteMonitoredItemsResponse:
        return ua.DeleteMonitoredItemsResponse(Results=self._each_item(request, self._delete_item))

    def refresh(self, retained: Callable[[], Iterable[Event]], number: int, item: int | None = None) -> None:
        """ConditionRefresh, or with `item` ConditionRefresh2. Raises UaStatusCodeError."""
        if not (subscription := self._owned.get(number)):
            others = number in self._ledger.subscriptions
            raise ua.uaerrors.BadUserAccessDenied if others else ua.uaerrors.BadSubscriptionIdInvalid
        items = subscription.items.values() if item is None else [subscription.items.get(item)]
        if not (chosen := [one for one in items if isinstance(one, Listener)]):
            raise ua.uaerrors.BadNothingToDo if item is None else ua.uaerrors.BadMonitoredItemIdInvalid
        if any(listener.refreshing for listener in chosen):
            raise ua.uaerrors.BadRefreshInProgress
        events = list(retained())
        for listener in chosen:
            subscription.refresh(listener, events)

    def _may_listen(self) -> bool:
        owners = self._ledger.listeners.values()
        ours = sum(owner.number in self._owned for owner in owners)
        return ours < listeners.IN_A_SESSION and len(owners) < listeners.IN_ALL

    def _named(self, request: Request) -> Subscription:
        if not (subscription := self._owned.get(request.parameters.SubscriptionId)):
            raise ua.uaerrors.BadSubscriptionIdInvalid
        subscription.unasked = 0
        return subscription

    def _each_subscription(
        self, request: Request, apply: Callable[[Subscription], None]
    ) -> list[ua.StatusCode]:
        results = []
        for number in limits.operations(request.parameters.SubscriptionIds):
            if subscription := self._owned.get(number):
                apply(subscription)
            results.append(ua.StatusCode(GOOD if subscription else Codes.BadSubscriptionIdInvalid))
        return results

    def _each_item(self, request: Request, apply: Callable[[Subscription, int], None]) -> list[ua.StatusCode]:
        subscription, results = self._named(request), []
        for number in limits.operations(request.parameters.MonitoredItemIds):
            if known := number in subscription.items:
                apply(subscription, number)
            results.append(ua.StatusCode(GOOD if known else Codes.BadMonitoredItemIdInvalid))
        subscription.regroup()
        return results

    def _configure(
        self, owner: Subscription, item: Item, asked: Any, stamps: tuple[bool, bool], result: Any
    ) -> bool:
        try:
            item.configure(asked, stamps, self._space, self._level)
        except ua.UaStatusCodeError as error:
            result.StatusCode = ua.StatusCode(error.code)
            return False
        if isinstance(item, Listener):
            self._ledger.listeners[item], result.RevisedQueueSize = owner, listeners.QUEUE
            return True
        room = item.size + limits.QUEUED_IN_ALL - self._ledger.places
        size = min(asked.QueueSize or 1, limits.QUEUE, room)
        self._ledger.places += size - item.size
        item.resize(size)
        item.interval = (
            owner.interval if asked.SamplingInterval < 0 else revise_interval(asked.SamplingInterval)
        )
        result.RevisedSamplingInterval, result.RevisedQueueSize = item.interval, size
        return True

    def _delete_item(self, subscription: Subscription, number: int) -> None:
        item = subscription.items.pop(number)
        subscription.set_mode(item, ua.MonitoringMode.Disabled)
        self._ledger.items -= 1
        self._ledger.places -= item.size - 1
        if isinstance(item, Listener):
            del self._ledger.listeners[item]

    def _delete(self, subscription: Subscription) -> None:
        for number in list(subscription.items):
            self._delete_item(subscription, number)
        subscription.close()
        del self._owned[subscription.number], self._ledger.subscriptions[subscription.number]
        if subscription in self._late:
            self._late.remove(subscription)

    def _expire(self, subscription: Subscription) -> None:
        if self._waiting:
            subscription.unasked = 0
            self._ready(subscription)
            return
        notice = subscription.envelope([ua.StatusChangeNotification(ua.StatusCode(Codes.BadTimeout))])
        self._farewells.append(ua.PublishResult(subscription.number, NotificationMessage=notice))
        self._delete(subscription)

    def _acknowledge(self, acknowledgement: ua.SubscriptionAcknowledgement) -> ua.StatusCode:
        if not (subscription := self._owned.get(acknowledgement.SubscriptionId)):
            return ua.StatusCode(Codes.BadSubscriptionIdInvalid)
        known = subscription.sent.pop(acknowledgement.SequenceNumber, None)
        return ua.StatusCode(GOOD if known else Codes.BadSequenceNumberUnknown)

    def _ready(self, subscription: Subscription) -> None:
        if subscription not in self._late:
            self._late.append(subscription)
        self._dispatch()

    def _dispatch(self) -> None:
        while self._waiting and (self._farewells or self._late):
            waiting = self._waiting.popleft()
            if time.monotonic() > waiting.deadline:
                waiting.reply(fault(Codes.BadTimeout))
                continue
            if self._farewells:
                result = self._farewells.popleft()
            else:
                subscription = max(self._late, key=lambda late: late.priority)
                self._late.remove(subscription)
                if (result := subscription.message()).MoreNotifications:
                    self._late.append(subscription)
            result.Results = waiting.results
            waiting.reply(ua.PublishResponse(Parameters=result))

    def _refuse_waiting(self, status: int) -> None:
        while self._waiting:
            self._waiting.popleft().reply(fault(status))
