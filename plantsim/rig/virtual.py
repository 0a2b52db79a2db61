"""Virtual mode: plant, wire and scan in one compiled loop, which holds no interpreter lock."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from dcsblocks.engine import compiler, scanner
from dcsblocks.engine.scanner import Plan, scan_once
from dcsblocks.files.plant import LARGEST
from plantsim.kernel import advance, command, link_delay, link_state, true_input
from plantsim.rig.links import ANSWERS, CLOSED, SILENT, Links, admit, outgoing
from plantsim.rig.script import Script
from plantsim.rig.stepped import PLANT_INPUT, PLANT_OUTPUT, Stepped, sample
from plantsim.rig.wiring import Wiring, fetch, send, wire_up
from plantsim.simulator import Simulator
from plantsim.state import Floats, Link, State

WORK_AT_A_TIME = 1_000_000  # scans times points, so that Ctrl-C is heard
_DOWN, _SLOW, _SILENT, _EXCEPTIONS = map(int, (Link.DOWN, Link.SLOW, Link.SILENT, Link.EXCEPTIONS))


def device_state(device: Any, link: int, delay: float) -> int:
    """What a driver finds. An OPC UA server keeps its session while the link is down, and answers Bad."""
    if link == _SILENT or (link == _SLOW and delay >= device["timeout"]):
        return SILENT
    return CLOSED if link == _DOWN and device["modbus"] else ANSWERS


def write_channel(state: State, wiring: Wiring, number: int, value: float) -> None:
    port = wiring.ports[number]
    send(wiring, number, (1.0 if value != 0 else 0.0) if port["digital"] else value)
    port["refused"] = False
    for index in range(port["first"], port["end"]):
        port["refused"] |= not abs(wiring.taps[index]["value"]) <= LARGEST
    if not port["refused"]:
        for index in range(port["first"], port["end"]):
            command(state, wiring.taps[index]["signal"], wiring.taps[index]["value"])


def read_channels(state: State, wiring: Wiring, links: Links) -> None:
    link = link_state(state)
    for number in range(len(links.devices)):
        links.devices[number]["state"] = device_state(links.devices[number], link, link_delay(state))
    for number in range(len(links.channels)):
        channel, port = links.channels[number], wiring.ports[number]
        value = math.nan
        if link != _DOWN and link != _EXCEPTIONS and links.devices[channel["device"]]["state"] == ANSWERS:
            value = fetch(wiring, number, state.commands, state.readings)
        if port["refused"] and not math.isnan(value):  # the driver offers it the value just read
            write_channel(state, wiring, number, value)
            value = math.nan
        channel["raw"] = 1.0 if port["digital"] and abs(value) > 0 else value
    admit(links)


def close_loop(
    plan: Plan,
    state: State,
    wiring: Wiring,
    links: Links,
    columns: NDArray[np.int64],
    samples: Floats,
    first: int,
    end: int,
) -> None:
    """With no rows, it only reads the field. It allocates nothing, so it need not count references."""
    for row in range(first, max(end, first + 1)):
        read_channels(state, wiring, links)
        if row == end:
            break
        scan_once(plan)
        for number in range(len(links.channels)):
            value = outgoing(links, number)
            if not math.isnan(value):
                write_channel(state, wiring, number, value)
        for column in range(len(columns)):
            source, index = columns[column, 0], columns[column, 1]
            if source == PLANT_OUTPUT:
                samples[column, row] = state.outputs[index]
            elif source == PLANT_INPUT:
                samples[column, row] = true_input(state, index)
            else:
                samples[column, row] = sample(links, source, index)
        advance(state, 1)


def _unseen() -> tuple[str, ...]:
    """The cache's fingerprint covers plain functions only, so the source of the others goes in as a constant."""
    return _SOURCES


_PACKAGE = Path(__file__).parent.parent
_FILES = [
    path for path in sorted(_PACKAGE.rglob("*.py")) if path.parent.name not in ("rig", "cli", "serving")
]
_SOURCES = tuple(path.read_text(encoding="utf-8") for path in (Path(scanner.__file__), *_FILES))
_close_loop = compiler.cached(
    close_loop, lambda cache: numba.njit(cache=cache, nogil=True, error_model="numpy", _nrt=False), _unseen
)


class Virtual(Stepped):
    def __init__(self, script: Script) -> None:
        self.wiring = wire_up(script.files)
        self.simulator = Simulator(script.files.model, script.files.scan)
        super().__init__(script)

    def change_plant(self, changes: Mapping[str, Any]) -> None:
        self.simulator.write(changes, self.script.files.path.parent)

    def read_field(self) -> None:
        self._loop(0, 0)

    def scans(self, first: int, end: int) -> None:
        stride = max(1, WORK_AT_A_TIME // len(self.image.layout.points))
        for row in range(first, end, stride):
            self._loop(row, min(row + stride, end))

    def _loop(self, first: int, end: int) -> None:
        parts = self.scanner.plan, self.simulator.state, self.wiring, self.links
        _close_loop(*parts, self.columns, self.samples, first, end)
