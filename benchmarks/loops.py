"""What the runtime's benchmarks share: files of many loops, and a controller running one."""

import contextlib
import logging
import select
import socket
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from dcsblocks.engine.running import Realtime
from dcsblocks.engine.system import System
from dcsblocks.runtime import realtime
from dcsblocks.runtime.store.checkpoint import read_checkpoint

logging.getLogger("asyncua").setLevel(logging.ERROR)

PID = "type: PID, ctlactn: REVERSE, k: 2, t1: 5min, t2: 5s, mode: AUTO, sp: 60, op: 40"


def loops_text(count, scan="1s", top="", more=""):
    """Each loop is a PID closed round a LEADLAG."""
    lines = ["format: 1", f"scan: {scan}", top, "points:", more]
    for n in range(count):
        lines += [f"  C{n}: {{{PID}, pv: Y{n}.PV}}", f"  Y{n}: {{type: LEADLAG, input: C{n}.OP, tlg1: 5min}}"]
    return "\n".join(lines) + "\n"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def running(count, scan, top="", more="", env=None):
    """`dcsblocks run`, from its ready line on."""
    top += f'\nopcua: {{listen: "127.0.0.1:{free_port()}", anonymous: engineer}}'
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "loops.yaml")).write_text(loops_text(count, scan, top, more))
        began = time.monotonic()
        command = [sys.executable, "-m", "dcsblocks", "run", file]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=env) as process:
            try:
                url = process.stdout.readline().split()[1]
                state = file.with_suffix(".state")
                yield SimpleNamespace(
                    process=process, url=url, file=file, state=state, start=time.monotonic() - began
                )
            finally:
                process.terminate()


def recorders(*names):
    """Points whose delay lines keep these parameters of SYSTEM, for every scan of ten minutes."""
    return "\n".join(f"  {name}: {{type: DEADTIME, input: SYSTEM.{name}, tdmax: 10min}}" for name in names)


def recorded(site, *names):
    """Stop the controller, and take those lines from its last checkpoint."""
    site.process.terminate()
    site.process.wait()
    stored = read_checkpoint(site.state, [])
    scans = System(stored.live, 0).scans
    row = stored.manifest.shapes["DEADTIME"].rows["delay.line.samples"][0]
    for extent in (stored.manifest.points[name].offset + row for name in names):
        yield np.frombuffer(
            stored.live, np.float64, scans, extent + struct.unpack_from("q", stored.live, extent)[0]
        )


def empty_loop(period, count, stop=None):
    """The lateness of each wake-up, in ms, at the scan's priority."""
    realtime.claim(Realtime(), period)
    late, due = [], time.monotonic()
    while len(late) < count and not (stop and stop.exists()):
        due += period * (1 + (time.monotonic() - due) // period)
        select.select([], [], [], max(due - time.monotonic(), 0))
        late.append(1000 * (time.monotonic() - due))
    return late


def memory(process):
    """MB for each process of a controller, shared pages being divided among those that hold them."""

    def size(pid):
        rollup = Path(f"/proc/{pid}/smaps_rollup").read_text()
        return int(rollup.partition("Pss:")[2].split()[0]) / 1024

    sizes = {"supervisor": size(process.pid)}
    for children in Path(f"/proc/{process.pid}/task").glob("*/children"):
        for pid in children.read_text().split():
            sizes[Path(f"/proc/{pid}/cmdline").read_text().split("\0")[4]] = size(pid)
    return sizes


class Counter:
    """A subscription's handler."""

    def __init__(self):
        self.count = 0

    def datachange_notification(self, node, value, data):
        self.count += 1


def subscribe(client, names, interval):
    subscription = client.create_subscription(interval, counter := Counter())
    for first in range(0, len(names), 500):
        nodes = [client.get_node(f"ns=2;s={name}") for name in names[first : first + 500]]
        subscription.subscribe_data_change(nodes, queuesize=1, sampling_interval=interval)
    return counter
