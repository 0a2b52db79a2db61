"""The process of `dcsblocks run`: it recovers the state, leads the workers and stores what they accept."""

import asyncio
import contextlib
import logging
import signal
from collections.abc import Callable
from functools import partial
from pathlib import Path

from dcsblocks.engine.build import Program
from dcsblocks.engine.writes import Change, Refusal, WriteRefused
from dcsblocks.files.bundle import Bundle
from dcsblocks.files.errors import BadInput
from dcsblocks.runtime import health, outside
from dcsblocks.runtime.crew import ROLES, Crew, WorkerDied
from dcsblocks.runtime.deliveries import Deliveries, flight_time
from dcsblocks.runtime.generation import Generation
from dcsblocks.runtime.messages import Applied, Numbered, Order, Writes
from dcsblocks.runtime.online import Online
from dcsblocks.runtime.recovery import choose, recover
from dcsblocks.runtime.retention import Retention
from dcsblocks.runtime.sight import positions
from dcsblocks.runtime.worker import Worker

log = logging.getLogger(__name__)

WRITES_AT_A_TIME = 100  # so that a message and its answer always fit the socket, and the scan never waits
STOP_TIME = 4.0  # seconds for the scan to send its outputs' stop actions


class Supervisor:
    def __init__(self, file: Path, program: Program, bundle: Bundle, state: Path, speed: float) -> None:
        self.damage: list[str] = []
        self.notes: list[str] = []
        program, history = choose(file, program, bundle, state, self.damage, self.notes)
        generation = Generation(program, speed, state)
        changes = recover(state, generation.base, generation.image, self.damage)
        generation.image.system.damaged.show(bool(self.damage))
        self.crew = Crew(generation, lambda gateway, request: self.crew.spawn(self.serve(gateway, request)))
        self.retention = Retention(state, changes, self.current)
        self.online = Online(self.crew, history, file.parent, self.retention.reconfigured)
        record = partial(self.crew.record, "delivery", "")
        self.deliveries = Deliveries(self.current, self.write, self.crew.turn, self.retention.amend, record)
        for change in changes:
            self.deliveries.watch(change, cut_off=True)

    def current(self) -> Generation:
        return self.crew.generation

    async def run(self, announce: Callable[[str], None]) -> None:
        """Until SIGINT or SIGTERM. Calls `announce` with the endpoint once it serves."""
        working = asyncio.create_task(self.work(announce))
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(
                number, lambda: working.cancelling() or working.cancel()
            )
        try:
            with contextlib.suppress(asyncio.CancelledError):
                await working
        finally:
            await self.crew.stop()

    async def work(self, announce: Callable[[str], None]) -> None:
        crew = self.crew
        for note in self.damage:
            log.error("%s", note)
        for note in self.notes:
            log.warning("%s", note)
        if metrics := self.current().job.layout.settings.metrics:
            outside.serve_metrics(metrics.listen, lambda: self.current().image)
        await crew.start()
        log.info("%s", started := crew.details["scan"])
        crew.record("start", "", "; ".join([started.partition(";")[0], *self.notes, *self.damage]))
        try:
            async with asyncio.TaskGroup() as tasks:
                for role in ROLES:
                    tasks.create_task(crew.supervise(role))
                tasks.create_task(self.retention.keep_changes())
                tasks.create_task(self.retention.keep_checkpoints())
                tasks.create_task(self.deliveries.run())
                tasks.create_task(outside.feed_watchdog(lambda: self.current().image))
                tasks.create_task(
                    health.serve(self.current().job.state, lambda: self.current().image.stale())
                )
                outside.notify("READY=1")
                announce(crew.details["gateway"])
        finally:
            await self.stop()

    async def stop(self) -> None:
        outside.notify("STOPPING=1")
        trouble = "the scan was not running, so no output was sent a stop value"
        with contextlib.suppress(TimeoutError, WorkerDied):
            async with asyncio.timeout(STOP_TIME), self.crew.turn:
                if scan := self.crew.workers.pop("scan", None):
                    scan.line.send(Order.STOP)
                    trouble = await self.crew.await_ready("scan", scan)
        if trouble:
            log.error("%s", trouble)
        self.deliveries.stop()
        self.retention.show()
        await self.retention.last_checkpoint()
        self.crew.record("stop", "", f"stop, but {trouble}" if trouble else "clean stop")

    async def serve(self, gateway: Worker, request: Numbered) -> None:
        result: object
        try:
            work = self.write if isinstance(request.content, Writes) else self.online.perform
            result = await work(request.content)
        except (BadInput, WriteRefused) as error:
            result = error
        except Exception as error:
            log.exception("a request failed")
            result = WriteRefused(f"the request failed: {error}", Refusal.UNAVAILABLE)
        gateway.line.send(Numbered(request.number, result))

    async def write(self, writes: Writes) -> list[Change | WriteRefused]:
        answers: list[Change | WriteRefused] = []
        for first in range(0, len(writes.items), WRITES_AT_A_TIME):
            async with self.crew.turn:
                answers += await self.apply(
                    Writes(writes.items[first : first + WRITES_AT_A_TIME], writes.writer)
                )
        if any(isinstance(answer, Change) for answer in answers):
            await self.retention.stored()
        return answers

    async def apply(self, writes: Writes) -> list[Change | WriteRefused]:
        scan = self.crew.workers.get("scan")
        if not scan or self.current().image.stale():
            return [WriteRefused("the scan is not running", Refusal.UNAVAILABLE)] * len(writes.items)
        before = {name.upper(): positions(self.current().image, name.upper()) for name, _ in writes.items}
        try:
            scan.line.send(writes)
            applied: Applied = await scan.line.receive()
        except EOFError:
            cause = "the scan stopped during the write: read the value to see whether it was made"
            return [WriteRefused(cause, Refusal.UNAVAILABLE)] * len(writes.items)
        changes = [answer for answer in applied.answers if isinstance(answer, Change)]
        for number, change in enumerate(changes, applied.last - len(changes) + 1):
            stored = self.retention.note(
                number, change, before.get(change.name, {}), flight_time(self.current())
            )
            self.deliveries.watch(stored)
        return applied.answers
