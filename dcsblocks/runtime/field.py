"""The field worker: runs the drivers."""

import asyncio
import socket

from dcsblocks.fieldio.exchange import Exchange
from dcsblocks.fieldio.service import serve
from dcsblocks.runtime.messages import Job, Line, Ready


def main(end: socket.socket) -> None:
    asyncio.run(_run(end))


async def _run(end: socket.socket) -> None:
    supervisor = await Line.over(end)
    job: Job = await supervisor.receive()
    devices, channels = job.layout.settings.devices, job.layout.channels
    exchange = Exchange(devices, channels, job.exchange.attach(writable=True))
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(serve(devices, channels, exchange, job.period, job.wake[0]))
        await asyncio.sleep(0)  # the drivers load
        supervisor.send(Ready())
        tasks.create_task(supervisor.pulse())
        await supervisor.receive()
