"""What a controller says of its points: their list, their parameters and their wires."""

import asyncio
import secrets
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from dcsblocks.client import Connection
from dcsblocks.files.errors import BadInput
from dcsblocks.gateway.stack import ua

MOST_DRAWN = 24  # points in a diagram
_NAMES_A_REQUEST = 1000
_WRITABLE = 2  # of an AccessLevel
Attribute = ua.AttributeIds


async def read_values(
    connection: Connection, names: Sequence[str], attribute: Any = Attribute.Value
) -> list[Any]:
    found = []
    for first in range(0, len(names), _NAMES_A_REQUEST):
        nodes = [
            ua.ReadValueId(ua.NodeId(name, 2), attribute) for name in names[first : first + _NAMES_A_REQUEST]
        ]
        found += await connection.client.uaclient.read(
            ua.ReadParameters(0, ua.TimestampsToReturn.Neither, nodes)
        )
    return found


class Points:
    """Valid for one connection and one revision of the configuration."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.edition = secrets.token_hex(4)
        self._wires: dict[str, list[list[str]]] = {}
        self._reading_wires = asyncio.Lock()

    async def _read(self, names: Sequence[str], attribute: Any = Attribute.Value) -> list[Any]:
        return [found.Value.Value for found in await read_values(self.connection, names, attribute)]

    async def catalogue(self) -> dict[str, Any]:
        tags, types, descriptions = await self._read(
            ["SYSTEM.Tags", "SYSTEM.BlockTypes", "SYSTEM.Descriptions"]
        )
        examples = dict(zip(types, tags, strict=True))
        has_sp = await self._read([f"{tag}.SP" for tag in examples.values()], Attribute.DataType)
        return {
            "points": [row for row in zip(tags, types, descriptions, strict=True) if row[0] != "SYSTEM"],
            "controllers": [name for name, found in zip(examples, has_sp, strict=True) if found],
        }

    async def describe(self, tag: str) -> dict[str, Any]:
        kind, period, wires = await self._read([f"{tag}.{name}" for name in ("BlockType", "Period", "Wires")])
        if kind is None:
            raise BadInput(f"there is no point {tag}")
        description, about = await self._read([tag, f"Types/{kind}"], Attribute.Description)
        children = await self.connection.client.get_node(ua.NodeId(tag, 2)).get_children_descriptions(
            ua.ObjectIds.HasComponent, ua.NodeClass.Variable
        )
        names = [child.NodeId.Identifier for child in children]
        aspects = [
            await self._read(names, attribute)
            for attribute in (Attribute.Description, Attribute.AccessLevel, Attribute.UserAccessLevel)
        ]
        sources = dict(wire.split("=") for wire in wires or ())
        parameters = {}
        for reading, text, anyone, user in zip(await self.connection.read(names), *aspects, strict=True):
            name = reading.name.partition(".")[2]
            parameters[name] = {
                "description": text.Text or "",
                "unit": reading.unit,
                "duration": reading.is_duration,
                "choices": ["false", "true"]
                if reading.type == ua.VariantType.Boolean
                else [*reading.choices],
                "writable": bool(anyone & _WRITABLE),
                "allowed": bool(user & _WRITABLE),
                "wire": sources.get(name),
            }
        return {
            "tag": tag,
            "type": kind,
            "description": description.Text or "",
            "about": (about.Text or "").partition("\n\n")[0],
            "period": period,
            "parameters": parameters,
        }

    async def wiring(self, tag: str) -> dict[str, Any]:
        """All that lies upstream and downstream of a point, then what feeds those: the nearest first."""
        async with self._reading_wires:
            if not self._wires:
                (tags,) = await self._read(["SYSTEM.Tags"])
                lists = await self._read([f"{one}.Wires" for one in tags])
                self._wires = {
                    one: [wire.split("=") for wire in wires or ()]
                    for one, wires in zip(tags, lists, strict=True)
                }
        if tag not in self._wires:
            raise BadInput(f"there is no point {tag}")
        sources = {
            one: [origin.partition(".")[0] for _, origin in wires] for one, wires in self._wires.items()
        }
        readers = defaultdict(list)
        for one, origins in sources.items():
            for origin in origins:
                readers[origin].append(one)
        distance = _reach(tag, sources) | _reach(tag, readers)
        near = sorted(distance, key=distance.__getitem__)
        related = list(dict.fromkeys([*near, *(origin for one in near for origin in sources[one])]))
        drawn = related[:MOST_DRAWN]
        types = await self._read([f"{one}.BlockType" for one in drawn])
        return {
            "points": [
                {"tag": one, "type": kind, "wires": self._wires[one]}
                for one, kind in zip(drawn, types, strict=True)
            ],
            "omitted": len(related) - len(drawn),
        }


def _reach(start: str, neighbours: Mapping[str, list[str]]) -> dict[str, int]:
    distance, queue = {start: 0}, [start]
    for tag in queue:
        for other in neighbours.get(tag, ()):
            if other not in distance:
                distance[other] = distance[tag] + 1
                queue.append(other)
    return distance
