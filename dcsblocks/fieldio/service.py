"""The work of the driver process: one task a device, woken by the scan."""

import asyncio
import contextlib
import logging
import os
from collections.abc import Mapping, Sequence

from dcsblocks.fieldio.drivers import driver_for
from dcsblocks.fieldio.exchange import Exchange
from dcsblocks.fieldio.link import Link
from dcsblocks.fieldio.spec import Channel, Device


async def serve(
    devices: Mapping[str, Device],
    channels: Sequence[Channel],
    exchange: Exchange,
    period: float,
    wake_fd: int,
) -> None:
    """Run until cancelled. `period` is the scan's, in wall seconds; a byte on `wake_fd` follows each scan."""
    for library in ("pymodbus", "asyncua"):
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)
    links = [
        Link(name, driver_for(device, [c for c in channels if c.device == name]), exchange.port(name), period)
        for name, device in devices.items()
    ]
    loop = asyncio.get_running_loop()

    def on_wake() -> None:
        with contextlib.suppress(BlockingIOError):
            if not os.read(wake_fd, 65536):
                loop.remove_reader(wake_fd)  # a pipe without a writer is always readable
        if outputs := exchange.collect():
            for link in links:
                link.offer(outputs)

    loop.add_reader(wake_fd, on_wake)
    try:
        async with asyncio.TaskGroup() as tasks:
            for link in links:
                tasks.create_task(link.run())
            await loop.create_future()
    finally:
        loop.remove_reader(wake_fd)
