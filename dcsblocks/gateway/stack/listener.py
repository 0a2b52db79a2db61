"""Connections. Each is read only as fast as it is served and as it takes its answers, so a flood waits in TCP."""

import asyncio
import contextlib
import time
from collections import Counter
from typing import Any, NamedTuple

from asyncua.common.connection import TransportLimits
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import header_from_binary, struct_from_binary, uatcp_to_binary

from dcsblocks.gateway import limits
from dcsblocks.gateway.stack import ua
from dcsblocks.gateway.stack.channel import Channel, Hangup
from dcsblocks.gateway.stack.turns import Turnstile

ROUNDS = 1.0  # seconds between checks for revoked sessions and idle connections
_LONGEST = {
    b"HEL": limits.OPENING_BYTES,
    b"OPN": limits.OPENING_BYTES,
    b"MSG": limits.CHUNK,
    b"CLO": limits.CHUNK,
}


class _Served(NamedTuple):
    task: asyncio.Task[None]
    active: float  # when it was made, or last seen with an activated session


class Listener:
    def __init__(self, core: Any, policies: list[Any]) -> None:
        self._core, self._policies = core, policies
        self._served: dict[Channel, _Served] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._turnstile = Turnstile()

    async def start(self, host: str, port: int) -> int:
        """Gives the port."""
        self._server = await asyncio.start_server(self._accept, host, port, backlog=limits.CONNECTIONS)
        self._tasks.add(asyncio.create_task(self._make_rounds()))
        return int(self._server.sockets[0].getsockname()[1])

    async def stop(self) -> None:
        self._server.close()
        for channel in self._served:
            channel.drop()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._served) >= limits.CONNECTIONS:
            if not (idle := self._idle()):
                writer.transport.abort()
                return
            crowd = Counter(channel.address for channel in idle)
            self._evict(max(idle, key=lambda channel: crowd[channel.address]))
        channel = Channel(self._core, writer.transport, TransportLimits(limits.CHUNK, limits.CHUNK))
        channel.set_policies(self._policies)  # type: ignore[no-untyped-call]
        task = asyncio.create_task(self._serve(channel, reader, writer))
        self._served[channel] = _Served(task, time.monotonic())
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def _idle(self) -> list[Channel]:
        """Those with no activated session, the oldest first."""
        busy = {session.channel for session in self._core.sessions() if session.login}
        return [channel for channel in self._served if channel not in busy]

    def _evict(self, channel: Channel) -> None:
        channel.drop()
        self._served.pop(channel).task.cancel()  # it may be waiting for its turn to log in

    async def _make_rounds(self) -> None:
        while True:
            await asyncio.sleep(ROUNDS)
            for session in self._core.sessions():
                await session.close_if_revoked()
            now, idle = time.monotonic(), set(self._idle())
            for channel, served in list(self._served.items()):
                if channel not in idle:
                    self._served[channel] = served._replace(active=now)
                elif now - served.active > limits.SESSIONLESS / 1000:
                    self._evict(channel)

    async def _serve(
        self, channel: Channel, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        try:
            _, hello = await _chunk(reader, b"HEL")
            answer = channel.greet(struct_from_binary(ua.Hello, hello))
            writer.write(uatcp_to_binary(ua.MessageType.Acknowledge, answer))
            while not writer.is_closing():
                header, body = await _chunk(reader, b"MSG", b"OPN", b"CLO")
                await self._turnstile.serve(channel.receive(header, body))
                await writer.drain()
        except (OSError, EOFError):
            pass
        except Exception as error:  # asyncua raises whatever the bytes lead to
            with contextlib.suppress(OSError, RuntimeError):
                writer.write(uatcp_to_binary(ua.MessageType.Error, _last_word(error)))
        finally:
            channel.drop()
            self._served.pop(channel, None)
            await channel.close()


async def _chunk(reader: asyncio.StreamReader, *kinds: bytes) -> tuple[Any, Buffer]:
    start = await reader.readexactly(8)
    kind, size = start[:3], int.from_bytes(start[4:], "little")
    if kind not in kinds or size <= 12:
        raise Hangup(ua.StatusCodes.BadTcpMessageTypeInvalid, "this is not the OPC UA message that was due")
    if size > _LONGEST[kind]:
        raise Hangup(ua.StatusCodes.BadTcpMessageTooLarge, f"a chunk may hold {_LONGEST[kind]} bytes")
    body = Buffer(start + await reader.readexactly(size - 8))
    return header_from_binary(body), body


def _last_word(error: Exception) -> Any:
    if isinstance(error, Hangup):
        return ua.ErrorMessage(ua.StatusCode(error.args[0]), error.args[1])
    code = error.code if isinstance(error, ua.UaStatusCodeError) else ua.StatusCodes.BadSecurityChecksFailed
    return ua.ErrorMessage(ua.StatusCode(code), "")
