"""The gateway worker: serves the image over OPC UA and passes writes on."""

import asyncio
import socket
from collections import deque

from dcsblocks.engine.image import Image
from dcsblocks.engine.writes import Change, Writer, WriteRefused
from dcsblocks.files.errors import BadInput
from dcsblocks.gateway.server import Gateway
from dcsblocks.runtime import memory
from dcsblocks.runtime.messages import Failed, Job, Line, Ready, Writes


def main(end: socket.socket) -> None:
    asyncio.run(_run(end))


async def _run(end: socket.socket) -> None:
    supervisor = await Line.over(end)
    job: Job = await supervisor.receive()
    asked: deque[asyncio.Future[list[Change | WriteRefused]]] = deque()  # answered in order

    async def submit(writes: list[tuple[str, object]], writer: Writer) -> list[Change | WriteRefused]:
        asked.append(asyncio.get_running_loop().create_future())
        supervisor.send(Writes(writes, writer))
        return await asyncio.shield(asked[-1])

    try:
        async with Gateway(
            Image(job.layout, memory.attach(job.image, writable=False)), submit, job.state
        ) as gateway:
            supervisor.send(Ready(gateway.url))
            while True:
                answers = await supervisor.receive()
                asked.popleft().set_result(answers)
    except BadInput as error:
        supervisor.send(Failed(str(error)))
        await supervisor.receive()
