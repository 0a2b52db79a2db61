"""Checks where the channels of a configuration are addressed."""

from collections.abc import Iterable, Mapping
from typing import Any

from dcsblocks.blocks import channel
from dcsblocks.blocks.registry import block_type
from dcsblocks.engine.config import PointSpec
from dcsblocks.fieldio.spec import Channel, Device, parse_address
from dcsblocks.files.errors import Problem, did_you_mean
from dcsblocks.files.registers import Datatype, Order, Register


def find_channels(
    points: Iterable[PointSpec], devices: Mapping[str, Device], problems: list[Problem]
) -> list[Channel]:
    channels = []
    writers: dict[Any, str] = {}
    for point in points:
        kind = block_type(point.type_name)
        if not (issubclass(kind, channel.Channel) and point.sound):
            continue
        if found := _channel(point, kind, devices, problems):
            channels.append(found)
            cells = _cells(found, devices[found.device]) if found.output else []
            if others := [writers[cell] for cell in cells if cell in writers]:
                cause = f"{found.address} is also written by {others[0]}: an output has one writer"
                problems.append(point.problem("address", cause))
            writers.update(dict.fromkeys(cells, point.tag))
    return channels


def _channel(
    point: PointSpec, kind: type[channel.Channel], devices: Mapping[str, Device], problems: list[Problem]
) -> Channel | None:
    name, text = point.given.get("device", "").lower(), point.given.get("address", "")
    if not (name and text):
        if name or text:
            problems.append(
                point.problem("address" if name else "device", "is required: a channel needs both")
            )
        return None
    if name not in devices:
        problems.append(point.problem("device", f"there is no device {name}{did_you_mean(name, devices)}"))
        return None
    try:
        address = parse_address(devices[name], text, bool(kind.writes), kind.digital)
    except ValueError as error:
        problems.append(point.problem("address", str(error)))
        return None
    datatype = point.given.get("datatype") or (Datatype.UINT16 if kind.digital else Datatype.FLOAT32)
    order = point.given.get("order", Order.ABCD)
    found = Channel(point.tag, name, address, bool(kind.writes), kind.digital, datatype, order)
    if isinstance(address, Register) and address.number + found.width > 65536:
        problems.append(
            point.problem("address", f"a {datatype.name.lower()} at {address} ends beyond the table")
        )
    return found


def _cells(found: Channel, device: Device) -> list[Any]:
    """What an output occupies, named so that two devices with one address collide."""
    if isinstance(found.address, Register):
        table, first = found.address
        return [(device.address, device.unit, table, first + index) for index in range(found.width)]
    return [(device.address, found.address)]
