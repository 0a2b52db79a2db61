"""The Call service: the commands of SYSTEM, and the methods of alarms."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import Any, NamedTuple

from dcsblocks.blocks.parameters import Level
from dcsblocks.engine.writes import Writer, WriteRefused
from dcsblocks.files.errors import BadInput
from dcsblocks.gateway import limits
from dcsblocks.gateway.alarms.annunciator import Annunciator
from dcsblocks.gateway.attributes import STATUS_OF, explain
from dcsblocks.gateway.nodes import NAMESPACE, SYSTEM
from dcsblocks.gateway.publishing import Publisher
from dcsblocks.gateway.records.journal import Journal
from dcsblocks.gateway.sampling import GOOD
from dcsblocks.gateway.space import Space
from dcsblocks.gateway.stack import ua
from dcsblocks.gateway.stack.channel import Request

Commands = Mapping[str, tuple[Level, Callable[[str, Writer], Awaitable[str]]]]
Codes, Ids, Type = ua.StatusCodes, ua.ObjectIds, ua.VariantType

MOST_METHODS = 1_000  # in one request
MOST_RUNNING = 16  # requests of one session
_ALARM_METHODS = {
    Ids.AcknowledgeableConditionType_Acknowledge: "Acknowledge",
    Ids.ConditionType_AddComment: "AddComment",
    Ids.ShelvedStateMachineType_TimedShelve: "TimedShelve",
    Ids.AlarmConditionType_ShelvingState_TimedShelve: "TimedShelve",
    Ids.ShelvedStateMachineType_Unshelve: "Unshelve",
    Ids.AlarmConditionType_ShelvingState_Unshelve: "Unshelve",
}
_REFRESHES = {Ids.ConditionType_ConditionRefresh: 1, Ids.ConditionType_ConditionRefresh2: 2}  # arguments


class Offered(NamedTuple):
    """What the Methods of all sessions share."""

    space: Space
    commands: Commands
    alarms: Annunciator
    journal: Journal
    running: set[asyncio.Task[None]]  # which go on even if their client hangs up


class _Method(NamedTuple):
    name: str
    level: Level
    takes: Sequence[ua.VariantType]
    run: Callable[..., Any]  # a command gives an awaitable of its answer, and the rest give None


class _Refused(Exception):
    def __init__(self, status: int, reason: str, arguments: Sequence[int] = ()) -> None:
        super().__init__(reason)
        self.status, self.arguments = status, arguments


class Methods:
    def __init__(self, offered: Offered, publisher: Publisher, writer: Writer) -> None:
        self._offered, self._publisher, self._writer = offered, publisher, writer
        self._running = 0

    async def call(self, request: Request) -> None:
        """Replies later, so that the connection's other requests are served meanwhile."""
        asked = limits.operations(request.parameters.MethodsToCall, MOST_METHODS)
        if self._running >= MOST_RUNNING:
            raise ua.uaerrors.BadTooManyOperations
        self._running += 1
        self._offered.running.add(task := asyncio.create_task(self._answer(request, asked)))
        task.add_done_callback(self._offered.running.discard)

    async def _answer(self, request: Request, asked: Sequence[ua.CallMethodRequest]) -> None:
        response, reasons = ua.CallResponse(), []
        try:
            for one in asked:
                result, reason = await self._outcome(one)
                response.Results.append(result)
                reasons.append(reason)
                await asyncio.sleep(0)
            if any(one.MethodId.Identifier in _ALARM_METHODS for one in asked):
                await self._offered.journal.stored()  # so that what is answered Good outlives a kill
        finally:
            self._running -= 1
        explain(request, response, reasons)
        request.reply(response)

    async def _outcome(self, asked: ua.CallMethodRequest) -> tuple[ua.CallMethodResult, str]:
        result, name = ua.CallMethodResult(), str(asked.ObjectId.Identifier)
        try:
            method = self._find(asked.ObjectId, asked.MethodId)
            name = method.name
            if running := method.run(*self._arguments(method, asked.InputArguments or [])):
                result.OutputArguments = [ua.Variant(await running, Type.String)]
            return result, ""
        except _Refused as error:
            status, reason = error.status, str(error)
            result.InputArgumentResults = [ua.StatusCode(code) for code in error.arguments]
        except BadInput as error:
            status, reason = Codes.BadInvalidArgument, str(error)
        except WriteRefused as error:
            status, reason = STATUS_OF[error.kind], str(error)
        except ua.UaStatusCodeError as error:
            status, reason = error.code, f"{name}: {ua.StatusCode(error.code).doc}"
        except Exception as error:
            logging.getLogger(__name__).exception("%s failed", name)
            status, reason = Codes.BadInternalError, f"{name} failed: {error}"
        self._offered.journal.add("refusal", self._writer.name, reason, name)
        result.StatusCode = ua.StatusCode(status)
        return result, reason

    def _find(self, owner: ua.NodeId, method: ua.NodeId) -> _Method:
        space, commands, alarms, *_ = self._offered
        writer, key = self._writer, str(owner.Identifier) if owner.NamespaceIndex == NAMESPACE else ""
        number = method.Identifier if method.NamespaceIndex == 0 else None
        if number in _REFRESHES and owner in (ua.NodeId(Ids.ConditionType), ua.NodeId(Ids.Server)):
            takes = [Type.UInt32] * _REFRESHES[number]
            return _Method(
                "ConditionRefresh",
                Level.VIEW,
                takes,
                lambda *ids: self._publisher.refresh(alarms.retained, *ids),
            )
        name = str(method.Identifier).removeprefix(f"{SYSTEM}.")
        if key == SYSTEM and name in commands and method == ua.NodeId(f"{SYSTEM}.{name}", NAMESPACE):
            level, command = commands[name]
            return _Method(method.Identifier, level, [Type.String], lambda text: command(text or "", writer))
        if key in alarms and number in _ALARM_METHODS:
            comment = Type.ByteString, Type.LocalizedText
            action: Any
            takes, action = {
                "Acknowledge": ([*comment], alarms.acknowledge),
                "AddComment": ([*comment], alarms.comment),
                "TimedShelve": ([Type.Double], alarms.shelve),
                "Unshelve": ([], alarms.unshelve),
            }[name := _ALARM_METHODS[number]]
            return _Method(f"{key}.{name}", Level.OPERATOR, takes, lambda *a: action(key, writer.name, *a))
        if key in alarms or owner in space:
            raise _Refused(Codes.BadMethodInvalid, f"{owner.to_string()} has no method {method.to_string()}")
        raise _Refused(Codes.BadNodeIdUnknown, f"there is no node {owner.to_string()}")

    def _arguments(self, method: _Method, given: Sequence[ua.Variant]) -> list[Any]:
        if (held := self._writer.level) < method.level:
            cause = f"needs the {method.level.name.lower()} level, and you have {held.name.lower()}"
            raise _Refused(Codes.BadUserAccessDenied, f"{method.name} {cause}")
        usage = f"{method.name} takes ({', '.join(kind.name for kind in method.takes)})"
        if len(given) != len(method.takes):
            few = len(given) < len(method.takes)
            raise _Refused(Codes.BadArgumentsMissing if few else Codes.BadTooManyArguments, usage)
        fits = [_fits(value, kind) for value, kind in zip(given, method.takes, strict=True)]
        if not all(fits):
            raise _Refused(
                Codes.BadInvalidArgument, usage, [GOOD if ok else Codes.BadTypeMismatch for ok in fits]
            )
        return [
            value.Value.Text if isinstance(value.Value, ua.LocalizedText) else value.Value for value in given
        ]


def _fits(value: ua.Variant, kind: ua.VariantType) -> bool:
    """As in a write, a number counts by its value. A comment may be left null."""
    if value.is_array:
        return False
    if kind in (Type.Double, Type.UInt32):
        return bool(Type.SByte.value <= value.VariantType.value <= Type.Double.value)
    return bool(value.VariantType == kind or (kind == Type.LocalizedText and value.VariantType == Type.Null))
