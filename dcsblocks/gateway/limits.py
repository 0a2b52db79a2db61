"""What clients may ask of the gateway. Times are in milliseconds, as on the wire."""

from collections.abc import Sequence
from typing import TypeVar

from dcsblocks.gateway.stack import ua

T = TypeVar("T")

CONNECTIONS = 200
SESSIONS = 100
REQUEST_BYTES = 2 * 2**20
UNSENT_BYTES = 32 * 2**20  # a client that leaves more unread is dropped
OPERATIONS = 10_000  # in one request
WRITES = 1_000  # in one request: the scan process has to apply them
BROWSES = 1_000  # nodes in one request
REFERENCES = 1_000  # for one node in one response
REFERENCES_IN_ALL = 10_000  # in one response
CONTINUATIONS = 100  # in one session
PATH_STEPS = 32
SUBSCRIPTIONS = 100  # in one session
ITEMS = 100_000  # in one session
ITEMS_IN_ALL = 250_000
QUEUE = 1_000  # values of one item
QUEUED_IN_ALL = 2_000_000  # places in all queues, beyond the first of each
NOTIFICATIONS = 10_000  # in one message
UNACKNOWLEDGED = 2 * (SUBSCRIPTIONS + 10)  # messages of one subscription
UNACKNOWLEDGED_BYTES = 4 * 2**20
PUBLISH_REQUESTS = SUBSCRIPTIONS + 10
FASTEST, SLOWEST = 10.0, 3_600_000.0  # sampling and publishing
LONGEST_LIFETIME = 3 * SLOWEST

# By their names under Server/ServerCapabilities.
STATED = {
    "MaxSessions": SESSIONS,
    "MaxSubscriptions": SESSIONS * SUBSCRIPTIONS,
    "MaxSubscriptionsPerSession": SUBSCRIPTIONS,
    "MaxMonitoredItems": ITEMS_IN_ALL,
    "MaxMonitoredItemsPerSubscription": ITEMS,
    "MaxMonitoredItemsQueueSize": QUEUE,
    "MaxBrowseContinuationPoints": CONTINUATIONS,
    "MinSupportedSampleRate": FASTEST,
    "OperationLimits_MaxNodesPerRead": OPERATIONS,
    "OperationLimits_MaxNodesPerWrite": WRITES,
    "OperationLimits_MaxNodesPerBrowse": BROWSES,
    "OperationLimits_MaxNodesPerRegisterNodes": OPERATIONS,
    "OperationLimits_MaxNodesPerTranslateBrowsePathsToNodeIds": BROWSES,
    "OperationLimits_MaxMonitoredItemsPerCall": OPERATIONS,
}


def operations(asked: Sequence[T] | None, most: int = OPERATIONS) -> Sequence[T]:
    """The operations of a request, which is refused whole if it has none or too many."""
    if not asked:
        raise ua.uaerrors.BadNothingToDo
    if len(asked) > most:
        raise ua.uaerrors.BadTooManyOperations
    return asked
