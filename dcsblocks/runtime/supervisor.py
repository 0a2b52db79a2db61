"""Starts the workers, carries writes between them, and restarts those that die."""

import asyncio
import logging
import os
import signal
from collections.abc import Awaitable, Callable
from pathlib import Path

from dcsblocks.engine.build import Program
from dcsblocks.engine.writes import Change, Refusal, WriteRefused
from dcsblocks.fieldio.exchange import Exchange
from dcsblocks.files.errors import BadInput
from dcsblocks.runtime import memory
from dcsblocks.runtime.messages import Job, Writes
from dcsblocks.runtime.worker import Worker

log = logging.getLogger(__name__)

RESTART_PAUSE = 0.5
WRITES_AT_A_TIME = 100  # so that a message and its answer always fit the socket, and the scan never waits


class WorkerDied(Exception):
    pass


class Supervisor:
    def __init__(self, program: Program, speed: float, state: Path) -> None:
        layout = program.layout
        exchange = memory.create(bytes(Exchange.size(layout.settings.devices, layout.channels)))
        wake = os.pipe()
        for end in wake:
            os.set_blocking(end, False)
        period = layout.settings.scan / speed
        self.job = Job(
            layout, program.schedule, state, period, memory.create(program.memory), exchange, *wake
        )
        self.scan: Worker | None = None
        self.details: dict[str, str] = {}
        self.started = {role: asyncio.Event() for role in ("gateway", "field", "scan")}

    async def run(self, announce: Callable[[str], None]) -> None:
        """Until SIGINT or SIGTERM. Calls `announce` with the endpoint once it serves."""
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        try:
            async with asyncio.TaskGroup() as group:
                tasks = [
                    group.create_task(self.keep("gateway", self.pass_writes)),
                    group.create_task(self.keep("field", self.outlive)),
                    group.create_task(self.keep("scan", self.attend_scan)),
                    group.create_task(self.announce(announce)),
                ]
                await stop.wait()
                for task in tasks:
                    task.cancel()
        except* (BadInput, WorkerDied) as errors:
            raise errors.exceptions[0] from None

    async def announce(self, announce: Callable[[str], None]) -> None:
        for event in self.started.values():
            await event.wait()
        announce(self.details["gateway"])

    async def keep(self, role: str, attend: Callable[[Worker], Awaitable[None]]) -> None:
        while True:
            if role == "field":
                # A second controller on the same port must fail before it has touched the field.
                await self.started["gateway"].wait()
            worker = await Worker.start(role, self.job)
            try:
                self.details[role] = await worker.ready()
                self.started[role].set()
                await attend(worker)
            except BadInput as error:
                if not self.started[role].is_set():
                    raise
                log.error("the %s cannot start: %s", role, error)
            except EOFError:
                pass
            finally:
                await worker.stop()
            if role == "scan" or not self.started[role].is_set():
                raise WorkerDied(f"the {role} process ended with status {worker.process.returncode}")
            log.error("the %s process ended with status %s: restarting it", role, worker.process.returncode)
            await asyncio.sleep(RESTART_PAUSE)

    async def outlive(self, worker: Worker) -> None:
        await worker.process.wait()

    async def attend_scan(self, worker: Worker) -> None:
        self.scan = worker
        try:
            await worker.process.wait()
        finally:
            self.scan = None

    async def pass_writes(self, gateway: Worker) -> None:
        while True:
            items, writer = await gateway.line.receive()
            answers = []
            for first in range(0, len(items), WRITES_AT_A_TIME):
                answers += await self.apply(Writes(items[first : first + WRITES_AT_A_TIME], writer))
            gateway.line.send(answers)

    async def apply(self, writes: Writes) -> list[Change | WriteRefused]:
        if scan := self.scan:
            try:
                scan.line.send(writes)
                return list(await scan.line.receive())
            except EOFError:
                pass
        return [WriteRefused("the scan is not running", Refusal.UNAVAILABLE) for _ in writes.items]
