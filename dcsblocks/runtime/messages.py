"""What the supervisor and its workers say to each other, over socket pairs that no other process holds."""

import asyncio
import pickle
import socket
import struct
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple, Self

from dcsblocks.engine.image import Layout
from dcsblocks.engine.writes import Change, Writer, WriteRefused
from dcsblocks.runtime.memory import Region

_LENGTH = struct.Struct("!i")  # as multiprocessing.connection frames a message: the scan's end uses that


class Job(NamedTuple):
    """A worker's first message. The pairs of integers are the ends of inherited pipes."""

    layout: Layout
    state: Path
    period: float  # by the clock
    image: Region
    exchange: Region
    wake: tuple[int, int]  # from the scan to the field
    baton: tuple[int, int]  # from a scan to its successor
    schedule: Any = None  # for the scan alone
    takeover: Any = None  # for a successor: the old image, and how to carry its state


class Ready(NamedTuple):
    detail: str = ""


class Failed(NamedTuple):
    cause: str


class Writes(NamedTuple):
    items: list[tuple[str, object]]
    writer: Writer


class Applied(NamedTuple):
    """The scan's answer to Writes. Accepted writes are numbered in order, up to `last`."""

    answers: list[Change | WriteRefused]
    last: int


class Order(Enum):
    HAND_OVER = auto()
    STOP = auto()


class Command(NamedTuple):
    name: str
    text: str
    writer: Writer


class Numbered(NamedTuple):
    """A request from the gateway, or the result or exception that answers it."""

    number: int
    content: Any


class Swap(NamedTuple):
    layout: Layout
    image: Region


class Entry(NamedTuple):
    """For the journal."""

    kind: str
    user: str
    text: str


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

    async def close(self) -> None:
        self._writer.close()
        try:
            await asyncio.wait_for(self._writer.wait_closed(), 0.5)
        except OSError:  # TimeoutError is one
            self._writer.transport.abort()

    async def pulse(self) -> None:
        """Show the supervisor that this worker's event loop is turning."""
        while True:
            self.send(None)
            await asyncio.sleep(0.5)
