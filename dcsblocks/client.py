"""An ordinary OPC UA client of a controller, which speaks in tags, units and the names of enumerations."""

import contextlib
import logging
import math
from collections.abc import AsyncIterator, Sequence
from typing import Any, NamedTuple

from asyncua.client.client import Client
from asyncua.ua.ua_binary import struct_from_binary

from dcsblocks.files.errors import BadInput
from dcsblocks.files.values import parse_choice, parse_duration, parse_number, parse_truth
from dcsblocks.gateway.stack import ua

TIMEOUT = 10.0  # seconds
_NAMES_A_REQUEST = 2000
_DURATION = int.from_bytes(b"MIN")  # as a UnitId
_OPERATION_TEXT = 0x80  # of ReturnDiagnostics
_VALUE = ua.AttributeIds.Value
_ASPECTS = (
    ("", _VALUE),
    ("", ua.AttributeIds.DataType),
    (".EngineeringUnits", _VALUE),
    (".EnumStrings", _VALUE),
    (".EnumValues", _VALUE),
)


class Refused(Exception):
    """The controller said no, or is not there. The message gives the reason."""


class Reading(NamedTuple):
    name: str
    value: Any  # None if bad, NaN if off; a name for an enumeration
    status: str
    unit: str
    type: ua.VariantType
    choices: dict[str, int]
    is_duration: bool

    def parse(self, text: str) -> ua.Variant:
        """A value for this parameter from what a person typed. Raises ValueError."""
        word = text.strip().lower()
        if self.type == ua.VariantType.String:
            return ua.Variant(text)
        if self.choices and not word.lstrip("-").isdecimal():
            return ua.Variant(self.choices[parse_choice(text, self.choices)])
        if word in ("nan", ".nan") or (word in ("off", "none") and self.type == ua.VariantType.Double):
            return ua.Variant(math.nan)
        if self.type == ua.VariantType.Boolean:
            return ua.Variant(parse_truth(text))
        if self.is_duration:
            return ua.Variant(parse_duration(text, per=60))
        return ua.Variant(parse_number(word.removesuffix("%") if self.unit == "%" else text))


class Connection:
    def __init__(self, client: Client) -> None:
        self.client = client

    async def read(self, names: Sequence[str]) -> list[Reading]:
        """`TAG.PARAM` in any letter case. Raises BadInput for those that do not exist."""
        names = [name.strip().upper() for name in names]
        if odd := [name for name in names if name.count(".") != 1 or not name.isprintable()]:
            raise BadInput(*(f"{name!a} is not TAG.PARAM, such as PC1.SP" for name in odd))
        readings = []
        for first in range(0, len(names), _NAMES_A_REQUEST):
            readings += await self._read(names[first : first + _NAMES_A_REQUEST])
        return readings

    async def _read(self, names: Sequence[str]) -> list[Reading]:
        request = ua.ReadRequest()
        request.Parameters.NodesToRead = [
            ua.ReadValueId(ua.NodeId(name + suffix, 2), attribute)
            for suffix, attribute in _ASPECTS
            for name in names
        ]
        response = await self._ask(request, ua.ReadResponse)
        results = [response.Results[index :: len(names)] for index in range(len(names))]
        unknown = [
            _reason(response, index) or f"there is no parameter {name}"
            for index, name in enumerate(names)
            if results[index][0].StatusCode.value == ua.StatusCodes.BadNodeIdUnknown
        ]
        if unknown:
            raise BadInput(*unknown)
        return [_reading(name, *aspects) for name, aspects in zip(names, results, strict=True)]

    async def write(self, name: str, text: str) -> None:
        """Write what a person typed. Raises BadInput if it is no such value, and Refused with the reason."""
        (target,) = await self.read([name])
        try:
            value = target.parse(text)
        except ValueError as error:
            raise BadInput(f"{target.name}: {error}") from None
        request = ua.WriteRequest()
        request.Parameters.NodesToWrite = [
            ua.WriteValue(ua.NodeId(target.name, 2), _VALUE, Value=ua.DataValue(value))
        ]
        try:
            response = await self._ask(request, ua.WriteResponse)
        except OSError:
            raise Refused(f"no answer came: read {target.name} to see whether it was written") from None
        if not (status := response.Results[0]).is_good():
            reason = _reason(response, 0) or f"{target.name} was not written: {status.name}"
            raise BadInput(reason) if status.value == ua.StatusCodes.BadTypeMismatch else Refused(reason)

    async def _ask(self, request: Any, response_type: Any) -> Any:
        """asyncua's own `read` and `write` drop the diagnostics."""
        request.RequestHeader.ReturnDiagnostics = _OPERATION_TEXT
        if not (protocol := self.client.uaclient.protocol):
            raise ConnectionError
        return struct_from_binary(response_type, await protocol.send_request(request))


def _reason(response: Any, index: int) -> str | None:
    return response.DiagnosticInfos[index].AdditionalInfo if response.DiagnosticInfos else None


def _reading(name: str, found: Any, *aspects: Any) -> Reading:
    data_type, units, strings, values = (aspect.Value.Value for aspect in aspects)
    choices = {text.Text: number for number, text in enumerate(strings or ())}
    choices |= {member.DisplayName.Text: member.Value for member in values or ()}
    value = next((text for text, number in choices.items() if number == found.Value.Value), found.Value.Value)
    unit = (units and units.DisplayName.Text) or ""
    is_duration = bool(units and units.UnitId == _DURATION)
    return Reading(
        name, value, found.StatusCode.name, unit, ua.VariantType(data_type.Identifier), choices, is_duration
    )


@contextlib.asynccontextmanager
async def connect(url: str) -> AsyncIterator[Connection]:
    """Raises Refused, also from within the block, if the controller is not there or says no."""
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)  # it would repeat each error, with a traceback
    client = Client(url, timeout=TIMEOUT)
    client.session_timeout = 60_000
    try:
        await client.connect()
        try:
            yield Connection(client)
        finally:
            with contextlib.suppress(OSError, ua.UaError):
                await client.disconnect()
    except (ua.uaerrors.BadUserAccessDenied, ua.uaerrors.BadIdentityTokenRejected):
        raise Refused(
            f"{url} does not admit this user: see opcua.anonymous in the controller's file"
        ) from None
    except ua.UaError as error:
        raise Refused(f"{url} refused the request: {error}") from None
    except OSError:
        raise Refused(
            f"no controller answers at {url}: start one with `dcsblocks run`, or give --url"
        ) from None
