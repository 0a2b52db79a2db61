"""Live mode: plant and controller run by the clock, and the rig is an OPC UA client of both."""

import asyncio
import contextlib
import math
import tempfile
from collections import deque
from collections.abc import AsyncIterator, Callable, Mapping
from pathlib import Path
from time import monotonic
from typing import NamedTuple

import numpy as np

from dcsblocks.client import Connection, Refused, connect
from dcsblocks.demo.service import Ended, serving
from dcsblocks.engine.export import as_yaml, flattened
from dcsblocks.fieldio.spec import SECURITY_KEYS
from dcsblocks.files.errors import BadInput, Problem
from dcsblocks.files.sources import Sources
from dcsblocks.gateway.stack import ua
from plantsim.rig import remote
from plantsim.rig.files import Files
from plantsim.rig.lockstep import FREE_PORTS, addresses
from plantsim.rig.result import Outcome, Trace
from plantsim.rig.script import Event, Script, remote_names, resolve
from plantsim.rig.wiring import wire_up
from plantsim.simulator import Simulator

LAST_LINES = 20  # of a process that would not start


class Live(NamedTuple):
    speed: float = 1.0
    url: str | None = None  # with plant_url: attach to these, and start nothing
    plant_url: str | None = None
    user: str | None = None  # of the controller
    password: str | None = None


async def run_live(
    files: Files, live: Live, vary: Callable[[Script], Script]
) -> tuple[Script, Trace, list[Outcome]]:
    """Raises BadInput, also if either side is not there."""
    try:
        async with contextlib.AsyncExitStack() as stack:
            if live.url and live.plant_url:
                urls = live.url, live.plant_url
            else:
                urls = await stack.enter_async_context(_started(files, live.speed))
            login = connect(urls[0], user=live.user, password=live.password)
            controller = remote.Remote(await stack.enter_async_context(login))
            try:
                plant = await stack.enter_async_context(connect(urls[1]))
            except Refused:
                raise BadInput(f"no plant answers at {urls[1]}: start one with `plantsim run`") from None
            await controller.learn(remote_names(files))
            script = vary(resolve(files, controller.signal))
            return script, *await _Run(script, controller, plant, live.speed).run()
    except Refused as error:
        raise BadInput(str(error)) from None


@contextlib.asynccontextmanager
async def _started(files: Files, speed: float) -> AsyncIterator[tuple[str, str]]:
    """The controller runs from a copy of its file, in which every address is a free one on loopback."""
    if not files.program:
        resolve(files)
    wire_up(files)  # for its clear errors
    printed: deque[str] = deque(maxlen=LAST_LINES)
    try:
        with tempfile.TemporaryDirectory() as folder:
            options = files.plant_path.absolute(), *FREE_PORTS, "--speed", speed
            async with serving("plantsim", "run", *options, show=printed.append) as plant:
                served = addresses(plant.words)
                copy = Path(folder, files.controller_path.name)
                copy.write_text(_redirected(files.controller_path, served), encoding="utf-8")
                async with serving(
                    "dcsblocks", "run", copy, "--speed", speed, show=printed.append
                ) as controller:
                    yield controller.words[1], served["opcua"]
    except Ended:
        raise BadInput("the live run could not start:", *printed) from None


def _redirected(path: Path, served: Mapping[str, str]) -> str:
    document = flattened(Sources(path))
    document["opcua"] = {"listen": "127.0.0.1:0", "anonymous": "engineer"}
    document.pop("metrics", None)
    for name, given in document["devices"].items():
        # plantsim has no security.
        device = {key.lower(): value for key, value in given.items() if key.lower() not in SECURITY_KEYS}
        document["devices"][name] = device | {"address": served[device["driver"].lower()]}
    return as_yaml(document)


class _Run:
    """Samples once a scan period, and skips the samples that it is too late for."""

    def __init__(self, script: Script, controller: remote.Remote, plant: Connection, speed: float) -> None:
        self.script, self.controller, self.plant = script, controller, plant
        self.period = script.files.scan / speed
        self.twin = Simulator(script.files.model, script.files.scan)  # turns steps into writes
        self.theirs = np.array([bool(signal.in_plant) for signal in script.signals], bool)
        self.plant_nodes = [
            ua.NodeId(f"{signal.in_plant}.true", 2) for signal in script.signals if signal.in_plant
        ]
        self.nodes = [remote.node_of(signal.name) for signal in script.signals if not signal.in_plant]

    async def run(self) -> tuple[Trace, list[Outcome]]:
        await self._check_nodes()
        time, events, outcomes = self.script.time(), deque(self.script.events), []
        samples, scans = np.empty((len(self.theirs), len(time))), np.empty(len(time))
        nodes = [*self.nodes, remote.node_of("SYSTEM.SCANS")]
        rows: list[int] = []
        began, row = monotonic(), 0
        while row < len(time):
            await asyncio.sleep(began + row * self.period - monotonic())
            if events and events[0].scan <= row:
                while events and events[0].scan <= row:
                    outcomes += await self._apply(events.popleft())
                await asyncio.sleep(
                    self.period
                )  # as in the other modes, a row shows the scan after its steps
            ours, theirs = await asyncio.gather(
                remote.read(self.controller.connection, nodes), remote.read(self.plant, self.plant_nodes)
            )
            *values, scans[len(rows)] = map(remote.number, ours)
            samples[~self.theirs, len(rows)] = values
            samples[self.theirs, len(rows)] = [*map(remote.number, theirs)]
            rows.append(row)
            row = max(row + 1, min(math.floor((monotonic() - began) / self.period), len(time) - 1))
        counted = np.array(rows, float) if np.isnan(scans[: len(rows)]).all() else scans[: len(rows)]
        return Trace(time[rows], self.script.signals, samples[:, : len(rows)], counted), outcomes

    async def _check_nodes(self) -> None:
        """What is running need not be what the files describe."""
        for side, connection, nodes in (
            ("controller", self.controller.connection, self.nodes),
            ("plant", self.plant, self.plant_nodes),
        ):
            for node, data in zip(nodes, await remote.read(connection, nodes), strict=True):
                if data.StatusCode and data.StatusCode.value == ua.StatusCodes.BadNodeIdUnknown:
                    raise BadInput(
                        f"the running {side} has no {node.to_string()}: was it started from another file?"
                    )

    async def _apply(self, event: Event) -> list[Outcome]:
        for name, value in self.twin.opcua_writes(event.plant, self.script.files.path.parent):
            if status := await remote.write(self.plant, ua.NodeId(name, 2), ua.Variant(value)):
                raise BadInput(Problem(event.place, name, f"the running plant refused it: {status}"))
        time, outcomes = event.scan * self.script.files.scan, []
        for wanted in event.writes:
            outcomes += wanted.outcomes(event.place, time, await self.controller.refusal(wanted))
        return outcomes
