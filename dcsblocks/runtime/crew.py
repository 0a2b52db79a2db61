"""The three workers: starts them, and replaces any that dies or hangs."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable, Coroutine
from typing import Any

from dcsblocks.engine.restart import resume
from dcsblocks.files.errors import BadInput
from dcsblocks.runtime.generation import Generation
from dcsblocks.runtime.messages import Entry, Numbered, Swap
from dcsblocks.runtime.threads import in_thread
from dcsblocks.runtime.worker import Worker

log = logging.getLogger(__name__)

ROLES = "gateway", "field", "scan"
CHECK_EVERY = 0.25  # seconds
# Hangs are counted in checks and not by the clock, so that a pause of the whole machine is none.
MOST_SILENT = {"gateway": 24, "field": 12, "scan": 6}
RESTART_PAUSE = 0.5
START_TIME = {"gateway": 120.0, "field": 120.0, "scan": 900.0}  # the scan may have to compile


class WorkerDied(Exception):
    pass


class Crew:
    def __init__(self, generation: Generation, serve: Callable[[Worker, Numbered], object]) -> None:
        self.generation, self._serve = generation, serve
        self.workers: dict[str, Worker] = {}  # those that are serving
        self.details: dict[str, str] = {}
        self.turn = asyncio.Lock()  # to talk to the scan, or to replace a worker
        self._everyone: set[Worker] = set()
        self._tasks: set[asyncio.Task[None]] = set()
        self._unrecorded: list[Entry] = []

    def spawn(self, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)

    async def start(self) -> None:
        """Raises BadInput or WorkerDied. The field comes after the gateway, so a port in use moves nothing."""
        scan = await self.launch("scan", self.generation)
        for role in ROLES:
            worker = scan if role == "scan" else await self.launch(role, self.generation)
            self.details[role] = await self.await_ready(role, worker)
            self.employ(role, worker)

    async def launch(self, role: str, generation: Generation, takeover: object = None) -> Worker:
        self._everyone.add(
            worker := await Worker.start(role, generation.job_for(role)._replace(takeover=takeover))
        )
        return worker

    async def await_ready(self, role: str, worker: Worker, patience: float | None = None) -> str:
        try:
            return await asyncio.wait_for(worker.ready(), patience or START_TIME[role])
        except (EOFError, TimeoutError):
            await self.dismiss(worker)
            raise WorkerDied(f"the {role} process ended with status {worker.process.returncode}") from None
        except BadInput:
            await self.dismiss(worker)
            raise

    def employ(self, role: str, worker: Worker) -> None:
        self.workers[role] = worker
        if role != "scan":
            self.spawn(self._listen(worker))
        while role == "gateway" and self._unrecorded:
            worker.line.send(self._unrecorded.pop(0))

    async def dismiss(self, worker: Worker) -> None:
        await worker.stop()
        self._everyone.discard(worker)

    async def stop(self) -> None:
        await asyncio.gather(*map(self.dismiss, list(self._everyone)))

    def record(self, kind: str, user: str, text: str) -> None:
        """In the journal."""
        if gateway := self.workers.get("gateway"):
            gateway.line.send(Entry(kind, user, text))
        else:
            self._unrecorded = [*self._unrecorded[-100:], Entry(kind, user, text)]

    def show_gateway(self) -> None:
        if gateway := self.workers.get("gateway"):
            gateway.line.send(Swap(self.generation.job.layout, self.generation.job.image))

    async def _listen(self, worker: Worker) -> None:
        with contextlib.suppress(EOFError):
            while True:
                message = await worker.line.receive()
                worker.silence = 0
                if message is not None:
                    self._serve(worker, message)

    async def supervise(self, role: str) -> None:
        while True:
            await asyncio.sleep(CHECK_EVERY)
            worker = self.workers[role]
            worker.silence = 0 if role == "scan" and not self.generation.image.stale() else worker.silence + 1
            if worker.process.returncode is None and worker.silence <= MOST_SILENT[role]:
                continue
            cause = (
                "hung"
                if worker.process.returncode is None
                else f"ended with status {worker.process.returncode}"
            )
            worker.kill()
            async with self.turn:  # an online change may be replacing it
                if self.workers[role] is not worker:
                    continue
                del self.workers[role]
            log.error("the %s process %s: restarting it", role, cause)
            self.record("restart", "", f"the {role} process {cause}")
            self.generation.image.system.restarts += 1
            await self.dismiss(worker)
            await self._replace(role)

    async def _replace(self, role: str) -> None:
        while True:
            generation = self.generation
            if role == "scan":
                await in_thread(self._resume)
            try:
                await self.await_ready(role, worker := await self.launch(role, generation))
            except (BadInput, WorkerDied, OSError) as error:
                log.error("the %s cannot start: %s", role, error)
                await asyncio.sleep(RESTART_PAUSE)
                continue
            self.employ(role, worker)
            if role == "gateway" and generation is not self.generation:
                self.show_gateway()
            return

    def _resume(self) -> None:
        """The image has outlived the scan, and holds every write that was answered."""
        image = self.generation.image
        with image:
            image.system.stopped_at = min(image.system.fresh_until, time.monotonic())
            resume(image, warm=True)
