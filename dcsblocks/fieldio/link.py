"""One device's life: connect, read before each scan, write after it, and start again on any failure."""

import asyncio
import logging
import math
from collections import defaultdict
from time import monotonic

from dcsblocks.fieldio.base import DeviceDown, Driver
from dcsblocks.fieldio.exchange import Outputs, Port

log = logging.getLogger("dcsblocks.fieldio")

FIRST_PAUSE, LONGEST_PAUSE = 0.02, 0.5  # between attempts to connect
RETRY_PERIOD = 1.0  # of refused outputs
TIMER_ERROR = 0.002  # the event loop's timers fire up to a millisecond late, and so may the device
TAGS_NAMED = 10  # in one log line


def _stop_if_cancelled() -> None:
    # Python 3.11's wait_for, which both libraries use, swallows a cancellation that coincides with a reply.
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


class Link:
    def __init__(self, name: str, driver: Driver, port: Port, period: float) -> None:
        self._name, self._driver, self._port, self._period = name, driver, port, period
        self._timeout = driver.device.timeout
        self._wake = asyncio.Event()
        self._pending: Outputs | None = None
        self._next_scan = math.inf
        self._gap = False  # the scan's outputs stopped for longer than the timeout
        self._heard = math.inf  # the time of the last reply
        self._expires = math.inf  # of the values published on this connection
        self._read_time = 0.0  # a slowly decaying peak
        self._down = False
        self._bad: set[int] = set()
        driver.on_reply = self._on_reply

    def offer(self, outputs: Outputs) -> None:
        """A scan has ended. Its outputs replace any that are still unwritten."""
        self._gap |= monotonic() > self._next_scan + self._timeout
        self._pending, self._next_scan = outputs, outputs.next_scan
        self._wake.set()

    async def run(self) -> None:
        pause = FIRST_PAUSE
        while True:
            started = monotonic()
            self._heard = self._expires = math.inf
            try:
                await self._driver.connect()
                await self._exchange()
            except Exception as error:  # whatever a library makes of a garbled reply must not end the others
                self._port.fail()
                if not self._down:
                    cause = str(error) if isinstance(error, DeviceDown) else repr(error)
                    log.warning("device %s (%s) is down: %s", self._name, self._driver.device.address, cause)
                self._down = True
            except asyncio.CancelledError:
                self._port.expire_at(0.0)
                raise
            finally:
                await self._driver.close()
            _stop_if_cancelled()
            lasted = monotonic() - started > 2 * LONGEST_PAUSE
            pause = FIRST_PAUSE if lasted else min(2 * pause, LONGEST_PAUSE)
            await asyncio.sleep(pause)

    async def _exchange(self) -> None:
        self._heard = monotonic()
        self._port.new_epoch()
        read_at = retry_at = 0.0
        scanned = False
        while True:
            _stop_if_cancelled()
            if monotonic() >= read_at:
                read_at = await self._read()
                # Only while the scan lives: a retry would feed the field's watchdog.
                if self._driver.refused and scanned and monotonic() >= retry_at:
                    await self._driver.retry()
                    retry_at = monotonic() + RETRY_PERIOD
                scanned = False
            if not self._pending:
                await self._sleep_until(read_at)
            if outputs := self._pending:
                self._pending, scanned = None, True
                read_at = min(read_at, await self._write(outputs))

    async def _sleep_until(self, when: float) -> None:
        self._wake.clear()
        timer = asyncio.get_running_loop().call_later(when - monotonic(), self._wake.set)
        try:
            await self._wake.wait()
        finally:
            timer.cancel()

    async def _write(self, outputs: Outputs) -> float:
        """Gives the time to read, so that the values are in just before the next scan."""
        self._check_silence()
        if self._gap or monotonic() > outputs.next_scan + self._timeout:
            self._gap = False
            self._port.new_epoch()
            return 0.0
        refused = set(self._driver.refused)
        await self._driver.write(self._port.writable(outputs))
        if self._driver.refused.keys() - refused:
            return 0.0
        return outputs.next_scan - 1.5 * self._read_time - TIMER_ERROR - min(0.05 * self._period, 0.02)

    async def _read(self) -> float:
        """Gives the latest time to read again, should no scan call for it sooner."""
        started = monotonic()
        values, uncertain = await self._driver.read()
        self._check_silence()
        self._heard = now = monotonic()
        self._expires = now + self._timeout
        self._port.publish(values, uncertain, self._expires)
        self._read_time = max(now - started, 0.9 * self._read_time)
        self._report()
        return min(started + self._timeout / 3, now + 2 * self._period)

    def _check_silence(self) -> None:
        """Catches a stall of this process too, after which neither replies nor outputs can be trusted."""
        if monotonic() > self._heard + self._timeout:
            raise DeviceDown(f"nothing heard for more than {self._timeout:g} s")

    def _on_reply(self) -> None:
        """A device that keeps answering is not silent, even if a round of requests outlasts its timeout."""
        self._check_silence()
        if self._heard < math.inf:
            self._heard = monotonic()
            if self._expires < self._heard + 0.8 * self._timeout:
                self._expires = self._heard + self._timeout
                self._port.expire_at(self._expires)

    def _report(self) -> None:
        if self._down:
            log.info("device %s is back", self._name)
            self._down = False
        faults = self._driver.faults
        by_cause = defaultdict(list)
        for index in faults.keys() - self._bad:
            by_cause[faults[index]].append(index)
        for cause, indices in by_cause.items():
            log.warning("device %s: bad at %s: %s", self._name, self._tags(indices), cause)
        if mended := self._bad - faults.keys():
            log.info("device %s: good again at %s", self._name, self._tags(list(mended)))
        self._bad = set(faults)

    def _tags(self, indices: list[int]) -> str:
        channels = [self._driver.channels[index] for index in sorted(indices)[:TAGS_NAMED]]
        named = ", ".join(f"{channel.tag} ({channel.address})" for channel in channels)
        return named + (f" and {len(indices) - TAGS_NAMED} more" if len(indices) > TAGS_NAMED else "")
