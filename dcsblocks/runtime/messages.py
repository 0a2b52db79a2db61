"""What the supervisor and its workers say to each other, over socket pairs that no other process holds."""

import asyncio
import pickle
import socket
import struct
from pathlib import Path
from typing import Any, NamedTuple, Self

from dcsblocks.engine.image import Layout
from dcsblocks.engine.writes import Writer

_LENGTH = struct.Struct("!i")  # as multiprocessing.connection frames a message: the scan's end uses that


class Job(NamedTuple):
    """A worker's first message. The integers are inherited descriptors."""

    layout: Layout
    schedule: Any  # for the scan alone
    state: Path
    period: float  # by the clock
    image: int
    exchange: int
    wake_read: int
    wake_write: int


class Ready(NamedTuple):
    detail: str = ""


class Failed(NamedTuple):
    cause: str


class Writes(NamedTuple):
    """Answered with a Change or a WriteRefused for each."""

    items: list[tuple[str, object]]
    writer: Writer


class Line:
    """One end of a socket pair, for asyncio. Raises EOFError once the other end has gone."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer

    @classmethod
    async def over(cls, end: socket.socket) -> Self:
        return cls(*await asyncio.open_connection(sock=end))

    def send(self, message: object) -> None:
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        if not self._writer.is_closing():
            self._writer.write(_LENGTH.pack(len(data)) + data)

    async def receive(self) -> Any:
        try:
            (length,) = _LENGTH.unpack(await self._reader.readexactly(_LENGTH.size))
            return pickle.loads(await self._reader.readexactly(length))
        except ConnectionError:
            raise EOFError from None

    def close(self) -> None:
        self._writer.transport.abort()
