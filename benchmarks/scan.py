"""One scan of many closed loops (PID plus LEADLAG, in AUTO) against as many calls of simple-pid."""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from simple_pid import PID

from dcsblocks import Controller

ROUNDS = 60


def closed_loops(count):
    lines = ["format: 1", "scan: 1s", "points:"]
    for n in range(count):
        lines += [
            f"  C{n}: {{type: PID, pv: Y{n}.PV, ctlactn: REVERSE, k: 2, t1: 5min, t2: 5s, mode: AUTO, sp: 60, op: 40}}",
            f"  Y{n}: {{type: LEADLAG, input: C{n}.OP, tlg1: 5min}}",
        ]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "loops.yaml")).write_text("\n".join(lines))
        return Controller.from_file(path)


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def compare(count):
    controller = closed_loops(count)
    peers = [PID(2, 2 / 300, 10, setpoint=60, sample_time=None, output_limits=(0, 100)) for _ in range(count)]

    def peer_scan():
        for pid in peers:
            pid(50.0, dt=1.0)

    controller.scan()
    # Alternating gives both the same machine, and leaves neither a warm cache.
    times = [(seconds(controller.scan), seconds(peer_scan)) for _ in range(ROUNDS)]
    assert controller.read("C0.MODE") == "AUTO" and controller.read("C0.OP") > 40, "the loops did not run"
    ours, peer = (statistics.median(column) for column in zip(*times, strict=True))
    print(
        f"{count:>7,} loops: dcsblocks {ours * 1e3:.3f} ms, simple-pid {peer * 1e3:.2f} ms, ratio {peer / ours:.1f}"
    )


if __name__ == "__main__":
    for argument in sys.argv[1:] or ["10000"]:
        compare(int(argument))
