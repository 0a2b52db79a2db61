"""Joins the controller's channels to the plant's signals byte by byte, as a wire would.

A channel has a tap on each plant signal that it overlaps. Taps and channels each turn values into bytes by
their own file's word, so a wrong address, type, order or scale gives what it would give over Modbus.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dcsblocks.fieldio.spec import Channel
from dcsblocks.files.errors import Problem, did_you_mean, raise_any
from dcsblocks.files.plant import Plant, Signal
from dcsblocks.files.registers import Datatype, Order, Register
from dcsblocks.files.tree import place_of, read_yaml
from plantsim.rig.files import Files

NODE = "ns=2;s="
_CODEC = [
    ("places", "i8", 8),  # of its bytes on the wire, least significant first
    ("size", "i8"),
    ("floating", "?"),
    ("digital", "?"),
    ("least", "f8"),  # that its type can hold
    ("most", "f8"),
]
_TAP = [
    ("signal", "i8"),
    ("input", "?"),
    ("scaled", "?"),
    ("range", "f8", 2),
    ("counts", "f8", 2),
    ("value", "f8"),
]
_PORT = [
    ("first", "i8"),
    ("end", "i8"),
    ("refused", "?"),
]  # its taps, and whether the plant took its last write


class Wiring(NamedTuple):
    ports: NDArray[Any]  # one for each channel
    taps: NDArray[Any]
    wire: NDArray[np.uint8]


def wire_up(files: Files) -> Wiring:
    """Raises BadInput, by line of the controller's file, for channels that the plant cannot serve."""
    assert files.program
    channels, plant = files.program.layout.channels, files.model.plant
    signals = plant.signals
    cells = {
        Register(first.table, first.number + word): (name, word)
        for name, first in plant.registers.items()
        for word in range(signals[name].width)
    }
    indices = {name: index for side in (plant.inputs, plant.outputs) for index, name in enumerate(side)}
    taps: list[tuple[Any, ...]] = []
    ports, causes, free = [], {}, 0
    for channel in channels:
        try:
            names, skipped = _overlapped(channel, plant, signals, cells)
        except ValueError as error:
            causes[channel.tag] = str(error)
            continue
        modbus = isinstance(channel.address, Register)
        codec = _codec(channel if modbus else None, free + 2 * skipped, channel.digital)
        ports.append((*codec, len(taps), len(taps) + len(names), False))
        for name in names:
            signal = signals[name]
            codec = _codec(signal if modbus else None, free, signal.digital)
            scale = modbus and signal.rawlo is not None, signal.range, (signal.rawlo or 0, signal.rawhi or 0)
            taps.append((*codec, indices[name], name in plant.inputs, *scale, 0.0))
            free += codec[1]
    if causes:
        tree = read_yaml(files.controller_path)
        raise_any(
            Problem(place_of(tree, ["points", tag, "address"]), f"{tag}.address", why)
            for tag, why in causes.items()
        )
    return Wiring(
        np.array(ports, np.dtype(_CODEC + _PORT, align=True)),
        np.array(taps, np.dtype(_CODEC + _TAP, align=True)),
        np.zeros(free, np.uint8),
    )


def _overlapped(
    channel: Channel, plant: Plant, signals: dict[str, Signal], cells: dict[Register, tuple[str, int]]
) -> tuple[list[str], int]:
    """The signals under a channel, and how many registers of the first it skips. Raises ValueError."""
    if isinstance(channel.address, Register):
        table, first = channel.address
        covered = [Register(table, first + word) for word in range(channel.width)]
        if missing := [register for register in covered if register not in cells]:
            near = sorted(
                plant.registers.items(),
                key=lambda item: (item[1].table != table, abs(item[1].number - first)),
            )
            known = ", ".join(f"{name} at {register}" for name, register in near[:3])
            raise ValueError(f"the plant has nothing at {missing[0]}: it has {known}")
        names, skipped = list(dict.fromkeys(cells[register][0] for register in covered)), cells[covered[0]][1]
        if channel.output and (skipped or sum(signals[name].width for name in names) != channel.width):
            held = " and ".join(
                f"{name} ({signals[name].datatype.name.lower()} at {plant.registers[name]})" for name in names
            )
            raise ValueError(f"writes only part of the plant's {held}, which the plant would refuse")
    else:
        names, skipped = [channel.address.removeprefix(NODE)], 0
        if not channel.address.startswith(NODE) or names[0] not in signals:
            hint = did_you_mean(channel.address, (NODE + name for name in signals))
            raise ValueError(f"the plant has no signal {channel.address}{hint}")
    if channel.output and (measured := [name for name in names if name not in plant.inputs]):
        raise ValueError(f"{measured[0]} is an output of the plant, and cannot be written")
    return names, skipped


def _codec(end: Channel | Signal | None, start: int, digital: bool) -> tuple[Any, ...]:
    """With no `end`, an OPC UA Double. A bit takes two bytes, like a register."""
    datatype, order = (end.datatype, end.order) if end else (Datatype.FLOAT64, Order.ABCD)
    if end and isinstance(end.address, Register) and end.address.table.bits:
        datatype, order = Datatype.UINT16, Order.ABCD
    places = start + np.arange(2 * datatype.registers).reshape(-1, 2)
    places = places[
        :: 1 if order in (Order.CDAB, Order.DCBA) else -1, :: 1 if order in (Order.BADC, Order.DCBA) else -1
    ]
    floating = datatype.value[0] == "f"
    limits: Any = np.finfo(datatype.value) if floating else np.iinfo(datatype.value)
    return np.resize(places, 8), places.size, floating, digital, float(limits.min), float(limits.max)


def saturated(codec: Any, value: float) -> float:
    return min(max(value, codec["least"]), codec["most"])


def put(wire: Any, codec: Any, value: float) -> None:
    if not codec["floating"]:
        bits = np.int64(np.rint(saturated(codec, value)))
    elif codec["size"] == 4:
        bits = np.int64(np.float32(value).view(np.int32))
    else:
        bits = np.float64(value).view(np.int64)
    for byte in range(codec["size"]):
        wire[codec["places"][byte]] = (bits >> 8 * byte) & 255


def get(wire: Any, codec: Any) -> float:
    bits = np.int64(wire[codec["places"][codec["size"] - 1]])
    if codec["least"] < 0 and bits > 127:
        bits -= 256
    for byte in range(codec["size"] - 2, -1, -1):
        bits = 256 * bits + np.int64(wire[codec["places"][byte]])
    if not codec["floating"]:
        return float(bits)
    if codec["size"] == 4:
        return float(np.float64(np.int32(bits).view(np.float32)))
    return float(np.int64(bits).view(np.float64))


def rescaled(value: float, source: Any, target: Any) -> float:
    return float(target[0] + (value - source[0]) / (source[1] - source[0]) * (target[1] - target[0]))


def fetch(wiring: Wiring, number: int, commands: Any, readings: Any) -> float:
    """What a channel reads from the plant; NaN if it is bad."""
    port = wiring.ports[number]
    for index in range(port["first"], port["end"]):
        tap = wiring.taps[index]
        value = commands[tap["signal"]] if tap["input"] else readings[tap["signal"]]
        if math.isnan(value) and (tap["digital"] or not tap["floating"]):
            return math.nan
        if tap["digital"]:
            value = 1.0 if value >= 0.5 else 0.0
        elif tap["scaled"]:
            value = rescaled(value, tap["range"], tap["counts"])
        put(wiring.wire, tap, value)
    found = get(wiring.wire, port)
    return found if math.isfinite(found) else math.nan


def send(wiring: Wiring, number: int, value: float) -> None:
    """Leaves in the `value` of each of a channel's taps what the plant makes of a write."""
    port = wiring.ports[number]
    put(wiring.wire, port, saturated(port, value))
    for index in range(port["first"], port["end"]):
        tap = wiring.taps[index]
        tap["value"] = get(wiring.wire, tap)
        if tap["digital"]:
            tap["value"] = 1.0 if tap["value"] != 0 else 0.0
        elif tap["scaled"]:
            tap["value"] = rescaled(tap["value"], tap["counts"], tap["range"])
