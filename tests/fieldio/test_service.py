import asyncio
import contextlib
import logging
import mmap
import multiprocessing
import os
import signal
from math import isnan, nan
from time import monotonic

import numpy as np
import pytest

from dcsblocks.fieldio.exchange import Exchange
from dcsblocks.fieldio.service import serve
from tests.fieldio.devices import channel, until

LOOP = [channel("holding:0", True), channel("input:5")]


class Rig:
    """A scan whose first channel is an output that adopts its read-back and then ramps by 1 a scan."""

    def __init__(self, devices, channels, period, buffer=None):
        self.devices, self.channels, self.period = devices, channels, period
        self.buffer = buffer or bytearray(Exchange.size(devices, channels))
        self.exchange = Exchange(devices, channels, self.buffer)
        self.wake, self.waker = multiprocessing.Pipe(duplex=False)
        self.output = nan

    async def scan(self):
        self.inputs = self.exchange.take(monotonic())
        back = self.inputs.values[0]
        self.output = back if isnan(back) or isnan(self.output) else self.output + 1
        self.exchange.give(
            np.array([self.output] + [nan] * (len(self.channels) - 1)), monotonic() + self.period
        )
        os.write(self.waker.fileno(), b".")
        await asyncio.sleep(self.period)

    async def scan_until(self, condition):
        async with asyncio.timeout(60):
            await self.scan()
            while not condition():
                await self.scan()


@contextlib.asynccontextmanager
async def running(devices, channels=LOOP, period=0.02):
    rig = Rig(devices, channels, period)
    exchange = Exchange(devices, channels, rig.buffer)
    task = asyncio.create_task(serve(devices, channels, exchange, period, rig.wake.fileno()))
    try:
        await until(rig.exchange.tried)
        yield rig
    finally:
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task


def fail_closed(unruly):
    unruly.registers[0] = 0
    unruly.written.clear()


async def resumes_from_closed(rig, unruly):
    await rig.scan_until(lambda: len(unruly.written) >= 3)
    return max(value for _, value in unruly.written) < 500


def lines(caplog):
    return [record.getMessage() for record in caplog.records if record.name == "dcsblocks.fieldio"]


@pytest.fixture(autouse=True)
def valve_open(unruly, caplog):
    unruly.registers[0] = 1000
    caplog.set_level(logging.INFO, "dcsblocks.fieldio")


async def test_each_scan_is_written_once_starting_from_the_field(unruly):
    async with running({"plant": unruly.device()}) as rig:
        await rig.scan_until(lambda: rig.output == 1000)
        for _ in range(5):
            await until(lambda: unruly.written and unruly.written[-1][1] == rig.output)
            await rig.scan()
        polled = len(unruly.requests)
        await until(lambda: len(unruly.requests) > polled + 6)
        assert unruly.written == [(0, value) for value in range(1000, 1006)]


async def test_inputs_are_read_late_in_the_period(unruly):
    async with running({"plant": unruly.device(timeout=60)}, period=0.4) as rig:
        fresh = False
        for value in range(1, 20):
            asyncio.get_running_loop().call_later(0.2, unruly.registers.update, {5: value})
            await rig.scan()
            if fresh := rig.exchange.take(monotonic()).values[1] == value:
                break
        assert fresh


async def test_the_device_may_start_last_and_the_log_has_a_line_each_way(unruly, caplog):
    unruly.stop()
    async with running({"plant": unruly.device()}) as rig:
        await rig.scan_until(lambda: rig.inputs.errors[0] >= 3)
        assert not rig.inputs.online[0]
        await unruly.start()
        await rig.scan_until(lambda: unruly.written)
    assert lines(caplog) == [
        f"device plant (127.0.0.1:{unruly.port}) is down: cannot connect",
        "device plant is back",
    ]


async def test_a_reconnect_between_two_scans_does_not_bump(unruly, caplog):
    async with running({"plant": unruly.device(timeout=60)}) as rig:
        await rig.scan_until(lambda: unruly.written)
        unruly.drop()
        fail_closed(unruly)
        await until(lambda: "device plant is back" in lines(caplog))
        assert await resumes_from_closed(rig, unruly)


async def test_a_gap_in_the_scan_does_not_bump(unruly):
    async with running({"plant": unruly.device(timeout=0.5)}) as rig:
        await rig.scan_until(lambda: unruly.written)
        await asyncio.sleep(0.6)
        fail_closed(unruly)
        assert await resumes_from_closed(rig, unruly)


async def test_a_silent_unit_is_bad_within_its_timeout_and_alone(unruly):
    devices = {"plant": unruly.device(), "other": unruly.device(timeout=0.5, unit=2)}
    async with running(devices, [*LOOP, channel("input:9", device="other")]) as rig:
        await rig.scan_until(lambda: rig.inputs.online.all())
        unruly.silent_units = {2}
        polled = len(unruly.requests)
        await rig.scan_until(lambda: (4, 9, 1) in unruly.requests[polled:])
        assert isnan(rig.exchange.take(monotonic() + 0.5).values[2])
        await rig.scan_until(lambda: rig.inputs.errors[1] >= 2)
        assert (rig.inputs.online.tolist(), rig.inputs.errors[0]) == ([True, False], 0)
        unruly.silent_units = set()
        await rig.scan_until(lambda: rig.inputs.online.all())


async def test_a_healthy_device_stays_good_when_the_scan_outlasts_its_timeout(unruly):
    async with running({"plant": unruly.device(timeout=1)}, period=1.3) as rig:
        for _ in range(3):
            await rig.scan()
            assert rig.inputs.values[1] == 0
        assert unruly.written == [(0, 1000), (0, 1001)]


async def test_a_slow_device_stays_good_when_a_round_outlasts_its_timeout(unruly):
    unruly.delay = 0.1
    channels = [LOOP[0], *(channel(f"input:{2 * n}") for n in range(1, 11))]
    async with running({"plant": unruly.device(timeout=1)}, channels) as rig:
        await rig.scan_until(lambda: len(unruly.written) == 2 or not rig.inputs.online[0])
        assert (len(unruly.written), rig.inputs.errors[0]) == (2, 0)


async def test_a_refused_output_stays_bad_and_then_resumes_from_the_field(unruly, caplog):
    unruly.unwritable = {0}
    async with running({"plant": unruly.device()}) as rig:
        await rig.scan_until(lambda: lines(caplog))
        for _ in range(10):
            await rig.scan()
            assert isnan(rig.output)
        fail_closed(unruly)
        polled = len(unruly.requests)
        await rig.scan_until(lambda: (3, 0, 1) in unruly.requests[polled:])
        unruly.unwritable = set()
        assert await resumes_from_closed(rig, unruly)
    assert lines(caplog) == [
        "device plant: bad at Tholding:0 (holding:0): write refused: exception 2 (illegal data address)",
        "device plant: good again at Tholding:0 (holding:0)",
    ]


def serve_from(path, devices, wake):
    with path.open("r+b") as file:
        exchange = Exchange(devices, LOOP, mmap.mmap(file.fileno(), 0))
    asyncio.run(serve(devices, LOOP, exchange, 0.02, wake.fileno()))


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP])
async def test_a_dead_or_hung_driver_process_gives_bad_and_then_no_bump(unruly, tmp_path, blow):
    devices, path, processes = {"plant": unruly.device(timeout=0.5)}, tmp_path / "exchange", []
    path.write_bytes(bytes(Exchange.size(devices, LOOP)))
    with path.open("r+b") as file:
        rig = Rig(devices, LOOP, 0.02, mmap.mmap(file.fileno(), 0))

    def start():
        context = multiprocessing.get_context("spawn")
        processes.append(context.Process(target=serve_from, args=(path, devices, rig.wake)))
        processes[-1].start()

    try:
        start()
        await rig.scan_until(lambda: unruly.written)
        os.kill(processes[0].pid, blow)
        await rig.scan_until(lambda: np.isnan(rig.inputs.values).all())
        await asyncio.sleep(0.2)
        fail_closed(unruly)
        if blow == signal.SIGKILL:
            start()
        else:
            os.kill(processes[0].pid, signal.SIGCONT)
        assert await resumes_from_closed(rig, unruly)
    finally:
        for process in processes:
            process.kill()
            process.join()
