"""The gateway worker: serves the image over OPC UA, and passes writes and commands on."""

import asyncio
import itertools
import socket
from functools import partial
from typing import Any

from dcsblocks.blocks.parameters import Level
from dcsblocks.engine.image import Image
from dcsblocks.engine.writes import Writer
from dcsblocks.files.errors import BadInput
from dcsblocks.gateway.server import Gateway
from dcsblocks.runtime.messages import Command, Entry, Failed, Job, Line, Numbered, Ready, Swap, Writes

COMMANDS = "Compare", "Load", "Export"


def main(end: socket.socket) -> None:
    asyncio.run(_run(end))


async def _run(end: socket.socket) -> None:
    supervisor = await Line.over(end)
    job: Job = await supervisor.receive()
    numbers = itertools.count()
    asked: dict[int, asyncio.Future[Any]] = {}

    async def ask(request: Writes | Command) -> Any:
        answer = asked[number := next(numbers)] = asyncio.get_running_loop().create_future()
        supervisor.send(Numbered(number, request))
        if isinstance(result := await asyncio.shield(answer), Exception):
            raise result
        return result

    async def submit(writes: list[tuple[str, object]], writer: Writer) -> Any:
        return await ask(Writes(writes, writer))

    async def command(name: str, text: str, writer: Writer) -> Any:
        return await ask(Command(name, text, writer))

    commands = {name: (Level.ENGINEER, partial(command, name)) for name in COMMANDS}
    try:
        image = Image(job.layout, job.image.attach(writable=False))
        async with Gateway(image, submit, job.state, commands=commands) as gateway:
            supervisor.send(Ready(gateway.url))
            pulse = asyncio.create_task(supervisor.pulse())
            while not pulse.done():
                match await supervisor.receive():
                    case Numbered(number, result):
                        asked.pop(number).set_result(result)
                    case Swap(layout, region):
                        gateway.swap(Image(layout, region.attach(writable=False)))
                    case Entry(kind, user, text):
                        gateway.record(kind, user, text)
    except BadInput as error:
        supervisor.send(Failed(str(error)))
        await supervisor.receive()
