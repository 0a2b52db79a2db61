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
from dcsblocks.engine.scanner import Scanner
from dcsblocks.engine.terminals import Terminals
from dcsblocks.engine.writes import Change, Writer, WriteRefused, write
from dcsblocks.fieldio.exchange import Exchange
from dcsblocks.files.errors import BadInput
from dcsblocks.runtime import memory
from dcsblocks.runtime.clock import Deadlines
from dcsblocks.runtime.messages import Failed, Job, Ready

GRACE = 1.0  # seconds past its deadline after which a scan counts as stopped
FIELD_START = 10.0  # seconds allowed for the field worker to start, beyond its devices' timeouts
WRITE_TIME = 0.0003  # no write begins this close to a deadline


def main(end: socket.socket) -> None:
    supervisor = Connection(end.detach())
    try:
        loop = ScanLoop(supervisor.recv(), supervisor)
    except BadInput as error:
        supervisor.send(Failed(str(error)))
        return
    loop.start()
    loop.run()


class ScanLoop:
    def __init__(self, job: Job, supervisor: Connection) -> None:
        self.job, self.supervisor = job, supervisor
        self.devices = job.layout.settings.devices
        self.image = Image(job.layout, memory.attach(job.image, writable=True))
        self.scanner = Scanner(self.image, job.schedule)
        self.terminals = Terminals(self.image)
        self.exchange = Exchange(
            self.devices, job.layout.channels, memory.attach(job.exchange, writable=True)
        )
        health = job.layout.kind(job.layout.points["SYSTEM"]).parameters
        self.online = np.array([health[f"{name}_online"].offset for name in self.devices], np.int64)
        self.errors = np.array([health[f"{name}_errors"].offset // 8 for name in self.devices], np.int64)
        self.waiting: deque[tuple[str, object, Writer]] = deque()
        self.answers: list[Change | WriteRefused] = []

    def start(self) -> None:
        """Initialise from the field, once each device has had its chance to answer."""
        patience = time.monotonic() + FIELD_START + max((d.timeout for d in self.devices.values()), default=0)
        while not self.exchange.tried() and time.monotonic() < patience:
            if self.supervisor.poll(0.005):
                raise EOFError
        self.exchange.take(time.monotonic())  # the first shows every read-back as bad
        with self.image:
            self.image.system.period = 1000 * self.job.period
            self.read_field(time.monotonic())
            self.scanner.start()
        gc.collect()
        gc.freeze()
        gc.disable()

    def run(self) -> None:
        deadlines = Deadlines(time.monotonic(), self.job.period)
        self.scan(deadlines)
        self.supervisor.send(Ready())
        while True:
            self.serve_until(deadlines.due)
            self.scan(deadlines)

    def read_field(self, now: float) -> None:
        if self.devices:
            inputs = self.exchange.take(now)
            self.terminals.put(inputs.values, inputs.uncertain)
            self.terminals.bytes[self.online] = inputs.online
            self.scanner.plan.counters[self.errors] = inputs.errors

    def scan(self, deadlines: Deadlines) -> None:
        began = time.monotonic()
        lateness = deadlines.begin(began)
        system = self.image.system
        with self.image:
            self.read_field(began)
            self.scanner.scan()
            deadlines.end(ended := time.monotonic())
            system.overruns = deadlines.overruns
            system.lateness, system.exectime = 1000 * lateness, 1000 * (ended - began)
            system.latemax = max(system.latemax, system.lateness)
            system.execmax = max(system.execmax, system.exectime)
            system.changed_at, system.fresh_until = time.time(), deadlines.due + GRACE + ended - began
        if self.devices:
            self.exchange.give(self.terminals.outputs(), deadlines.due)
            with contextlib.suppress(BlockingIOError):
                os.write(self.job.wake_write, b"\0")

    def serve_until(self, deadline: float) -> None:
        """Apply writes as they arrive. At least one waiting write is applied, however short the time."""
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
                items, writer = self.supervisor.recv()
                self.waiting.extend((name, value, writer) for name, value in items)
            elif time.monotonic() >= deadline:
                return

    def apply(self, name: str, value: object, writer: Writer) -> None:
        with self.image:
            try:
                self.answers.append(write(self.image, name, value, writer))
                self.image.system.changed_at = time.time()
            except WriteRefused as refusal:
                # A copy without the traceback, which would be a cycle for the collector that is off.
                self.answers.append(WriteRefused(str(refusal), refusal.kind))
        if not self.waiting:
            self.supervisor.send(self.answers)
            self.answers = []
            gc.collect(0)
