"""An ordinary OPC UA client of a controller, which speaks in tags, units and the names of enumerations."""

import asyncio
import contextlib
import logging
import math
from collections.abc import AsyncIterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, urlsplit

from asyncua.client.client import Client
from asyncua.crypto.security_policies import SecurityPolicyNone
from asyncua.crypto.uacrypto import x509_from_der
from asyncua.ua.ua_binary import struct_from_binary

from dcsblocks.fieldio.secure import encrypt, strongest
from dcsblocks.files.certificates import client_identity, der, fingerprint, flaw, read_certificate
from dcsblocks.files.errors import BadInput
from dcsblocks.files.hosts import is_loopback
from dcsblocks.files.private import changing, config_folder
from dcsblocks.files.state import replace_file
from dcsblocks.files.values import parse_choice, parse_duration, parse_number, parse_truth
from dcsblocks.gateway.stack import ua

TIMEOUT = 10.0  # seconds
CALL_TIMEOUT = 300.0  # a method may load a large configuration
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


class _Client(Client):
    def server_policy(self, token_type: Any) -> Any:
        """asyncua would send a password in clear to a server that asks for that."""
        policy = super().server_policy(token_type)
        encrypted = self.security_policy.Mode == ua.MessageSecurityMode.SignAndEncrypt
        if (
            token_type == ua.UserTokenType.UserName
            and not encrypted
            and policy.SecurityPolicyUri == SecurityPolicyNone.URI
        ):
            raise Refused("the server would take the password in clear, so it was not sent")
        return policy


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

    async def call(self, target: Any, method: Any, *arguments: Any) -> list[Any]:
        """The outputs of a method, as in `call("SYSTEM", "Load", text)`. Raises Refused with the reason.

        Target and method are NodeIds, or names in namespace 2. Arguments are Variants or plain values.
        """
        if isinstance(method, str):
            method = ua.NodeId(method if "." in method else f"{target}.{method}", 2)
        variants = [one if isinstance(one, ua.Variant) else ua.Variant(one) for one in arguments]
        request = ua.CallRequest()
        request.Parameters.MethodsToCall = [
            ua.CallMethodRequest(
                ua.NodeId(target, 2) if isinstance(target, str) else target, method, variants
            )
        ]
        try:
            response = await self._ask(request, ua.CallResponse, CALL_TIMEOUT)
        except (OSError, ua.uaerrors.BadRequestTooLarge):
            raise Refused(
                f"no answer came to {method.Identifier}: the link broke, or a request above 2 MiB needs an engineer"
            ) from None
        if not (result := response.Results[0]).StatusCode.is_good():
            raise Refused(
                _reason(response, 0) or f"{method.Identifier} was refused: {result.StatusCode.name}"
            )
        return [output.Value for output in result.OutputArguments or ()]

    async def _ask(self, request: Any, response_type: Any, timeout: float = TIMEOUT) -> Any:
        """asyncua's own `read` and `write` drop the diagnostics."""
        request.RequestHeader.ReturnDiagnostics = _OPERATION_TEXT
        if not (protocol := self.client.uaclient.protocol):
            raise ConnectionError
        return struct_from_binary(response_type, await protocol.send_request(request, timeout))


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
async def connect(
    url: str, *, user: str | None = None, password: str | None = None
) -> AsyncIterator[Connection]:
    """Raises Refused, also from within the block, if the controller is not there or says no."""
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)  # it would repeat each error, with a traceback
    if "@" in urlsplit(url).netloc:
        raise BadInput("a URL may hold no user name or password: give --user")
    client = _Client(
        url, timeout=TIMEOUT, watchdog_intervall=TIMEOUT
    )  # which is also the watchdog's patience
    client.name = client.description = "dcsblocks"
    client.session_timeout = 60_000
    try:
        await _protect(client, url, user)
        if user:
            client.set_user(user)
            client.set_password(password or "")
        await client.connect()
        try:
            yield Connection(client)
        finally:
            with contextlib.suppress(OSError, ua.UaError):
                await client.disconnect()
    except (ua.uaerrors.BadUserAccessDenied, ua.uaerrors.BadIdentityTokenRejected):
        cause = "wrong user name or password" if user else "it admits nobody without one: give --user"
        raise Refused(f"{url} refused the login: {cause}") from None
    except (ua.uaerrors.BadSecurityChecksFailed, ua.uaerrors.BadCertificateUntrusted):
        mark = fingerprint(client.security_policy.host_certificate or b"")[:16]
        raise Refused(
            f"{url} does not accept this account's certificate: on its machine run `dcsblocks trust add {mark}`"
        ) from None
    except (ua.uaerrors.BadSessionIdInvalid, ua.uaerrors.BadSessionClosed):
        raise Refused(f"{url} has closed the session: log in again") from None
    except ua.UaError as error:
        raise Refused(f"{url} refused the request: {error}") from None
    except OSError:
        raise Refused(
            f"no controller answers at {url}: start one with `dcsblocks run`, or give --url"
        ) from None


async def _protect(client: Client, url: str, user: str | None) -> None:
    """Encrypts, unless the server allows otherwise and the link is loopback, or anonymous and never encrypted."""
    endpoints = await client.connect_and_get_server_endpoints()
    host, port = client.server_url.hostname or "", client.server_url.port
    pin = None if is_loopback(host) else config_folder() / "servers" / f"{quote(host, safe='')}_{port}.der"
    plain = next((one for one in endpoints if one.SecurityMode == ua.MessageSecurityMode.None_), None)
    if plain and not (pin and (user or pin.exists())):
        return
    if not (endpoint := strongest(endpoints)):
        raise Refused(f"{url} offers no encrypted endpoint, so nothing was sent to it")
    try:
        server = x509_from_der(endpoint.ServerCertificate)
    except ValueError:
        server = None
    if cause := flaw(server) if server else "cannot be read":
        raise Refused(f"the certificate of {url} {cause}")
    if pin:
        _check_pin(pin, der(server), url)
    encrypt(client, endpoint, await asyncio.to_thread(client_identity), server)


def _check_pin(pin: Path, certificate: bytes, url: str) -> None:
    """The first certificate that a server shows is kept, and from then on no other will do."""
    with changing(config_folder()), changing(pin.parent):
        if not pin.exists():
            replace_file(pin, certificate)
            logging.getLogger(__name__).warning(
                "first connection to %s: its certificate is %s; `dcsblocks trust list` there should show the same",
                url,
                fingerprint(certificate)[:16],
            )
        elif der(read_certificate(pin)) != certificate:
            raise Refused(
                f"{url} shows another certificate than before, {fingerprint(certificate)[:16]}: it may be an "
                f"impostor. If `dcsblocks trust list` there shows the same, delete {pin}"
            )
