"""The plant as an OPC UA server: every signal and parameter is the variable ns=2;s=NAME."""

import asyncio
import contextlib
import math
from collections.abc import AsyncIterator, Callable
from datetime import UTC, datetime
from typing import Any, NamedTuple

from asyncua import ua
from asyncua.crypto.permission_rules import UserRole
from asyncua.server.address_space import AttributeService
from asyncua.server.server import Server
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes

from dcsblocks.files.values import HostPort
from plantsim.simulator import Simulator

NAMESPACE = 2
PUBLISH_EVERY = 0.02  # seconds of wall time
FOLDER_SIZE = 200  # asyncua takes quadratic time to fill a folder

_VALUE = AttributeIds.Value
_NUMBERS = {
    ua.VariantType[name]
    for name in (
        "Boolean",
        "SByte",
        "Byte",
        "Int16",
        "UInt16",
        "Int32",
        "UInt32",
        "Int64",
        "UInt64",
        "Float",
        "Double",
    )
}


class Variable(NamedTuple):
    name: str
    folder: str
    unit: str
    description: str = ""
    range: tuple[float, float] | None = None
    digital: bool = False
    per: float = 1.0  # the simulator's units in one of the variable's

    @property
    def writable(self) -> bool:
        return self.folder != "Outputs"


def _variables(simulator: Simulator) -> list[Variable]:
    signals = [
        Variable(name, folder, signal.unit, range=signal.range, digital=signal.digital)
        for folder, side in (("Inputs", simulator.plant.inputs), ("Outputs", simulator.plant.outputs))
        for name, signal in side.items()
    ]
    return signals + [
        Variable(name, "Parameters", "min", parameter.description, per=60)
        if parameter.is_time
        else Variable(name, "Parameters", parameter.unit, parameter.description)
        for name, parameter in simulator.process.parameters.items()
    ]


def _status(code: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))


class _Attributes(AttributeService):
    """Reads and writes go straight to the simulator, which holds the only copy of each value."""

    def __init__(self, space: Any, simulator: Simulator, catch_up: Callable[[], None]) -> None:
        super().__init__(space)
        self.space, self.simulator, self.catch_up = space, simulator, catch_up
        self.variables = {_node_id(variable.name): variable for variable in _variables(simulator)}

    def value(self, node: ua.NodeId, _attribute: object = None) -> ua.DataValue:
        variable = self.variables[node]
        value = self.simulator.read(variable.name) / variable.per
        now: Any = datetime.now(UTC)
        if not math.isfinite(value):
            bad = _status(StatusCodes.BadSensorFailure)
            return ua.DataValue(StatusCode=bad, SourceTimestamp=now, ServerTimestamp=now)
        variant = ua.Variant(value >= 0.5 if variable.digital else value)
        return ua.DataValue(variant, SourceTimestamp=now, ServerTimestamp=now)

    def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        self.catch_up()
        return super().read(params)

    async def write(self, params: ua.WriteParameters, user: Any = None) -> list[ua.StatusCode]:
        if user is not None and user.role == UserRole.Admin:  # the server itself: clients are anonymous
            return await super().write(params, user)
        self.catch_up()
        return [_status(self._write(item)) for item in params.NodesToWrite]

    def _write(self, item: ua.WriteValue) -> int:
        variable, variant, status = self.variables.get(item.NodeId), item.Value.Value, item.Value.StatusCode
        if item.NodeId not in self.space:
            return StatusCodes.BadNodeIdUnknown
        if variable is None or not variable.writable or item.AttributeId != _VALUE:
            return StatusCodes.BadNotWritable
        if item.IndexRange or (status is not None and not status.is_good()):
            return StatusCodes.BadWriteNotSupported
        if (
            variant is None
            or variant.VariantType not in _NUMBERS
            or not isinstance(variant.Value, int | float)
        ):
            return StatusCodes.BadTypeMismatch
        try:
            self.simulator.write({variable.name: variant.Value * variable.per})
        except ValueError:
            return StatusCodes.BadOutOfRange
        return StatusCodes.Good

    async def publish(self) -> None:
        """Feed the subscriptions, and keep the plant from falling far behind while nobody asks."""
        watchers = {node: self.space[node].attributes[_VALUE].datachange_callbacks for node in self.variables}
        while True:
            await asyncio.sleep(PUBLISH_EVERY)
            self.catch_up()
            for node, callbacks in watchers.items():
                for handle, notify in list(callbacks.items()) if callbacks else ():
                    if handle in callbacks:
                        await notify(handle, self.value(node))


def _node_id(name: str) -> ua.NodeId:
    return ua.NodeId(ua.String(name), ua.Int16(NAMESPACE))


def _browse_name(name: str, namespace: int = NAMESPACE) -> ua.QualifiedName:
    return ua.QualifiedName(ua.String(name), ua.UInt16(namespace))


async def _add_nodes(server: Server, attributes: _Attributes) -> None:
    numbered = ua.NodeId(ua.Int32(0), ua.Int16(NAMESPACE))  # the server picks a number, which no name can be
    for title in ("Inputs", "Outputs", "Parameters"):
        folder = parent = await server.nodes.objects.add_folder(numbered, _browse_name(title))
        members = [variable for variable in attributes.variables.values() if variable.folder == title]
        for i, variable in enumerate(members):
            if len(members) > FOLDER_SIZE and i % FOLDER_SIZE == 0:
                parent = await folder.add_folder(numbered, _browse_name(f"From {variable.name}"))
            node_id = _node_id(variable.name)
            node = await parent.add_variable(
                node_id, _browse_name(variable.name), False if variable.digital else 0.0
            )
            if variable.writable:
                await node.set_writable()
            if variable.description:
                text = ua.DataValue(ua.Variant(ua.LocalizedText(variable.description)))
                await node.write_attribute(AttributeIds.Description, text)
            if variable.unit:
                unit = ua.EUInformation(UnitId=ua.Int32(-1), DisplayName=ua.LocalizedText(variable.unit))
                await node.add_property(numbered, _browse_name("EngineeringUnits", 0), unit)
            if variable.range and not variable.digital:
                ends = ua.Range(*map(ua.Double, variable.range))
                await node.add_property(numbered, _browse_name("EURange", 0), ends)
            attributes.space.set_attribute_value_callback(node_id, _VALUE, attributes.value)


@contextlib.asynccontextmanager
async def serve_opcua(
    simulator: Simulator, catch_up: Callable[[], None], listen: HostPort
) -> AsyncIterator[str]:
    """Serve for the length of the block, which gets the real URL. Raises OSError."""
    server = Server()
    server.allow_remote_admin(False)
    await server.init()
    server.set_server_name("plantsim")
    server.set_endpoint(f"opc.tcp://{listen}")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    server.set_identity_tokens([ua.AnonymousIdentityToken])
    await server.set_application_uri("urn:plantsim:server")
    await server.register_namespace("urn:plantsim")
    attributes = _Attributes(server.iserver.aspace, simulator, catch_up)
    await _add_nodes(server, attributes)
    server.iserver.attribute_service = attributes
    async with server, asyncio.TaskGroup() as tasks:
        assert server.bserver is not None
        url = f"opc.tcp://{HostPort(listen.host, server.bserver.port)}"
        for endpoint in server.iserver.endpoints:
            endpoint.EndpointUrl = ua.String(url)
        publishing = tasks.create_task(attributes.publish())
        yield url
        publishing.cancel()
