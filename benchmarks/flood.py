"""What flooding clients cost another client and the scan, as a ratio to the same controller left in peace."""

import asyncio
import contextlib
import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np
from asyncua import ua
from asyncua.ua.ua_binary import struct_to_binary

from dcsblocks.client import connect
from dcsblocks.demo.service import serving

SECONDS, FLOODERS = 8, 8
FILE = "format: 1\nscan: 100ms\nopcua: {listen: '127.0.0.1:0', anonymous: operator}\npoints: {N1: {type: NUMERIC, pv: 0}}"
NODE = ua.NodeId("N1.PV", 2)


async def _flood(url, nodes):
    """Sends as fast as the socket takes it, and throws the answers away."""
    async with connect(url) as connection:
        protocol, request = connection.client.uaclient.protocol, ua.ReadRequest()
        request.Parameters.NodesToRead = [ua.ReadValueId(NODE, ua.AttributeIds.Value)] * nodes
        protocol._setup_request_header(request.RequestHeader, 0)
        protocol.data_received = lambda data: None
        connection.client._supervisor_task.cancel()  # it would miss its answers
        body = struct_to_binary(request)
        while True:
            while protocol.transport.get_write_buffer_size() < 100_000:
                protocol.transport.write(protocol._connection.message_to_binary(body, request_id=1))
            await asyncio.sleep(0.05)


def flood(url, nodes):
    async def together():
        await asyncio.gather(*(_flood(url, nodes) for _ in range(FLOODERS)))

    asyncio.run(together())


@contextlib.asynccontextmanager
async def flooded(url, nodes):
    process = multiprocessing.get_context("spawn").Process(target=flood, args=(url, nodes), daemon=True)
    if nodes:
        process.start()
        await asyncio.sleep(6)
    yield
    if nodes:
        assert process.is_alive()
        process.kill()


async def main():
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "controller.yaml")).write_text(FILE)
        async with serving("dcsblocks", "run", path, show=lambda line: None) as controller:
            url, quiet = controller.words[1], None
            for nodes in (0, 1, 10_000):
                async with connect(url) as connection, flooded(url, nodes):
                    before, times, end = (
                        await connection.read(["SYSTEM.OVERRUNS"]),
                        [],
                        time.monotonic() + SECONDS,
                    )
                    while (began := time.monotonic()) < end:
                        await connection.client.get_node(NODE).write_value(1.0)
                        times.append(1000 * (time.monotonic() - began))
                        await asyncio.sleep(0.02)
                    overruns = (await connection.read(["SYSTEM.OVERRUNS"]))[0].value - before[0].value
                median, worst = np.median(times), max(times)
                quiet = quiet or median
                print(
                    f"{FLOODERS if nodes else 0} flooders, {nodes:6} nodes a request: another's write takes "
                    f"{median:.1f} ms ({median / quiet:.0f}x), at worst {worst:.0f} ms; {overruns} overruns"
                )


if __name__ == "__main__":
    asyncio.run(main())
