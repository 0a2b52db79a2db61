"""A running controller as live mode sees it: dcsblocks by TAG.PARAM, or anyone's server by NodeId."""

import math
from collections.abc import Sequence
from typing import Any

from dcsblocks.client import Connection, Refused
from dcsblocks.fieldio.base import fit
from dcsblocks.fieldio.opcua import MOST_NODES, NUMBERS
from dcsblocks.files.errors import BadInput
from dcsblocks.gateway.stack import ua
from plantsim.rig.script import Write
from plantsim.rig.signals import TRUTHS, Signal, is_node


def node_of(name: str) -> Any:
    return ua.NodeId.from_string(name) if is_node(name) else ua.NodeId(name, 2)


async def read(connection: Connection, nodes: Sequence[Any]) -> list[Any]:
    """Their DataValues."""
    found = []
    for first in range(0, len(nodes), MOST_NODES):
        items = [ua.ReadValueId(node, ua.AttributeIds.Value) for node in nodes[first : first + MOST_NODES]]
        found += await connection.client.uaclient.read(ua.ReadParameters(MaxAge=0, NodesToRead=items))
    return found


def number(data: Any) -> float:
    value = data.Value and data.Value.Value
    good = not (data.StatusCode and data.StatusCode.is_bad())
    return float(value) if good and isinstance(value, int | float) else math.nan


async def write(connection: Connection, node: Any, value: Any) -> str | None:
    """The name of the status, if it is refused. Some PLCs refuse a value with a status or a timestamp."""
    item = ua.WriteValue(node, ua.AttributeIds.Value, Value=ua.DataValue(value, StatusCode=None))
    (status,) = await connection.client.uaclient.write(ua.WriteParameters(NodesToWrite=[item]))
    return None if status.is_good() else str(status.name)


class Remote:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.signals: dict[str, Signal | str] = {}  # or why there is none
        self.types: dict[str, Any] = {}

    async def learn(self, names: Sequence[str]) -> None:
        for name in names:
            try:
                self.signals[name] = await (self._node(name) if is_node(name) else self._parameter(name))
            except ValueError as error:
                self.signals[name] = str(error)

    def signal(self, name: str) -> Signal:
        if isinstance(found := self.signals[name], str):
            raise ValueError(found)
        return found

    async def refusal(self, wanted: Write) -> str | None:
        if is_node(wanted.name):
            value, kind = self.signal(wanted.name).parse(str(wanted.value)), self.types[wanted.name]
            if math.isnan(value) and not NUMBERS.get(kind, "").startswith("f"):
                raise BadInput(f"{wanted.name} cannot hold {wanted.value}")
            variant = ua.Variant(fit(value, NUMBERS[kind]) if kind in NUMBERS else value != 0, kind)
            return await write(self.connection, node_of(wanted.name), variant)
        try:
            await self.connection.write(wanted.name, str(wanted.value))
        except Refused as refusal:
            return str(refusal)
        return None

    async def _parameter(self, name: str) -> Signal:
        (reading,) = await self.connection.read([name])
        if reading.type == ua.VariantType.String:
            raise ValueError(f"{reading.name} is not a number or a state")
        states = {number: text for text, number in reading.choices.items()}
        return Signal(
            reading.name, reading.unit, TRUTHS if reading.type == ua.VariantType.Boolean else states or None
        )

    async def _node(self, name: str) -> Signal:
        try:
            node = self.connection.client.get_node(node_of(name))
            kind = await node.read_data_type_as_variant_type()
        except (ua.UaError, OverflowError, ValueError):
            raise ValueError(f"the controller has no variable {name}") from None
        if kind not in (*NUMBERS, ua.VariantType.Boolean):
            raise ValueError(f"{name} is not a number or a state")
        self.types[name] = kind
        return Signal(name, "", TRUTHS if kind == ua.VariantType.Boolean else None)
