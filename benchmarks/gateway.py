"""The gateway with 10,000 loops, against a stock asyncua server. Each server is a process of its own."""

import asyncio
import contextlib
import logging
import math
import mmap
import pickle
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from asyncua import Client, Server, ua

LOOPS = 10_000
STOCK_POINTS = 100  # measured, and scaled up
RECORDING = 21  # seconds with no client, which take in two writes of the history
WATCHED, PERIOD, SECONDS, WRITES = 2_000, 0.25, 5, 1_000


def controller_text(port):
    lines = [
        "format: 1",
        "scan: 1s",
        f"opcua: {{listen: '127.0.0.1:{port}', anonymous: operator}}",
        "points:",
    ]
    for n in range(LOOPS):
        lines += [
            f"  C{n}: {{type: PID, pv: Y{n}.PV, ctlactn: REVERSE, k: 2, t1: 5min, mode: AUTO, sp: 60, op: 40}}",
            f"  Y{n}: {{type: LEADLAG, input: C{n}.OP, tlg1: 5min}}",
        ]
    return "\n".join(lines)


def megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 1e6


def say(*numbers):
    print(*numbers, flush=True)


async def keep_changing(change):
    """Says the CPU time used so far after each round."""
    for count in range(10**9):
        await change(float(count % 100))
        say(time.process_time())
        await asyncio.sleep(PERIOD)


async def serve_ours(folder):
    """From what the controller hands its gateway: the pickled layout, and the image."""
    import numpy as np

    from dcsblocks.engine.image import Image
    from dcsblocks.gateway.server import Gateway

    layout = pickle.loads(Path(folder, "layout").read_bytes())
    with Path(folder, "image").open("r+b") as file:
        image = Image(layout, mmap.mmap(file.fileno(), 0))
    image.system.fresh_until = math.inf
    async with Gateway(image, None, Path(folder)) as gateway:
        await asyncio.sleep(0.01)  # the first look at the alarms and the history counts as start-up
        say(gateway.url.rpartition(":")[2])

        def places(names):
            return np.array(
                [(point.offset + field.offset) // 8 for point, field in map(layout.locate, names)]
            )

        def put(where, values):
            with image:
                np.frombuffer(image.memory, float, len(image.memory) // 8)[where] = values

        noisy = places(name for n in range(LOOPS) for name in (f"C{n}.PV", f"C{n}.OP", f"Y{n}.PV"))
        for name in (f"{kind}{n}" for kind in "CY" for n in range(LOOPS)):
            image.block(layout.points[name]).pvsts = 0
        began, chance = time.process_time(), np.random.default_rng(1)
        for _ in range(RECORDING):
            put(noisy, 100 * chance.random(len(noisy)))
            await asyncio.sleep(1)
        say(megabytes(), (time.process_time() - began) / RECORDING)
        watched = places(f"C{n}.SP" for n in range(WATCHED))

        async def change(value):
            put(watched, value)

        await keep_changing(change)


async def serve_stock(each):
    server = Server()
    await server.init()
    server.set_endpoint(f"opc.tcp://127.0.0.1:{(port := free_port())}")
    await server.register_namespace("urn:stock")
    began, empty, watched = time.perf_counter(), megabytes(), []
    for n in range(STOCK_POINTS):
        point = await server.nodes.objects.add_object(2, f"P{n}")
        for k in range(int(each)):
            name = f"C{len(watched)}.SP" if len(watched) < WATCHED else f"P{n}.{k}"
            watched.append(await point.add_variable(ua.NodeId(name, 2), f"2:V{k}", 0.0))
    built = time.perf_counter() - began, megabytes() - empty
    async with server:
        say(port)
        say(megabytes(), *built)

        async def change(value):
            for node in watched[:WATCHED]:
                await server.write_attribute_value(node.nodeid, ua.DataValue(value))

        await keep_changing(change)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.asynccontextmanager
async def started(*words):
    process = await asyncio.create_subprocess_exec(*map(str, words), stdout=subprocess.PIPE)
    try:
        yield process
    finally:
        process.terminate()
        await process.wait()


class Counter:
    count = 0

    def datachange_notification(self, *_):
        self.count += 1


async def measure(*words):
    """Seconds to serve, the figures that the server states, and notifications for each of its CPU seconds."""
    began = time.perf_counter()
    async with started(sys.executable, __file__, *words) as server:
        port = int(await server.stdout.readline())
        ready = time.perf_counter() - began
        stated = list(map(float, (await server.stdout.readline()).split()))
        async with Client(f"opc.tcp://127.0.0.1:{port}", timeout=60, watchdog_intervall=60) as client:
            subscription = await client.create_subscription(100, counter := Counter())
            await subscription.subscribe_data_change(
                [client.get_node(f"ns=2;s=C{n}.SP") for n in range(WATCHED)]
            )
            marks, settled = [], time.perf_counter() + 1
            while time.perf_counter() < settled + SECONDS or len(marks) < 10:
                used = float(await server.stdout.readline())
                marks += [(counter.count, used)] * (time.perf_counter() > settled)
    (first, start), (last, end) = marks[0], marks[-1]
    return ready, stated, (last - first) / (end - start)


async def round_trips(file, port):
    """Milliseconds for a write through the whole running controller, and for a read beside it."""
    async with started(Path(sys.executable).parent / "dcsblocks", "run", file) as controller:
        while not (line := await controller.stdout.readline()).startswith(b"ready"):
            assert line, "the controller did not start"
        async with Client(f"opc.tcp://127.0.0.1:{port}", timeout=60, watchdog_intervall=60) as client:
            writes, reads = [], []
            for n in range(WRITES):
                node, began = client.get_node(f"ns=2;s=C{n}.SP"), time.perf_counter()
                await node.write_value(50.0)
                writes.append((written := time.perf_counter()) - began)
                assert await node.read_value() == 50
                reads.append(time.perf_counter() - written)
    return [[1e3 * statistics.quantiles(times, n=100)[p - 1] for p in (50, 99)] for times in (writes, reads)]


async def compare(folder):
    from dcsblocks.engine.build import build

    (file := Path(folder, "loops.yaml")).write_text(controller_text(port := free_port()))
    program = build(file)
    layout = program.layout
    Path(folder, "layout").write_bytes(pickle.dumps(layout))
    Path(folder, "image").write_bytes(program.memory)
    variables = sum(len(layout.kind(point).parameters) for point in layout.points.values())
    each = round(variables / len(layout.points))
    more = variables / (each * STOCK_POINTS) - 1

    ready, (memory, share), rate = await measure("ours", folder)
    stock_ready, (stock_memory, seconds, grown), stock_rate = await measure("stock", each)
    stock_ready, stock_memory = stock_ready + more * seconds, stock_memory + more * grown
    print(
        f"{LOOPS:,} loops, {variables:,} variables; stock asyncua is scaled up from {each * STOCK_POINTS:,}"
    )
    print(f"ready: {ready:.2f} s against {stock_ready:.0f} s, ratio {stock_ready / ready:.0f}")
    print(f"memory: {memory:.0f} MB against {stock_memory:.0f} MB, ratio {stock_memory / memory:.0f}")
    print(f"notifications a CPU second: {rate:,.0f} against {stock_rate:,.0f}, ratio {rate / stock_rate:.1f}")
    print(f"alarms and history, with {3 * LOOPS:,} values changing each second: {share:.1%} of a core")
    for name, (median, p99) in zip(("write", "read"), await round_trips(file, port), strict=True):
        print(f"{name} round trip: median {median:.1f} ms, p99 {p99:.1f} ms")


if __name__ == "__main__":
    logging.getLogger("asyncua").setLevel(logging.ERROR)
    if len(sys.argv) > 1:
        asyncio.run({"ours": serve_ours, "stock": serve_stock}[sys.argv[1]](sys.argv[2]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            asyncio.run(compare(scratch))
