"""The controller's side of the wire, counted in scans. Virtual mode compiles it, and lockstep runs it as is.

It follows the runtime. A silent device's values hold until its timeout. After a reconnect every output reads
back bad for a scan, and nothing computed from a bad read-back is written.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dcsblocks.engine.image import Image
from dcsblocks.engine.terminals import Terminals
from plantsim.rig.expectations import EARLY
from plantsim.state import Floats

ANSWERS, CLOSED, SILENT = range(3)

_DEVICE = [
    ("modbus", "?"),
    ("timeout", "f8"),  # seconds
    ("patience", "i8"),  # the same in scans
    ("state", "i8"),  # as found before this scan
    ("missed", "i8"),  # scans since it last answered
    ("online", "i8"),  # where SYSTEM shows that, and its errors
    ("errors", "i8"),
]
_CHANNEL = [
    ("device", "i8"),
    ("output", "?"),
    ("reads", "i8"),  # places in the image
    ("writes", "i8"),
    ("raw", "f8"),  # as last read
    ("shown", "f8"),  # as the scan saw it
    ("unannounced", "?"),  # the field may have moved, and the block has yet to let go
]


class Links(NamedTuple):
    devices: NDArray[Any]
    channels: NDArray[Any]
    bytes: NDArray[np.uint8]  # the image, in three ways
    reals: Floats
    counters: NDArray[np.int64]


def attach(image: Image) -> Links:
    layout, terminals = image.layout, Terminals(image)
    health = layout.kind(layout.points["SYSTEM"]).parameters
    devices = np.zeros(len(layout.settings.devices), np.dtype(_DEVICE, align=True))
    for number, (name, device) in enumerate(layout.settings.devices.items()):
        patience = math.ceil(min((device.timeout - EARLY) / layout.settings.scan, 1e18))
        places = health[f"{name}_online"].offset, health[f"{name}_errors"].offset // 8
        devices[number] = device.driver == "modbus", device.timeout, patience, ANSWERS, 0, *places
    numbers = {name: number for number, name in enumerate(layout.settings.devices)}
    channels = np.zeros(len(layout.channels), np.dtype(_CHANNEL, align=True))
    channels["device"] = [numbers[channel.device] for channel in layout.channels]
    channels["output"], channels["reads"], channels["writes"] = (
        terminals.is_output,
        terminals.reads,
        terminals.writes,
    )
    channels["raw"] = np.nan
    return Links(devices, channels, terminals.bytes, terminals.reals, terminals.bytes.view(np.int64))


def admit(links: Links) -> None:
    """Before a scan: from each device's `state` and each channel's `raw` into the image."""
    for number in range(len(links.devices)):
        device = links.devices[number]
        device["missed"] = 0 if device["state"] == ANSWERS else device["missed"] + 1
        holding = device["state"] == SILENT and device["missed"] <= device["patience"]
        online = device["state"] == ANSWERS or (holding and links.bytes[device["online"]] != 0)
        links.bytes[device["online"]] = online
        if device["missed"] == 1:
            links.counters[device["errors"]] += 1
    for number in range(len(links.channels)):
        channel = links.channels[number]
        device = links.devices[channel["device"]]
        if device["state"] == ANSWERS:
            channel["shown"] = math.nan if channel["unannounced"] else channel["raw"]
            channel["unannounced"] = False
        else:
            channel["unannounced"] = channel["output"]
            if not links.bytes[device["online"]]:
                channel["shown"] = math.nan
        links.reals[channel["reads"]] = channel["shown"]


def outgoing(links: Links, number: int) -> float:
    """After a scan: what to write to a channel, or NaN."""
    channel = links.channels[number]
    value: float = links.reals[channel["writes"]]
    if not channel["output"] or links.devices[channel["device"]]["state"] != ANSWERS:
        return math.nan
    if math.isnan(channel["shown"]):
        channel["unannounced"] = not math.isnan(value)
        return math.nan
    return value
