"""The scan worker: one thread that scans on time and applies writes in between."""

import contextlib
import gc
import os
import select
import socket
import time
from collections import deque
from multiprocessing.connection import Connection

import numpy as np

from dcsblocks.engine.image import Image
from dcsblocks.engine.restart import allow_for
from dcsblocks.engine.scanner import Scanner
from dcsblocks.engine.terminals import Terminals
from dcsblocks.engine.writes import Change, Writer, WriteRefused, write
from dcsblocks.fieldio.exchange import Exchange
from dcsblocks.files.errors import BadInput
from dcsblocks.runtime import realtime
from dcsblocks.runtime.clock import Deadlines
from dcsblocks.runtime.messages import Applied, Failed, Job, Order, Ready

# In seconds.
GRACE = 1.0  # past its deadline, after which a scan counts as stopped
FIELD_START = 10.0  # for the field worker to start, beyond its devices' timeouts
WRITE_TIME = 0.0003  # no write begins this close to a deadline
HANDOVER_TIME = 0.25  # with less to the next deadline, a handover waits until just after that scan
OVERRUN_ALARM = 60.0
STOP_WRITE_TIME = 2.0


def main(end: socket.socket) -> None:
    supervisor = Connection(end.detach())
    try:
        loop = ScanLoop(supervisor.recv(), supervisor)
    except BadInput as error:
        supervisor.send(Failed(str(error)))
        return
    loop.run()
    supervisor.recv()


class ScanLoop:
    def __init__(self, job: Job, supervisor: Connection) -> None:
        self.job, self.supervisor = job, supervisor
        self.devices = job.layout.settings.devices
        self.image = Image(job.layout, job.image.attach(writable=True))
        self.scanner = Scanner(self.image, job.schedule)
        self.terminals = Terminals(self.image)
        self.exchange = Exchange(self.devices, job.layout.channels, job.exchange.attach(writable=True))
        self.system = self.image.block(job.layout.points["SYSTEM"])
        self.health = np.full((2, len(self.devices)), -1)  # online and errors, as the image shows them
        self.last_overrun = -OVERRUN_ALARM
        self.written = False  # since the last scan
        self.waiting: deque[tuple[str, object, Writer]] = deque()
        self.answers: list[Change | WriteRefused] = []
        self.order: Order | None = None

    def run(self) -> None:
        self.await_field()
        how = "" if self.job.takeover else self.allow_for_outage()
        gc.collect()
        gc.freeze()
        gc.disable()
        granted = realtime.claim(self.job.layout.settings.realtime, self.job.period)
        deadlines = self.take_over() if self.job.takeover else self.start()
        self.supervisor.send(Ready(f"{how}; for the scan: {granted}"))
        while not self.order:
            self.serve_until(deadlines.due)
            if self.order == Order.HAND_OVER and time.monotonic() + HANDOVER_TIME > deadlines.due:
                self.serve_until(deadlines.due)
            if time.monotonic() >= deadlines.due:
                self.scan(deadlines)
        if self.order == Order.HAND_OVER:
            Connection(self.job.baton[1]).send((deadlines, self.job.exchange, self.exchange.seen))
        realtime.relinquish()
        if self.order == Order.STOP:
            unsent = ", ".join(self.stop(deadlines)[:100])
            self.image.system.fresh_until = time.monotonic() + GRACE  # for the last checkpoint
            self.supervisor.send(Ready(unsent and f"the field did not show the stop value of {unsent}"))

    def await_field(self) -> None:
        """Give each device its chance to answer."""
        patience = time.monotonic() + FIELD_START + max((d.timeout for d in self.devices.values()), default=0)
        while not self.exchange.tried() and time.monotonic() < patience:
            if self.supervisor.poll(0.005):
                raise EOFError
        self.exchange.take(time.monotonic())  # the first shows every read-back as bad

    def allow_for_outage(self) -> str:
        with self.image:
            return allow_for(self.image, time.monotonic() - self.image.system.stopped_at)

    def start(self) -> Deadlines:
        with self.image:
            self.image.system.period = 1000 * self.job.period
            self.read_field(time.monotonic())
            self.scanner.start()
        deadlines = Deadlines(time.monotonic(), self.job.period)
        deadlines.overruns = self.image.system.overruns
        self.scan(deadlines)
        return deadlines

    def take_over(self) -> Deadlines:
        """Continue another scan's work, on its deadlines."""
        region, carry = self.job.takeover
        old, baton = region.attach(writable=False), Connection(self.job.baton[0])
        # A rehearsal, so that the real thing meets no page fault and no cold code.
        untouched = bytes(self.image.memory)
        with contextlib.suppress(Exception):  # the old image is in motion
            carry.apply(old, self.image)
        self.image.memory[:] = untouched
        self.supervisor.send(Ready())
        if baton not in select.select([baton, self.supervisor], [], [])[0]:
            raise EOFError
        deadlines, exchange, seen = baton.recv()
        assert isinstance(deadlines, Deadlines)
        if exchange == self.job.exchange:
            self.exchange.seen = seen
        carry.apply(old, self.image)
        if carry.fresh:
            self.read_field(time.monotonic())
            self.scanner.start()
        self.image.system.revision += 1
        return deadlines

    def read_field(self, now: float) -> None:
        if not self.devices:
            return
        inputs = self.exchange.take(now)
        self.terminals.put(inputs.values, inputs.uncertain)
        changed = (inputs.online != self.health[0]) | (inputs.errors != self.health[1])
        if changed.any():
            self.health[:] = inputs.online, inputs.errors
            for name, (online, errors) in zip(self.devices, self.health.T.tolist(), strict=True):
                health = getattr(self.system, f"health_{name}")
                health.online, health.errors = online, errors
                getattr(self.system, f"down_{name}").show(not online)

    def scan(self, deadlines: Deadlines) -> None:
        began = time.monotonic()
        lateness = deadlines.begin(began)
        system, self.written = self.image.system, False
        with self.image:
            self.read_field(began)
            self.scanner.scan()
            deadlines.end(ended := time.monotonic())
            if deadlines.overruns != system.overruns:
                system.overruns, self.last_overrun = deadlines.overruns, ended
            system.overrun.show(ended - self.last_overrun < OVERRUN_ALARM)
            system.lateness, system.exectime = 1000 * lateness, 1000 * (ended - began)
            system.latemax = max(system.latemax, 1000 * lateness)
            system.execmax = max(system.execmax, 1000 * (ended - began))
            system.changed_at, system.fresh_until = time.time(), deadlines.due + GRACE + ended - began
        self.write_field(deadlines.due)

    def write_field(self, next_scan: float) -> None:
        if self.devices:
            self.exchange.give(self.terminals.outputs(), next_scan)
            with contextlib.suppress(BlockingIOError):
                os.write(self.job.wake[1], b"\0")

    def serve_until(self, deadline: float) -> None:
        """Apply writes as they arrive, until the deadline or a new order. One is applied however short the time."""
        served = False
        while True:
            left = deadline - time.monotonic()
            if self.waiting and (left > WRITE_TIME or not served):
                self.apply(*self.waiting.popleft())
                served = True
            elif self.waiting:
                time.sleep(max(left, 0))
                return
            elif (left > 0 or not served) and select.select([self.supervisor], [], [], max(left, 0))[0]:
                if isinstance(message := self.supervisor.recv(), Order):
                    self.order = message
                    return
                self.waiting.extend((name, value, message.writer) for name, value in message.items)
            elif time.monotonic() >= deadline:
                return

    def apply(self, name: str, value: object, writer: Writer) -> None:
        system = self.image.system
        with self.image:
            try:
                self.answers.append(write(self.image, name, value, writer))
                system.changed_at, system.writes = time.time(), system.writes + 1
                self.written = True
            except WriteRefused as refusal:
                # A copy without the traceback, which would be a cycle for the collector that is off.
                self.answers.append(WriteRefused(str(refusal), refusal.kind))
        if not self.waiting:
            self.supervisor.send(Applied(self.answers, system.writes))
            self.answers = []
            gc.collect(0)

    def stop(self, deadlines: Deadlines) -> list[str]:
        """Send each output's stop action, and wait for the field to show it. Returns the points where it does not."""
        if self.written:  # the last writes would never reach the field
            self.scan(deadlines)
        channels = self.job.layout.channels
        blocks = [self.image.block(self.job.layout.points[channel.tag]) for channel in channels]
        with self.image:
            acting = np.array([block.stop() for block in blocks], bool)
        outputs, patience = self.terminals.outputs(), time.monotonic() + STOP_WRITE_TIME
        counts = np.array([not channel.datatype.name.startswith("FLOAT") for channel in channels], bool)
        close = np.where(counts, 0.5, 1e-6 * abs(outputs))
        while ((gaps := abs(self.exchange.take(time.monotonic()).values - outputs)) > close).any():
            if time.monotonic() > patience:
                break
            self.write_field(time.monotonic() + 0.02)
            time.sleep(0.02)
        return [blocks[index].tag for index in np.flatnonzero(acting & ~(gaps <= close))]
