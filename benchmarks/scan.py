"""One scan of many closed loops (PID plus LEADLAG, in AUTO) against simple-pid and against the same in C."""

import ctypes
import math
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from loops import loops_text
from simple_pid import PID

from dcsblocks import Controller

ROUNDS = 40
DT = ctypes.c_double(1 / 60)


def seconds(work):
    began = time.thread_time()
    work()
    return time.thread_time() - began


def compare(count, folder, c):
    (path := folder / "loops.yaml").write_text(loops_text(count))
    controller = Controller.from_file(path)
    controller.scan(0)
    peers = [PID(2, 2 / 300, 10, setpoint=60, sample_time=None, output_limits=(0, 100)) for _ in range(count)]
    c.setup(count, DT)

    def python_scan():
        for pid in peers:
            pid(50.0, dt=1.0)

    def c_scan():
        c.scan(DT)

    # In turns, each compiled scan follows simple-pid's and finds a cold cache. Back to back, all three are warm.
    turns = [
        [seconds(work) for work in (controller.scan, python_scan, c_scan, python_scan)] for _ in range(ROUNDS)
    ]
    cold = [statistics.median(column) for column in zip(*turns, strict=True)][:3]
    warm = [
        statistics.median(seconds(work) for _ in range(ROUNDS))
        for work in (controller.scan, python_scan, c_scan)
    ]
    assert controller.read("C0.OP") > 40 and math.isclose(controller.read("C0.OP"), c.first_op()), (
        "not the same loop"
    )
    for name, (ours, python, native) in {"cold": cold, "warm": warm}.items():
        times = f"{1e3 * ours:.3f} ms | {1e9 * ours / count:.0f} ns"
        print(f"| {count:,} | {name} | {times} | {python / ours:.1f} | {ours / native:.1f} |")


def main():
    with tempfile.TemporaryDirectory() as name:
        library = (folder := Path(name)) / "pid.so"
        source = Path(__file__).with_name("pid.c")
        subprocess.run(
            ["cc", "-O3", "-march=native", "-shared", "-fPIC", source, "-o", library, "-lm"], check=True
        )
        c = ctypes.CDLL(str(library))
        c.first_op.restype = ctypes.c_double
        print("| Loops | Cache | A scan | A loop | simple-pid over ours | Ours over C |")
        for count in sys.argv[1:] or (100, 1000, 10_000, 100_000):
            compare(int(count), folder, c)


if __name__ == "__main__":
    main()
