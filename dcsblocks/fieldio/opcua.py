"""The OPC UA client driver. It polls, so every value is proof that the server is alive."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.uaerrors import UaError

from dcsblocks.fieldio.base import DeviceDown, Driver, Sample, fit
from dcsblocks.fieldio.secure import encrypt, strongest
from dcsblocks.fieldio.spec import Channel, Device
from dcsblocks.files.certificates import client_identity, der, read_certificate, read_identity
from dcsblocks.files.private import read_password

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_NODES = 500  # in one request, unless the server allows fewer
LEAST_SESSION_TIMEOUT = 10.0  # PLCs have few sessions, and one left by a lost link lasts this long
NUMBERS = {
    ua.VariantType.SByte: "i1",
    ua.VariantType.Byte: "u1",
    ua.VariantType.Int16: "i2",
    ua.VariantType.UInt16: "u2",
    ua.VariantType.Int32: "i4",
    ua.VariantType.UInt32: "u4",
    ua.VariantType.Int64: "i8",
    ua.VariantType.UInt64: "u8",
    ua.VariantType.Float: "f4",
    ua.VariantType.Double: "f8",
}
BUILT_IN = {ua.NodeId(ua.Int32(kind.value)): kind for kind in (ua.VariantType.Boolean, *NUMBERS)}
LIMITS = [
    ua.NodeId(ua.Int32(ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)),
    ua.NodeId(ua.Int32(ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite)),
]


def _node(address: object) -> ua.NodeId:
    """A malformed NodeId becomes the null one, which the server reports as bad on its own."""
    try:
        node = ua.NodeId.from_string(str(address))
    except UaError:
        return ua.NodeId()
    too_large = isinstance(node.Identifier, int) and node.Identifier >= 2**32
    return ua.NodeId() if too_large or node.NamespaceIndex >= 2**16 else node


def _sample(data: ua.DataValue) -> Sample:
    status = data.StatusCode or ua.StatusCode()
    if status.is_bad():
        return Sample(fault=status.name)
    if data.Value is None or not isinstance(data.Value.Value, int | float):
        return Sample(fault="the value is not a single number")
    return Sample(float(data.Value.Value), uncertain=not status.is_good())


def _secure(client: Client, device: Device, endpoint: ua.EndpointDescription | None) -> None:
    """Reads the files at each connection, so that a new password or certificate needs no restart."""
    server = read_certificate(Path(device.server_certificate))
    if not endpoint:
        raise DeviceDown("it offers no encrypted endpoint with Basic256Sha256 or an AES policy")
    if not (endpoint.ServerCertificate or b"").startswith(der(server)):  # its issuers may follow
        raise DeviceDown(f"its certificate is not the one in {device.server_certificate}")
    own = (
        read_identity(Path(device.certificate), Path(device.private_key))
        if device.certificate
        else client_identity()
    )
    encrypt(client, endpoint, own, server)
    if device.user:
        client.set_user(device.user)
        client.set_password(read_password(Path(device.password_file)))


class OpcUaDriver(Driver):
    def __init__(self, device: Device, channels: Sequence[Channel]) -> None:
        super().__init__(device, channels)
        self._nodes = [_node(channel.address) for channel in channels]
        self._types: dict[int, ua.VariantType] = {}
        self._client: Client | None = None
        self._most = MOST_NODES

    async def connect(self) -> None:
        await self.close()
        # Polling finds a dead server; asyncua's own watchdog would apply a timeout that is not the device's.
        self._client = Client(self.device.address, timeout=self.device.timeout, watchdog_intervall=3600)
        self._client.name = self._client.description = "dcsblocks"
        self._client.session_timeout = int(1000 * max(LEAST_SESSION_TIMEOUT, 2 * self.device.timeout))
        with self._talking():
            if self.device.server_certificate:
                endpoints = await self._client.connect_and_get_server_endpoints()
                await asyncio.to_thread(_secure, self._client, self.device, strongest(endpoints))
            await self._client.connect()
        self._most = 1
        limits = [_sample(data).value for data in await self._get(LIMITS)]
        self._most = int(min([MOST_NODES, *(limit for limit in limits if limit >= 1)]))
        declared = await self._get([self._nodes[index] for index in self._outputs], AttributeIds.DataType)
        self._types = {
            index: BUILT_IN[data.Value.Value]
            for index, data in zip(self._outputs, declared, strict=True)
            if data.Value and data.Value.Value in BUILT_IN
        }
        if len(self._types) < len(self._outputs):
            await self._read()

    async def close(self) -> None:
        client, self._client = self._client, None
        if client:
            try:
                with contextlib.suppress(Exception):
                    async with asyncio.timeout(min(self.device.timeout, 0.5)):
                        await client.disconnect()
            finally:
                client.disconnect_socket()

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # asyncua raises plain Exception too
            silent = isinstance(error, TimeoutError) or isinstance(error.__cause__, TimeoutError)
            raise DeviceDown(self._silence() if silent else str(error) or type(error).__name__) from error

    async def _ask(
        self, items: list[Item], send: Callable[[Client, list[Item]], Awaitable[list[Result]]]
    ) -> list[Result]:
        if not self._client:
            raise DeviceDown("the connection was closed")
        results: list[Result] = []
        for start in range(0, len(items), self._most):
            part = items[start : start + self._most]
            with self._talking():
                reply = await send(self._client, part) or []
            if len(reply) != len(part):
                raise DeviceDown(f"the reply holds {len(reply)} results, not {len(part)}")
            self.on_reply()
            results += reply
        return results

    async def _get(
        self, nodes: list[ua.NodeId], attribute: AttributeIds = AttributeIds.Value
    ) -> list[ua.DataValue]:
        # MaxAge 0 asks for a new value from the source, not one from the server's cache.
        return await self._ask(
            [ua.ReadValueId(NodeId=node, AttributeId=attribute) for node in nodes],
            lambda client, part: client.uaclient.read(
                ua.ReadParameters(
                    MaxAge=0, TimestampsToReturn=ua.TimestampsToReturn.Neither, NodesToRead=part
                )
            ),
        )

    async def _read(self) -> list[Sample]:
        # A device without channels is still asked something, to learn whether it is there.
        found = (await self._get(self._nodes or LIMITS))[: len(self._nodes)]
        for index in self._outputs:
            # A derived or abstract data type travels as the built-in type that its value has.
            value = found[index].Value
            if index not in self._types and value and value.VariantType in BUILT_IN.values():
                self._types[index] = value.VariantType
        return [_sample(data) for data in found]

    async def _write(self, values: dict[int, float]) -> dict[int, str]:
        items = [
            ua.WriteValue(
                NodeId=self._nodes[index],
                AttributeId=AttributeIds.Value,
                # Some PLCs refuse a value that comes with a status or a timestamp.
                Value=ua.DataValue(self._variant(index, value), StatusCode=None),
            )
            for index, value in values.items()
        ]
        results = await self._ask(
            items, lambda client, part: client.uaclient.write(ua.WriteParameters(NodesToWrite=part))
        )
        return {
            index: status.name for index, status in zip(values, results, strict=True) if not status.is_good()
        }

    def _variant(self, index: int, value: float) -> ua.Variant:
        kind = self._types.get(index, ua.VariantType.Double)
        return ua.Variant(fit(value, NUMBERS[kind]) if kind in NUMBERS else value != 0, kind)
