"""One configuration, set out in shared memory for the workers."""

import os
from pathlib import Path

from dcsblocks.engine.build import Program
from dcsblocks.engine.image import Image
from dcsblocks.fieldio.exchange import Exchange
from dcsblocks.runtime.memory import Arena
from dcsblocks.runtime.messages import Job
from dcsblocks.runtime.store.checkpoint import Checkpointer


class Generation:
    """It shares the field worker of the one before if it has the same devices and channels."""

    job: Job

    def __init__(
        self, program: Program, speed: float, state: Path, before: "Generation | None" = None
    ) -> None:
        layout, self.program, self.speed = program.layout, program, speed
        self.arena: Arena = before.arena if before else Arena()
        devices, channels = layout.settings.devices, layout.channels
        if before and (list(devices.items()), channels) == before.wiring():
            exchange, wake = before.job.exchange, before.job.wake
        else:
            exchange, wake = self.arena.add(bytes(Exchange.size(devices, channels))), os.pipe()
            for end in wake:
                os.set_blocking(end, False)
        region, baton = self.arena.add(program.memory), before.job.baton if before else os.pipe()
        self.job = Job(layout, state, layout.settings.scan / speed, region, exchange, wake, baton)
        self.base = Image(layout, program.memory)
        self.image = Image(layout, region.attach(writable=True))
        self.checkpointer = Checkpointer(state, self.base, self.image)

    def wiring(self) -> tuple[object, object]:
        return list(self.job.layout.settings.devices.items()), self.job.layout.channels

    def job_for(self, role: str) -> Job:
        return self.job._replace(schedule=self.program.schedule) if role == "scan" else self.job

    def shares_field(self, other: "Generation") -> bool:
        return self.job.exchange == other.job.exchange

    def release(self, survivor: "Generation") -> None:
        self.job.image.release()
        if not self.shares_field(survivor):
            self.job.exchange.release()
            for end in self.job.wake:
                os.close(end)
