"""The plant as a Modbus TCP device. It shares no protocol code with the controller's driver."""

import asyncio
import contextlib
import math
import struct
from collections.abc import AsyncIterator, Callable

from dcsblocks.files.registers import Table
from dcsblocks.files.values import HostPort
from plantsim.codec import decode, encode, holds_nan
from plantsim.simulator import Simulator
from plantsim.state import Link

MOST_CLIENTS = 256
ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, DEVICE_FAILURE = 1, 2, 3, 4

_HEADER = struct.Struct(">HHHB")  # transaction, protocol, length, unit
_READS = {1: Table.COIL, 2: Table.DISCRETE, 3: Table.HOLDING, 4: Table.INPUT}
_OFF, _ON = b"\0\0", b"\xff\0"


class _Refused(Exception):
    """Holds the exception code of the reply."""


def _require(condition: bool, code: int) -> None:
    if not condition:
        raise _Refused(code)


class Device:
    """Answers requests from a simulator. Inside, a bit takes two bytes like a register."""

    def __init__(self, simulator: Simulator, catch_up: Callable[[], None]) -> None:
        self.simulator, self.catch_up = simulator, catch_up
        self.signals = simulator.plant.signals
        self.cells = {
            (first.table, first.number + word): (name, word)
            for name, first in simulator.plant.registers.items()
            for word in range(self.signals[name].width)
        }

    def answer(self, request: bytes) -> bytes:
        """The reply to a function code and its data."""
        self.catch_up()
        function = request[0]
        try:
            return request[:1] + self._serve(function, request[1:])
        except _Refused as refusal:
            return bytes((function | 0x80, refusal.args[0]))

    def _serve(self, function: int, data: bytes) -> bytes:
        _require(self.simulator.link != Link.EXCEPTIONS, DEVICE_FAILURE)
        _require(function in (*_READS, 5, 6, 15, 16), ILLEGAL_FUNCTION)
        _require(len(data) > 5 if function in (15, 16) else len(data) == 4, ILLEGAL_VALUE)
        start, count = struct.unpack_from(">HH", data)
        if function in _READS:
            payload = self._read(_READS[function], start, count)
            return bytes((len(payload),)) + payload
        if function == 5:
            _require(data[2:] in (_OFF, _ON), ILLEGAL_VALUE)
            self._write(Table.COIL, start, data[2:])
        elif function == 6:
            self._write(Table.HOLDING, start, data[2:])
        elif function == 15:
            _require(1 <= count <= 1968 and data[4] == len(data) - 5 == (count + 7) // 8, ILLEGAL_VALUE)
            bits = int.from_bytes(data[5:], "little")
            self._write(Table.COIL, start, b"".join(_ON if bits >> i & 1 else _OFF for i in range(count)))
        else:
            _require(1 <= count <= 123 and data[4] == len(data) - 5 == 2 * count, ILLEGAL_VALUE)
            self._write(Table.HOLDING, start, data[5:])
        return data[:4]

    def _span(self, table: Table, start: int, count: int) -> list[tuple[str, int]]:
        try:
            return [self.cells[table, number] for number in range(start, start + count)]
        except KeyError:
            raise _Refused(ILLEGAL_ADDRESS) from None

    def _read(self, table: Table, start: int, count: int) -> bytes:
        _require(1 <= count <= (2000 if table.bits else 125), ILLEGAL_VALUE)
        cells = self._span(table, start, count)
        encoded = {name: self._encoded(name) for name in dict(cells)}
        words = [encoded[name][2 * word : 2 * word + 2] for name, word in cells]
        if table.bits:
            return sum(any(word) << i for i, word in enumerate(words)).to_bytes((count + 7) // 8, "little")
        return b"".join(words)

    def _encoded(self, name: str) -> bytes:
        signal, value = self.signals[name], self.simulator.reading(name)
        # A bit or an integer has no value that means bad, and any other would pass for a good reading.
        _require(not math.isnan(value) or holds_nan(signal), DEVICE_FAILURE)
        return encode(signal, value)

    def _write(self, table: Table, start: int, data: bytes) -> None:
        cells = self._span(table, start, len(data) // 2)
        # Half a float would move a valve to a position that nobody asked for.
        last, last_word = cells[-1]
        _require(cells[0][1] == 0 and last_word == self.signals[last].width - 1, ILLEGAL_ADDRESS)
        _require(all(name in self.simulator.inputs for name, _ in cells), ILLEGAL_ADDRESS)
        changes = {
            name: decode(self.signals[name], data[2 * i : 2 * (i + self.signals[name].width)])
            for i, (name, word) in enumerate(cells)
            if word == 0
        }
        try:
            self.simulator.command(changes)
        except ValueError:
            raise _Refused(ILLEGAL_VALUE) from None


async def _converse(device: Device, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    """Answer as whichever unit is asked for, until the client leaves or sends what is not Modbus."""
    while True:
        transaction, protocol, length, unit = _HEADER.unpack(await reader.readexactly(_HEADER.size))
        if protocol != 0 or not 2 <= length <= 254:
            return
        request = await reader.readexactly(length - 1)
        if device.simulator.link == Link.SLOW:
            await asyncio.sleep(device.simulator.state.general[0]["link.delay"])
            if reader.at_eof():  # the client gave up, and must not find later that its write applied
                return
        if device.simulator.link == Link.DOWN:
            return
        if device.simulator.link == Link.SILENT:
            continue
        reply = device.answer(request)
        writer.write(_HEADER.pack(transaction, 0, len(reply) + 1, unit) + reply)
        await writer.drain()
        await asyncio.sleep(0)  # a client with requests queued must not shut the others out


@contextlib.asynccontextmanager
async def serve_modbus(device: Device, listen: HostPort) -> AsyncIterator[HostPort]:
    """Serve for the length of the block, which gets the real address. Raises OSError."""
    clients: dict[asyncio.Task[None], asyncio.StreamWriter] = {}

    async def attend(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer), contextlib.suppress(OSError, asyncio.IncompleteReadError):
            await _converse(device, reader, writer)

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(clients) >= MOST_CLIENTS or device.simulator.link == Link.DOWN:
            writer.close()
            return
        task = asyncio.create_task(attend(reader, writer))
        clients[task] = writer
        task.add_done_callback(clients.pop)

    server = await asyncio.start_server(accept, listen.host, listen.port)
    try:
        yield HostPort(listen.host, server.sockets[0].getsockname()[1])
    finally:
        server.close()
        for task, writer in clients.items():
            writer.transport.abort()
            task.cancel()
        await asyncio.gather(*clients, return_exceptions=True)
