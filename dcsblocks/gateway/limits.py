"""What clients may ask of the gateway. Times are in milliseconds, as on the wire."""

from collections.abc import Sequence
from typing import TypeVar

from dcsblocks.gateway.stack import ua

T = TypeVar("T")

CONNECTIONS = 200
SESSIONS = 100
ANONYMOUS_SESSIONS = 80  # the rest are kept for users who log in
SESSIONLESS = 30_000  # how long a connection may have no activated session
SMALLEST_CHUNK, CHUNK = 8192, 65535  # bytes
OPENING_BYTES = 16 * 2**10  # of the chunk that opens a channel: every 256 bytes cost an RSA operation
HANDSHAKE_BYTES = 64 * 2**10  # of a request, before a session is activated
REQUEST_BYTES = 2 * 2**20
ENGINEER_REQUEST_BYTES = 96 * 2**20  # of a Call: 64 MiB in base 64, even if it does not compress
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
