"""The Modbus TCP driver.

Each device has a connection of its own, so a silent unit behind a gateway holds up no other. A request is
sent once, and a timeout closes the connection, so a late reply is never taken for the next one.
"""

import asyncio
from collections.abc import Awaitable, Callable, Sequence

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import DecodePDU, ExceptionResponse, ModbusPDU

from dcsblocks.fieldio.base import DeviceDown, Driver, Sample
from dcsblocks.fieldio.registers import READ, WRITE, Codec, Limits, Span, extent, requests
from dcsblocks.fieldio.spec import MODBUS_PORT, Channel, Device
from dcsblocks.files.registers import Table, parse_register
from dcsblocks.files.values import parse_host_port

EXCEPTIONS = {
    1: "illegal function",
    2: "illegal data address",
    3: "illegal data value",
    4: "device failure",
    5: "acknowledge",
    6: "device busy",
    10: "the gateway has no path to the unit",
    11: "the unit behind the gateway does not answer",
}
BUSY = (5, 6)
UNIT_DOWN = (10, 11)
MALFORMED = -1  # in place of an exception code
CLOSED = "the connection was closed"


class _Rejected(Exception):
    """One request failed, though the device answers. `divisible`: part of the request might succeed."""

    def __init__(self, cause: str, divisible: bool = True) -> None:
        super().__init__(cause)
        self.divisible = divisible


class _Decoder(DecodePDU):
    """The stock decoder raises inside the event loop, which logs a traceback and drops the connection."""

    def decode(self, frame: bytes) -> ModbusPDU:
        try:
            return super().decode(frame)
        except ModbusException:
            return ExceptionResponse(frame[0], MALFORMED)


class ModbusDriver(Driver):
    def __init__(self, device: Device, channels: Sequence[Channel]) -> None:
        super().__init__(device, channels)
        self._spans = []
        for index, channel in enumerate(channels):
            table, start = parse_register(channel.address)
            self._spans.append(Span(table, start, start + channel.width, index))
        self._codecs = [Codec(channel.datatype, channel.order) for channel in channels]
        self._reads = requests(self._spans, READ)
        self._unreadable: set[int] = set()
        self._client: AsyncModbusTcpClient | None = None
        self._waiting: asyncio.Timeout | None = None

    async def connect(self) -> None:
        await self.close()
        host, port = parse_host_port(self.device.address, MODBUS_PORT)
        self._client = AsyncModbusTcpClient(
            host,
            port=port,
            timeout=self.device.timeout,
            retries=0,
            reconnect_delay=0,
            trace_connect=self._connection_changed,
        )
        self._client.ctx.framer.decoder = _Decoder(is_server=False)
        if not await self._client.connect():
            raise DeviceDown("cannot connect")

    async def close(self) -> None:
        client, self._client = self._client, None
        if client:
            client.close()

    def _connection_changed(self, connected: bool) -> None:
        # pymodbus would wait out the timeout for a reply that can no longer come.
        if not connected and self._waiting:
            self._waiting.reschedule(0)
            self._waiting = None

    def _connected(self) -> AsyncModbusTcpClient:
        if not (self._client and self._client.connected):
            raise DeviceDown(CLOSED)
        return self._client

    async def _ask(self, request: Awaitable[ModbusPDU]) -> ModbusPDU:
        try:
            async with asyncio.timeout(None) as self._waiting:
                try:
                    reply = await request
                finally:
                    self._waiting = None
        except (ModbusException, OSError) as error:
            await self.close()
            raise DeviceDown(self._silence() if isinstance(error, ModbusException) else CLOSED) from error
        code = reply.exception_code
        cause = f"exception {code} ({EXCEPTIONS.get(code, 'not a standard code')})"
        if code in UNIT_DOWN:
            raise DeviceDown(cause)
        self.on_reply()
        if reply.isError():
            raise _Rejected(
                "the reply is malformed" if code == MALFORMED else cause, divisible=code not in BUSY
            )
        return reply

    async def _each(
        self, groups: list[list[Span]], limits: Limits, send: Callable[[list[Span]], Awaitable[None]]
    ) -> dict[int, str]:
        """Send every request, halving a rejected one to find the channels at fault. Gives their causes."""
        faults: dict[int, str] = {}
        for group in groups:
            try:
                await send(group)
            except _Rejected as error:
                if (half := len(group) // 2) and error.divisible:
                    parts = requests(group[:half], limits) + requests(group[half:], limits)
                    faults |= await self._each(parts, limits, send)
                else:
                    faults |= {span.channel: str(error) for span in group}
        return faults

    async def _read(self) -> list[Sample]:
        self._connected()
        samples = [Sample()] * len(self.channels)

        async def send(group: list[Span]) -> None:
            table, start, count = extent(group)
            data = await self._get(table, start, count)
            for span in group:
                part = data[span.start - start : span.stop - start]
                samples[span.channel] = Sample(
                    part[0] if table.bits else self._codecs[span.channel].decode(part)
                )

        faults = await self._each(self._reads, READ, send)
        if faults.keys() != self._unreadable:
            self._unreadable = set(faults)
            self._reads = requests(self._spans, READ, alone=faults)
        for channel, cause in faults.items():
            samples[channel] = Sample(fault=cause)
        return samples

    async def _write(self, values: dict[int, float]) -> dict[int, str]:
        async def send(group: list[Span]) -> None:
            table, start, count = extent(group)
            data = [0] * count
            for span in group:
                value = values[span.channel]
                part = [int(value != 0)] if table.bits else self._codecs[span.channel].encode(value)
                data[span.start - start : span.stop - start] = part
            await self._put(table, start, data)

        groups = requests((self._spans[channel] for channel in values), WRITE, alone=self.refused)
        return await self._each(groups, WRITE, send)

    async def _get(self, table: Table, start: int, count: int) -> Sequence[int]:
        client = self._connected()
        read = {
            Table.COIL: client.read_coils,
            Table.DISCRETE: client.read_discrete_inputs,
            Table.INPUT: client.read_input_registers,
            Table.HOLDING: client.read_holding_registers,
        }[table]
        reply = await self._ask(read(start, count=count, device_id=self.device.unit))
        # Bits come in whole bytes.
        data, expected = (reply.bits, (count + 7) // 8 * 8) if table.bits else (reply.registers, count)
        if len(data) != expected:
            raise _Rejected(
                f"the reply holds {len(data)} {'bits' if table.bits else 'registers'}, not {count}"
            )
        return data

    async def _put(self, table: Table, start: int, data: list[int]) -> None:
        client, unit, single = self._connected(), self.device.unit, len(data) == 1
        if table.bits and single:
            request = client.write_coil(start, bool(data[0]), device_id=unit)
        elif table.bits:
            request = client.write_coils(start, [bool(bit) for bit in data], device_id=unit)
        elif single:
            request = client.write_register(start, data[0], device_id=unit)
        else:
            request = client.write_registers(start, data, device_id=unit)
        reply = await self._ask(request)
        if reply.address != start or not (single or reply.count == len(data)):
            raise _Rejected("the reply confirms other addresses than were written", divisible=False)
