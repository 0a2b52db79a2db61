"""Events, and the select and where clauses of an EventFilter (OPC UA Part 4, 7.7 and 7.22.3)."""

import fnmatch
import operator
import re
import secrets
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from types import MappingProxyType
from typing import Any, NamedTuple

from dcsblocks.gateway.nodes import NAMESPACE
from dcsblocks.gateway.records.database import now
from dcsblocks.gateway.stack import ua

Codes, Ids, Operator, Type = ua.StatusCodes, ua.ObjectIds, ua.FilterOperator, ua.VariantType
Fields = Mapping[str, tuple[ua.VariantType, Callable[[Any], Any]]]  # by browse path, such as AckedState/Id
Term = Callable[["Event", list[Any]], Any]  # of an event, and the values of the clause's later elements

MOST_SELECTED, MOST_OPERANDS, LONGEST_PATTERN = 500, 500, 200
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SUPERTYPE = {
    Ids.AlarmConditionType: Ids.AcknowledgeableConditionType,
    Ids.AcknowledgeableConditionType: Ids.ConditionType,
    Ids.AuditWriteUpdateEventType: Ids.AuditUpdateEventType,
    Ids.AuditUpdateEventType: Ids.AuditEventType,
    Ids.RefreshStartEventType: Ids.SystemEventType,
    Ids.RefreshEndEventType: Ids.SystemEventType,
}


def moment(microseconds: int) -> datetime:
    return EPOCH + timedelta(microseconds=microseconds)


def text(words: str) -> ua.LocalizedText:
    return ua.LocalizedText(words)


class Event(NamedTuple):
    """Its fields are worked out from `subject` only when a client selects them."""

    type: int
    id: bytes
    time: int
    tag: str  # empty for the server itself
    message: str
    severity: int
    subject: Any = None
    fields: Fields = MappingProxyType({})

    def value(self, path: str) -> tuple[ua.VariantType, Any]:
        if own := self.fields.get(path):
            return own[0], own[1](self.subject)
        return (base[0], base[1](self)) if (base := _BASE.get(path)) else (Type.Null, None)

    def is_a(self, kind: ua.NodeId) -> bool:
        own = self.type
        while own not in (kind.Identifier, Ids.BaseEventType):
            own = _SUPERTYPE.get(own, Ids.BaseEventType)
        return bool(kind.NamespaceIndex == 0 and own == kind.Identifier)


_BASE: Fields = {
    "EventId": (Type.ByteString, lambda e: e.id),
    "EventType": (Type.NodeId, lambda e: ua.NodeId(e.type)),
    "SourceNode": (Type.NodeId, lambda e: ua.NodeId(e.tag, NAMESPACE) if e.tag else ua.NodeId(Ids.Server)),
    "SourceName": (Type.String, lambda e: e.tag or "Server"),
    "Time": (Type.DateTime, lambda e: moment(e.time)),
    "ReceiveTime": (Type.DateTime, lambda e: moment(e.time)),
    "Message": (Type.LocalizedText, lambda e: text(e.message)),
    "Severity": (Type.UInt16, lambda e: e.severity),
}


def marker(kind: int) -> Event:
    """The start or end of a refresh, or an overflow. No filter holds these back."""
    return Event(
        kind, secrets.token_bytes(16), now(), "", ua.ObjectIdNames[kind].removesuffix("EventType"), 1
    )


class Selection:
    """A client's EventFilter. Raises UaStatusCodeError."""

    def __init__(self, asked: Any) -> None:
        if not isinstance(asked, ua.uaprotocol_auto.EventFilter) or not asked.SelectClauses:
            raise ua.uaerrors.BadEventFilterInvalid
        elements = asked.WhereClause.Elements or []
        operands = sum(len(element.FilterOperands or ()) for element in elements)
        if len(asked.SelectClauses) > MOST_SELECTED or operands > MOST_OPERANDS:
            raise ua.uaerrors.BadEventFilterInvalid
        self._paths = [_path(clause) for clause in asked.SelectClauses]
        self._elements = [_element(element, at, len(elements)) for at, element in enumerate(elements)]

    def passes(self, event: Event) -> bool:
        """An element refers only to later ones, so each is worked out once, from the last to the first."""
        values: list[Any] = [None] * len(self._elements)
        for at in reversed(range(len(values))):
            test, terms = self._elements[at]
            try:
                values[at] = test(event, *(term(event, values) for term in terms))
            except (TypeError, AttributeError):  # values that cannot be compared give null
                values[at] = None
        return not values or values[0] is True

    def select(self, event: Event) -> list[ua.Variant]:
        found = map(event.value, self._paths)
        return [NULL if value is None else ua.Variant(value, kind) for kind, value in found]


NULL = ua.Variant()


def _path(operand: ua.SimpleAttributeOperand) -> str:
    path = "/".join(name.Name or "" for name in operand.BrowsePath or ())
    if operand.AttributeId == ua.AttributeIds.NodeId and not path:
        return "ConditionId"
    return path if operand.AttributeId == ua.AttributeIds.Value else ""


def _plain(value: Any) -> Any:
    return value.Text if isinstance(value, ua.LocalizedText) else value


def _like(_: Event, value: str, pattern: str) -> bool:
    """By way of fnmatch, whose expressions do not backtrack without end."""
    wild = {"%": "*", "_": "?", "*": "[*]", "?": "[?]"}

    def translated(part: re.Match[str]) -> str:
        return f"[{part[1]}]" if part[1] else wild.get(part[0]) or part[0].replace("[^", "[!", 1)

    return fnmatch.fnmatchcase(value, re.sub(r"\\(.)|\[[^]]*]|[%_*?]", translated, pattern[:LONGEST_PATTERN]))


def _comparing(compare: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda _, a, b: None if a is None or b is None else compare(a, b)


def _logic(decisive: bool) -> Callable[..., bool | None]:
    """Three-valued: false decides an And and true an Or, whatever the other operand."""
    return lambda _, a, b: decisive if decisive in (a, b) else None if None in (a, b) else not decisive


_OPERATORS: dict[Any, tuple[int, Callable[..., Any]]] = {  # with the count of operands; 0 for two or more
    Operator.Equals: (2, _comparing(operator.eq)),
    Operator.GreaterThan: (2, _comparing(operator.gt)),
    Operator.LessThan: (2, _comparing(operator.lt)),
    Operator.GreaterThanOrEqual: (2, _comparing(operator.ge)),
    Operator.LessThanOrEqual: (2, _comparing(operator.le)),
    Operator.IsNull: (1, lambda _, a: a is None),
    Operator.Like: (2, _like),
    Operator.Not: (1, lambda _, a: None if a is None else not a),
    Operator.Between: (3, lambda _, a, low, high: low <= a <= high),
    Operator.InList: (0, lambda _, a, *others: a in others),
    Operator.And: (2, _logic(False)),
    Operator.Or: (2, _logic(True)),
    Operator.OfType: (1, Event.is_a),
}


def _element(element: Any, at: int, count: int) -> tuple[Callable[..., Any], Sequence[Term]]:
    if element.FilterOperator not in _OPERATORS:
        raise ua.uaerrors.BadMonitoredItemFilterUnsupported
    (needed, test), operands = _OPERATORS[element.FilterOperator], element.FilterOperands or []
    if len(operands) != (needed or max(2, len(operands))):
        raise ua.uaerrors.BadEventFilterInvalid
    return test, [_term(operand, range(at + 1, count)) for operand in operands]


def _term(operand: Any, later: range) -> Term:
    if isinstance(operand, ua.LiteralOperand):
        literal = _plain(operand.Value.Value)
        return lambda *_: literal
    if isinstance(operand, ua.SimpleAttributeOperand):
        path = _path(operand)
        return lambda event, _: _plain(event.value(path)[1])
    if isinstance(operand, ua.ElementOperand) and operand.Index in later:
        return lambda _, values: values[operand.Index]
    raise ua.uaerrors.BadEventFilterInvalid
