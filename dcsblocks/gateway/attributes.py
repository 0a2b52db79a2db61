"""The Read and Write services."""

import asyncio
import re
from collections.abc import Awaitable, Callable, Sequence
from datetime import UTC, datetime
from typing import Any

from dcsblocks.engine.writes import Change, Refusal, Writer, WriteRefused
from dcsblocks.gateway import limits
from dcsblocks.gateway.nodes import Parameter
from dcsblocks.gateway.records.journal import Journal
from dcsblocks.gateway.sampling import GOOD, RETRY, STALE, Probe, Reading, Source
from dcsblocks.gateway.space import Space
from dcsblocks.gateway.stack import ua
from dcsblocks.gateway.stack.channel import Request

Submit = Callable[[list[tuple[str, object]], Writer], Awaitable[list[Change | WriteRefused]]]
Codes, Stamps, Type = ua.StatusCodes, ua.TimestampsToReturn, ua.VariantType

STATUS_OF = {
    Refusal.UNKNOWN: Codes.BadNodeIdUnknown,
    Refusal.READ_ONLY: Codes.BadNotWritable,
    Refusal.ACCESS: Codes.BadUserAccessDenied,
    Refusal.TYPE: Codes.BadTypeMismatch,
    Refusal.RANGE: Codes.BadOutOfRange,
    Refusal.STATE: Codes.BadInvalidState,
    Refusal.UNAVAILABLE: STALE,
}
_NUMBERS = range(Type.SByte.value, Type.Double.value + 1)
_OPERATION_TEXT = 0x40 | 0x80  # bits of ReturnDiagnostics
_MOST_HINTS = 5  # in one request: finding the nearest name is slow


def stamps_asked(asked: ua.TimestampsToReturn) -> tuple[bool, bool]:
    """Whether the client wants the source's time, and the server's."""
    if asked not in (Stamps.Source, Stamps.Server, Stamps.Both, Stamps.Neither):
        raise ua.uaerrors.BadTimestampsToReturnInvalid
    return asked in (Stamps.Source, Stamps.Both), asked in (Stamps.Server, Stamps.Both)


class Attributes:
    def __init__(self, space: Space, writer: Writer, submit: Submit, journal: Journal) -> None:
        self._space, self._writer, self._submit, self._journal = space, writer, submit, journal

    async def read(self, request: Request) -> ua.ReadResponse:
        targets = limits.operations(request.parameters.NodesToRead)
        by_source, by_server = stamps_asked(request.parameters.TimestampsToReturn)
        if request.parameters.MaxAge < 0:
            raise ua.uaerrors.BadMaxAgeInvalid
        readings, changed_at = await self._readings(targets)
        now = datetime.now(UTC)
        response = ua.ReadResponse()
        for target, reading in zip(targets, readings, strict=True):
            value, status = _part(reading, target.IndexRange) if target.IndexRange else reading
            stamp = None
            if by_source and target.AttributeId == ua.AttributeIds.Value:
                stamp = changed_at if target.NodeId.NamespaceIndex else now
            response.Results.append(
                ua.DataValue(value, ua.StatusCode(status), stamp, now if by_server else None)
            )
        self._explain(request, response, targets, [(status, "") for _, status in readings])
        return response

    async def _readings(self, targets: Sequence[ua.ReadValueId]) -> tuple[list[Reading], datetime]:
        sampler = None
        while True:
            if sampler is not self._space.sampler:
                sampler = self._space.sampler
                found: list[Any] = [self._space.resolve(target, self._writer.level) for target in targets]
                sources = {index: source for index, source in enumerate(found) if isinstance(source, Source)}
                probe = Probe(list(sources.values()))
            if not sources:
                return found, datetime.now(UTC)
            if sample := self._space.sampler.take(probe):
                break
            await asyncio.sleep(RETRY)
        rows = None if sample.bits is None else sample.bits.tolist()
        for row, (index, source) in enumerate(sources.items()):
            value, status = source.decode(*rows[row]) if rows else (None, STALE)
            found[index] = None if value is None else ua.Variant(value, source.type), status
        return found, datetime.fromtimestamp(sample.time, UTC)

    async def write(self, request: Request) -> ua.WriteResponse:
        items = limits.operations(request.parameters.NodesToWrite, limits.WRITES)
        outcomes = [self._screen(item) for item in items]
        for item, (status, reason) in zip(items, outcomes, strict=True):
            if status != GOOD:
                name = str(item.NodeId.Identifier)
                self._journal.add("refusal", self._writer.name, reason or "there is no such node", name)
        if passed := [index for index, (status, _) in enumerate(outcomes) if status == GOOD]:
            writes = [(items[index].NodeId.Identifier, items[index].Value.Value.Value) for index in passed]
            # A client that hangs up must not cut the exchange with the scan process short.
            answers = await asyncio.shield(self._apply(writes))
            for index, answer in zip(passed, answers, strict=True):
                if isinstance(answer, WriteRefused):
                    outcomes[index] = STATUS_OF[answer.kind], str(answer)
        response = ua.WriteResponse(Results=[ua.StatusCode(status) for status, _ in outcomes])
        self._explain(request, response, items, outcomes)
        return response

    async def _apply(self, writes: list[tuple[str, object]]) -> list[Change | WriteRefused]:
        answers = await self._submit(writes, self._writer)
        for (name, value), answer in zip(writes, answers, strict=True):
            if isinstance(answer, WriteRefused):
                self._journal.refused(self._writer.name, name, value, str(answer))
            else:
                self._journal.changed(self._writer.name, answer)
        return answers

    def _screen(self, item: ua.WriteValue) -> tuple[int, str]:
        """Refuse what is not one plain number for a parameter. The scan process decides the rest."""
        node, variant = self._space.find(item.NodeId), item.Value.Value or ua.Variant()
        if not node and item.NodeId not in self._space:
            return Codes.BadNodeIdUnknown, ""
        if not isinstance(node, Parameter) or item.AttributeId != ua.AttributeIds.Value:
            return Codes.BadNotWritable, "only the value of a parameter can be written"
        if item.IndexRange or (item.Value.StatusCode and not item.Value.StatusCode.is_good()):
            return (
                Codes.BadWriteNotSupported,
                f"{node.key} takes a value alone, with no status or index range",
            )
        if variant.is_array or not (
            variant.VariantType.value in _NUMBERS or variant.VariantType == node.type
        ):
            given = "an array" if variant.is_array else variant.VariantType.name
            return Codes.BadTypeMismatch, f"{node.key} needs one {node.type.name}, not {given}"
        return GOOD, ""

    def _explain(
        self, request: Request, response: Any, items: Sequence[Any], outcomes: list[tuple[int, str]]
    ) -> None:
        if not request.header.ReturnDiagnostics & _OPERATION_TEXT:
            return
        reasons, hints = [], 0
        for item, (status, reason) in zip(items, outcomes, strict=True):
            if status == Codes.BadNodeIdUnknown and not reason and (hints := hints + 1) <= _MOST_HINTS:
                reason = self._space.why_unknown(item.NodeId)
            reasons.append(reason)
        explain(request, response, reasons)


def explain(request: Request, response: Any, reasons: Sequence[str]) -> None:
    """Give the reason for each refusal, if the client asks for diagnostics."""
    table = response.ResponseHeader.StringTable
    for reason in reasons if request.header.ReturnDiagnostics & _OPERATION_TEXT else ():
        info = ua.DiagnosticInfo()
        if reason:
            info.LocalizedText, info.AdditionalInfo = len(table), reason
            table.append(reason)
        response.DiagnosticInfos.append(info)


def _part(reading: Reading, index_range: str) -> Reading:
    variant, status = reading
    match = re.fullmatch(r"(\d{1,9})(?::(\d{1,9}))?", index_range)
    if not match or (match[2] and int(match[2]) <= int(match[1])):
        return None, Codes.BadIndexRangeInvalid
    if variant is None:
        return reading
    whole = variant.Value if isinstance(variant.Value, list | str | bytes) else ""
    part = whole[int(match[1]) : int(match[2] or match[1]) + 1]
    return (ua.Variant(part, variant.VariantType), status) if part else (None, Codes.BadIndexRangeNoData)
