"""Online changes under subscription: do they cost a scan, or alter a loop that they do not touch?"""

import math
import multiprocessing
import sys
import time

import numpy as np
from asyncua.sync import Client
from loops import empty_loop, recorded, recorders, running, subscribe

from dcsblocks import Controller
from dcsblocks.files.bundle import Bundle

LOOPS = 100
KEPT = "LATENESS", "OVERRUNS", "REVISION"


def change(site, client, changes):
    # The same engine, never changed, says what the untouched loops should do at each scan.
    reference, done, text = Controller.from_file(site.file), 0, site.file.read_text()
    counter = subscribe(client, names := [f"C{n}.OP" for n in range(1, LOOPS)], 100)
    system = client.get_node("ns=2;s=SYSTEM")
    nodes = [client.get_node(f"ns=2;s={name}") for name in ("SYSTEM.SCANS", *names)]
    altered = silent = 0
    for number in range(changes):
        edited = text.replace("k: 2,", f"k: {2 + number % 5 / 10},", 1)
        edited += "".join(f"  X{n}: {{type: LEADLAG, input: C{n}.OP, tlg1: 1s}}\n" for n in range(number % 4))
        heard = counter.count
        system.call_method(
            client.get_node("ns=2;s=SYSTEM.Load").nodeid,
            Bundle("loops.yaml", {"loops.yaml": edited}).pack(),
        )
        scans, *outputs = client.read_values(nodes)
        reference.scan(scans - done)
        done = scans
        altered += outputs != [reference.read(name) for name in names]
        silent += counter.count == heard
    return altered, silent


def main(changes=100, scan="20ms"):
    period = float(scan.removesuffix("ms")) / 1000
    with (
        multiprocessing.get_context("spawn").Pool(1) as pool,
        running(LOOPS, scan, more=recorders(*KEPT)) as site,
    ):
        peer = pool.apply_async(empty_loop, (period, math.inf, stop := site.file.with_name("stop")))
        with Client(site.url, timeout=120) as client:
            altered, silent = change(site, client, int(changes))
        stop.touch()
        time.sleep(10 * period)
        empty = np.array(peer.get())
        late, overruns, revision = recorded(site, *KEPT)
    # A scan records the lateness and overruns of the one before, so these are the first two after a handover.
    handovers = (np.flatnonzero(np.diff(revision) > 0)[:, None] + [2, 3]).ravel()
    missed = int(sum(overruns[handovers] - overruns[handovers - 1]))
    print(f"{revision[-1]:.0f} changes in {len(late):,} scans of {scan}")
    print(f"overruns at a handover: {missed}; elsewhere: {overruns[-1] - missed:.0f}")
    print(f"overruns of an empty loop at the same time: {sum(empty // (1000 * period)):.0f}")
    for name, values in [("handovers", late[handovers]), ("all scans", late), ("the empty loop", empty)]:
        median, p99, largest = np.percentile(values, [50, 99, 100])
        print(f"lateness of {name}, ms: p50 {median:.2f}  p99 {p99:.2f}  max {largest:.2f}")
    print(f"changes after which an untouched output differed in any bit: {altered}")
    print(f"changes during which the subscriber heard nothing: {silent}")
    return missed, altered, silent


if __name__ == "__main__":
    sys.exit(any(main(*sys.argv[1:])))
