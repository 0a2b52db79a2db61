"""The plant as an OPC UA server: every signal, parameter and fault is the variable ns=2;s=NAME.

A link fault touches the field signals only, so that a client can always mend it.
"""

import asyncio
import contextlib
import math
import time
from collections.abc import AsyncIterator, Callable, Sequence
from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.common.callback import CallbackType
from asyncua.crypto.permission_rules import UserRole
from asyncua.server.address_space import AttributeService
from asyncua.server.server import Server
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes

from dcsblocks.files.values import HostPort
from dcsblocks.gateway.stack.standard import LazyNodes
from plantsim.serving.variables import NAMESPACE, Variable, add_nodes, browsed, node_id, variable_of
from plantsim.settings import Kind
from plantsim.simulator import Simulator
from plantsim.state import Link

PUBLISH_EVERY = 0.02  # seconds of wall time

_VALUE = AttributeIds.Value
_CUT = {
    Link.DOWN: StatusCodes.BadNoCommunication,
    Link.SILENT: StatusCodes.BadTimeout,
    Link.EXCEPTIONS: StatusCodes.BadDeviceFailure,
}


def _status(code: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))


class Attributes(AttributeService):
    """Reads and writes go straight to the simulator, which holds the only copy of each value."""

    def __init__(self, space: Any, simulator: Simulator, catch_up: Callable[[], None]) -> None:
        super().__init__(space)
        self.space, self.simulator, self.catch_up = space, simulator, catch_up
        self.variables = {node_id(variable.setting.name): variable for variable in browsed(simulator)}
        self.watchers: dict[ua.NodeId, dict[int, Any]] = {}
        self.field_published = 0.0

    def attach(self) -> None:
        """Take over the nodes, once they exist."""
        for node in self.variables:
            self.space.set_attribute_value_callback(node, _VALUE, self.value)
            self.watchers[node] = self.space[node].attributes[_VALUE].datachange_callbacks

    def _variable(self, node: ua.NodeId) -> Variable | None:
        if found := self.variables.get(node):
            return found
        if node.NamespaceIndex != NAMESPACE or not isinstance(node.Identifier, str):
            return None
        setting = self.simulator.settings.get(node.Identifier)
        return variable_of(self.simulator, setting) if setting and setting.name == node.Identifier else None

    def value(self, node: ua.NodeId, _attribute: object = None) -> ua.DataValue:
        variable = self._variable(node)
        assert variable is not None
        value = variable.shown(self.simulator)
        bad = _CUT.get(self.simulator.link) if variable.field else None
        if isinstance(value, float) and not math.isfinite(value) and not variable.setting.parameter.optional:
            bad = bad or StatusCodes.BadSensorFailure
        now: Any = datetime.now(UTC)
        if bad:
            return ua.DataValue(StatusCode=_status(bad), SourceTimestamp=now, ServerTimestamp=now)
        return ua.DataValue(ua.Variant(value), SourceTimestamp=now, ServerTimestamp=now)

    async def _cross_link(self, items: Sequence[ua.ReadValueId | ua.WriteValue]) -> int | None:
        """Hold a request up as the link would. Gives the status that its field signals then get, if bad."""
        link = self.simulator.link
        if link in (Link.SLOW, Link.SILENT) and any(map(self._is_field, items)):
            if link == Link.SLOW:
                await asyncio.sleep(self.simulator.state.general[0]["link.delay"])
            while self.simulator.link == Link.SILENT:
                await asyncio.sleep(PUBLISH_EVERY)
        return _CUT.get(link) or _CUT.get(self.simulator.link)

    def _is_field(self, item: ua.ReadValueId | ua.WriteValue) -> bool:
        variable = self.variables.get(item.NodeId)
        return item.AttributeId == _VALUE and variable is not None and variable.field

    async def before_read(self, event: Any, _dispatcher: object) -> None:
        await self._cross_link(event.request_params.NodesToRead)

    def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        self.catch_up()
        return [
            self.value(item.NodeId)
            if item.AttributeId == _VALUE and self._variable(item.NodeId)
            else self.space.read_attribute_value(item.NodeId, item.AttributeId)
            for item in params.NodesToRead
        ]

    async def write(self, params: ua.WriteParameters, user: Any = None) -> list[ua.StatusCode]:
        if user is not None and user.role == UserRole.Admin:  # the server itself: clients are anonymous
            return await super().write(params, user)
        cut = await self._cross_link(params.NodesToWrite)
        self.catch_up()
        return [
            _status(cut if cut and self._is_field(item) else self._write(item))
            for item in params.NodesToWrite
        ]

    def _write(self, item: ua.WriteValue) -> int:
        variable, variant, status = self._variable(item.NodeId), item.Value.Value, item.Value.StatusCode
        if variable is None and item.NodeId not in self.space:
            return StatusCodes.BadNodeIdUnknown
        if variable is None or variable.setting.kind == Kind.OUTPUT or item.AttributeId != _VALUE:
            return StatusCodes.BadNotWritable
        if item.IndexRange or (status is not None and not status.is_good()):
            return StatusCodes.BadWriteNotSupported
        value: Any = None if variant is None else variant.Value
        if isinstance(value, int | float) and variable.setting.kind != Kind.SHAPE:
            value *= variable.per
        elif variable.field or not isinstance(value, str):
            return StatusCodes.BadTypeMismatch
        try:
            (self.simulator.command if variable.field else self.simulator.write)(
                {variable.setting.name: value}
            )
        except ValueError:
            return StatusCodes.BadOutOfRange
        return StatusCodes.Good

    async def publish(self) -> None:
        """Feed the subscriptions, and keep the plant from falling far behind while nobody asks."""
        self.catch_up()
        link, waited = self.simulator.link, time.monotonic() - self.field_published
        withheld = link == Link.SILENT or (link == Link.SLOW and waited < self.simulator.read("link.delay"))
        if not withheld:
            self.field_published = time.monotonic()
        for node, callbacks in self.watchers.items():
            if callbacks and not (withheld and self.variables[node].field):
                for handle, notify in list(callbacks.items()):
                    if handle in callbacks:
                        await notify(handle, self.value(node))

    async def keep_publishing(self) -> None:
        while True:
            await asyncio.sleep(PUBLISH_EVERY)
            await self.publish()


async def _new_server(listen: HostPort) -> Server:
    async def already_loaded(_shelf: object = None) -> None:
        """The cached standard nodes save seconds over building them."""

    server = Server()
    inner: Any = server.iserver
    inner.aspace._nodes, inner.load_standard_address_space = LazyNodes(), already_loaded
    server.allow_remote_admin(False)
    await server.init()
    server.set_server_name("plantsim")
    server.set_endpoint(f"opc.tcp://{listen}")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    server.set_identity_tokens([ua.AnonymousIdentityToken])
    await server.set_application_uri("urn:plantsim:server")
    await server.register_namespace("urn:plantsim")
    return server


@contextlib.asynccontextmanager
async def serve_opcua(
    simulator: Simulator, catch_up: Callable[[], None], listen: HostPort
) -> AsyncIterator[tuple[str, Attributes]]:
    """Serve for the length of the block, which gets the real URL. Raises OSError."""
    server = await _new_server(listen)
    attributes = Attributes(server.iserver.aspace, simulator, catch_up)
    await add_nodes(server, simulator, list(attributes.variables.values()))
    attributes.attach()
    server.iserver.attribute_service = attributes
    server.subscribe_server_callback(CallbackType.PreRead, attributes.before_read)
    async with server, asyncio.TaskGroup() as tasks:
        assert server.bserver is not None and server.iserver.time_task is not None
        url = f"opc.tcp://{HostPort(listen.host, server.bserver.port)}"
        for endpoint in server.iserver.endpoints:
            endpoint.EndpointUrl = ua.String(url)
        publishing = tasks.create_task(attributes.keep_publishing())
        yield url, attributes
        publishing.cancel()
        server.iserver.time_task.cancel()  # or the stop would wait for the end of its second
        server.iserver.time_task = None
