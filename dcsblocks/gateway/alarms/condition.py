"""The state of one alarm, and the event that reports it."""

import json
import secrets
from typing import Any, NamedTuple, Self

from dcsblocks.blocks.alarm import Enabling, Priority
from dcsblocks.gateway.alarms.table import Signal
from dcsblocks.gateway.events import Event, Fields, moment, text
from dcsblocks.gateway.nodes import NAMESPACE, SYSTEM
from dcsblocks.gateway.records.database import now
from dcsblocks.gateway.stack import ua

Ids, Type = ua.ObjectIds, ua.VariantType
LONGEST_SHELVING = 24 * 3600 * 1000.0  # ms
SEVERITY = {Priority.JOURNAL: 1, Priority.LOW: 300, Priority.HIGH: 700, Priority.EMERGNCY: 900}


class Condition(NamedTuple):
    key: str  # TAG/NAME
    message: str = ""
    active: bool = False
    priority: int = Priority.LOW.value
    enabling: int = Enabling.ENABLE.value
    changes: int = 0
    acked: bool = True
    shelved_until: int = 0
    occurrence: str = ""  # starts each EventId, so that no one acknowledges an occurrence they have not seen
    serial: str = ""  # ends it
    time: int = 0
    active_time: int = 0  # when it last came in or returned
    comment: str = ""
    user: str = ""

    @property
    def tag(self) -> str:
        return self.key.partition("/")[0]

    @property
    def annunciated(self) -> bool:
        return self.enabling == Enabling.ENABLE and self.priority != Priority.JOURNAL

    @property
    def retained(self) -> bool:
        return self.annunciated and (self.active or not self.acked or self.shelved_until > 0)

    def unseen(self, signal: Signal) -> int:
        """How often it has come in since. A count that falls has been reset by a restart, and says nothing."""
        counted = (max(0, signal.changes - self.changes) + signal.active) // 2
        return max(counted, signal.active and not self.active)

    def anew(self) -> Self:
        """As it is when it has just come in."""
        acked = not self.annunciated
        return self._replace(acked=acked, occurrence=secrets.token_hex(8), comment="", user="")

    def stamped(self, time: int) -> Self:
        return self._replace(time=time, serial=secrets.token_hex(8))

    def issued(self, event_id: bytes | None) -> bool:
        return bool(self.occurrence and event_id and event_id.hex().startswith(self.occurrence))

    def event(self) -> Event:
        name, severity = bytes.fromhex(self.occurrence + self.serial), SEVERITY[Priority(self.priority)]
        return Event(Ids.AlarmConditionType, name, self.time, self.tag, self.message, severity, self, _FIELDS)

    def packed(self) -> str:
        return json.dumps(self._asdict())

    @classmethod
    def unpacked(cls, stored: str) -> Self | None:
        """None if it is damaged."""
        try:
            condition = cls(**json.loads(stored))
            condition.event()
        except (ValueError, TypeError, AttributeError):
            return None
        return condition if list(map(type, condition)) == list(map(type, cls(""))) else None


def _two_states(name: str, true: str, false: str, holds: Any) -> Fields:
    return {
        name: (Type.LocalizedText, lambda c: text(true if holds(c) else false)),
        f"{name}/Id": (Type.Boolean, holds),
    }


def _shelving(condition: Condition) -> str:
    return "TimedShelved" if condition.shelved_until else "Unshelved"


def _class(condition: Condition) -> str:
    return "SystemConditionClassType" if condition.tag == SYSTEM else "ProcessConditionClassType"


_FIELDS: Fields = {
    "ConditionId": (Type.NodeId, lambda c: ua.NodeId(c.key, NAMESPACE)),
    "ConditionName": (Type.String, lambda c: c.key.partition("/")[2]),
    "ConditionClassId": (Type.NodeId, lambda c: ua.NodeId(getattr(Ids, _class(c)))),
    "ConditionClassName": (Type.LocalizedText, lambda c: text(_class(c))),
    "BranchId": (Type.NodeId, lambda _: ua.NodeId()),
    "InputNode": (Type.NodeId, lambda _: ua.NodeId()),
    "Retain": (Type.Boolean, lambda c: c.retained),
    "Quality": (Type.StatusCode, lambda _: ua.StatusCode()),
    "Comment": (Type.LocalizedText, lambda c: text(c.comment)),
    "ClientUserId": (Type.String, lambda c: c.user),
    **_two_states("EnabledState", "Enabled", "Disabled", lambda c: c.annunciated),
    **_two_states("ActiveState", "Active", "Inactive", lambda c: c.active),
    **_two_states("AckedState", "Acknowledged", "Unacknowledged", lambda c: c.acked),
    "ActiveState/TransitionTime": (Type.DateTime, lambda c: moment(c.active_time) if c.active_time else None),
    "SuppressedOrShelved": (Type.Boolean, lambda c: c.shelved_until > 0),
    "MaxTimeShelved": (Type.Double, lambda _: LONGEST_SHELVING),
    "ShelvingState/CurrentState": (Type.LocalizedText, lambda c: text(_shelving(c))),
    "ShelvingState/CurrentState/Id": (
        Type.NodeId,
        lambda c: ua.NodeId(getattr(Ids, f"ShelvedStateMachineType_{_shelving(c)}")),
    ),
    "ShelvingState/UnshelveTime": (Type.Double, lambda c: max(0.0, (c.shelved_until - now()) / 1000)),
}
