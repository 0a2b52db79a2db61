"""Online change.

A second scan process loads and compiles the new configuration while the first goes on. Between two scans the
first hands over its deadlines, and the second copies its state.
"""

import asyncio
import contextlib
import logging
import os
import select
from collections.abc import Callable, Iterator
from pathlib import Path

from dcsblocks.engine.build import build
from dcsblocks.engine.carry import Carry
from dcsblocks.engine.difference import differences
from dcsblocks.engine.export import exported
from dcsblocks.engine.image import Image
from dcsblocks.engine.manifest import Manifest
from dcsblocks.engine.settings import Settings
from dcsblocks.engine.writes import Refusal, WriteRefused
from dcsblocks.files.bundle import Bundle
from dcsblocks.files.errors import BadInput
from dcsblocks.files.sources import Sources
from dcsblocks.runtime.crew import Crew, WorkerDied
from dcsblocks.runtime.generation import Generation
from dcsblocks.runtime.messages import Command, Order
from dcsblocks.runtime.store.loaded import History
from dcsblocks.runtime.threads import in_thread
from dcsblocks.runtime.worker import Worker

log = logging.getLogger(__name__)

NEED_A_RESTART = "scan", "opcua", "metrics", "history"
MOST_LINES = 2000
# In seconds.
HANDOVER_TIME = 30.0
DISK_TIME = 10.0
GATEWAY_TIME = 10.0  # to let go of the old image


def _fixed(old: Settings, new: Settings) -> Iterator[str]:
    yield from (name for name in NEED_A_RESTART if getattr(old, name) != getattr(new, name))
    # Or an engineer's login could have any file on this machine sent to any address, as a password.
    for name, device in new.devices.items():
        if (device.password_file or device.private_key) and device != old.devices.get(name):
            yield f"the login of device {name}"


class Online:
    def __init__(self, crew: Crew, history: History, folder: Path, swapped: Callable[[], None]) -> None:
        self._crew, self._history, self._folder, self._swapped = crew, history, folder, swapped
        self._busy = False

    async def perform(self, command: Command) -> str:
        """Load and Compare take a packed Bundle; with no text they mean the configuration before this one.

        Raises BadInput or WriteRefused, having changed nothing.
        """
        if self._busy:
            raise WriteRefused("another change is in progress: try again when it has ended")
        self._busy = True
        try:
            if command.name == "Export":
                return await in_thread(self._export)
            if command.text:
                return await self._change(
                    self._history.then(await in_thread(lambda: Bundle.unpack(command.text))), command
                )
            if len(self._history.bundles) < 2:
                raise WriteRefused("there is no earlier configuration to go back to")
            return await self._change(History(self._history.file, self._history.bundles[:-1]), command)
        finally:
            self._busy = False

    def _sources(self, bundle: Bundle) -> Sources:
        return Sources(self._folder / bundle.main, bundle.texts)

    def _export(self) -> str:
        now = self._crew.generation
        live = Image(now.image.layout, now.image.consistent(lambda: now.image.memory[:]))
        return exported(self._sources(self._history.bundles[-1]), now.base, live)

    async def _change(self, history: History, command: Command) -> str:
        old = self._crew.generation
        program = await in_thread(lambda: build(self._sources(history.bundles[-1])))
        if fixed := ", ".join(_fixed(old.job.layout.settings, program.layout.settings)):
            raise WriteRefused(f"{fixed} cannot be changed online: edit the file and restart the controller")
        lines = await in_thread(lambda: list(differences(old.base, Image(program.layout, program.memory))))
        if len(lines) > MOST_LINES:
            lines[MOST_LINES:] = [f"and {len(lines) - MOST_LINES} more"]
        report = "\n".join(
            [*(lines or ["no point or setting differs"]), *(f"warning: {w}" for w in program.warnings[:100])]
        )
        if command.name != "Compare":
            await self._swap(old, Generation(program, old.speed, old.job.state, old), history)
            done = "loaded" if command.text else "rolled back to"
            summary = f"{done} {history.bundles[-1].main}: {'; '.join(lines[:50]) or 'no difference'}"
            log.info("%s by %s", summary, command.writer.name)
            self._crew.record("load", command.writer.name, summary)
        return report

    async def _swap(self, old: Generation, new: Generation, history: History) -> None:
        crew = self._crew
        successors: dict[str, Worker] = {}
        while select.select([baton := old.job.baton[0]], [], [], 0)[0]:  # left by a handover that failed
            os.read(baton, 2**16)
        try:
            carry = await in_thread(lambda: Carry(Manifest.of(old.base.layout), old.base.memory, new.base))
            if not new.shares_field(old):
                successors["field"] = await crew.launch("field", new)
            successors["scan"] = await crew.launch("scan", new, (old.job.image, carry))
            for role, worker in successors.items():
                await crew.await_ready(role, worker)
            await self._store(history)
            async with crew.turn:
                await self._hand_over(successors["scan"])
                retired = [crew.workers[role] for role in successors]
                crew.generation, self._history = new, history
                for role, worker in successors.items():
                    crew.employ(role, worker)
                self._swapped()
                crew.show_gateway()
        except (BadInput, WriteRefused, WorkerDied, OSError) as error:
            await asyncio.gather(*map(crew.dismiss, successors.values()))
            new.release(old)
            with contextlib.suppress(WriteRefused):
                await self._store(self._history)
            raise (
                error if isinstance(error, BadInput) else WriteRefused(f"nothing was changed: {error}")
            ) from None
        await asyncio.gather(*map(crew.dismiss, retired))
        asyncio.get_running_loop().call_later(GATEWAY_TIME, old.release, new)

    async def _store(self, history: History) -> None:
        try:
            await asyncio.wait_for(
                in_thread(lambda: history.write(self._crew.generation.job.state)), DISK_TIME
            )
        except OSError as error:
            raise WriteRefused(
                f"the state folder cannot be written: {error.strerror or 'no answer'}"
            ) from None

    async def _hand_over(self, successor: Worker) -> None:
        workers = self._crew.workers
        if "scan" not in workers or "field" not in workers or successor.process.returncode is not None:
            raise WriteRefused("a process is restarting", Refusal.UNAVAILABLE)
        workers["scan"].line.send(Order.HAND_OVER)
        try:
            await self._crew.await_ready("scan", successor, HANDOVER_TIME)
        except WorkerDied:
            workers["scan"].kill()  # it has stopped scanning, and will be restarted warm
            raise
