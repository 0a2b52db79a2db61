"""Lockstep mode: the real drivers talk to a plantsim process, which moves one step after each scan."""

import asyncio
import contextlib
import json
import logging
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dcsblocks.fieldio.base import DeviceDown, Driver
from dcsblocks.fieldio.drivers import driver_for
from dcsblocks.fieldio.spec import SECURITY_KEYS
from dcsblocks.files.errors import BadInput
from plantsim.rig.links import ANSWERS, admit, outgoing
from plantsim.rig.script import Script
from plantsim.rig.stepped import PLANT_OUTPUT, Stepped, sample
from plantsim.rig.virtual import device_state
from plantsim.rig.wiring import wire_up
from plantsim.simulator import Simulator

PATIENCE = 30.0  # seconds for a reply that is due: a busy machine must not change the result
FREE_PORTS = "--modbus", "127.0.0.1:0", "--opcua", "127.0.0.1:0"


def addresses(ready: list[str]) -> dict[str, str]:
    """Where a plantsim process serves each driver, from the words of its `ready` line."""
    return {driver: ready[ready.index(driver) + 1] for driver in ("modbus", "opcua")}


@contextlib.contextmanager
def lockstep(script: Script) -> Iterator["Lockstep"]:
    wire_up(script.files)  # for its clear errors
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)  # a lost link is the scenario's doing
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
    files = script.files
    command = [sys.executable, "-P", "-m", "plantsim", "run", str(files.plant_path.absolute()), *FREE_PORTS]
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            [*command, "--lockstep", repr(files.scan)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            process_group=0,
        ) as plant,
        asyncio.Runner() as runner,
    ):
        rig = None
        try:
            yield (rig := Lockstep(script, plant, runner))
        except (EOFError, BrokenPipeError):
            errors.seek(0)
            raise BadInput(f"the plant's process ended: {errors.read().decode(errors='replace')}") from None
        finally:
            for driver in rig.drivers if rig else ():
                runner.run(driver.close())
            plant.kill()


class Lockstep(Stepped):
    def __init__(self, script: Script, plant: subprocess.Popen[str], runner: asyncio.Runner) -> None:
        super().__init__(script)
        self.plant, self.runner = plant, runner
        self.twin = Simulator(
            script.files.model, script.files.scan
        )  # never moves; it knows the link's settings
        layout, served = self.image.layout, addresses(self._line().split())
        self.drivers: list[Driver] = []
        for name, device in layout.settings.devices.items():
            moved = device.model_copy(
                update={"address": served[device.driver], "timeout": device.timeout + PATIENCE}
                | dict.fromkeys(SECURITY_KEYS, "")
            )
            self.drivers.append(driver_for(moved, [c for c in layout.channels if c.device == name]))
        self.members = [np.flatnonzero(self.links.channels["device"] == n) for n in range(len(self.drivers))]
        self.connected: set[int] = set()
        self.failed: set[int] = set()  # not tried again until the scenario next changes the plant

    def change_plant(self, changes: Mapping[str, Any]) -> None:
        folder = self.script.files.path.parent.absolute()
        self.twin.write(changes, folder)
        self._ask(write=changes, folder=str(folder))
        self.failed.clear()

    def read_field(self) -> None:
        self.runner.run(self._read())

    def scans(self, first: int, end: int) -> None:
        self.runner.run(self._scans(first, end))

    async def _scans(self, first: int, end: int) -> None:
        theirs = np.flatnonzero(self.columns[:, 0] >= PLANT_OUTPUT)
        names = [self.script.signals[column].in_plant for column in theirs]
        for row in range(first, end):
            await self._read()
            self.scanner.scan()
            for number, (driver, members) in enumerate(zip(self.drivers, self.members, strict=True)):
                values = [outgoing(self.links, member) for member in members.tolist()]
                if number in self.connected:
                    await driver.write(values)
            for column, (source, index) in enumerate(self.columns):
                self.samples[column, row] = (
                    sample(self.links, source, index) if source < PLANT_OUTPUT else math.nan
                )
            if names:
                self.samples[theirs, row] = self._ask(read=names)["values"]
            self._ask(advance=1)

    async def _read(self) -> None:
        link, delay = self.twin.link, self.twin.read("link.delay")
        for number, driver in enumerate(self.drivers):
            if number in self.failed:
                continue
            device = self.links.devices[number]
            expected = device_state(device, link, delay)
            try:
                async with asyncio.timeout(None if expected == ANSWERS else device["timeout"]):
                    if number not in self.connected:
                        await driver.connect()
                        self.connected.add(number)
                    self.links.channels["raw"][self.members[number]] = (await driver.read()).values
                    await driver.retry()
                device["state"] = ANSWERS
            except (DeviceDown, TimeoutError) as error:
                if expected == ANSWERS:
                    raise BadInput(
                        f"the plant stopped answering, though the scenario did not cut the link: {error}"
                    ) from None
                device["state"] = expected
                self.connected.discard(number)
                self.failed.add(number)
                await driver.close()
        admit(self.links)

    def _ask(self, **request: Any) -> Any:
        assert self.plant.stdin
        print(json.dumps(request), file=self.plant.stdin, flush=True)
        if "error" in (reply := json.loads(self._line())):
            raise ValueError(reply["error"])
        return reply

    def _line(self) -> str:
        assert self.plant.stdout
        if not (line := self.plant.stdout.readline()):
            raise EOFError
        return line
