"""A Modbus device that misbehaves on request, written from the protocol and not with pymodbus."""

import asyncio
import contextlib
import struct
from collections import defaultdict

from dcsblocks.fieldio.spec import Channel, Device
from dcsblocks.files.registers import Datatype, parse_register
from tests.support import free_port


def channel(address, output=False, datatype=Datatype.UINT16, device="plant", **options):
    return Channel(f"T{address}", device, parse_register(address), output, datatype=datatype, **options)


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.005)


class Unruly:
    """Holding and input registers share `registers`; `requests` logs (function, start, count)."""

    def __init__(self):
        self.port = free_port()
        self.registers = defaultdict(int)
        self.requests = []
        self.written = []
        self.silent_units = set()
        self.unreadable = set()
        self.unwritable = set()
        self.exception = None
        self.delay = 0
        self.mangle = lambda reply: reply
        self._writers = set()

    def device(self, timeout=5, unit=1):
        return Device(driver="modbus", address=f"127.0.0.1:{self.port}", unit=unit, timeout=f"{timeout}s")

    async def start(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", self.port)

    def stop(self):
        self._server.close()
        self.drop()

    def drop(self):
        for writer in self._writers:
            writer.transport.abort()

    async def _serve(self, reader, writer):
        self._writers.add(writer)
        with contextlib.suppress(EOFError, OSError, asyncio.CancelledError), contextlib.closing(writer):
            while True:
                number, _, length, unit = struct.unpack(">HHHB", await reader.readexactly(7))
                request = await reader.readexactly(length - 1)
                if writer.is_closing():
                    break
                reply = self.mangle(self._answer(request))
                if self.delay:
                    await asyncio.sleep(self.delay)
                if unit not in self.silent_units:
                    writer.write(struct.pack(">HHHB", number, 0, len(reply) + 1, unit) + reply)
        self._writers.discard(writer)

    def _answer(self, request):
        function, start, word = struct.unpack(">BHH", request[:5])
        count = 1 if function == 6 else word
        self.requests.append((function, start, count))
        addresses = range(start, start + count)
        if self.exception or (self.unreadable if function in (3, 4) else self.unwritable) & set(addresses):
            return bytes([function | 0x80, self.exception or 2])
        if function in (3, 4):
            return struct.pack(f">BB{count}H", function, 2 * count, *(self.registers[a] for a in addresses))
        words = [word] if function == 6 else struct.unpack(f">{count}H", request[6:])
        self.registers.update(zip(addresses, words, strict=True))
        self.written += zip(addresses, words, strict=True)
        return request[:5]
